"""Named sets of register values."""

import math

from haarbeat.spec.config import BuildConfig
from haarbeat.spec.mesh import EVERYTHING
from haarbeat.spec.registers.spectrum import GAP_THRESHOLD, twiddle_set
from haarbeat.spec.tables import Kernel

# Kernel, detail threshold, twiddle set, operand threshold and gap threshold.
_MODES = {
    "pruned": (Kernel.SMOOTH, EVERYTHING, 3, 0, GAP_THRESHOLD.default),
    "exact": (Kernel.SMOOTH, 0, 0, 0, 0),
    "published": (Kernel.LAGRANGE, EVERYTHING, 3, 0, 0),
    "published-set1": (Kernel.LAGRANGE, EVERYTHING, 1, 0, 0),
    "published-set2": (Kernel.LAGRANGE, EVERYTHING, 2, 0, 0),
    "published-set3": (Kernel.LAGRANGE, EVERYTHING, 3, 0, 0),
    "dynamic": (Kernel.SMOOTH, 5, 0, 3, 0),
}
MODES = tuple(_MODES)


def mode_settings(mode: str, config: BuildConfig) -> dict[str, int]:
    """The registers that select a mode. Those that the build lacks are left out."""
    if mode not in _MODES:
        raise ValueError(f"the mode must be one of {', '.join(MODES)}, not {mode!r}")
    if mode == "dynamic" and not config.dynamic_pruning:
        raise ValueError("the dynamic mode needs a core that was built with dynamic pruning")
    kernel, detail, twiddles, operand, gap = _MODES[mode]
    settings = {"kernel": int(kernel)}
    if config.has_wavelet_stage:
        settings |= {"detail_threshold": detail, "twiddle_threshold": twiddle_set(twiddles, config)}
    if config.dynamic_pruning:
        settings["operand_threshold"] = operand
    if config.can_prune_weights:
        settings["gap_threshold"] = gap
    return settings


def window_settings(length_s: float, overlap: float, config: BuildConfig) -> dict[str, int]:
    """The registers for windows of this length, of which used intervals must cover 3/4."""
    if not config.min_window_s <= length_s <= config.max_window_s or length_s != int(length_s):
        raise ValueError(
            f"a window must be a whole number of seconds from {config.min_window_s} to "
            f"{config.max_window_s}, not {length_s:g}"
        )
    if not 0 <= overlap < 1:
        raise ValueError(f"the overlap must be at least 0 and under 1, not {overlap:g}")
    return {
        "window_length": int(length_s),
        "window_hop": max(1, round(length_s * (1 - overlap))),
        "min_coverage": math.ceil(length_s * 3 / 4),
    }
