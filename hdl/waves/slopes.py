"""The Haar bank's approximation in, its slope at 256 Hz in a ring of memory."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.parts.logic import is_sign_extension
from haarbeat.spec import waves as k
from haarbeat.spec.signals import SAMPLE_BITS

SMOOTH = signed(SAMPLE_BITS)

_LEVEL = signed(SAMPLE_BITS - 1)
_SLOPE = signed(k.STEEPEST.bit_length() + 1)


class SlopeSeries(wiring.Component):
    """Keeps the last HISTORY points of the slope. `golden_models.waves.slopes` defines them.

    To read a point, hold `number` and `wanted` until `ready`. `slope` then has it, until the
    next read. A point between two samples is found by halving, a bit of its phase a cycle.

    Takes 2 cycles a sample, 6 a point and 3 a read. No multiplier. One single-port RAM.
    """

    i: stream.Interface
    number: Signal
    wanted: Signal
    ready: Signal
    slope: Signal
    idle: Signal

    def __init__(self, rate: int) -> None:
        self._rate = rate
        super().__init__(
            {
                "i": In(stream.Signature(SMOOTH)),
                "number": In(range(k.HISTORY)),
                "wanted": In(1),
                "ready": Out(1),
                "slope": Out(signed(SAMPLE_BITS)),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ring: Any = Memory(shape=SAMPLE_BITS, depth=k.HISTORY, init=[], attrs={"ram_style": "huge"})
        m.submodules.ring = ring
        read, write = ring.read_port(), ring.write_port()
        newest = Signal(range(k.HISTORY))

        # The sample is taken when every point before it has been made, so it needs no copy.
        before, after = Signal(_LEVEL), self.i.payload[1:].as_signed()
        level, last_level = Signal(_LEVEL, reset_less=True), Signal(_LEVEL)
        phase = Signal(range(k.WAVE_RATE + self._rate))
        part = phase[k.RATE_BITS - k.PHASE_BITS : k.RATE_BITS]
        halving = Signal(k.PHASE_BITS + 1)  # One bit for each step, and the last for the write.
        writing, passed = halving[-1], phase[k.RATE_BITS :].any()

        with m.If(self.i.valid & ~halving.any()):
            with m.If(passed):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [before.eq(after), phase[k.RATE_BITS :].eq(phase[k.RATE_BITS :] - 1)]
            with m.Else():
                m.d.sync += [level.eq(before), halving.eq(1)]
        with m.Elif(writing):
            m.d.sync += [last_level.eq(level), halving.eq(0)]
            m.d.sync += [phase.eq(phase + self._rate), newest.eq(newest + 1)]
        with m.Elif(halving.any()):
            m.d.sync += level.eq(level + Mux((part & halving).any(), after, before) >> 1)
            m.d.sync += halving.eq(halving << 1)

        rise = Signal(signed(SAMPLE_BITS))
        m.d.comb += rise.eq(level - last_level)
        top = _SLOPE.width - 1
        limit = Cat((~rise[-1]).replicate(top), rise[-1])
        address = Mux(writing, newest, self.number)
        fetched, held = Signal(), Signal(_SLOPE, reset_less=True)
        m.d.comb += [
            write.addr.eq(address),
            write.data.eq(Mux(is_sign_extension(rise[top:]), rise[: top + 1], limit)),
            write.en.eq(writing),
            read.addr.eq(address),
            read.en.eq(self.wanted & ~(writing | fetched | self.ready)),
            self.slope.eq(held << k.FRACTION_BITS),
            self.idle.eq(~self.i.valid),
        ]
        m.d.sync += [fetched.eq(read.en), self.ready.eq(fetched)]
        with m.If(fetched):
            m.d.sync += held.eq(read.data)
        return m
