"""A difference in the parity TFR, split among the progressions (Horiuchi, Wilmoth and Pletcher 2008)."""

import numpy as np

from parityflow.schemas.arrays import Array
from parityflow.schemas.names import BIRTHS
from parityflow.transforms.measures.measure import or_zero

# Along a line, the derivatives of equation 2 are polynomials of degree 7, which four Gauss points integrate exactly.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def contributions(both: Array) -> Array:
    """From [..., the ratios 0_to_1 to 7_to_8, and then those of `versus`] to [..., progression].

    Each is the TFR's derivative by one ratio, integrated along the straight line between the two sets. They add up to
    the difference. A null ratio ends the TFR's sum, as a ratio of 0 does.
    """
    ratios, versus = or_zero(both[..., : len(BIRTHS)]), or_zero(both[..., len(BIRTHS) :])
    change = ratios - versus
    mean_slope = sum(
        weight / 2 * tfr_derivatives(versus + (point + 1) / 2 * change)
        for point, weight in zip(_POINTS, _WEIGHTS, strict=True)
    )
    has_totals = ~np.isnan(both[..., :1] + both[..., len(BIRTHS), None])
    return np.where(has_totals, change * mean_slope, np.nan)


def tfr_derivatives(p: Array) -> Array:
    """Of equation 2, by each p_i: the share who reach parity i, times the births of those who go on from it."""
    reaching, onward = np.ones_like(p), np.ones_like(p)
    reaching[..., 1:] = np.cumprod(p[..., :-1], axis=-1)
    for parity in reversed(range(len(BIRTHS) - 1)):
        onward[..., parity] = 1 + p[..., parity + 1] * onward[..., parity + 1]
    return reaching * onward
