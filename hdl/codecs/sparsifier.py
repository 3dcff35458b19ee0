"""The two thresholds of the `wtit` encoder."""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.codecs.block_store import store_port
from haarbeat.hdl.codecs.payloads import HAAR_VALUE, STORED_HAAR_VALUE
from haarbeat.hdl.parts.logic import lookup
from haarbeat.hdl.parts.multiplier import MultiplyAdd
from haarbeat.hdl.streams import settings_layout
from haarbeat.spec.codecs import wtit as spec
from haarbeat.spec.codecs.wtit import BLOCK_SAMPLES, DETAIL_BITS, LEVELS, REACH
from haarbeat.spec.registers.codecs import WTIT_REGISTERS


class Sparsifier(wiring.Component):
    """After `start`, gives a block's approximations, and then its thresholded details.

    Level n lies in the store from BLOCK_SAMPLES >> n on, and the approximations from 0. A level's
    median is found a bit at a time, by counting the values below a guess. The soft threshold is
    taken off each value as it is read. Takes 25 cycles a value. One multiplier.
    """

    start: Signal
    last_index: Signal
    settings: Any
    port: Any
    o: stream.Interface

    def __init__(self) -> None:
        super().__init__(
            {
                "start": In(1),
                "last_index": In(range(BLOCK_SAMPLES)),
                "settings": In(settings_layout(WTIT_REGISTERS)),
                "port": Out(store_port(STORED_HAAR_VALUE, BLOCK_SAMPLES)),
                "o": Out(stream.Signature(HAAR_VALUE)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.scaler = scaler = MultiplyAdd()
        port, out = self.port, self.o.payload
        word = port.read_data

        level = Signal.like(out.level)  # 0 for the approximations.
        base, last = Signal.like(port.address), Signal.like(port.address, reset_less=True)
        index = Signal(signed(len(last) + 1), reset_less=True)
        offset = Signal(signed(spec.WINDOW.bit_length()))
        place = index + offset
        m.d.comb += [port.address.eq(base | place), out.level.eq(level), out.last.eq(index == last)]

        # Two cycles after a read, `shrunk` is the value less `floor`, or 0 if it is outside.
        floor = Signal(DETAIL_BITS, reset_less=True)
        shrunk, negative = Signal(DETAIL_BITS, reset_less=True), Signal(reset_less=True)
        arrives, inside, below = Signal(), Signal(reset_less=True), Signal()
        excess = word.magnitude - floor
        m.d.sync += [arrives.eq(port.read), below.eq(arrives & (excess < 0))]
        with m.If(port.read):
            m.d.sync += inside.eq((place >= 0) & (place <= last))
        with m.If(arrives):
            m.d.sync += [shrunk.eq(Mux(inside & (excess >= 0), excess, 0))]
            m.d.sync += negative.eq(word.negative)

        tried = Signal(DETAIL_BITS, reset_less=True)  # The bit of the median that is in doubt.
        total = Signal(range(spec.WINDOW << DETAIL_BITS), reset_less=True)  # A count, or a sum.
        threshold = scaler.result[spec.RULE_BITS : -1]

        def scale(operand: Any, gain: Value | None = None) -> None:
            """By `gain`, or else by the factor that the multiplier holds."""
            m.d.comb += [scaler.a.eq(operand), scaler.take_a.eq(1)]
            if gain is not None:
                m.d.comb += [scaler.b.eq(gain), scaler.take_b.eq(1)]

        def limited(estimate: Value) -> Value:
            return Mux(estimate > spec.MAX_ESTIMATE, spec.MAX_ESTIMATE, estimate)

        def wait(state: str, following: str) -> None:
            with m.State(state):
                m.next = following

        factor = scaler.result[spec.GAIN_BITS :][:15]
        with m.FSM():
            with m.State("BETWEEN_BLOCKS"):
                with m.If(self.start):
                    m.d.sync += [level.eq(0), base.eq(0), last.eq(self.last_index >> LEVELS)]
                    m.d.sync += [index.eq(0), floor.eq(0)]
                    m.next = "READ"

            with m.State("LEVEL"):
                m.d.sync += [last.eq(self.last_index >> level), base.eq(BLOCK_SAMPLES >> level)]
                m.d.sync += [floor.eq(1 << DETAIL_BITS - 1), tried.eq(1 << DETAIL_BITS - 1)]
                m.d.sync += [index.eq(0), total.eq(0)]
                scale(
                    lookup(map(spec.soft_rule, range(LEVELS + 1)), level), self.settings.wtit_soft
                )
                m.next = "COUNT"
            with m.State("COUNT"):
                with m.If(below):
                    m.d.sync += total.eq(total + 1)
                with m.If(index <= last):
                    with m.If(~port.wanted):
                        m.d.comb += port.read.eq(1)
                        m.d.sync += index.eq(index + 1)
                with m.Elif(~arrives):
                    m.next = "GUESS"
            with m.State("GUESS"):
                too_high = total[: len(last)] > last >> 1
                m.d.sync += floor.eq(floor & ~Mux(too_high, tried, 0) | tried >> 1)
                m.d.sync += [tried.eq(tried >> 1), index.eq(0), total.eq(0)]
                with m.If(tried[0]):
                    m.next = "SOFT"
                with m.Else():
                    m.next = "COUNT"
            with m.State("SOFT"):
                scale(limited(floor), factor)
                m.next = "HARD"
            with m.State("HARD"):
                scale(spec.HARD_RULE, self.settings.wtit_hard)
                m.next = "KEEP_SOFT"
            with m.State("KEEP_SOFT"):
                m.d.sync += floor.eq(Mux(threshold[DETAIL_BITS:].any(), -1, threshold))
                m.next = "KEEP_HARD"
            with m.State("KEEP_HARD"):
                scale(0, factor)
                m.d.sync += index.eq(-REACH)
                m.next = "READ_NEWEST"

            with m.State("READ_NEWEST"):
                m.d.comb += [port.read.eq(1), offset.eq(REACH)]
                m.next = "READ_OLDEST"
            with m.State("READ_OLDEST"):
                m.d.comb += [port.read.eq(1), offset.eq(-REACH - 1)]
                m.next = "ADD"
            with m.State("ADD"):
                m.d.sync += total.eq(total + shrunk)
                m.next = "DROP"
            with m.State("DROP"):
                m.d.sync += total.eq(total - shrunk)
                with m.If(index < 0):
                    m.d.sync += index.eq(index + 1)
                    m.next = "READ_NEWEST"
                with m.Else():
                    m.next = "READ"
            with m.State("READ"):
                m.d.comb += port.read.eq(1)
                scale(limited(total >> spec.SUM_SHIFT))
                m.next = "ARRIVE"
            wait("ARRIVE", "COMPARE")
            with m.State("COMPARE"):
                with m.If(level.any() & (shrunk < threshold)):
                    m.d.sync += shrunk.eq(0)
                m.next = "OFFER"
            with m.State("OFFER"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready & ~out.last):
                    m.d.sync += index.eq(index + 1)
                    with m.If(level.any()):
                        m.next = "READ_NEWEST"
                    with m.Else():
                        m.next = "READ"
                with m.Elif(self.o.ready & (level == 1)):
                    m.next = "BETWEEN_BLOCKS"
                with m.Elif(self.o.ready):
                    m.d.sync += level.eq(Mux(level.any(), level - 1, LEVELS))
                    m.next = "LEVEL"
        m.d.comb += [out.magnitude.eq(shrunk), out.negative.eq(negative)]
        return m
