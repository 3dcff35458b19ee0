"""The builds and register settings that a sweep compares."""

from collections.abc import Iterator
from typing import NamedTuple

from haarbeat.spec.config import BuildConfig
from haarbeat.spec.mesh import EVERYTHING
from haarbeat.spec.modes import MODES, mode_settings
from haarbeat.spec.registers.spectrum import twiddle_set
from haarbeat.spec.tables import Kernel

# Detail and operand thresholds, in bits.
_DYNAMIC_THRESHOLDS = ((3, 2), (5, 3), (7, 5), (9, 7), (12, 0), (EVERYTHING, 3), (EVERYTHING, 6))
_GAP_THRESHOLDS = (1, 3, 6, 15)  # In seconds.


class Point(NamedTuple):
    config: BuildConfig
    registers: dict[str, int]

    @property
    def kernel(self) -> str:
        return Kernel(self.registers["kernel"]).name.lower()

    @property
    def mode(self) -> str:
        """The name of the mode that has these registers, if one does."""
        if not self.config.has_wavelet_stage:
            return ""
        names = (name for name in MODES if name != "dynamic" or self.config.dynamic_pruning)
        return next((n for n in names if mode_settings(n, self.config) == self.registers), "")

    @property
    def flags(self) -> str:
        """The flags of `haarbeat analyze` that choose this point."""
        mode = self.mode or ("dynamic" if self.config.dynamic_pruning else "pruned")
        preset = mode_settings(mode, self.config)
        changes = (f" --set {n}={v}" for n, v in self.registers.items() if v != preset[n])
        return f"--transform {self.config.transform} --mode {mode}{''.join(changes)}"


def points(transform: str) -> Iterator[Point]:
    config = BuildConfig(transform=transform)
    weights_kept = {"gap_threshold": 0} if config.can_prune_weights else {}
    for point in _transform_points(transform):
        yield Point(point.config, point.registers | weights_kept)
    for gap in _GAP_THRESHOLDS if config.can_prune_weights else ():
        yield Point(config, mode_settings("pruned", config) | {"gap_threshold": gap})


def _transform_points(transform: str) -> Iterator[Point]:
    static = BuildConfig(transform=transform)
    dynamic = BuildConfig(transform=transform, dynamic_pruning=True)
    for kernel in map(int, Kernel):
        if not static.has_wavelet_stage:
            yield Point(static, {"kernel": kernel})
            continue
        for detail in (0, EVERYTHING):
            for number in range(4):
                registers = {"kernel": kernel, "detail_threshold": detail}
                yield Point(static, registers | {"twiddle_threshold": twiddle_set(number, static)})
        for detail, operand in _DYNAMIC_THRESHOLDS:
            registers = {"kernel": kernel, "detail_threshold": detail, "twiddle_threshold": 0}
            yield Point(dynamic, registers | {"operand_threshold": operand})
