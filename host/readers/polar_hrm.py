"""Polar's HRM files."""

from pathlib import Path

import numpy as np

from haarbeat.errors import HaarbeatError
from haarbeat.readers import beat_data
from haarbeat.readers.text_encoding import open_text
from haarbeat.recording import BeatSeries

_INTERVALS_MODE = "238"  # Any other `Interval` is the seconds between heart rates.


def read(path: Path, encoding: str) -> BeatSeries:
    with open_text(path, encoding) as stream:
        lines = enumerate((line.strip(' \t\n\xa0\x1a",;') for line in stream), 1)
        interval = None
        for _, line in lines:
            key, _, value = line.partition("=")
            if key.strip().lower() == "interval":
                interval = value.strip()
            if line.lower() == "[hrdata]":
                break
        if interval != _INTERVALS_MODE:
            raise HaarbeatError(
                "it holds averaged heart rates, not beat intervals. Record in R-R mode."
            )
        intervals = []
        for number, line in lines:
            if line.startswith("["):
                break
            if line and not line.startswith("#"):
                if not line.split()[0].isdecimal():
                    raise HaarbeatError(f"line {number} is not an interval in ms. Correct it.")
                intervals.append(int(line.split()[0]))
    return beat_data.chain(np.array(intervals) / 1000, format="Polar HRM", unit="ms")
