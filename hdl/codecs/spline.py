"""A cubic for every five samples, dropped where the slope changes too little for its zone."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.codecs.payloads import SYMBOL, fold, trailer
from haarbeat.hdl.codecs.segment_store import LABEL, LABEL_WORD, WORD_BITS, SegmentStore
from haarbeat.hdl.codecs.tracker import RiceTracker
from haarbeat.hdl.codecs.zones import ZoneMarker
from haarbeat.hdl.parts.logic import delayed, lookup
from haarbeat.hdl.streams import SAMPLE, STEP, settings_layout
from haarbeat.spec.codecs import spline as k
from haarbeat.spec.codecs.blocks import TRAILER_FAULT_BITS, VALUE_BITS
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.registers.sensing import spline_registers
from haarbeat.spec.signals import SAMPLE_BITS

# The rows of weights. The low two bits of a stored row's number are its Rice context.
_LEVEL, _TWIST, _MEAN, _OLD_SLOPE, _SLOPE = 0, 3, 4, 6, 7
_ROWS = (*k.CUBIC, k.MEAN, (), tuple(-weight for weight in k.SLOPE), k.SLOPE)
_WEIGHTS = [w for row in _ROWS for w in (*row, *[0] * ((1 << WORD_BITS) - len(row)))]
_SUM_BITS = SAMPLE_BITS + (2 * sum(map(abs, k.SLOPE))).bit_length()


class SplineEncoder(wiring.Component):
    """Samples wait in a ring until the beat finder's `steps` have settled their zone.

    Each value is a sum of a segment's samples, with weights that are powers of two, in one
    22-bit accumulator. The input's last segment is filled up with its last sample. If the steps
    fall so far behind that the ring fills, it goes on without them, as if there were no beats.

    A dropped segment takes 31 + `shift` cycles, and a kept one 70 + 4 `shift`, or more if `o`
    waits. One SPRAM, and no multiplier.
    """

    i: stream.Interface
    steps: stream.Interface
    o: stream.Interface
    settings: Any
    idle: Signal

    def __init__(self, config: BuildConfig) -> None:
        self._config = config
        super().__init__(
            {
                "i": In(stream.Signature(SAMPLE)),
                "steps": In(stream.Signature(STEP)),
                "o": Out(stream.Signature(SYMBOL)),
                "settings": In(settings_layout(spline_registers(config))),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.store = store = SegmentStore(self._config)
        m.submodules.zones = zones = ZoneMarker(self._config)
        m.submodules.tracker = tracker = RiceTracker(len(k.CUBIC), k.MEMORY_BITS)
        wiring.connect(m, wiring.flipped(self.i), store.i)
        wiring.connect(m, wiring.flipped(self.steps), zones.i)
        symbol, label = self.o.payload, LABEL(store.data[: LABEL.size])

        row = Signal(range(len(_ROWS)), reset_less=True)
        index = Signal(WORD_BITS, reset_less=True)  # Of the weight. `word` stops at `samples`.
        word, samples = (Signal(WORD_BITS, reset_less=True, name=n) for n in ("word", "samples"))
        total = Signal(signed(_SUM_BITS), reset_less=True)
        level = Signal(signed(VALUE_BITS))
        shift = Signal(k.SHIFT_BITS, reset_less=True)
        shifts = Signal(k.SHIFT_BITS, reset_less=True)
        kept = Signal(reset_less=True)
        faults = Signal(TRAILER_FAULT_BITS)
        position = Signal(range(k.BLOCK_SAMPLES + 1), init=k.BLOCK_SAMPLES)
        block_open, weighing = Signal(), Signal()

        # The adder takes `total + term + carry`. Both are set a cycle ahead.
        term, carry = Signal.like(total), Signal(reset_less=True)
        weighed, product, negative = _weigh(m, weighing, Cat(index, row), store.data.as_signed())
        adding = Signal()
        m.d.sync += adding.eq(weighed)
        with m.If(weighed):
            m.d.sync += [term.eq(Mux(negative, ~product, product)), carry.eq(negative)]
        with m.If(adding):
            m.d.sync += total.eq(total + term + carry)

        deltas = Array(self.settings[zone.register] for zone in k.Zone)
        delta = delayed(m, deltas[zones.zone], "delta", weighing)
        finished = store.ended & store.empty
        starting = ~store.empty & zones.known
        m.d.comb += [
            zones.release.eq(finished | store.full & ~zones.known & ~self.steps.valid),
            store.word.eq(Mux(weighing, word, LABEL_WORD)),
            store.before.eq(weighing & (row == _OLD_SLOPE)),
            tracker.context.eq(row),
            tracker.value.eq(fold(total[:VALUE_BITS])),
        ]

        def offer(then: str, **fields: Any) -> None:
            m.d.comb += [self.o.valid.eq(1), *(symbol[n].eq(v) for n, v in fields.items())]
            with m.If(self.o.ready):
                m.next = then

        def begin(first_row: Any) -> None:
            m.d.sync += [row.eq(first_row), index.eq(0), word.eq(0), total.eq(0), shifts.eq(0)]
            m.next = "weigh"

        with m.FSM():
            with m.State("idle"):
                closing = block_open & (finished | (position == k.BLOCK_SAMPLES - 1))
                m.d.comb += self.idle.eq(store.idle & ~starting & ~closing & ~zones.busy)
                with m.If(closing):
                    m.next = "close"
                with m.Elif(starting):
                    m.next = "fetch"
            with m.State("fetch"):
                m.d.comb += store.read.eq(1)
                m.next = "label"
            with m.State("label"):
                m.d.sync += [samples.eq(label.samples), faults.eq(faults | label.faults)]
                m.d.sync += position.eq(position + label.samples)
                begin(_OLD_SLOPE)
                with m.If(~block_open):
                    m.d.sync += [shift.eq(self.settings.spline_shift), kept.eq(1)]
                    m.next = "open"
            with m.State("open"):
                m.d.sync += block_open.eq(1)
                offer("flag", value=shift, width=k.SHIFT_BITS)

            with m.State("weigh"):
                m.d.comb += [weighing.eq(1), store.read.eq(1)]
                m.d.sync += index.eq(index + 1)
                m.d.sync += word.eq(word + (store.before | (word + 1 != samples)))
                with m.If(index == k.SEGMENT - 1):
                    m.d.sync += [index.eq(0), word.eq(0)]
                    with m.If(store.before):
                        m.d.sync += row.eq(_SLOPE)
                    with m.Else():
                        m.next = "settle"
            with m.State("settle"), m.If(~weighed):
                m.next = "shift"
                with m.If(row == _SLOPE):
                    m.next = "judge"
            with m.State("judge"):
                m.d.sync += kept.eq(Mux(total[-1], total + delta <= 0, total >= delta))
                m.next = "flag"
            with m.State("flag"):
                offer("weigh", value=kept, width=1)
                with m.If(self.o.ready):
                    begin(Mux(kept, _LEVEL, _MEAN))

            with m.State("shift"):
                m.d.sync += [Cat(carry, total).eq(total), shifts.eq(shifts + 1), term.eq(0)]
                with m.If(shifts == shift + (k.WEIGHT_BITS - 1)):
                    m.d.sync += adding.eq(1)
                    m.next = "round"
            with m.State("round"):
                m.next = "value"
                with m.If(tracker.context == _LEVEL):
                    m.d.sync += [term.eq(~level), carry.eq(1), adding.eq(1)]
                    m.next = "subtract"
            with m.State("subtract"):
                m.d.sync += level.eq(total)
                m.next = "value"
            with m.State("value"):
                m.d.comb += tracker.learn.eq(self.o.ready)
                offer("next", value=tracker.value, width=tracker.width, rice=1)
            with m.State("next"):
                with m.If(row < _TWIST):
                    begin(row + 1)
                with m.Else():
                    m.d.comb += [store.pop.eq(1), zones.advance.eq(1)]
                    m.next = "idle"
            with m.State("close"):
                m.d.comb += tracker.forget.eq(1)
                offer("idle", value=trailer(position, faults), end=1)
                with m.If(self.o.ready):
                    m.d.sync += [r.eq(r.init) for r in (faults, block_open, position, level)]
        return m


def _weigh(m: Module, asked: Value, address: Value, sample: Value) -> tuple[Value, Value, Value]:
    """A cycle after `asked`: a strobe, `sample` times the weight's magnitude, and its sign."""
    powers = (1, 2, 4, 8)
    chosen = [
        delayed(m, lookup([abs(w) == power for w in _WEIGHTS], address), f"times_{power}", asked)
        for power in powers
    ]
    negative = delayed(m, lookup([w < 0 for w in _WEIGHTS], address), "negative", asked)
    product: Any = 0
    for bits, on in enumerate(chosen):
        product |= Mux(on, sample.shift_left(bits), 0)
    strobe = Signal()
    m.d.sync += strobe.eq(asked)
    return strobe, product, negative
