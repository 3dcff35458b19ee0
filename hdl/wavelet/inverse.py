"""The inverse S transform."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.parts.memory import ram
from haarbeat.hdl.streams import SAMPLE
from haarbeat.hdl.wavelet.payloads import APPROXIMATION, DETAIL, PAIR
from haarbeat.spec.s_transform import check_levels

_SLOT = data.StructLayout({"value": DETAIL, "lone": 1})


def _saturated(value: Value) -> Value:
    """A 17-bit value, limited to 16 bits."""
    limit = Cat((~value[-1]).replicate(APPROXIMATION.width - 1), value[-1])
    return Mux(value[-1] == value[-2], value[:-1], limit).as_signed()


class InverseSTransform(wiring.Component):
    """Pairs in the order of `STransform` in, samples out.

    first = approximation + ((detail + 1) >> 1), and second = approximation - (detail >> 1). Only
    the approximations of `last_level` are used, and deeper pairs are dropped. That is `levels`
    unless it is driven, and must not change between restarts. Each pair of that level releases
    its block of samples, which all carry its faults. Unchanged pairs give the input back exactly,
    at its own length. Changed ones saturate at 16 bits at each level.

    Takes 1 cycle a pair and at most 5 a sample. No multiplier. 2**levels words of 18 bits: a
    detail is stored at the place of its second half, whose mean later replaces it.
    """

    i: stream.Interface
    o: stream.Interface
    last_level: Signal
    idle: Signal

    def __init__(self, levels: int) -> None:
        self.levels = check_levels(levels)
        super().__init__(
            {
                "i": In(stream.Signature(PAIR)),
                "o": Out(stream.Signature(SAMPLE)),
                "last_level": In(range(levels + 1), init=levels),  # type: ignore[call-arg]
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        levels, pair = self.levels, self.i.payload
        m.submodules.slots = slots = ram(_SLOT, 1 << levels)
        read, write = slots.read_port(), slots.write_port()

        sample: Any = Signal(SAMPLE, reset_less=True)  # Holds the mean of the span in hand.
        place = Signal(levels)  # In the block: of the next sample that is paired, or goes out.
        half = Signal(levels, reset_less=True)  # Half the span's length, so one bit or none.
        first, second = (Signal(signed(DETAIL.width), reset_less=True) for _ in range(2))
        slot = read.data
        m.d.comb += [self.o.payload.eq(sample), read.en.eq(0), read.addr.eq(place | half)]
        m.d.comb += [write.addr.eq(place | half), write.data.value.eq(_saturated(second))]
        m.d.comb += write.data.lone.eq(slot.lone)

        with m.FSM():
            with m.State("collect"):
                middle = Cat(pair.level == bit + 1 for bit in range(levels))
                above = Cat(pair.level <= bit for bit in range(levels))
                started = Signal()
                following = Signal(levels)
                m.d.comb += following.eq(Mux(started & (pair.level == 1), place + 2, place))
                m.d.comb += [self.i.ready.eq(1), self.idle.eq(1)]
                m.d.comb += write.addr.eq(following & above | middle)
                m.d.comb += [write.data.value.eq(pair.detail), write.data.lone.eq(pair.lone)]
                with m.If(self.i.valid):
                    m.d.sync += [sample.value.eq(pair.approximation), sample.faults.eq(pair.faults)]
                    m.d.sync += [sample.final.eq(pair.final), half.eq(middle)]
                    with m.If(pair.final):
                        m.next = "offer"
                    with m.Elif(pair.level <= self.last_level):
                        m.d.comb += write.en.eq(1)
                        m.d.sync += [place.eq(following), started.eq(1)]
                        with m.If(pair.level == self.last_level):
                            m.d.sync += [place.eq(0), started.eq(0)]
                            m.next = "fetch"

            with m.State("fetch"):
                m.d.comb += read.en.eq(1)
                m.next = "split"

            with m.State("split"):
                m.d.sync += first.eq(sample.value + (slot.value >> 1) + slot.value[0])
                m.d.sync += second.eq(sample.value - (slot.value >> 1))
                m.next = "descend"

            with m.State("descend"):
                m.d.comb += write.en.eq(1)
                m.d.sync += [sample.value.eq(_saturated(first)), half.eq(half >> 1)]
                m.next = "fetch"
                with m.If(half[0]):
                    m.next = "offer"

            with m.State("offer"):
                m.d.comb += [self.o.valid.eq(1), read.addr.eq(place + 1)]
                block = Cat(self.last_level > bit for bit in range(levels))
                with m.If(self.o.ready):
                    m.d.comb += read.en.eq(1)
                    m.d.sync += place.eq(place + 1)
                    m.next = "resume"
                    with m.If(sample.final | (place == block)):
                        m.d.sync += place.eq(0)
                        m.next = "collect"

            with m.State("resume"):
                lowest = Cat(place[bit] & ~place[:bit].any() for bit in range(levels))
                m.d.sync += [sample.value.eq(slot.value), half.eq(lowest >> 1)]
                with m.If(slot.lone):
                    m.d.sync += place.eq(0)
                    m.next = "collect"
                with m.Elif(place[0]):
                    m.next = "offer"
                with m.Else():
                    m.next = "fetch"
        return m
