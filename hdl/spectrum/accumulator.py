"""Sums the spread terms into the mesh memory."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.parts.logic import delayed
from haarbeat.hdl.parts.multiplier import MultiplyAdd
from haarbeat.hdl.spectrum import payloads
from haarbeat.hdl.spectrum.mesh_memory import lanes, selected_word
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.mesh import DATA_BITS, Mesh


class Accumulator(wiring.Component):
    """Adds weight × amplitude / 2**16, rounded, to the word that each term names.

    A burst on the values' lane takes the next of `amplitudes`. One on the weights' lane takes
    `weight`. A word is written two cycles after it is read, so two terms for the same word must
    be three cycles apart: bursts change lanes in turn, and none is shorter than two terms.

    With `packed` there are only values, and each odd point goes to the imaginary lane, beside the
    even point before it. Each amplitude must then come three cycles after the last was taken.

    Cycles: one a term. One multiplier.
    """

    i: stream.Interface
    amplitudes: stream.Interface
    weight: Signal
    packed: Signal
    lanes: list[Any]
    idle: Signal
    multiplied: Signal

    def __init__(self, config: BuildConfig) -> None:
        mesh = Mesh(config)
        super().__init__(
            {
                "i": In(stream.Signature(payloads.term(mesh))),
                "amplitudes": In(stream.Signature(payloads.DATA)),
                "weight": In(DATA_BITS - 1),
                "packed": In(1),
                "lanes": lanes(mesh),
                "idle": Out(1),
                "multiplied": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.multiplier = multiplier = MultiplyAdd()
        term = self.i.payload

        reading, adding, writing = Signal(), Signal(), Signal()
        m.d.sync += [adding.eq(reading), writing.eq(adding)]
        read_lane = term.lane | self.packed & term.address[0]
        address = Cat(term.address[0] & ~self.packed, term.address[1:])
        add_lane = delayed(m, read_lane, "add_lane")
        write_lane = delayed(m, add_lane, "write_lane")
        write_address = delayed(m, delayed(m, address, "add_address"), "write_address")

        word = selected_word(self.lanes, add_lane, adding)
        m.d.comb += [
            self.i.ready.eq(term.lane | self.amplitudes.valid),
            reading.eq(self.i.valid & self.i.ready),
            self.amplitudes.ready.eq(self.i.valid & ~term.lane & term.last),
            multiplier.a.eq(term.weight),
            multiplier.b.eq(Mux(term.lane, self.weight, self.amplitudes.payload)),
            multiplier.take_a.eq(reading),
            multiplier.take_b.eq(reading),
            multiplier.addend.eq(Cat(Const(1 << DATA_BITS - 1, DATA_BITS), word)),
            self.idle.eq(~(self.i.valid | adding | writing)),
            self.multiplied.eq(adding),
        ]
        for number, lane in enumerate(self.lanes):
            m.d.comb += [
                lane.read.eq(reading & (read_lane == number)),
                lane.read_address.eq(address),
                lane.write.eq(writing & (write_lane == number)),
                lane.write_address.eq(write_address),
                lane.write_data.eq(multiplier.result[DATA_BITS:]),
            ]
        return m
