"""Adjusted ratios: every woman at risk is given one level of a covariate, and q is averaged by interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parityflow.models.regression.model import Fit, Years, probability
from parityflow.schemas.arrays import Floats
from parityflow.transforms.variance.arrays import Matrix


class Adjusted(NamedTuple):
    ppr: float
    terms: Floats
    """Each spell's Taylor term. It allows for the fit, and for the sample's own mix of the other covariates."""


def adjusted(fit: Fit, years: Years, x: Matrix, columns: Sequence[int], level: int | None) -> Adjusted:
    """`columns` are the covariate's, and `level` is the one that everyone is given."""
    spells, intervals = x.shape[0], len(fit.intercepts)
    others = ~np.isin(np.arange(x.shape[1]), columns)
    of_spell = x @ (fit.coefficients * others) + (0 if level is None else fit.coefficients[level])
    q, slope = probability(fit.intercepts[years.interval] + of_spell[years.spell])
    at_risk = np.bincount(years.interval, years.weight, intervals)
    at_risk[at_risk == 0] = np.inf
    mean_q = np.bincount(years.interval, years.weight * q, intervals) / at_risk

    # Equation 1's derivative by each q is the product of the other intervals' 1 - q.
    by_mean_q = np.where(np.eye(intervals, dtype=bool), 1, 1 - mean_q).prod(axis=1)
    by_q = years.weight * (by_mean_q / at_risk)[years.interval]
    by_linear = np.bincount(years.spell, by_q * slope, spells)
    by_coefficient = (x.T @ by_linear) * others
    if level is not None:
        by_coefficient[level] = by_linear.sum()
    gradient = np.concatenate([np.bincount(years.interval, by_q * slope, intervals), by_coefficient])[fit.free]
    of_the_mix = np.bincount(years.spell, by_q * (q - mean_q[years.interval]), spells)
    return Adjusted(float(1 - (1 - mean_q).clip(0).prod()), fit.scores @ (fit.bread @ gradient) + of_the_mix)
