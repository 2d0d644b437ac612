"""Adjusted ratios: every woman at risk is given one level of a covariate, and q is averaged by interval."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from parityflow.models.regression.design import Design
from parityflow.models.regression.model import NO_DRIFT, Fit, Years, probability
from parityflow.schemas.arrays import Floats

# Beyond this, a linear predictor holds an infinite parameter, and q is 0 or 1 whatever the others are.
_CERTAIN = 500


class Adjusted(NamedTuple):
    ppr: float
    terms: Floats
    """Each spell's Taylor term. It allows for the fit, and for the sample's own mix of the other covariates."""


def adjusted(fit: Fit, years: Years, design: Design, given: Mapping[str, int]) -> Adjusted | None:
    """`given` has the place of the level that everyone is given, for one covariate or two.

    None if that puts someone in a cell of an interaction of which the fit knows nothing.
    """
    x, (columns, changed) = design.x, design.changed_by(given)
    spells, intervals = x.shape[0], len(fit.intercepts)
    others = ~np.isin(np.arange(x.shape[1]), columns)

    def predicted(intercepts: Floats, coefficients: Floats) -> Floats:
        of_spell = x @ (coefficients * others) + changed @ coefficients
        return np.asarray(intercepts[years.interval] + of_spell[years.spell])

    linear = predicted(fit.intercepts, fit.coefficients)
    if fit.drift.any():
        drifts = abs(predicted(fit.drift[:intervals], fit.drift[intervals:])) > 100 * NO_DRIFT
        if (drifts & fit.free[years.interval] & (abs(linear) < _CERTAIN)).any():
            return None
    q, slope = probability(linear)
    at_risk = np.bincount(years.interval, years.weight, intervals)
    at_risk[at_risk == 0] = np.inf
    mean_q = np.bincount(years.interval, years.weight * q, intervals) / at_risk

    # Equation 1's derivative by each q is the product of the other intervals' 1 - q.
    by_mean_q = np.where(np.eye(intervals, dtype=bool), 1, 1 - mean_q).prod(axis=1)
    by_q = years.weight * (by_mean_q / at_risk)[years.interval]
    by_linear = np.bincount(years.spell, by_q * slope, spells)
    by_coefficient = (x.T @ by_linear) * others + changed.T @ by_linear
    gradient = np.concatenate([np.bincount(years.interval, by_q * slope, intervals), by_coefficient])[fit.free]
    of_the_mix = np.bincount(years.spell, by_q * (q - mean_q[years.interval]), spells)
    return Adjusted(float(1 - (1 - mean_q).clip(0).prod()), fit.scores @ (fit.bread @ gradient) + of_the_mix)
