"""The spreader."""

from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.parts.logic import lookup
from haarbeat.hdl.parts.memory import rom
from haarbeat.hdl.spectrum import payloads
from haarbeat.spec import tables
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.mesh import PHASE_BITS, Mesh
from haarbeat.spec.tables import PHASES, Kernel

_SLOT_BITS = 3
_STEP_BITS = 3


class Spreader(wiring.Component):
    """For each time, sends the kernel's weights at twice that time, and then at that time.

    The first burst is for the mesh of weights, and `weightless` leaves it out. The second is for
    the mesh of values. Both come in pairs of neighbouring points, as the wavelet stage takes them.

    Cycles: one a pair, so 9 for a time on average with the smooth kernel and 5 with Lagrange's.
    Memory: two ROMs of 512 words, one for each point of a pair. Each holds half of each kernel,
    and reads it backwards for the other half.
    """

    i: stream.Interface
    o: stream.Interface
    kernel: Signal
    weightless: Signal

    def __init__(self, config: BuildConfig) -> None:
        self._mesh = mesh = Mesh(config)
        super().__init__(
            {
                "i": In(stream.Signature(mesh.time_bits)),
                "o": Out(stream.Signature(payloads.pair(mesh))),
                "kernel": In(1),
                "weightless": In(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        mesh, config = self._mesh, self._mesh.config
        position_bits = mesh.points.bit_length() - 1 + PHASE_BITS

        weights_sent, step = Signal(), Signal(_STEP_BITS)
        lane = ~(weights_sent | self.weightless)
        plain = self.i.payload[-position_bits:]
        offset = lookup((tables.weight_offset(kernel, config) for kernel in Kernel), self.kernel)
        position = Signal(position_bits)
        m.d.comb += position.eq(Mux(lane, Cat(0, plain) + offset, plain))
        phase, odd, first_pair = (
            position[:PHASE_BITS],
            position[PHASE_BITS],
            position[PHASE_BITS + 1 :],
        )

        # What each step does is a function of five bits, worked out here.
        situation = Cat(step, odd, self.kernel)
        situations = [
            (kernel, 2 * step - odd)
            for kernel in Kernel
            for odd in (0, 1)
            for step in range(1 << _STEP_BITS)
        ]
        last = Signal()
        ends = (tap + 2 >= tables.taps(kernel, config) for kernel, tap in situations)
        m.d.comb += last.eq(lookup(ends, situation))

        advance = self.i.valid & (~self.o.valid | self.o.ready)
        for point, name in enumerate(("even", "odd")):
            place = lookup((self._place(k, tap + point) for k, tap in situations), situation)
            address = Cat(phase ^ place[0].replicate(PHASE_BITS), place[1:])
            m.d.comb += self.o.payload[name].eq(rom(m, name, self._table(), address, advance))

        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(advance):
            m.d.sync += [
                self.o.valid.eq(1),
                self.o.payload.index.eq(first_pair + step),
                self.o.payload.lane.eq(lane),
                self.o.payload.last.eq(last),
                step.eq(Mux(last, 0, step + 1)),
                weights_sent.eq(Mux(last, lane, weights_sent)),
            ]
        m.d.comb += self.i.ready.eq(advance & last & ~lane)
        return m

    def _stored_taps(self) -> list[tuple[Kernel, int]]:
        halves = {kernel: (tables.taps(kernel, self._mesh.config) + 1) // 2 for kernel in Kernel}
        return [(kernel, tap) for kernel, count in halves.items() for tap in range(count)]

    def _table(self) -> tables.Integers:
        """A slot of 64 phases for each stored tap. The last slot stays zero."""
        slots = np.zeros((1 << _SLOT_BITS, PHASES), dtype=np.int64)
        for slot, (kernel, tap) in enumerate(self._stored_taps()):
            slots[slot] = tables.kernel_weights(kernel, self._mesh.config)[:, tap]
        return slots.ravel()

    def _place(self, kernel: Kernel, tap: int) -> int:
        """A tap's slot, above one bit that says to read it backwards."""
        mirrored = tables.taps(kernel, self._mesh.config) - 1 - tap
        if min(tap, mirrored) < 0:
            return ((1 << _SLOT_BITS) - 1) << 1
        return self._stored_taps().index((kernel, min(tap, mirrored))) << 1 | (mirrored < tap)
