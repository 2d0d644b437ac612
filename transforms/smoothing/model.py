"""The model of docs/smoothing.md, for one schedule:

    log hazard = log standard + a national term + the group's term

All women are fitted alone, so their figures are the same whatever the groupings. The groups of one grouping are then
fitted together, as departures from them.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Floats
from parityflow.transforms.smoothing import effects
from parityflow.transforms.smoothing.cells import Cells, Standard
from parityflow.transforms.smoothing.estimates import Estimates, variances
from parityflow.transforms.smoothing.fit import design_covariance, fit, posterior_covariance
from parityflow.transforms.variance.scores import Formula


class Smoothed(NamedTuple):
    """One group's results, each as [period, measure]."""

    estimate: Floats
    se: Floats
    own_share: Floats


class National:
    """The fit to all women."""

    def __init__(self, cells: Cells, standard: Standard, in_periods: Floats, formula: Formula) -> None:
        self._in_periods, self._formula = in_periods, formula
        surveys, *self._shape = cells.events.shape
        trend = effects.national(*self._shape)
        in_each_survey = [effect._replace(columns=np.tile(effect.columns, (surveys, 1))) for effect in trend]
        self.fit = fit(cells.events.reshape(1, -1), cells.expected.reshape(1, -1), in_each_survey)
        self._trend = self.fit.design[: len(trend[0].columns)]
        self._ratios = np.exp(self.fit.log_ratios).reshape(cells.events.shape)
        self._hazard = standard.cumulated[..., None] * np.exp(self._trend @ self.fit.coefficients[0]).reshape(
            self._shape
        )
        poisson = posterior_covariance(self.fit.design, (cells.expected * self._ratios).ravel())
        residuals = _residuals(cells, self._ratios).reshape(cells.events.size, cells.shifts.shape[-1])
        self._covariance = design_covariance(self.fit.design, poisson, residuals)

    def of_all_women(self) -> Smoothed:
        estimates = Estimates(self._hazard, self._in_periods, self._formula)
        se = np.sqrt(variances(estimates.slopes(self._trend), self._covariance))
        return Smoothed(estimates.values, se, np.ones_like(se))

    def of_groups(self, groups: Sequence[Cells]) -> Iterator[Smoothed]:
        """For the groups of one grouping. Each is expected to have all women's hazards, and its term is the rest."""
        events = np.array([cells.events.sum(axis=0).ravel() for cells in groups])
        expected = np.array([(cells.expected * self._ratios).sum(axis=0).ravel() for cells in groups])
        terms = fit(events, expected, effects.of_a_group(*self._shape))
        for cells, log_ratios in zip(groups, terms.log_ratios, strict=True):
            yield self._of_group(cells, terms.design, np.exp(log_ratios).reshape(self._shape))

    def _of_group(self, cells: Cells, design: Floats, ratios: Floats) -> Smoothed:
        surveys, sets = len(cells.events), cells.shifts.shape[-1]
        fitted = (cells.expected * self._ratios * ratios).reshape(surveys, -1)
        poisson = posterior_covariance(design, fitted.sum(axis=0))
        residuals = _residuals(cells, self._ratios * ratios).sum(axis=0).reshape(len(design), sets)
        estimates = Estimates(self._hazard * ratios, self._in_periods, self._formula)
        by_term = estimates.slopes(design)
        of_term = variances(by_term, design_covariance(design, poisson, residuals))

        # An error in the national fit passes to the group, less what the group's own women put right.
        moved = np.einsum("sc,scn->cn", fitted, self.fit.design.reshape(*fitted.shape, -1))
        by_national = estimates.slopes(self._trend) - by_term @ (poisson @ (design.T @ moved))
        se = np.sqrt(of_term + variances(by_national, self._covariance))

        # What is known of the group's departure from all women, as a share of what there was to know.
        before = (by_term**2).sum(axis=-1)
        own_share = 1 - variances(by_term, poisson) / np.where(before > 0, before, np.nan)
        return Smoothed(estimates.values, se, own_share.clip(0, 1))


def _residuals(cells: Cells, ratios: Floats) -> Floats:
    """What each set of clusters adds to each cell's events, less what it adds to the fitted ones."""
    return np.asarray(cells.shifts[0] - cells.shifts[1] * ratios[..., None])
