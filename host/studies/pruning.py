"""What each transform and each kind of pruning costs and gains, beside the patent's figures."""

import math
from collections.abc import Mapping
from pathlib import Path

from scipy.optimize import brentq

from haarbeat.api import analyze
from haarbeat.spec.config import TRANSFORMS, WAVELETS, BuildConfig
from haarbeat.spec.mesh import EVERYTHING
from haarbeat.spec.modes import mode_settings
from haarbeat.spec.tables import wavelet_filters
from haarbeat.studies._records import two_hours_of_intervals
from haarbeat.studies._tables import table
from haarbeat.sweep import outputs
from haarbeat.sweep.cases import cases_of, spaced
from haarbeat.sweep.measure import Effort, Row, sweep
from haarbeat.sweep.points import points

POINTS = 512
NETLIST_WINDOWS = 25

# The alpha-power law of gate delay, with values usual for a 1.2 V low-power process.
SUPPLY_V, THRESHOLD_V, ALPHA = 1.2, 0.45, 1.3


def measure(data: Path, out: Path) -> str:
    results = (
        analyze(rr, signal="rr", units="ms", engine="model") for rr in two_hours_of_intervals(data)
    )
    cases = spaced([case for result in results for case in cases_of(result)], 200)
    rows = sweep([point for name in TRANSFORMS for point in points(name)], cases, NETLIST_WINDOWS)
    outputs.write_table(rows, out / "sweep.csv")
    outputs.write_plot(rows, out / "pareto.png")
    return "\n\n".join([_comparison(rows), _table_one(rows), _operations(), _voltage(rows)])


def _find(
    rows: list[Row],
    transform: str,
    mode: str = "",
    kernel: str = "",
    registers: Mapping[str, int] | None = None,
) -> Row:
    return next(
        row
        for row in rows
        if row.point.config.transform == transform
        and mode in ("", row.point.mode)
        and kernel in ("", row.point.kernel)
        and (registers or {}).items() <= row.point.registers.items()
    )


def _effort(row: Row) -> Effort:
    assert row.effort is not None
    return row.effort


def _comparison(rows: list[Row]) -> str:
    baseline = _find(rows, "conventional", kernel="lagrange")
    chosen = [baseline, _find(rows, "conventional", kernel="smooth")]
    chosen += [_find(rows, "haar", mode) for mode in ("exact", "dynamic", "published", "pruned")]
    pruned = chosen[-1].point.registers
    chosen += [_find(rows, "haar", registers=pruned | {"gap_threshold": gap}) for gap in (0, 15)]
    chosen += [_find(rows, name, "pruned") for name in WAVELETS[1:]]
    chosen += [
        _find(rows, "half", registers=mode_settings("pruned", BuildConfig(transform="half")))
    ]
    heads = ["Transform", "Kernel", "Mode", "`gap_threshold`", "LF/HF error", "Spectrum MSE"]
    heads += ["Multiplications", "Cycles", "RAM accesses", "Toggles", "Against the baseline"]
    lines = []
    for row in chosen:
        (point, quality, _), effort = row, _effort(row)
        accesses = effort.ram_reads + effort.ram_writes
        counts = (quality.multiplications, effort.cycles, accesses, round(effort.toggles, -3))
        lines.append(
            [
                *(point.config.transform, point.kernel, point.mode),
                point.registers.get("gap_threshold", ""),
                *(f"{quality.lf_hf_error:.2f}%", f"{quality.spectrum_mse:.1e}%"),
                *(f"{count:,.0f}" for count in counts),
                f"{row.cost / baseline.cost - 1:+.0%}",
            ]
        )
    return table(heads, lines)


def _table_one(rows: list[Row]) -> str:
    """With the Lagrange kernel and no detail band, as in the patent."""
    lines = [
        [", ".join(f"{name} {value}" for name, value in point.registers.items()), f"{bias:+.1f}%"]
        for point, (_, _, bias, _, _), _ in rows
        if (point.config.transform, point.kernel) == ("haar", "lagrange")
        and point.registers["detail_threshold"] == EVERYTHING
    ]
    return table(["Registers", "Median change of LF/HF"], lines)


def _split_radix(points: int) -> float:
    """Real multiplications and additions of a complex transform."""
    return 4 * points * math.log2(points) - 6 * points + 8


def _operations() -> str:
    """Direct-form filters, split-radix halves, and six operations a complex product."""
    lines = []
    for wavelet in WAVELETS:
        taps = wavelet_filters(BuildConfig(transform=wavelet)).shape[1]
        per_coefficient = 1 if wavelet == "haar" else 2 * taps - 1
        band = POINTS * per_coefficient + _split_radix(POINTS // 2) + 6 * POINTS
        shares = (total / _split_radix(POINTS) - 1 for total in (2 * band + 2 * POINTS, band))
        lines.append([wavelet, *(f"{share:+.0%}" for share in shares)])
    return table(["Wavelet", "Unpruned", "Detail band dropped"], lines)


def _voltage(rows: list[Row]) -> str:
    def delay(volts: float) -> float:
        return float(volts / (volts - THRESHOLD_V) ** ALPHA)

    ours = _effort(_find(rows, "haar", "pruned"))
    baseline = _effort(_find(rows, "conventional", kernel="lagrange"))
    lines = []
    for name, cycles, energy in (
        ("This core", ours.cycles / baseline.cycles, ours.toggles / baseline.toggles),
        ("The patent's 51%", 0.49, 0.49),
    ):
        volts = brentq(lambda v, c=cycles: c * delay(v) - delay(SUPPLY_V), THRESHOLD_V + 0.01, 2)
        savings = (1 - cycles, 1 - energy, 1 - energy * (volts / SUPPLY_V) ** 2)
        lines.append([name, *(f"{saving:.0%}" for saving in savings), f"{volts:.2f} V"])
    return table(["", "Cycles saved", "Energy saved", "With voltage scaling", "At"], lines)
