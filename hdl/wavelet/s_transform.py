"""The forward S transform."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.parts.memory import ram
from haarbeat.hdl.streams import FAULT_BITS, SAMPLE
from haarbeat.hdl.wavelet.payloads import APPROXIMATION, PAIR
from haarbeat.spec.s_transform import check_levels

_HELD = data.StructLayout({"value": APPROXIMATION, "faults": FAULT_BITS})


class STransform(wiring.Component):
    """The reversible integer Haar transform, in 1 to 8 levels.

    Each pair of a level gives one item: detail = first - second, and approximation =
    (first + second) >> 1. The approximations of one level are paired at the next. Items come as
    soon as they are known, so eight samples give levels 1, 1, 2, 1, 1, 2, 3. At `final`, a value
    without a partner is paired with itself. Level j thus gives ceil(samples / 2**j) items, the
    same ones however many levels there are. Nothing can overflow.

    Takes 2 cycles a sample and 3 a pair: under 5 a sample on average. No multiplier. One word of
    20 bits a level.
    """

    i: stream.Interface
    o: stream.Interface
    idle: Signal

    def __init__(self, levels: int) -> None:
        self.levels = check_levels(levels)
        super().__init__(
            {"i": In(stream.Signature(SAMPLE)), "o": Out(stream.Signature(PAIR)), "idle": Out(1)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        depth = 1 << (self.levels - 1).bit_length()
        m.submodules.firsts = firsts = ram(_HELD, depth)
        read, write = firsts.read_port(), firsts.write_port()

        pair: Any = Signal(PAIR, reset_less=True)  # Its approximation is the value in hand.
        waiting = Signal(self.levels)  # The levels that hold the first of a pair.
        in_hand, ending = Signal(), Signal()
        here = Cat(pair.level == level for level in range(self.levels))
        first = read.data
        m.d.comb += [
            self.o.payload.eq(pair),
            read.en.eq(0),
            read.addr.eq(pair.level),
            write.addr.eq(pair.level),
            write.data.value.eq(pair.approximation),
            write.data.faults.eq(pair.faults),
        ]

        with m.FSM():
            with m.State("take"):
                m.d.comb += [self.i.ready.eq(1), self.idle.eq(1)]
                sample = self.i.payload
                with m.If(self.i.valid):
                    m.d.sync += [pair.approximation.eq(sample.value), pair.faults.eq(sample.faults)]
                    m.d.sync += [pair.level.eq(0), pair.final.eq(0)]
                    m.d.sync += [in_hand.eq(~sample.final), ending.eq(sample.final)]
                    m.next = "look"

            with m.State("look"):
                with m.If((waiting & here).any()):
                    m.d.comb += read.en.eq(1)
                    m.d.sync += waiting.eq(waiting & ~here)
                    m.next = "pair"
                with m.Elif(pair.level == self.levels):
                    m.d.sync += pair.final.eq(1)
                    m.next = "offer"
                with m.Elif(in_hand):
                    m.d.comb += write.en.eq(1)
                    m.d.sync += [waiting.eq(waiting | here), in_hand.eq(0)]
                    with m.If(~ending):
                        m.next = "take"
                with m.Else():
                    m.d.sync += pair.level.eq(pair.level + 1)

            with m.State("pair"):
                m.d.sync += [pair.level.eq(pair.level + 1), pair.lone.eq(~in_hand), in_hand.eq(1)]
                with m.If(in_hand):
                    m.d.sync += [
                        pair.approximation.eq((first.value + pair.approximation) >> 1),
                        pair.detail.eq(first.value - pair.approximation),
                        pair.faults.eq(first.faults | pair.faults),
                    ]
                with m.Else():
                    m.d.sync += [pair.approximation.eq(first.value), pair.detail.eq(0)]
                    m.d.sync += pair.faults.eq(first.faults)
                m.next = "offer"

            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "look"
                    with m.If(pair.final | (pair.level == self.levels) & ~ending):
                        m.next = "take"
        return m
