"""Write a program for the sequencer in structured Python."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from haarbeat.hdl.sequencer.assembler import (
    HIGH_STEP,
    Instruction,
    Line,
    address_lines,
    assemble,
    fits_a_field,
)
from haarbeat.hdl.sequencer.expressions import (
    Both,
    Condition,
    Expression,
    Label,
    Not,
    Operation,
    Port,
    Shift,
    Term,
    Test,
    Variable,
)
from haarbeat.hdl.sequencer.instructions import FACTOR_BITS, WORD_BITS, Flag, Image, Op

_VARIABLES = 80  # Single words come first in memory, and arrays after them.
_LEAVE_THE_ACCUMULATOR = (Op.STORE, *(op for op in Op if op >= Op.SEND))


class Routine(NamedTuple):
    """A subroutine. Variables carry its arguments and results, and it cannot call itself."""

    entry: Label
    link: Variable


class Program:
    """Collects statements, as an Amaranth Module does. The first one runs first.

    Before it, every variable and array is set to its initial value. The index has `index_bits`,
    or what the longest array needs. Fewer bits save logic, and cost instructions at the start.
    """

    index = Port(0, Flag.INDEX)
    latest = Label()  # The value that was last stored or tested, at no cost.

    def __init__(self, ports: Sequence[str], *, multiplier: bool, index_bits: int = 7) -> None:
        self.ports = {name: Port(1 << number) for number, name in enumerate(ports)}
        self._multiplier, self._index_bits = multiplier, index_bits
        self._lines: list[Line] = []
        self._asides: list[Line] = []
        self._initial: list[int] = []
        self._constants: dict[int, Variable] = {}
        self._arrays: list[range] = []
        self._spares = [self.variable()]
        self._held: list[Term] = []  # What the accumulator is known to equal.
        self._else = Label()
        self._inbox: int | None = None

    def variable(self, initial: int = 0) -> Variable:
        if len(self._initial) == _VARIABLES:
            raise ValueError(f"a program has room for {_VARIABLES} variables and constants")
        self._initial.append(initial)
        return Variable(len(self._initial) - 1)

    def variables(self, count: int) -> list[Variable]:
        return [self.variable() for _ in range(count)]

    def array(self, length: int) -> Variable:
        """The word that the index points at. The length is rounded up to a power of two."""
        size = 1 << (length - 1).bit_length()
        self._index_bits = max(self._index_bits, (length - 1).bit_length())
        start = -(-(self._arrays[-1].stop if self._arrays else _VARIABLES) // size) * size
        self._arrays.append(range(start, start + size))
        return Variable(start, Flag.INDEX)

    def inbox(self, length: int) -> Variable:
        """The array that the machine's `post` fills at the index, while the program waits."""
        array = self.array(length)
        self._inbox = array.address
        return array

    def routine(self) -> Routine:
        return Routine(Label(), self.variable())

    def set(self, target: Variable, value: Term) -> None:
        self._load(value)
        self._emit(Op.STORE, target)

    def add(self, target: Variable, value: Term) -> None:
        self.set(target, Operation(Op.ADD, value, target))

    def at_least(self, target: Variable, bound: Term) -> None:
        with self.If(target < bound):
            self.set(target, bound)

    def at_most(self, target: Variable, bound: Term) -> None:
        with self.If(target > bound):
            self.set(target, bound)

    def set_distance(self, target: Variable, a: Expression, b: Term) -> None:
        """target = |a - b|."""
        self.set(target, a - b)
        with self.If(target < 0):
            self.set(target, 0 - target)

    def point_at(self, index: Term) -> None:
        self._load(index)
        self._emit(Op.STORE)

    def wait(self, *, at_end: Label | None = None) -> None:
        """Wait for an input item. With the machine's `ended` high, go on at `at_end`."""
        self._emit(Op.WAIT, at_end or 0)

    def send(self, channel: int, first: Term, second: Variable | int = 0) -> None:
        self._load(first)
        self._emit((Op.SEND, Op.SEND_OTHER)[channel], second)

    def label(self, label: Label | None = None) -> Label:
        label = label or Label()
        self._lines.append(label)
        self._held = []
        return label

    def jump(self, target: Label | Variable, condition: Condition | None = None) -> None:
        """Go to `target`: always, or if the condition holds."""
        match condition:
            case None:
                self._emit(Op.JUMP, target)
            case Test(op, value):
                self._load(value)
                self._emit(op, target)
            case Not(Test(op, value)):
                self.jump(target, Test(Op(op ^ 1), value))
            case Not(Not(inner)):
                self.jump(target, inner)
            case Not(Both(first, second)):
                self.jump(target, ~first)
                self.jump(target, ~second)
            case Both(first, second):
                with self.If(first):
                    self.jump(target, second)

    def call(self, routine: Routine) -> None:
        back = Label()
        self._load(back)
        self.jump(routine.entry)
        self.label(back)

    def leave(self, routine: Routine, condition: Condition | None = None) -> None:
        self.jump(routine.link, condition)

    @contextmanager
    def define(self, routine: Routine) -> Iterator[None]:
        self.label(routine.entry)
        self._emit(Op.STORE, routine.link)
        yield
        self.leave(routine)

    @contextmanager
    def If(self, condition: Condition) -> Iterator[None]:
        otherwise = Label()
        self.jump(otherwise, ~condition)
        yield
        self._else = self.label(otherwise)

    @contextmanager
    def Rarely(self, condition: Condition) -> Iterator[None]:
        """An If whose body lies after the program, so that the usual case takes no jump."""
        aside, back, lines = Label(), Label(), self._lines
        self.jump(aside, condition)
        self._lines = []
        self.label(aside)
        yield
        self.jump(back)
        self._asides += self._lines
        self._lines = lines
        self.label(back)

    @contextmanager
    def Else(self) -> Iterator[None]:
        if self._lines.pop() is not self._else:
            raise ValueError("Else must come right after If")
        end = Label()
        self.jump(end)
        self.label(self._else)
        yield
        self.label(end)

    @contextmanager
    def count_down(self, counter: Variable, start: Term, step: int = 1) -> Iterator[None]:
        """Run the body with `counter` at `start`, and on down to 0."""
        self._load(start)
        top = self.label()
        self._emit(Op.STORE, counter)
        yield
        self.jump(top, counter >= step)

    @contextmanager
    def each_index(self, length: int) -> Iterator[None]:
        """Run the body from index 0 up to `length`. It must move the index on, once."""
        self.point_at(0)
        top = self.label()
        yield
        self.jump(top, self.index < length)

    def image(self) -> Image:
        body, self._lines, self._held = self._lines, [], []
        self._initialise()
        lines, self._lines = self._lines + body + self._asides, body
        address_bits = (self._arrays[-1].stop - 1 if self._arrays else _VARIABLES).bit_length()
        words, field_bits = assemble(lines, len(self.ports))
        sizes = (field_bits, address_bits, address_lines(lines), self._index_bits)
        return Image(words, *sizes, tuple(self.ports), self._multiplier, self._inbox)

    def _initialise(self) -> None:
        size = 1 << self._index_bits
        end = self._arrays[-1].stop if self._arrays else _VARIABLES
        self.point_at(0)
        top = self.label()
        *others, last = (Variable(page, Flag.INDEX) for page in range(0, end, size))
        for page in others:
            self.set(page, 0)
        self.set(last.then_next(), 0)
        self.jump(top, self.index.any())
        for address, value in enumerate(self._initial):
            if value:
                low = 0 if fits_a_field(value) else value % HIGH_STEP
                self.set(Variable(address), Operation(Op.ADD, value - low, low) if low else value)

    def _emit(self, op: Op, operand: Term = 0) -> None:
        if op == Op.OR:
            first = operand
            if isinstance(operand, Variable | Port):
                first = replace(operand, flags=operand.flags & Flag.INDEX)
            self._emit(Op.AND_NOT, first)
            op = Op.ADD
        if isinstance(operand, int) and not -1 << WORD_BITS - 1 <= operand <= 1 << WORD_BITS - 1:
            raise ValueError(f"{operand} does not fit a word")
        if isinstance(operand, int) and not fits_a_field(operand):
            if operand not in self._constants:
                self._constants[operand] = self.variable(operand)
            operand = self._constants[operand]
        self._lines.append(Instruction(op, operand))
        if op not in _LEAVE_THE_ACCUMULATOR:
            self._held = []
        steady = isinstance(operand, Variable) and not operand.flags
        if (op == Op.STORE and steady) or (op == Op.LOAD and (steady or isinstance(operand, int))):
            self._held.append(operand)

    def _load(self, value: Term, depth: int = 0) -> None:
        """Bring `value` into the accumulator. `depth` spare variables are in use."""
        match value:
            case _ if value is self.latest or value in self._held:
                pass
            case Operation(Op.SCALE) if not self._multiplier:
                raise ValueError("this program has no multiplier")
            case Operation(op, left, right) if op != Op.SUBTRACT and self._swaps(left, right):
                self._load(right, depth)
                self._emit(op, left)
            case Operation(op, left, right):
                if _is_compound(right):
                    if depth == len(self._spares):
                        self._spares.append(self.variable())
                    self._load(right, depth)
                    right = self._spares[depth]
                    self._emit(Op.STORE, right)
                self._load(left, depth + 1 if right in self._spares else depth)
                self._emit(op, right)
            case Shift(inner, bits):
                self._load(inner, depth)
                self._shift(bits)
            case _:
                self._emit(Op.LOAD, value)

    def _swaps(self, left: Term, right: Term) -> bool:
        """Whether it is shorter to begin with the right side."""
        if _is_compound(left) or left is self.latest or left in self._held:
            return False
        return _is_compound(right) or right in self._held

    def _shift(self, right_by: int) -> None:
        if right_by < 0 and not self._multiplier:
            raise ValueError("a left shift needs a multiplier")
        while right_by:
            bits = max(-2, min(right_by, FACTOR_BITS)) if self._multiplier else 1
            self._emit(Op.SCALE, 1 << FACTOR_BITS - bits if self._multiplier else 0)
            right_by -= bits


def _is_compound(value: Term) -> bool:
    return isinstance(value, Operation | Shift)
