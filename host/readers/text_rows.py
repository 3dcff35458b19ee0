"""The data rows of a text table, parsed by pandas a block at a time."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from dateutil import parser as dates
from numpy.typing import NDArray

from haarbeat.errors import HaarbeatError
from haarbeat.readers import text_layout, text_numbers
from haarbeat.readers.table import Column, StoredColumn, finite
from haarbeat.readers.text_encoding import open_text
from haarbeat.readers.text_layout import Layout
from haarbeat.readers.text_numbers import Marks
from haarbeat.recording import Floats

_BLOCK_CHARACTERS = 1 << 22
_DAY_S = 86_400
_MOST_UNREADABLE = 0.02


class _Block(NamedTuple):
    values: dict[int, Floats]
    unreadable: NDArray[np.bool_]
    lines: NDArray[np.int64]
    characters: int


class TextRows:
    def __init__(
        self, path: Path, encoding: str, layout: Layout, decimal: str | None = None
    ) -> None:
        self._path, self._encoding, self._layout = path, encoding, layout
        self._decimal = decimal

    def head(self) -> tuple[dict[int, Floats], int]:
        """The first rows of every column, and about how many rows the file has."""
        block = next(self._blocks(sorted({*self._layout.numbers, *self._layout.clocks})))
        rows = len(block.lines)
        if block.characters >= _BLOCK_CHARACTERS:
            character_bytes = len("00".encode(self._encoding)) - len("0".encode(self._encoding))
            rows = rows * self._path.stat().st_size // (block.characters * character_bytes)
        return block.values, rows

    def load(self, indices: Sequence[int]) -> tuple[Sequence[Column], tuple[str, ...]]:
        """Whole columns. A few unreadable rows become gaps, and text at the end is left out."""
        columns = {index: StoredColumn() for index in indices}
        rows = end = unreadable = 0
        first_unreadable = None
        for block in self._blocks(indices):
            for index, column in columns.items():
                column.append(block.values[index])
            if not block.unreadable.all():
                end = rows + int(np.flatnonzero(~block.unreadable)[-1]) + 1
            if first_unreadable is None and block.unreadable.any():
                first_unreadable = int(block.lines[block.unreadable][0])
            unreadable += int(block.unreadable.sum())
            rows += len(block.lines)
        for column in columns.values():
            column.truncate(end)
        unreadable -= rows - end
        if unreadable > max(1, _MOST_UNREADABLE * end) or not end:
            raise HaarbeatError(
                f"line {first_unreadable} and {max(unreadable - 1, 0):,} more hold text in place "
                "of a number. Correct them, or give --decimal."
            )
        notes: tuple[str, ...] = ()
        if unreadable:
            notes = (f"Unreadable rows are gaps: {unreadable:,}, from line {first_unreadable}.",)
        elif rows > end:
            notes = (f"The text from line {first_unreadable} on is left out.",)
        return [columns[index] for index in indices], notes

    def _blocks(self, indices: Sequence[int]) -> Iterator[_Block]:
        layout = self._layout
        clocks = {index: _Clock() for index in layout.clocks}
        with open_text(self._path, self._encoding) as stream:
            header = {stream.readline().strip() for _ in range(layout.first_line)}
            line = layout.first_line + 1
            while text := stream.read(_BLOCK_CHARACTERS):
                text += stream.readline(_BLOCK_CHARACTERS)
                if layout.one_row:
                    text = "\n".join(text_layout.split(text.split("\n")[0], layout.delimiter))
                frame = self._settled_frame(layout.prepared(text), header)
                present = frame.notna().any(axis=1).to_numpy()
                frame = frame[present]
                values, unreadable = {}, np.zeros(len(frame), bool)
                for index in indices:
                    if index in clocks:
                        values[index], bad = clocks[index].seconds(frame[index])
                    else:
                        values[index], bad = _numbers(frame[index], self._layout.numbers[index])
                    unreadable |= bad
                for column in values.values():
                    column[unreadable] = np.nan
                yield _Block(values, unreadable, line + np.flatnonzero(present), len(text))
                line += text.count("\n")

    def _settled_frame(self, text: str, header: set[str]) -> Any:
        """A column of whole numbers may show its first mark only deep in the file."""
        frame = self._frame(text, header)
        numbers = self._layout.numbers
        unsettled = [i for i, marks in numbers.items() if marks.only_whole and _has_marks(frame[i])]
        if not unsettled:
            return frame
        frame = self._frame(text, header, as_text=True)
        found = {}
        for index in unsettled:
            cells = frame[index].dropna()
            cells = cells[cells.map(text_layout.kind_of) == text_layout.NUMBER]
            found[index] = text_numbers.marks_of(cells.tolist(), self._decimal)
        self._layout = replace(self._layout, numbers=numbers | found)
        return frame

    def _frame(self, text: str, header: set[str], as_text: bool = False) -> Any:
        """One row for each line. Blank lines, comments and repeats of the header are all NaN."""
        layout = self._layout
        if re.search(r"[^-+\d.,;:|\t\n ]| \n", text):
            text = "\n".join(_tidy(line, header) for line in text.split("\n"))
        marks = {(marks.decimal, marks.thousands) for marks in layout.numbers.values()}
        decimal, thousands = next(iter(marks), (".", ""))
        plain = len(marks) == 1 and not thousands and decimal != layout.delimiter and not as_text
        names = layout.delimiter.join(map(str, range(layout.width)))
        try:
            frame = pd.read_csv(
                io.StringIO(f"{names}\n{text}"),
                sep=r"\s+" if layout.delimiter == text_layout.SPACES else layout.delimiter,
                usecols=range(layout.width),
                index_col=False,
                decimal=decimal if plain else ".",
                dtype=dict.fromkeys(map(str, layout.clocks), str) if plain else str,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
                low_memory=False,
            )
        except ValueError as error:
            raise HaarbeatError("its rows do not form a table. Export it again as CSV.") from error
        return frame.set_axis(range(layout.width), axis=1)


def _tidy(line: str, header: set[str]) -> str:
    bare = line.strip()
    if bare == '""':
        return "nan"  # How pandas writes a missing value in a lone column.
    if text_layout.is_comment(bare) or bare in header or not bare.strip(text_layout.PADDING):
        return ""
    return line.replace('"', "") if line.count('"') % 2 else line  # It would swallow later lines.


def _has_marks(cells: Any) -> bool:
    if cells.dtype.kind in "iuf":
        return bool((finite(cells) % 1 > 0).any())
    return bool(cells.dropna().astype(str).str.contains(r"\d[.,]\d").any())


def _numbers(cells: Any, marks: Marks) -> tuple[Floats, NDArray[np.bool_]]:
    """The values of a column, and which of its cells are neither numbers nor marked as missing."""
    if cells.dtype.kind in "iuf":
        return finite(cells), np.zeros(len(cells), bool)
    other = ".,".replace(marks.decimal, "")
    table = str.maketrans({other: "" if marks.thousands else "~", marks.decimal: "."})
    texts = cells.fillna("").astype(str).map(text_numbers.plain).astype(str).str.translate(table)
    if marks.unit:  # A cell in any other unit stays unreadable.
        texts = texts.str.replace(rf"(?<=\d){marks.unit}$", "", regex=True)
    values = np.array(pd.to_numeric(texts, errors="coerce"), np.float64)
    unreadable = np.isnan(values)
    unreadable[unreadable] = ~texts[unreadable].isin({"", *text_layout.MISSING})
    return finite(values), unreadable


class _Clock:
    """Dates and times of day, as seconds from the first midnight."""

    def __init__(self) -> None:
        self._days: dict[str, int] = {}
        self._latest: tuple[list[date], int] | None = None
        self._before, self._midnights = np.nan, 0

    def seconds(self, cells: Any) -> tuple[Floats, NDArray[np.bool_]]:
        texts = cells.fillna("").astype(str).str.strip(text_layout.PADDING)
        parts = texts.str.extract(text_layout.CLOCK)
        hours = np.array(parts["hours"].fillna("0"), float)
        half = parts["half"].fillna("").str.lower().to_numpy()
        hours = np.where(half == "", hours, hours % 12 + 12 * (half == "pm"))
        seconds = np.array(parts["seconds"].str.replace(",", "."), float)
        seconds += 3600 * hours + 60 * np.array(parts["minutes"], float)
        day = parts["date"].fillna("").str.strip(" T[_,")
        zone = parts["zone"].fillna("+0000")
        seconds += (
            np.array(day.map({text: self._day(text) for text in day.unique()}), float) * _DAY_S
        )
        seconds -= np.array(zone.map({text: _zone_s(text) for text in zone.unique()}), float)

        known = np.flatnonzero(np.isfinite(seconds))
        if len(known) and not self._days:
            falls = np.diff(seconds[known], prepend=self._before) < -0.9 * _DAY_S
            midnights = self._midnights + np.cumsum(falls)
            self._before, self._midnights = seconds[known[-1]], int(midnights[-1])
            seconds[known] += _DAY_S * midnights
        return seconds, np.isnan(seconds) & (texts != "").to_numpy()

    def _day(self, text: str) -> float:
        """Only differences matter, so 01/02 is read whichever way follows the last date sooner."""
        if text and text not in self._days:
            try:
                orders = (False,) if re.match(r"\d{4}", text) else (False, True)
                readings = [dates.parse(text, dayfirst=order).date() for order in orders]
            except (ValueError, OverflowError):
                return np.nan
            number = 0
            if self._latest:
                earlier, number = self._latest
                steps = [(new - old).days for new in readings for old in earlier]
                number += min(steps, key=lambda step: (step < 0, abs(step)))
            self._days[text], self._latest = number, (readings, number)
        return self._days.get(text, 0)


def _zone_s(text: str) -> int:
    return (-1 if text[0] == "-" else 1) * (3600 * int(text[1:3]) + 60 * int(text[-2:]))
