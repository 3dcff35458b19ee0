"""Compressed-row storage and Huffman coding, for the `wtit` encoder."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from haarbeat.hdl.codecs.payloads import HAAR_VALUE, SYMBOL
from haarbeat.hdl.parts.logic import lookup
from haarbeat.hdl.parts.memory import ram
from haarbeat.spec.codecs import wtit as spec
from haarbeat.spec.codecs.wtit import DETAIL_BITS, LEVELS

_WIDEST = spec.side(1)
_ENTRY = data.StructLayout({"magnitude": DETAIL_BITS, "negative": 1, "column": range(_WIDEST)})


class RowWriter(wiring.Component):
    """Quantises values, and writes those that are not zero a row at a time, their count first.

    An approximation is written at once, as its change from the one before. `idle` is high when
    all that was taken of whole rows is written. Takes 2 cycles a value, and 2 and the entropy
    coder's for each that is written. Two block RAMs.
    """

    i: stream.Interface
    o: stream.Interface
    shift: Signal
    idle: Signal

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(HAAR_VALUE)),
                "o": Out(stream.Signature(SYMBOL)),
                "shift": In(spec.SHIFT_BITS),
                "idle": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.row = row = ram(_ENTRY, _WIDEST)
        read, write = row.read_port(), row.write_port()
        item, symbol, entry = self.i.payload, self.o.payload, read.data

        level = Signal.like(item.level, reset_less=True)
        is_detail = level.any()
        value = Signal(signed(DETAIL_BITS + 1), reset_less=True)
        previous = Signal(signed(DETAIL_BITS))
        negative, last = Signal(reset_less=True), Signal(reset_less=True)
        column = Signal(range(_WIDEST))
        stored, written = Signal(range(_WIDEST + 1)), Signal(range(_WIDEST + 1))
        size = Signal(range(DETAIL_BITS + 1), reset_less=True)
        levels = range(LEVELS + 1)

        def emit(state: str, bits: Any, width: Any, following: str, rice: bool = False) -> None:
            with m.State(state):
                m.d.comb += [self.o.valid.eq(1), symbol.rice.eq(rice)]
                m.d.comb += [symbol.value.eq(bits), symbol.width.eq(width)]
                with m.If(self.o.ready):
                    m.next = following

        m.d.comb += [
            symbol.end.eq(self.idle),
            read.en.eq(0),
            read.addr.eq(written),
            write.addr.eq(stored),
            write.data.eq(Cat(value[:DETAIL_BITS], negative, column)),
        ]
        with m.FSM():
            with m.State("TAKE"):
                m.d.comb += [self.i.ready.eq(1), self.idle.eq(1)]
                # An approximation comes in two's complement.
                whole = Cat(item.magnitude, item.magnitude[-1] & ~item.level.any()).as_signed()
                shift = self.shift - lookup(spec.FINER, item.level)
                with m.If(self.i.valid):
                    m.d.sync += value.eq(whole >> Mux(shift < 0, 0, shift[: spec.SHIFT_BITS]))
                    m.d.sync += [level.eq(item.level), negative.eq(item.negative)]
                    m.d.sync += last.eq(item.last)
                    with m.If(item.level.any()):
                        m.next = "STORE"
                    with m.Else():
                        m.next = "CHANGE"
            with m.State("CHANGE"):
                m.d.sync += [value.eq(value - previous), previous.eq(Mux(last, 0, value))]
                m.next = "MAGNITUDE"
            with m.State("MAGNITUDE"):
                m.d.sync += [value.eq(abs(value)), negative.eq(value < 0)]
                m.next = "STORE"
            with m.State("STORE"):
                with m.If(value.any() | ~is_detail):
                    m.d.comb += write.en.eq(1)
                    m.d.sync += stored.eq(stored + 1)
                with m.If(~is_detail):
                    m.next = "FETCH"
                with m.Elif(last | (column == lookup((spec.side(n) - 1 for n in levels), level))):
                    m.d.sync += column.eq(0)
                    m.next = "COUNT"
                with m.Else():
                    m.d.sync += column.eq(column + 1)
                    m.next = "TAKE"
            emit("COUNT", stored, spec.COUNT_RICE_WIDTH, "FETCH", rice=True)
            with m.State("FETCH"):
                with m.If(written == stored):
                    m.d.sync += [written.eq(0), stored.eq(0)]
                    m.next = "TAKE"
                with m.Else():
                    m.d.comb += read.en.eq(1)
                    m.d.sync += written.eq(written + 1)
                    m.next = "MEASURE"
            with m.State("MEASURE"):
                m.d.sync += size.eq(0)
                for bit in range(DETAIL_BITS):
                    with m.If(entry.magnitude[bit]):
                        m.d.sync += size.eq(bit + 1)
                m.next = "COLUMN"
            column_bits = lookup((n and spec.column_bits(n) for n in levels), level)
            emit("COLUMN", entry.column, column_bits, "SIZE")
            emit(
                "SIZE", lookup(spec.huffman_codes(), size), lookup(spec.CODE_LENGTHS, size), "BITS"
            )
            emit("BITS", entry.magnitude, size - size.any(), "SIGN")
            emit("SIGN", entry.negative, size.any(), "FETCH")
        return m
