"""What the lines above a text table say: column labels, rate, unit and kind of signal.

Headers hold names and birth dates too. Nothing but column labels is passed on as text.
"""

import json
import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from haarbeat.errors import HaarbeatError
from haarbeat.readers import labels, text_layout
from haarbeat.readers.hints import Hints
from haarbeat.readers.text_layout import Layout

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RATE_KEY = (
    r"(?:sampl\w*[ _-]?(?:rate|freq\w*)|abtast\w*|messrate|\b(?:fs|srate|sfreq)\b|^\W*rate\b)"
)
_RATE = re.compile(rf"{_RATE_KEY}([^\d\n]{{0,16}}){_NUMBER}\s*(k?)", re.IGNORECASE)
_HERTZ = re.compile(rf"{_NUMBER}\s*(k?)(?:hz|hertz|sps|samples/s)\b", re.IGNORECASE)
_NOT_A_RATE = re.compile(r"filter|notch|pass|mains|band|cut|line|[hl]pf", re.IGNORECASE)
_UNIT_WORD = r"(?:units?|einheit|unités?|unidad)"
_UNIT_KEY = re.compile(rf"^\W*{_UNIT_WORD}\b(.*)", re.IGNORECASE)
_UNIT_KEY_LAST = re.compile(rf"^([^,;\t]*)[,;\t]\W*{_UNIT_WORD}\W*$", re.IGNORECASE)
_NO_UNIT = re.compile(r"\W*(?:|n\W?[au]|a\W?u|none|raw|adc|lsb|counts?|bits?)\W*", re.IGNORECASE)
_LABELS_KEY = re.compile(r"^\W*labels?\s*:?=?\s*(.*)", re.IGNORECASE)
_OTHER_KINDS = re.compile(r"\b(EEG|EMG|EOG|EDA|PPG|BVP|ACC|RESP)\b", re.IGNORECASE)


class Header(NamedTuple):
    format: str
    labels: list[str]
    rate: float | None = None
    unit: str | None = None
    kind: str | None = None
    counter_modulus: int | None = None
    unknown_unit: bool = False


def understand(lines: Sequence[str], layout: Layout, hints: Hints) -> Header:
    header = _understand(_filled(lines), layout, hints)
    names = [_with_unit_of_cells(name, index, layout) for index, name in enumerate(header.labels)]
    return header._replace(labels=names)


def _filled(lines: Sequence[str]) -> list[str]:
    return [line.strip() for line in lines if line.strip(text_layout.PADDING + ",;|")]


def _with_unit_of_cells(label: str, index: int, layout: Layout) -> str:
    in_cells = labels.unit_in(layout.numbers[index].unit) if index in layout.numbers else None
    # Only brackets make a unit certain: V is a lead too.
    in_label = labels.unit_in(" ".join(re.findall(r"[(\[].*", label)))
    if in_cells and in_label not in (None, in_cells):
        raise HaarbeatError(
            f"column {index} is labelled in {in_label}, but its cells are in {in_cells}. "
            "Correct one of them."
        )
    return f"{label} ({in_cells})".strip() if in_cells and not in_label else label


def _understand(lines: Sequence[str], layout: Layout, hints: Hints) -> Header:
    if any("opensignals" in line.lower() for line in lines):
        header = _opensignals(lines, layout)
        if header:
            return header
    if len(layout.numbers) == 1 and not layout.clocks and (header := apple_watch(lines)):
        names = ["ECG" if column in layout.numbers else "" for column in range(layout.width)]
        return header._replace(labels=names)
    impersonal = [line for line in lines if not labels.PERSONAL.search(line)]
    names = _column_labels(lines, layout)
    kind = None
    for line in impersonal:
        if (listed := _LABELS_KEY.match(line)) and (other := _OTHER_KINDS.search(listed[1])):
            kind = None if labels.ECG.search(line) else other[1].upper()
            break
        if labels.INTERVALS.search(line) and re.search(r"\b(r-?r|ibi|nn)", line, re.IGNORECASE):
            kind = "rr"
        elif labels.ECG.search(line):
            kind = kind or "ecg"
    units = (_UNIT_KEY.match(line) or _UNIT_KEY_LAST.match(line) for line in impersonal)
    stated = next((match[1].strip(' \t:=,;"') for match in units if match), "")
    unit = labels.unit_in(stated)
    unknown = not unit and not _NO_UNIT.fullmatch(stated)
    return Header("text", names, _rate(lines, hints), unit, kind, unknown_unit=unknown)


def _decimal(text: str) -> float:
    number = float(text.replace(",", "."))
    return number * 1000 if number < 20 and re.fullmatch(r"\d+[.,]\d00", text) else number


def _rate(lines: Sequence[str], hints: Hints) -> float | None:
    rates = set()
    for line in lines:
        if match := _RATE.search(line):
            kilo = match[3] or "khz" in match[1].lower()
            rates.add(1000 * float(match[2].replace(",", ".")) if kilo else _decimal(match[2]))
    if not rates:
        for line in lines:
            if (match := _HERTZ.search(line)) and not _NOT_A_RATE.search(line):
                rates.add(
                    1000 * float(match[1].replace(",", ".")) if match[2] else _decimal(match[1])
                )
        rates = {rate for rate in rates if rate > 60}  # Not the mains.
    if len(rates) > 1 and not hints.rate:
        found = " and ".join(f"{rate:g}" for rate in sorted(rates))
        raise HaarbeatError(f"its header gives rates of {found} Hz. Choose with --rate HZ.")
    return (rates.pop() or None) if len(rates) == 1 else None


def _column_labels(lines: Sequence[str], layout: Layout) -> list[str]:
    """The last line that has a word for each column, with a row of units joined to it."""
    if layout.keys:
        names = dict(zip(reversed(layout.numbers), reversed(layout.keys), strict=False))
        return [names.get(column, "") for column in range(layout.width)]
    rows = []
    for line in lines[-8:]:
        listed = _LABELS_KEY.match(line)
        bare = listed[1] if listed else line.lstrip("#%/ ") if len(line) > 1 else line
        if line.startswith("#" + layout.delimiter) and layout.delimiter != text_layout.SPACES:
            bare = line  # The label of a column that numbers the rows.
        cells = _cells(bare, layout)
        kinds = {text_layout.kind_of(cell) for cell in cells}
        stated = _RATE.search(line) or _UNIT_KEY.match(line)
        if len(cells) >= layout.width and text_layout.TEXT in kinds and not stated:
            rows.append(_without_names(cells[: _labelled_width(cells, layout)], line))
    rows = [row for row in rows if any(row)]
    if not rows:
        return [""] * layout.width
    if len(rows) > 1 and all(_is_unit(cell) for cell in rows[-1]):
        units = [f" ({unit.strip('()[]')})" if unit else "" for unit in rows[-1]]
        return [name + unit for name, unit in zip_longest(rows[-2], units, fillvalue="")]
    return rows[-1]


def _labelled_width(cells: Sequence[str], layout: Layout) -> int:
    """An empty column of intervals keeps its label, or times of arrival would pass for beats."""
    only_times = all(labels.TIME.search(cell) for cell in cells[: layout.width])
    intervals = any(labels.INTERVALS.search(cell) for cell in cells[layout.width :])
    return len(cells) if only_times and intervals else layout.width


def _cells(line: str, layout: Layout) -> list[str]:
    if layout.delimiter != text_layout.SPACES:
        return text_layout.split(line, layout.delimiter)
    for pattern in (r"\s*[\t,]\s*|\s{2,}", r"\s+(?![(\[])"):
        cells = re.split(pattern, line.strip())
        if len(cells) == layout.width:
            return [cell.strip(text_layout.PADDING) for cell in cells]
    return []


def _is_unit(cell: str) -> bool:
    short = len(cell) < 16 and not labels.is_ecg(cell.replace("V", "")) and " " not in cell
    unit = labels.unit_in(cell) or "mm:ss" in cell
    return not cell or bool(short and unit and not labels.INTERVALS.search(cell))


def _without_names(cells: list[str], line: str) -> list[str]:
    """A row is kept whole only if it plainly labels columns: it may be a name and a date."""
    signals = (labels.ECG, labels.EEG, labels.INTERVALS, labels.OTHER_SIGNAL)
    known = (*signals, labels.TIME, labels.COUNTER)

    def plain(cell: str) -> bool:
        return labels.is_ecg(cell) or _is_unit(cell) or any(words.search(cell) for words in known)

    if labels.PERSONAL.search(line) or not any(cell and plain(cell) for cell in cells):
        return [
            cell
            if (plain(cell) or re.fullmatch(r"[A-Za-z]{1,4}\d|[A-Za-z]", cell))
            and not labels.PERSONAL.search(cell)
            else ""
            for cell in cells
        ]
    return ["" if text_layout.kind_of(cell) != text_layout.TEXT else cell for cell in cells]


def apple_watch(lines: Sequence[str]) -> Header | None:
    """Its words change with the language. The order does not: rate, lead, and then the unit."""
    pairs = [line for line in _filled(lines) if re.search(r"[,;\t]", line.strip(",;\t"))]
    if len(pairs) < 5 or labels.voltage_unit(pairs[-1]) != "µV":
        return None
    rate = re.fullmatch(rf"\D*{_NUMBER}\D+", pairs[-3].strip(text_layout.PADDING + ",;"))
    others = (*pairs[:-3], *pairs[-2:])
    if not rate or _NOT_A_RATE.search(pairs[-3]) or any(map(_RATE.search, others)):
        return None
    return Header("Apple Watch ECG", ["ECG"], _decimal(rate[1]), "µV")


def _opensignals(lines: Sequence[str], layout: Layout) -> Header | None:
    """A line of JSON names each device's columns, and the sensor on each of its channels."""
    line = next((line for line in lines if "{" in line), None)
    if line is None:
        return None
    if line.startswith('"'):  # A spreadsheet has quoted it.
        line = line.replace('""', '"')
    try:
        described = json.JSONDecoder().raw_decode(line[line.index("{") :])[0]
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        names = []
        for device in devices:
            sensors = dict(zip(device["label"], device["sensor"], strict=False))
            names += [
                f"{name} {sensors[name]}" if name in sensors else "" for name in device["column"]
            ]
        first = devices[0]
        counter = first["column"][0] == "nSeq" and len(first["resolution"]) == len(first["column"])
        modulus = 1 << min(int(first["resolution"][0]), 32) if counter else None
        rate = float(first["sampling rate"])
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise HaarbeatError("its OpenSignals header is damaged. Export it again.") from error
    names = [name or "status" for name in names + [""] * layout.width][: layout.width]
    return Header("OpenSignals", ["nSeq", *names[1:]], rate, counter_modulus=modulus)
