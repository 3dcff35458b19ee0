"""A column of intervals or beat times, with any column of times, as a `BeatSeries`."""

from dataclasses import replace

import numpy as np

from haarbeat.errors import HaarbeatError
from haarbeat.readers import beat_data, labels, likeness
from haarbeat.readers.hints import Hints
from haarbeat.readers.table import Column, Table
from haarbeat.recording import (
    MAX_DURATION_S,
    BeatSeries,
    Floats,
    check_duration,
)

_MAX_BEATS = 5 * MAX_DURATION_S


def read_beats(table: Table, time: int | None, value: int, hints: Hints) -> BeatSeries:
    if table.rows > _MAX_BEATS:
        check_duration(table.rows * MAX_DURATION_S / _MAX_BEATS)
    label = table.labels[value]
    stated = labels.time_unit(label) or (table.unit if table.unit in labels.SECONDS else None)
    if labels.COUNTER.search(label) and "sample" in label.lower():
        stated = stated or "samples"
    if time is not None and _numbers_the_rows(table, time, hints):
        time = None
    columns, notes = table.load([value] if time is None else [value, time])
    values, channel = _whole(columns[0]), table.channel(value)
    if value in table.clocks or (
        likeness.are_beat_times(values) and not labels.INTERVALS.search(label)
    ):
        if value in table.clocks:
            stated, hints = "s", Hints()
        series = beat_data.from_times(values, stated, hints, format=table.format, channel=channel)
    else:
        unit, size = beat_data.unit_of(values, stated, hints)
        stamps = None
        if time is not None:
            stamps = _whole(columns[1])
            present = stamps[np.isfinite(values)]
            stamps = stamps * _beat_time_unit(table, time, present, hints)
        kind = "intervals" if time is None else "times and intervals"
        series = beat_data.chain(
            values * size, stamps, format=f"{table.format}, {kind}", unit=unit, channel=channel
        )
    return replace(series, notes=notes + series.notes)


def _whole(column: Column) -> Floats:
    return column.read(0, len(column))


def _numbers_the_rows(table: Table, index: int, hints: Hints) -> bool:
    timed = table.time_unit(index, hints) or labels.TIME.search(table.labels[index])
    return not timed and likeness.counts_rows(table.head[index])


def _beat_time_unit(table: Table, time: int, stamps: Floats, hints: Hints) -> float:
    unit = table.time_unit(time, hints)
    if unit == "samples" or (unit is None and hints.rate):
        return beat_data.unit_of(stamps, "samples", Hints(rate=hints.rate))[1]
    unit = (
        unit or beat_data.likely_unit(beat_data.typical(np.diff(stamps))) or "s" * (len(stamps) < 3)
    )
    if not unit:
        raise HaarbeatError("its times do not keep pace with its intervals. Give --time-units.")
    return labels.SECONDS[unit]
