"""The in-place FFT: a butterfly datapath, and the sequencer that walks it over the memory."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.parts.logic import delayed, is_sign_extension, select
from haarbeat.hdl.parts.memory import rom
from haarbeat.hdl.parts.multiplier import MultiplyAdd
from haarbeat.hdl.spectrum.mesh_memory import lanes
from haarbeat.hdl.spectrum.payloads import DATA
from haarbeat.spec import tables
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.mesh import DATA_BITS, EVERYTHING, LARGE_BITS, ROOT_FRACTION_BITS, Mesh

# Cycles from reading a butterfly's first operand to writing its last result.
_LATENCY = 6


class Fft(wiring.Component):
    """Radix-2 FFT of each band in the mesh memory: natural order in, bit-reversed order out.

    It works while `run` is high, and raises `done`. The gain is fixed, at 2**-halvings, but a
    stage halves only when a value is large or no later stage is left to do it.

    Without `keep_detail` the detail band is not touched. With dynamic pruning, an operand below
    `operand_threshold` and a detail coefficient below `detail_threshold` count as zero, and if
    that leaves no detail coefficient, the band is dropped and `has_detail` falls.

    A `packed` mesh has half the points, at the even addresses. It takes one stage less, and
    halves once less.

    Cycles: 2 a butterfly and 7 a stage, so 2,104 for a band of 256 points, and 945 packed. Two
    multipliers, and two ROMs of one word a point. The imaginary lane runs one cycle behind the
    real one, so that the butterfly has one pair of adders for both.
    """

    lanes: list[Any]
    run: Signal
    packed: Signal
    keep_detail: Signal
    detail_threshold: Signal
    operand_threshold: Signal
    done: Signal
    has_detail: Signal
    multiplied_twice: Signal
    skipped_twice: Signal

    def __init__(self, config: BuildConfig) -> None:
        self._mesh = mesh = Mesh(config)
        super().__init__(
            {
                "lanes": lanes(mesh),
                "run": In(1),
                "packed": In(1),
                "keep_detail": In(1),
                "detail_threshold": In(range(EVERYTHING + 1)),
                "operand_threshold": In(range(EVERYTHING)),
                "done": Out(1),
                "has_detail": Out(1),
                "multiplied_twice": Out(1),
                "skipped_twice": Out(1),
            }
        )
        stages = mesh.fft_stages
        self._age = Signal(_LATENCY + 1)  # Bit n: a butterfly began n cycles ago.
        self._span = Signal(stages)  # Ones over the addresses of one group.
        self._upper = Signal(stages)  # The butterfly's first address.
        self._root = Signal(stages - 1)
        self._detail = Signal()
        self._halve = Signal()
        self._large = Signal()
        self._significant = Signal()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._address(m)
        self._butterfly(m)
        self._sequence(m)
        return m

    @property
    def _stride(self) -> Value:
        return self._span & ~Cat(self._span[1:], 0)

    def _address(self, m: Module) -> None:
        age, (real, imaginary) = self._age, self.lanes
        reading = delayed(m, self._upper, "reading", age[1])
        writing = delayed(m, reading, "writing", age[3])
        read = Mux(age[0], self._upper | self._stride, reading)
        write = writing | Mux(age[5], self._stride, 0)
        m.d.comb += [
            real.read.eq(age[0] | age[3]),
            real.read_address.eq(Cat(read, self._detail)),
            real.write.eq(age[4] | age[5]),
            real.write_address.eq(Cat(write, self._detail)),
            imaginary.read.eq(age[1] | age[4]),
            imaginary.read_address.eq(Cat(delayed(m, read, "late_read"), self._detail)),
            imaginary.write.eq(age[5] | age[6]),
            imaginary.write_address.eq(Cat(delayed(m, write, "late_write"), self._detail)),
        ]

    def _butterfly(self, m: Module) -> None:
        age, (real, imaginary) = self._age, self.lanes
        real_data, imaginary_data = self._pruned(m)

        # Groups come in bit-reversed order of angle. Each multiplier takes two words in turn.
        order = tables.bit_reversal(1 << len(self._root))
        cos, sin = tables.roots(self._mesh.fft_points)[order].T
        late_root = delayed(m, self._root, "late_root")
        multipliers = []
        for lag, (name, operand, words, root) in enumerate(
            (
                ("real", real_data, (cos, -sin), self._root),
                ("imaginary", imaginary_data, (sin, cos), late_root),
            )
        ):
            m.submodules[f"{name}_product"] = multiplier = MultiplyAdd()
            table, address = np.stack(words, axis=1).ravel(), Cat(age[lag + 1], root)
            m.d.comb += [
                multiplier.a.eq(operand),
                multiplier.take_a.eq(age[lag + 1]),
                multiplier.b.eq(rom(m, f"{name}_roots", table, address, age[lag : lag + 2].any())),
                multiplier.take_b.eq(age[lag + 1 : lag + 3].any()),
            ]
            multipliers.append(multiplier)
        first, second = multipliers
        m.d.comb += [first.addend.eq(1 << ROOT_FRACTION_BITS - 1), second.addend.eq(first.result)]

        # The real part is due at age 4, and the imaginary part at age 5.
        rotated = second.result[ROOT_FRACTION_BITS:][:DATA_BITS].as_signed()
        upper = select((age[4], real_data), (age[5], imaginary_data))
        total, difference = upper + rotated + self._halve, upper - rotated
        first_output = Signal(DATA)
        m.d.comb += first_output.eq(Mux(self._halve, total[1:], total))
        scaled = Mux(self._halve, difference[1:], difference)[:DATA_BITS]
        second_output = delayed(m, scaled, "second_output", age[4:6].any())
        m.d.comb += [
            real.write_data.eq(Mux(age[5], second_output, first_output)),
            imaginary.write_data.eq(Mux(age[5], first_output, second_output)),
        ]
        for lane in self.lanes:
            with m.If(lane.write & ~is_sign_extension(lane.write_data[LARGE_BITS:])):
                m.d.sync += self._large.eq(1)

    def _pruned(self, m: Module) -> list[Value]:
        """What the two lanes read, or zero where it falls below its threshold."""
        age = self._age
        if not self._mesh.config.dynamic_pruning:
            m.d.comb += self.multiplied_twice.eq(age[1] | age[2])
            m.d.sync += self._significant.eq(1)
            return [lane.read_data for lane in self.lanes]

        coefficients = self._detail & self._span[-1]
        threshold = Mux(coefficients, self.detail_threshold, self.operand_threshold)
        too_wide = Signal(DATA_BITS - 1, reset_less=True)
        m.d.sync += too_wide.eq(Cat(threshold <= bit + 1 for bit in range(len(too_wide))))
        enabled = delayed(m, threshold != 0, "enabled")

        data = []
        for lag, lane in enumerate(self.lanes):
            multiplied, added, word = age[lag + 1], age[lag + 4], lane.read_data
            small = Signal(name=f"small{lag}")
            folded = word[:-1] ^ word[-1].replicate(DATA_BITS - 1)
            m.d.comb += small.eq(enabled & ~(folded & too_wide).any())
            with m.If(multiplied):
                m.d.comb += [self.multiplied_twice.eq(~small), self.skipped_twice.eq(small)]
            with m.If(coefficients & (multiplied | added) & ~small):
                m.d.sync += self._significant.eq(1)
            data.append(Mux(small & (multiplied | coefficients), Const(0, DATA), word))
        return data

    def _sequence(self, m: Module) -> None:
        mesh, age, span = self._mesh, self._age, self._span
        lower = self._upper | self._stride | self.packed  # The low bit makes it count in twos.

        # One bit for each stage that may still halve, and for each that may still not.
        halvings = Signal(mesh.halvings, reset_less=True)
        passes = Signal(mesh.fft_stages - mesh.halvings, reset_less=True)

        m.d.sync += age.eq(Cat(0, age))
        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += [span.eq(-1), passes.eq(-1), self._large.eq(1)]
                m.d.sync += [halvings[:-1].eq(-1), halvings[-1].eq(~self.packed)]
                m.d.sync += self.has_detail.eq(self.keep_detail & (mesh.bands == 2))
                if mesh.config.dynamic_pruning:
                    m.d.sync += self._significant.eq(0)
                with m.If(self.run):
                    m.next = "STAGE"

            with m.State("STAGE"):
                halve = halvings[0] & (self._large | ~passes[0])
                with m.If(~Mux(self.packed, span[1], span[0])):
                    m.next = "DONE"
                with m.Else():
                    m.d.sync += [self._halve.eq(halve), self._large.eq(0), age[0].eq(1)]
                    with m.If(halve):
                        m.d.sync += halvings.eq(halvings[1:])
                    with m.Else():
                        m.d.sync += passes.eq(passes[1:])
                    m.next = "SWEEP"

            with m.State("SWEEP"), m.If(age[1]):
                m.d.sync += self._upper.eq((lower + 1) & ~self._stride)
                with m.If(lower.all()):
                    m.d.sync += self._root.eq(0)
                    m.next = "DRAIN"
                with m.Else():
                    m.d.sync += age[0].eq(1)
                    with m.If((lower | ~span).all()):
                        m.d.sync += self._root.eq(self._root + 1)

            with m.State("DRAIN"), m.If(age[_LATENCY] & ~age[_LATENCY - 2]):
                with m.If(self.has_detail & ~self._detail):
                    m.d.sync += [self._detail.eq(1), age[0].eq(1)]
                    m.next = "SWEEP"
                with m.Else():
                    m.d.sync += [self._detail.eq(0), span.eq(span[1:])]
                    m.d.sync += self.has_detail.eq(self.has_detail & self._significant)
                    m.next = "STAGE"

            with m.State("DONE"):
                m.d.comb += self.done.eq(1)
                with m.If(~self.run):
                    m.next = "IDLE"
