"""CPU time and peak memory of the command, start-up included."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import wfdb

from haarbeat.errors import HaarbeatError
from haarbeat.studies._records import headers
from haarbeat.studies._tables import table

# A child's peak memory starts from its parent's, so a small process stands between us and it.
_LAUNCHER = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)"""


def _cost(*words: object) -> list[str]:
    arguments = list(map(str, words))
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "haarbeat", *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        raise HaarbeatError(f"haarbeat {' '.join(arguments)} failed")
    seconds, peak = map(float, done.stdout.split())
    return [f"{seconds:.1f} s", f"{peak / (1 << (20 if sys.platform == 'darwin' else 10)):.0f} MB"]


def _joined(data: Path, hours: int, out: Path) -> Path:
    """Half an hour of each MIT-BIH record in turn, written a piece at a time."""
    sources, each, name = headers(data, "mitdb"), 1800 * 360, f"hours{hours}"
    with (out / f"{name}.dat").open("wb") as samples:
        for number in range(2 * hours):
            source = str(sources[number % len(sources)].with_suffix(""))
            record = wfdb.rdrecord(source, physical=False, channels=[0], sampto=each)
            samples.write(record.d_signal.astype(np.dtype("<i2")).tobytes())
    lines = [f"{name} 1 360 {2 * hours * each}", f"{name}.dat 16 200(1024)/mV 11 1024 0 0 0 ECG"]
    (out / f"{name}.hea").write_text("\n".join([*lines, ""]))
    return out / f"{name}.hea"


def measure(data: Path, out: Path) -> str:
    def analyze(source: Path, engine: str) -> list[str]:
        return [engine, *_cost("analyze", source, "--engine", engine, "--json", out / "speed.json")]

    record = data / "mitdb" / "100.hea"
    _cost("demo", "--report", out / "speed.html")  # Compiles the RTL.
    rows = [["Record 100", *analyze(record, engine)] for engine in ("model", "rtl")]
    rows += [[f"{n} hours", *analyze(_joined(data, n, out), "model")] for n in (6, 24)]
    rows.append(["`--help`", "", *_cost("--help")])
    return table(["Input", "Engine", "CPU time", "Memory"], rows)
