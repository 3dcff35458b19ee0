"""The spline codec on the first minutes of each record: ratio, and error by zone."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from haarbeat import readers
from haarbeat.compression import files
from haarbeat.compression.source import Source
from haarbeat.compression.spline import Rehearsal
from haarbeat.recording import Signal
from haarbeat.spec.codecs.spline import Zone
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.registers import defaults
from haarbeat.spec.registers.sensing import spline_registers
from haarbeat.studies._records import headers
from haarbeat.studies._tables import table

MINUTES = 3
CONFIG = BuildConfig(codecs=("spline",))

# The thresholds for P, QRS and T, and the shift.
DEFAULT = tuple(defaults(spline_registers(CONFIG)).values())
ZONED, UNZONED = (1024, 0, 1024, 4), (1024, 1024, 1024, 4)
SETTINGS = (0, 0, 0, 2), (0, 0, 0, 4), DEFAULT, (0, 0, 0, 5), ZONED, UNZONED


def measure(data: Path, out: Path) -> str:
    names = [register.name for register in spline_registers(CONFIG)]
    figures: dict[tuple[int, ...], list[tuple[float, ...]]] = {each: [] for each in SETTINGS}
    zones: dict[tuple[tuple[int, ...], Zone], list[tuple[float, ...]]] = {}
    for header in headers(data, "mitdb"):
        whole = readers.read(header)
        assert isinstance(whole, Signal)
        signal = replace(whole, length=round(60 * MINUTES * whole.rate))
        rehearsal = Rehearsal(Source([signal], False), CONFIG)
        for values in SETTINGS:
            registers = dict(zip(names, values, strict=True))
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "trial.hbz")
                done = files.compress([signal], path, "spline", registers=registers, engine="model")
            figures[values].append((done.bits, done.prd, done.prdn))
            if values in (DEFAULT, ZONED, UNZONED):
                for zone, error in rehearsal.errors(registers).items():
                    microvolts = 1000 / signal.gain * np.array([error.rms, error.largest])
                    row = 100 * error.share, 100 * error.dropped, *microvolts
                    zones.setdefault((values, zone), []).append(row)

    overall = []
    for values, rows in figures.items():
        bits, prd, prdn = np.mean(rows, axis=0)
        shown = 11 / bits, prd, max(row[1] for row in rows), prdn
        overall.append([values, *(f"{x:.2f}" for x in shown)])
    by_zone = [
        [values, zone.name, *(f"{x:.1f}" for x in np.mean(rows, axis=0))]
        for (values, zone), rows in zones.items()
    ]
    tables = (
        table(["Registers", "Ratio", "PRD", "Worst PRD", "PRDN"], overall),
        table(["Registers", "Zone", "% of samples", "% dropped", "RMS µV", "Largest µV"], by_zone),
    )
    return "\n\n".join(tables)
