"""Lomb's periodogram from its two sums.

With ω = W/n, the power is Re(conj X · (X − ω·conj X)) / (1 − |ω|²) / n. The second factor over
the denominator is the amplitude of the best-fitting sine, so every product is 16 by 16 bits.
"""

from typing import NamedTuple

import numpy as np

from haarbeat.golden_models.spectrum.twiddle_stage import wrap
from haarbeat.spec.mesh import NORM_BITS, RECIPROCAL_INDEX_BITS
from haarbeat.spec.mesh import WEIGHT_SUM_FRACTION_BITS as FRACTION
from haarbeat.spec.tables import SINGULAR_INDEX, Integers, reciprocals


class Periodogram(NamedTuple):
    densities: Integers
    singular: bool
    multiplications: int


def periodogram(weights: Integers | None, values: Integers, norm: int) -> Periodogram:
    """With no weights, ω is taken as zero."""
    half, (xr, xi) = 1 << FRACTION - 1, values
    index, corrected, products = np.zeros_like(xr), values, 5
    if weights is not None:
        wr, wi = weights
        index = (wr * wr + wi * wi) >> (2 * FRACTION - RECIPROCAL_INDEX_BITS)
        # The gateware negates by inverting.
        leakage = np.stack([~wr * xr + ~wi * xi, wr * xi + ~wi * xr])
        corrected, products = values + ((leakage + half) >> FRACTION), products + 6

    reciprocal = reciprocals()[index % len(reciprocals())]
    factor = (reciprocal * norm + (1 << NORM_BITS - 1)) >> NORM_BITS
    fitted = (wrap(corrected) * factor + half) >> FRACTION
    densities = np.maximum((values * wrap(fitted)).sum(axis=0), 0)

    overflow = (wrap(corrected) != corrected) | (wrap(fitted) != fitted)
    singular = bool((index >= SINGULAR_INDEX).any() or overflow.any())
    return Periodogram(densities, singular, products * len(densities))
