"""Coefficient tables of the spectrum engine, as the gateware's ROMs hold them."""

from enum import IntEnum
from functools import cache

import numpy as np
from numpy.typing import NDArray

from haarbeat.spec import mesh as formats
from haarbeat.spec.config import BuildConfig
from haarbeat.spec.mesh import Mesh

Integers = NDArray[np.int64]
Reals = NDArray[np.float64]

PHASES = 1 << formats.PHASE_BITS


class Kernel(IntEnum):
    """What spreads a value at any time over the mesh points around it."""

    SMOOTH = 0
    LAGRANGE = 1


class Factor(IntEnum):
    """The modified twiddles: X = APPROXIMATION·FFT(a) + DETAIL·FFT(d), or ALONE·FFT(a)."""

    APPROXIMATION = 0
    DETAIL = 1
    ALONE = 2
    PACKED = 3  # See `factors`.


def _fixed(values: Reals, fraction_bits: int) -> Integers:
    return np.rint(values * (1 << fraction_bits)).astype(np.int64)


def _smooth_shape(config: BuildConfig) -> tuple[int, float]:
    """Width in mesh points, and β. Each β is the one that aliases least at that width."""
    return (5, 9.0) if config.transform == "half" else (8, 7.0)


def _smooth(offsets: Reals, config: BuildConfig) -> Reals:
    width, beta = _smooth_shape(config)
    inside = 1 - (2 * offsets / width) ** 2
    return np.where(inside > 0, np.exp(beta * (np.sqrt(np.abs(inside)) - 1)), 0.0)


def _smooth_response(cycles_per_point: Reals, config: BuildConfig) -> Reals:
    offsets = np.arange(-4 * PHASES, 4 * PHASES) / PHASES
    waves = np.cos(2 * np.pi * np.outer(cycles_per_point, offsets))
    return waves @ _smooth(offsets, config) / PHASES


def taps(kernel: Kernel, config: BuildConfig) -> int:
    """Mesh points that one value reaches."""
    return 4 if kernel == Kernel.LAGRANGE else _smooth_shape(config)[0]


@cache
def kernel_weights(kernel: Kernel, config: BuildConfig) -> Integers:
    """[phase, tap]. Each phase is sampled at its middle, so the table is its own mirror image."""
    nodes = np.arange(taps(kernel, config))
    positions = len(nodes) / 2 - 1 + (np.arange(PHASES) + 0.5) / PHASES
    offsets = positions[:, None] - nodes
    if kernel == Kernel.SMOOTH:
        weights = _smooth(offsets, config) / _smooth_response(np.zeros(1), config)
    else:
        others = [np.delete(nodes, node) for node in nodes]
        weights = np.stack(
            [np.prod(offsets[:, rest] / (node - rest), axis=1) for node, rest in enumerate(others)],
            axis=1,
        )
    return _fixed(weights, formats.KERNEL_FRACTION_BITS)


def weight_offset(kernel: Kernel, config: BuildConfig) -> int:
    """Phases to add to a weight's position.

    Lomb ignores a delay of the values if the weights are delayed twice as much. That spares
    centring the kernel, and lets the twiddles lead by half a point, which makes Haar's real.
    """
    return (taps(kernel, config) - 2 - config.has_wavelet_stage) * PHASES // 2


@cache
def _filters(wavelet: str) -> Reals:
    """Low-pass and high-pass, scaled so that Haar's are the sum and the difference."""
    if wavelet == "haar":
        return np.array([[1.0, 1.0], [1.0, -1.0]])
    import pywt

    return np.sqrt(2) * np.array(pywt.Wavelet(wavelet).filter_bank[2:])


def wavelet_filters(config: BuildConfig) -> Integers:
    """[band, tap]. The last two taps weigh the newest pair of mesh points."""
    return _fixed(_filters(config.transform), formats.FILTER_FRACTION_BITS)


def bit_reversal(points: int) -> Integers:
    """Each index below this power of two, with its bits in the opposite order."""
    return np.arange(points).reshape((2,) * (points.bit_length() - 1)).T.ravel()


@cache
def roots(points: int) -> Integers:
    """[k, (cos, sin)] of 2πk / points, over half a turn."""
    angles = 2 * np.pi * np.arange(points // 2) / points
    return _fixed(np.stack([np.cos(angles), np.sin(angles)], axis=1), formats.ROOT_FRACTION_BITS)


@cache
def factors(kernel: Kernel, factor: Factor, config: BuildConfig) -> Integers:
    """[bin, (real, imaginary)].

    The smooth kernel's are equalised: divided by its response, and by what dropping the detail
    band takes away. The Lagrange kernel's are left as published.

    PACKED is for a real mesh with its even points in one lane and its odd points in the other.
    With Z their transform, X[k] = c·Z[k] + i·s·conj Z[-k], up to a phase. The columns are |c| and
    s. c is negative from 0.25 Hz.
    """
    bins = np.arange(config.last_bin + 1)
    cycles = bins / Mesh(config).points
    response = np.ones(len(cycles), dtype=complex)
    if config.has_wavelet_stage:
        weights = _filters(config.transform)[int(factor == Factor.DETAIL)]
        delays = np.arange(len(weights)) - (len(weights) - 2) - 0.5
        response = np.exp(-2j * np.pi * np.outer(cycles, delays)) @ weights / 2
    if kernel == Kernel.SMOOTH:
        if factor in (Factor.ALONE, Factor.PACKED):
            response /= np.abs(response) ** 2
        droop = _smooth_response(cycles, config)
        response *= droop[0] / droop
    parts = np.stack([response.real, response.imag], axis=1)
    if factor == Factor.PACKED:
        angles = np.pi * (bins / config.mesh_span_s + 1 / 4)
        parts = np.abs(response[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=1))
    zeros = factor_zero_bits(config)[:, None]
    return _fixed(parts / (1 << zeros), formats.FACTOR_FRACTION_BITS) << zeros


def factor_zero_bits(config: BuildConfig) -> Integers:
    """By bin. With 12 bits left of each, Haar's seven tables fit three block RAMs."""
    upper = 4 * np.arange(config.last_bin + 1) // config.mesh_span_s
    return np.take(formats.FACTOR_ZERO_BITS, upper) * (config.transform == "haar")


def factor_parts(band: int, config: BuildConfig) -> tuple[int, ...]:
    """Which of a band's (real, imaginary) factors are not zero throughout."""
    return (0, 1) if config.transform in ("db2", "db4") else (band,)


@cache
def hann() -> Integers:
    """The taper, at half the height that would keep the signal's power."""
    middles = (np.arange(formats.TAPER_STEPS) + 0.5) / formats.TAPER_STEPS
    return _fixed(np.sin(np.pi * middles) ** 2 * np.sqrt(8 / 3) / 2, formats.TAPER_FRACTION_BITS)


# Where |W/n|² reaches 15/16, Lomb's denominator would magnify every error sixteen times.
SINGULAR_INDEX = 15 << (formats.RECIPROCAL_INDEX_BITS - 4)


@cache
def reciprocals() -> Integers:
    """1 / (1 - |W/n|²) by the top bits of |W/n|², times the (1000/1024)² that makes ticks ms."""
    steps = 1 << formats.RECIPROCAL_INDEX_BITS
    squares = (np.minimum(np.arange(steps), SINGULAR_INDEX - 1) + 0.5) / steps
    squares[0] = 0  # Most bins fall here, and close to zero.
    return _fixed((1000 / 1024) ** 2 / (1 - squares), formats.RECIPROCAL_FRACTION_BITS)
