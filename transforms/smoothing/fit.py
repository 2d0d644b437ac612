"""Step 5: the effects of one or more groups, the sizes that they share, and their errors. It knows no demography.

A cell's events are Poisson, with a mean of those expected times exp(the sum of the effects). Given the sizes, the
groups are independent, so the cost is linear in groups.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parityflow.schemas.arrays import Floats
from parityflow.transforms.smoothing.effects import Effect

ROUNDS = 10
_LONGEST_STEP = 1
# A variance from this many sets of clusters, less one, counts as much as the Poisson one.
_SETS_FOR_HALF = 5


@dataclass(frozen=True)
class Fit:
    design: Floats
    """[cell, coefficient]: the effects' columns times their sizes. So each coefficient's prior is standard normal."""
    coefficients: Floats
    """[group, coefficient]"""
    sizes: dict[str, float]

    @property
    def log_ratios(self) -> Floats:
        """[group, cell]: the sum of the effects."""
        return self.coefficients @ self.design.T


def fit(events: Floats, expected: Floats, effects: Sequence[Effect]) -> Fit:
    """Both are [group, cell]. Each round is a weighted least squares for every group, and then a step for the sizes."""
    columns, widths = np.hstack([effect.columns for effect in effects]), [len(effect.columns.T) for effect in effects]
    prior, doubt = np.log([effect.usual_size for effect in effects]), np.array([one.size_doubt for one in effects])
    starts = np.cumsum([0, *widths[:-1]])
    # Starting near each cell's own ratio keeps the first step from overshooting.
    log_ratios, log_sizes = np.log((events + 1) / (expected + 1)), prior
    coefficients = np.zeros((len(events), columns.shape[1]))
    for _ in range(ROUNDS):
        sizes = np.exp(log_sizes)
        design = columns * np.repeat(sizes, widths)
        # The slope and the information of the log marginal likelihood by each log size, with those of the prior.
        slope, information = (prior - log_sizes) / doubt**2, np.diag(1 / doubt**2)
        for group in range(len(events)):
            fitted = expected[group] * np.exp(log_ratios[group])
            covariance = posterior_covariance(design, fitted)
            coefficients[group] = covariance @ (design.T @ (fitted * log_ratios[group] + events[group] - fitted))
            learnt = np.eye(len(covariance)) - covariance
            slope += np.add.reduceat(coefficients[group] ** 2 - learnt.diagonal(), starts)
            information += 2 * np.add.reduceat(np.add.reduceat(learnt**2, starts, axis=1), starts)
        log_ratios = coefficients @ design.T
        log_sizes = log_sizes + np.linalg.solve(information, slope).clip(-_LONGEST_STEP, _LONGEST_STEP)
    return Fit(design, coefficients, {effect.name: float(size) for effect, size in zip(effects, sizes, strict=True)})


def posterior_covariance(design: Floats, fitted: Floats) -> Floats:
    """Of one group's coefficients, were its events Poisson about these fitted values."""
    weighted = design[fitted > 0] * np.sqrt(fitted[fitted > 0])[:, None]
    return np.asarray(np.linalg.inv(weighted.T @ weighted + np.eye(design.shape[1])), np.float64)


def design_covariance(design: Floats, poisson: Floats, residuals: Floats) -> Floats:
    """The same under the sample's design. `residuals` are each set of clusters' events less fitted, as [cell, set].

    The error has two parts: what the prior hides of the true effects, and the sampling error that passes into the fit.
    The second is taken from the spread between the sets, which carries the weights and what a cluster's cells share.
    """
    sets = residuals.shape[1]
    if sets < 2:
        return poisson
    hidden = poisson @ poisson
    moves = poisson @ (design.T @ (residuals - residuals.mean(axis=1, keepdims=True)))
    between_sets = moves @ moves.T * sets / (sets - 1)
    # A few sets say little, so the Poisson model's own sampling error fills in.
    trust = (sets - 1) / (sets - 1 + _SETS_FOR_HALF)
    return np.asarray(hidden + trust * between_sets + (1 - trust) * (poisson - hidden))
