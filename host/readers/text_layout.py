"""How a text table is written: its delimiter, its columns, and where its data begin."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from haarbeat.errors import HaarbeatError
from haarbeat.readers.hints import Hints
from haarbeat.readers.likeness import could_be_intervals, rises
from haarbeat.readers.text_numbers import (
    PADDING,
    Marks,
    marks_of,
    marks_of_columns,
    plain,
    with_units_attached,
    without_units,
)

SPACES = " "  # Any run of white space.
NO_DELIMITER = "\x1f"
COMMENT = ("#", "%", "//")
_SPREADSHEET_ERRORS = ("#n/a", "#nv", "#value!", "#wert!", "#div/0!", "#num!", "#ref!", "#name?")
MISSING = frozenset(
    {"nan", "-nan", "na", "n/a", "null", "none", "-", "--", "?", "!", *_SPREADSHEET_ERRORS}
)

_NUMBER = re.compile(r"[-+]?(?:(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?|inf)", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}")
CLOCK = re.compile(
    r"^(?P<date>.*?)(?<![\d:])(?:(?P<hours>\d+):)?(?P<minutes>\d+):(?P<seconds>\d\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[AaPp][Mm])?\s*(?:Z|UTC|(?P<zone>[-+]\d\d:?\d\d))?\]?$"
)
_KEY = re.compile(r"\b([A-Za-z]\w*) ?[:=] ?(?=[-+.\d])")
_COMMA_PAIR = re.compile(r"([-+]?\d+)(?:,(\d+(?:e[-+]?\d+)?))?", re.IGNORECASE)
_GROUPED = re.compile(r"^(-?\d{1,3}([.,])\d{3}(?:\2\d{3})*)[.,](\d\d+)$")
_SPLIT_NUMBER = re.compile(r'^[ "]*(-?\d+)[ "]*[,;\t][ "]*(\d+)(?![\d.]).*', re.MULTILINE)

NUMBER, TIME, TEXT, EMPTY = "number", "time", "text", "empty"


@dataclass(frozen=True)
class Layout:
    """`numbers` and `clocks` say which columns hold what. `one_row` has all values on one line."""

    delimiter: str
    first_line: int
    width: int
    numbers: dict[int, Marks]
    clocks: frozenset[int]
    one_row: bool = False
    keys: tuple[str, ...] = ()  # Each value has its name before it, as for Arduino's plotter.
    split_numbers: bool = False  # A spreadsheet has parted each number at its decimal comma.

    def prepared(self, text: str) -> str:
        """These rows in the form that the other attributes describe."""
        if self.split_numbers:
            text = _rejoined(text)
        if any(marks.unit for marks in self.numbers.values()):
            text = with_units_attached(text)
        return without_keys(text, self.keys)


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without their padding, and without empty ones at the end."""
    if delimiter == SPACES:
        cells = re.split(r"[ \t]+", line.strip())
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = line.split(delimiter)
    cells = [cell.strip(PADDING) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_comment(line: str) -> bool:
    bare = line.lstrip(PADDING)
    return bare.startswith(COMMENT) and not bare.lower().startswith(_SPREADSHEET_ERRORS)


def kind_of(cell: str) -> str:
    text = plain(cell)
    if not text:
        return EMPTY
    if text in MISSING or (_NUMBER.fullmatch(without_units(text)) and not _DATE.fullmatch(text)):
        return NUMBER
    return TIME if len(cell) < 64 and CLOCK.match(cell) and not cell[0].isalpha() else TEXT


def without_keys(text: str, keys: tuple[str, ...]) -> str:
    return _KEY.sub(lambda match: "" if match[1] in keys else match[0], text) if keys else text


def find_layout(lines: Sequence[str], hints: Hints) -> Layout:
    found = Counter(tuple(_KEY.findall(line)) for line in lines if line.strip())
    keys = max(found, key=found.__getitem__, default=())
    if len(keys) > 1:
        hints = replace(hints, decimal=hints.decimal or "point")
    lines = [with_units_attached(without_keys(line, keys)) for line in lines]
    return replace(_layout(lines, hints), keys=keys)


def rejoin_numbers(lines: Sequence[str], layout: Layout) -> Layout:
    """One column in place of two, if they are the wholes and the fractions of one signal."""
    rows = [line for line in lines[layout.first_line :] if line.strip(PADDING + ",;")]
    pairs = [pair for pair in map(_SPLIT_NUMBER.match, rows) if pair]
    if sorted(layout.numbers) != [0, 1] or len(pairs) < max(0.9 * len(rows), 2):
        return layout
    wholes, fractions = np.array([(pair[1], f"0.{pair[2]}") for pair in pairs], float).T
    # Fractions are noise, where a second signal would change little from row to row.
    if rises(wholes) or np.var(np.diff(fractions)) <= np.var(fractions):
        return layout
    return Layout(NO_DELIMITER, layout.first_line, 1, {0: Marks()}, frozenset(), split_numbers=True)


def _rejoined(text: str) -> str:
    whole_alone = re.compile(r'^([ "]*-?\d+[ "]*)[,;\t].*', re.MULTILINE)
    return whole_alone.sub(r"\1", _SPLIT_NUMBER.sub(r"\1.\2", text))


def _layout(lines: Sequence[str], hints: Hints) -> Layout:
    """Data rows are those like the commonest row of numbers. What is above them is header."""
    content = {
        number: line
        for number, line in enumerate(lines)
        if line.strip(PADDING + ",;|") and not is_comment(line)
    }
    delimiter = _delimiter(list(content.values()), hints)
    rows = {number: split(line, delimiter) for number, line in content.items()}
    kinds = {number: tuple(map(kind_of, cells)) for number, cells in rows.items()}
    shapes = Counter(shape for shape in kinds.values() if NUMBER in shape or TIME in shape)
    usual = max(shapes, key=lambda shape: (shapes[shape], -shape.count(TEXT)), default=())
    data = [number for number, shape in kinds.items() if _fits(shape, usual)]
    # A lone number or date in the header is not yet data: text follows it.
    following = dict(zip(kinds, list(kinds)[1:], strict=False))
    fitting = set(data)
    starts = (n for n in data if re.search(r"(?i)\d|na|inf|#", lines[n]))  # Dashes may be units.
    first = next(
        (n for n in starts if kinds[n][0] in (usual[0], TEXT) and following.get(n, n) in fitting),
        None,
    )
    if first is None or len(data) < 0.5 * sum(number >= first for number in kinds):
        raise HaarbeatError(
            "it holds no table of numbers. Export the ECG samples or the beat intervals as CSV."
        )
    data = [number for number in data if number >= first]
    above = max((number for number in kinds if number < first), default=None)
    if above is not None and _is_damaged_row(rows[above], kinds[above], usual):
        first = above
    if len(data) == 1 and len(usual) > 8 and set(usual) == {NUMBER}:
        marks = marks_of(rows[first], hints.decimal)
        return Layout(delimiter, first, 1, {0: marks}, frozenset(), one_row=True)

    width = max(len(rows[number]) for number in data)
    numbers, clocks = {}, set()
    for column in range(width):
        cells = [(rows[n][column], kinds[n][column]) for n in data if column < len(rows[n])]
        found = Counter(kind for _, kind in cells if kind != EMPTY)
        commonest = max(found, key=found.__getitem__, default=EMPTY)
        if commonest == NUMBER:
            numbers[column] = [cell for cell, kind in cells if kind == NUMBER]
        elif commonest == TIME:
            clocks.add(column)
    return Layout(
        delimiter, first, width, marks_of_columns(numbers, hints.decimal), frozenset(clocks)
    )


def _fits(shape: tuple[str, ...], usual: tuple[str, ...]) -> bool:
    pairs = [(got, want) for got, want in zip(shape, usual, strict=False) if want in (NUMBER, TIME)]
    if any(got == TEXT for got in shape[len(usual) :]) and len(usual) == 1:
        return False
    return any(got == want for got, want in pairs) and all(
        got in (want, EMPTY) for got, want in pairs
    )


def _is_damaged_row(cells: list[str], shape: tuple[str, ...], usual: tuple[str, ...]) -> bool:
    """It begins like data, and has a digit in every cell, which a header would not."""
    only_first_differs = shape[1:] == usual[1:] and cells[0][:1].isdigit()
    begins_alike = len(shape) > 1 and (shape[0] == usual[0] != TEXT or only_first_differs)
    return begins_alike and all(re.search(r"\d", cell) for cell in cells if cell)


def _delimiter(lines: list[str], hints: Hints) -> str:
    numeric = [line for line in lines if re.match(r"[\W_]*\d", line)] or lines
    body = [without_units(line).strip(" ") for line in numeric[len(numeric) // 10 :]]

    def usual(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in body) > 0.5 * len(body)

    header = lines[: lines.index(numeric[0])] if lines else []
    for delimiter in ";|":
        if usual(re.escape(delimiter)):
            return delimiter
    if usual(r"\t") and not usual(r",\s|\t,"):
        return SPACES if usual(r"\t\t\S| \S") and not usual(r":|\t\t$|,") else "\t"
    if usual(r"^[-+\d.,eE]*\d( +[-+\d.,eE]*\d)+$") and not usual(r"^-?\d{1,3}( \d{3})+(,\d+)?$"):
        return SPACES
    pairs = [_COMMA_PAIR.fullmatch(plain(line)) for line in body if '"' not in line]
    matched = [pair for pair in pairs if pair]
    if len(matched) > 0.9 * len(body) and any(pair[2] for pair in matched):
        return NO_DELIMITER if _comma_is_decimal(matched, header, hints) else ","
    if usual(r",") and not (usual(_GROUPED.pattern) and _is_one_number(numeric, header, hints)):
        return ","
    return SPACES if usual(r"\S +\S") and not usual(r"^[\d/.-]+ [\d:.,]+$") else NO_DELIMITER


def _is_one_number(lines: list[str], header: list[str], hints: Hints) -> bool:
    """Whether lines such as `1.204,2048` hold one number, and not a time and a value."""
    matches = [match for line in lines if (match := _GROUPED.match(line.strip()))]
    if not matches or any(match[1].lstrip("-").startswith("0") for match in matches):
        return False
    if hints.decimal and matches[0][2] == ".":
        return hints.decimal == "comma"
    wholes, rests = np.array([(re.sub("[.,]", "", m[1]), m[3]) for m in matches], float).T
    if not rises(wholes):
        return True
    if header and len(split(header[-1], ",")) > 1:
        return False
    # Beat times in ms rise too, but in larger steps, and not by what follows the comma.
    steps = np.diff(wholes)
    return bool(np.median(steps) > 100 and np.median(np.abs(steps - rests[1:])) > 2)


def _comma_is_decimal(pairs: list[re.Match[str]], header: list[str], hints: Hints) -> bool:
    """Whether lines such as `215,145` hold one number or two."""
    if hints.decimal:
        return hints.decimal == "comma"
    fractions = [pair[2] for pair in pairs if pair[2]]
    if any(re.match(r"0\d", digits) for digits in fractions) or len(fractions) < 0.99 * len(pairs):
        return True
    wholes = np.array([float(pair[1]) for pair in pairs])
    steps = np.diff(wholes)
    if (steps > 0).all() or (np.mean(steps == 1) > 0.7 and (steps != 0).all()):
        return False  # A clock, or a counter that may wrap.
    if header and len(split(header[-1], ",")) == 1:
        return True
    if header and not re.search(r"[µμu]V\W*$", header[-1]):
        return False
    # Were this a second column after all, it would be of no use, and add under 1 to the first.
    harmless = max(map(len, fractions)) == 1 or could_be_intervals(wholes)
    if header or harmless or np.median(np.abs(wholes)) < 4:
        return True
    raise HaarbeatError(
        "its commas may be decimal marks or may part two columns. "
        "Give --decimal comma, or --decimal point for two columns."
    )
