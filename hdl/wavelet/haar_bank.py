"""The undecimated integer Haar bank: one approximation, two details and an envelope."""

from enum import IntEnum
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.parts.logic import is_sign_extension, select
from haarbeat.hdl.parts.memory import ram
from haarbeat.hdl.streams import FAULT_BITS, SAMPLE
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.haar import HaarScales
from haarbeat.spec.signals import SAMPLE_BITS, Fault

_NAMES = ("smooth", "slope", "curvature", "envelope")

# With `final` set, the bands mean nothing: the input has ended.
BANDS = data.StructLayout(
    {
        **dict.fromkeys(_NAMES[:-1], signed(SAMPLE_BITS)),
        "envelope": SAMPLE_BITS,
        "faults": FAULT_BITS,
        "final": 1,
    }
)


class _Term(IntEnum):
    """What a stage adds to its running sum in one cycle."""

    NOTHING = 0
    NEWEST = 1  # Its input, which goes into the RAM as well.
    LESS_STORED = 2
    STORED = 3  # The envelope has no use for this, and takes the inverted input instead.


# For each stage, a term a cycle. The middle of a Haar detail counts twice. Terms of one sign come
# together, since every bit toggles when the sign changes.
_SUM = (_Term.NEWEST, _Term.LESS_STORED)
_DETAIL = (_Term.LESS_STORED, _Term.LESS_STORED, _Term.NEWEST, _Term.STORED)
_STAGES = (_SUM, _DETAIL, _DETAIL, _SUM)
_STEPS = [(stage, term) for stage, terms in enumerate(_STAGES) for term in terms]


class HaarBank(wiring.Component):
    """One item of BANDS for each sample, with its faults. `HaarScales` has lengths and scaling.

    smooth      A moving sum over 1/60 s: the Haar approximation.
    slope       The Haar detail of `smooth`, with 1/50 s on each side.
    curvature   The same detail of `slope`. It peaks near 15 Hz, and is negative at an upright R.
    envelope    A moving sum of the curvature's magnitude over 89 ms.

    The sums are exact. The bands drop low bits, and the curvature saturates at 16 bits. The input
    is taken to have stood at its first value for ever. A missing sample does not enter the
    filters: the bands repeat.

    13 cycles a sample; the first takes `HaarScales.span` times that. One block RAM holds all four
    delay lines, and is cleared after a reset, a word a cycle. No multiplier.
    """

    i: stream.Interface
    o: stream.Interface
    idle: Signal

    def __init__(self, config: BuildConfig) -> None:
        self._scales = scales = HaarScales.at(config.sample_rate)
        self._lengths = (scales.smooth, 2 * scales.side, 2 * scales.side, scales.envelope)
        # A thermometer that fills and then empties: one bit changes in each step.
        self._phase = Signal(len(_STEPS) // 2 + 1)
        super().__init__(
            {"i": In(stream.Signature(SAMPLE)), "o": Out(stream.Signature(BANDS)), "idle": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        depth = 1 << max(sum(self._lengths), self._scales.span).bit_length()
        m.submodules.delays = delays = ram(signed(SAMPLE_BITS), depth)
        read, write = delays.read_port(), delays.write_port()
        clearing = self._walk(m, read, write)
        self._sequence(m, write.addr, clearing)

        newest: Value = self.i.payload.value
        written: Value = Const(0)
        for stage, name in enumerate(_NAMES):
            term, total = self._stage(m, stage, newest, read.data)
            newest = self.o.payload[name]
            m.d.comb += newest.eq(_saturated(total) if name == "curvature" else total)
            written |= term
        m.d.comb += write.data.eq(written)
        return m

    def _step(self, number: int) -> Value:
        begun = Cat(self._phase, ~self._phase)
        return begun[number] & ~begun[number + 1]

    def _when(self, stage: int, *terms: _Term) -> Value:
        steps = (n for n, step in enumerate(_STEPS) if step[0] == stage and step[1] in terms)
        return Cat(self._step(n) for n in steps).any()

    def _stage(self, m: Module, stage: int, newest: Value, stored: Value) -> tuple[Value, Value]:
        """The term and the band. The term is zero out of turn, so that the adder stands still."""
        name, rectifies = _NAMES[stage], _NAMES[stage] == "envelope"
        choice = Signal(2, name=f"{name}_choice")
        inverts = self._when(stage, _Term.NEWEST) & newest[-1] & rectifies
        subtracts = self._when(stage, _Term.LESS_STORED)
        m.d.comb += choice[0].eq(self._when(stage, _Term.NEWEST, _Term.STORED))
        m.d.comb += choice[1].eq(self._when(stage, _Term.LESS_STORED, _Term.STORED) | inverts)

        term = Signal(signed(SAMPLE_BITS), name=f"{name}_term")
        last = ~newest if rectifies else stored
        m.d.comb += term.eq(
            Mux(choice[1], Mux(choice[0], last, ~stored), Mux(choice[0], newest, 0))
        )
        bits = SAMPLE_BITS + (self._lengths[stage] - 1).bit_length()
        total = Signal(signed(bits), name=f"{name}_sum")
        with m.If(self._when(stage, *_Term)):
            m.d.sync += total.eq((Cat(1, total) + Cat(subtracts, term).as_signed())[1:])
        return term, total[self._scales.shifts[stage] :]

    def _walk(self, m: Module, read: Any, write: Any) -> Signal:
        """Address the RAM, and return whether it is being cleared.

        The delay lines lie end to end on a ring, which turns by one word for each sample. So a
        stage's newest word takes the place of the oldest of the stage before it.
        """
        clearing, last = Signal(init=1), self._step(len(_STEPS) - 1)
        # A word is read in the step before its first use. A write reads the line's oldest word.
        writes = [self._when(stage, _Term.NEWEST) for stage in range(len(_STAGES))]
        middles = self._step(_STEPS.index((1, _DETAIL[0])) - 1)
        middles |= self._step(_STEPS.index((2, _DETAIL[0])) - 1)
        stride = select(
            *((writing, -length) for writing, length in zip(writes, self._lengths, strict=True)),
            (middles, -self._scales.side),
            (last, sum(self._lengths) + 1),
            (clearing, 1),
        )
        m.d.comb += [
            read.addr.eq(write.addr + stride),
            read.en.eq(Cat(*writes, middles).any()),
            write.en.eq(Cat(*writes, clearing).any()),
        ]
        with m.If(write.en | last):
            m.d.sync += write.addr.eq(read.addr)
        with m.If(write.addr.all()):
            m.d.sync += clearing.eq(0)
        return clearing

    def _sequence(self, m: Module, turn: Value, clearing: Value) -> None:
        phase, item, priming = self._phase, self.i.payload, Signal(init=1)
        first, last = self._step(0), self._step(len(_STEPS) - 1)
        busy = phase[0] | phase[-2]
        free = ~(busy | clearing) & (~self.o.valid | self.o.ready)
        empty = item.final | (item.faults & Fault.MISSING).any()
        # The first sample is left on offer, and goes round until it has filled the delay lines.
        taken = first & (~priming | (turn == self._scales.span))

        m.d.comb += self.i.ready.eq(free & empty | taken)
        m.d.sync += phase.eq(Cat(phase[0] & ~phase[-1], phase))
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.valid & free):
            m.d.sync += [
                self.o.payload.faults.eq(item.faults),
                self.o.payload.final.eq(item.final),
                self.o.valid.eq(empty),
                phase[0].eq(~empty),
            ]
        with m.If(taken):
            m.d.sync += priming.eq(0)
        with m.If(last):
            m.d.sync += self.o.valid.eq(~priming)
        m.d.comb += self.idle.eq(~(busy | clearing | self.i.valid | self.o.valid))


def _saturated(value: Value) -> Value:
    sign = value[-1]
    low = Mux(is_sign_extension(value[SAMPLE_BITS - 1 :]), value, (~sign).replicate(SAMPLE_BITS))
    return Cat(low[: SAMPLE_BITS - 1], sign).as_signed()
