"""The non-zero entries of a sensing matrix, made as they are needed."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.parts.logic import delayed
from haarbeat.spec.codecs import sensing as k


class SensingMatrix(wiring.Component):
    """After `start`, gives the entries of `column`, one a cycle, with `valid` high.

    The first comes 4 cycles later, and `last` marks the last. No row comes twice. Zeroed entries
    are never visited. `rewind` begins a new window, and must follow any change of `design` by a
    cycle. No memory and no multiplier.
    """

    design: Any
    column: Signal
    start: Signal
    rewind: Signal
    valid: Signal
    last: Signal
    row: Signal
    negative: Signal

    def __init__(self, design: data.StructLayout) -> None:
        super().__init__(
            {
                "design": In(design),
                "column": In(k.COLUMN_BITS),
                "start": In(1),
                "rewind": In(1),
                "valid": Out(1),
                "last": Out(1),
                "row": Out(k.ROW_BITS),
                "negative": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        valid, last, row = self._walk(m)
        digits = Cat(self.design.sensing_holds_low, self.design.sensing_holds_high)
        hold = digits.word_select(row[: k.CLASS_BITS], k.HOLD_BITS)
        position = (self.column + row[k.CLASS_BITS :])[: k.COLUMN_BITS]

        def stage(value: Value, name: str) -> Signal:
            return delayed(m, value, name, valid)

        def advance() -> tuple[Signal, Signal, Signal]:
            later_valid, later_last = Signal(), Signal()
            m.d.sync += [later_valid.eq(valid), later_last.eq(last)]
            return later_valid, later_last, stage(row, "row")

        left = stage(position >> hold, "cell")
        valid, last, row = advance()
        halves = _rounds(m, left, Cat(row, 0), k.ROUND_KEYS[: k.SEED_ROUND])
        left, right = stage(halves[0] ^ self.design.sensing_seed, "left"), stage(halves[1], "right")
        valid, last, row = advance()
        sign = stage(_rounds(m, left, right, k.ROUND_KEYS[k.SEED_ROUND :])[0][0], "sign")
        valid, last, row = advance()
        m.d.comb += [self.valid.eq(valid), self.last.eq(last)]
        m.d.comb += [self.row.eq(row), self.negative.eq(sign)]
        return m

    def _walk(self, m: Module) -> tuple[Signal, Signal, Signal]:
        rows, nonzeros = self.design.sensing_measurements, self.design.sensing_nonzeros
        walking, last = Signal(), Signal()
        row = Signal(k.ROW_BITS, reset_less=True)
        visited = Signal(range(k.MAX_ROWS + 1), reset_less=True)
        random = Signal(16, reset_less=True)

        room = Cat(nonzeros <= rows[bit + 1 :] for bit in range(k.ROW_BITS))
        mask = delayed(m, room, "mask", self.rewind)
        ahead = row + (random[: k.ROW_BITS] & mask) + 1
        wrapped = ahead - rows

        a, b, c = k.XORSHIFTS
        mixed: Value = (random ^ random.shift_left(a))[:16]
        mixed ^= mixed.shift_right(b)
        m.d.comb += last.eq(walking & ((visited == nonzeros) | (visited == rows)))
        with m.If(self.rewind):
            m.d.sync += [row.eq(0), random.eq(k.WALK_START | self.design.sensing_seed)]
        with m.Elif(walking):
            m.d.sync += row.eq(Mux(wrapped[-1], ahead, wrapped))
            m.d.sync += random.eq(mixed ^ mixed.shift_left(c))
        with m.If(self.start):
            m.d.sync += [walking.eq(1), visited.eq(1)]
        with m.Elif(walking):
            m.d.sync += [walking.eq(~last), visited.eq(visited + 1)]
        return walking, last, row


def _rounds(m: Module, left: Value, right: Value, keys: tuple[int, ...]) -> tuple[Value, Value]:
    """One LUT4 for each bit of a round."""
    for key in keys:
        a, b, c = (left.rotate_left(n) for n in k.ROTATIONS)
        mixed = Signal(k.COLUMN_BITS)
        m.d.comb += mixed.eq(right ^ a & b ^ c ^ key)
        left, right = mixed, left
    return left, right
