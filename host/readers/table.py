"""Columns of numbers, from text or from an array, too long to hold in memory."""

import tempfile
import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from haarbeat.readers import labels
from haarbeat.readers.hints import Hints
from haarbeat.recording import Floats

_IN_MEMORY_BYTES = 32 << 20


def finite(values: ArrayLike) -> Floats:
    """A copy, in which an infinite value is missing like any other."""
    floats = np.array(values, np.float64)
    floats[np.isinf(floats)] = np.nan
    return floats


class Column(Protocol):
    def __len__(self) -> int: ...

    def read(self, start: int, stop: int) -> Floats:
        """A fresh array of these rows, with NaN for an empty cell."""


class StoredColumn:
    """A column that grows block by block, and moves to a temporary file when it is large."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._length = 0
        weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self._length

    def append(self, values: Floats) -> None:
        self._file.seek(8 * self._length)
        self._file.write(np.asarray(values, np.float64).tobytes())
        self._length += len(values)

    def truncate(self, length: int) -> None:
        self._length = length

    def read(self, start: int, stop: int) -> Floats:
        self._file.seek(8 * start)
        return np.frombuffer(self._file.read(8 * (stop - start))).copy()


@dataclass(frozen=True, kw_only=True)
class Table:
    """What a file of columns says, before anything is made of it.

    Attributes:
        labels: One for each column; empty where there is none.
        head: The first rows of each column that holds numbers or times, by its index.
        rows: About how many rows there are in all.
        load: Gives these columns whole, with any notes on how they were read.
        clocks: The columns that held dates or times of day. They are in seconds now.
        rate, unit, kind: What the lines above the table say, if anything. `kind` is "ecg", "rr"
            or the name of another signal.
        counter_modulus: Column 0 counts samples, and wraps at this number.
    """

    format: str
    labels: Sequence[str]
    head: dict[int, Floats]
    rows: int
    load: Callable[[Sequence[int]], tuple[Sequence[Column], tuple[str, ...]]]
    clocks: frozenset[int] = field(default_factory=frozenset)
    rate: float | None = None
    unit: str | None = None
    kind: str | None = None
    counter_modulus: int | None = None

    def channel(self, index: int) -> str | None:
        """A column in words, if there is more than one."""
        return f"column {labels.listing(self.labels, [index])}" if len(self.labels) > 1 else None

    def time_unit(self, index: int, hints: Hints) -> str | None:
        """The unit that the user or the file gives to a column of times."""
        if index in self.clocks:
            return "s"
        return hints.time_units or labels.time_unit(self.labels[index])
