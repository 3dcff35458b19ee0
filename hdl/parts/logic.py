"""Small pieces of logic."""

from collections.abc import Iterable
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value


def lookup(entries: Iterable[int], index: Value) -> Value:
    """A small table of unsigned constants, in logic."""
    values = [int(value) for value in entries]
    columns = (
        sum((value >> bit & 1) << row for row, value in enumerate(values))
        for bit in range(max(values).bit_length())
    )
    return Cat(Const(column, 1 << len(index)).bit_select(index, 1) for column in columns)


def select(*choices: tuple[Value, Any]) -> Value:
    """The value whose condition holds, or zero. At most one may hold."""
    result: Value = Const(0)
    for condition, value in choices:
        result = result | Mux(condition, value, 0)
    return result


def delayed(m: Module, value: Value, name: str, enable: Any = 1) -> Signal:
    """A copy of `value`, one enabled cycle late. It has no reset."""
    copy = Signal(value.shape(), name=name, reset_less=True)
    with m.If(enable):
        m.d.sync += copy.eq(value)
    return copy


def is_sign_extension(bits: Value) -> Value:
    """Whether these top bits are all alike, so that all but one can be dropped."""
    return bits.all() | ~bits.any()
