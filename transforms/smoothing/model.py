"""The model of docs/smoothing.md, for one schedule:

    log hazard as reported = log standard + a national term + the group's term + the survey's misreporting

All women are fitted alone, so their figures are the same whatever the groupings. The groups of one grouping are then
fitted together, as departures from them. The estimates leave the misreporting out.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Floats
from parityflow.transforms.corrections.cells import quotient
from parityflow.transforms.smoothing import effects
from parityflow.transforms.smoothing.cells import Cells, Standard
from parityflow.transforms.smoothing.effects import Effect
from parityflow.transforms.smoothing.estimates import Estimates, Schedule, variances
from parityflow.transforms.smoothing.fit import design_covariance, fit, posterior_covariance
from parityflow.transforms.smoothing.linear import Errors, GroupErrors, Linear


class GroupEstimates(NamedTuple):
    linear: Linear
    as_reported: Floats
    """[period, measure]: the same with the surveys' misreporting left in."""


class National:
    """The fit to all women. The columns of `misreporting` are [survey, year, coefficient]."""

    def __init__(
        self, cells: Cells, standard: Standard, schedule: Schedule, misreporting: Sequence[Effect], in_periods: Floats
    ) -> None:
        self._in_periods, self._formula = in_periods, schedule.formula
        surveys, *self._shape = cells.events.shape
        trend = effects.national(*self._shape)
        terms = [effect._replace(columns=np.tile(effect.columns, (surveys, 1))) for effect in trend]
        terms += [_in_every_birth(effect, schedule, cells.events.shape) for effect in misreporting]
        model = fit(cells.events.reshape(1, -1), cells.expected.reshape(1, -1), terms)
        self._design, self._coefficients = model.design, model.coefficients[0]
        self._as_reported = np.exp(model.log_ratios).reshape(cells.events.shape)

        self._is_trend = np.arange(len(self._coefficients)) < sum(effect.columns.shape[1] for effect in trend)
        self._trend = self._design[: len(trend[0].columns)] * self._is_trend
        self._hazard = standard.cumulated[..., None] * np.exp(self._trend @ self._coefficients).reshape(self._shape)

        poisson = posterior_covariance(self._design, (cells.expected * self._as_reported).ravel())
        residuals = _residuals(cells, self._as_reported).reshape(cells.events.size, cells.shifts.shape[-1])
        self._covariance = design_covariance(self._design, poisson, residuals)
        self._errors = Errors(self._covariance, np.zeros((len(poisson), 1)))
        trend = cells.expected * np.exp(self._trend @ self._coefficients).reshape(self._shape)
        reported, true = (
            (amount.sum(axis=(0, 2), keepdims=True)[0]) for amount in (cells.expected * self._as_reported, trend)
        )
        self._misreported = np.where(true > 0, quotient(reported, true), 1)

    def of_all_women(self) -> GroupEstimates:
        estimates = Estimates(self._hazard, self._in_periods, self._formula)
        return GroupEstimates(
            Linear(estimates.values, {self._errors: estimates.slopes(self._trend)}), self._reported(self._hazard)
        )

    def _reported(self, hazard: Floats) -> Floats:
        return Estimates(hazard * self._misreported, self._in_periods, self._formula).values

    def misreporting(self) -> tuple[Floats, Floats]:
        """[survey, year]: the log of the births reported over those of the trend, and its error."""
        # It is the same in every series of births and every band, so the last of each serves.
        design = (self._design * ~self._is_trend).reshape(*self._as_reported.shape, -1)[:, -1, -1]
        return design @ self._coefficients, np.sqrt(variances(design, self._covariance))

    def of_groups(self, groups: Sequence[Cells]) -> Iterator[GroupEstimates]:
        """For the groups of one grouping. Each is expected to report all women's hazards, and its term is the rest."""
        events = np.array([cells.events.sum(axis=0).ravel() for cells in groups])
        expected = np.array([(cells.expected * self._as_reported).sum(axis=0).ravel() for cells in groups])
        model = fit(events, expected, effects.of_a_group(*self._shape))
        for cells, coefficients in zip(groups, model.coefficients, strict=True):
            yield self._of_group(cells, model.design, coefficients)

    def _of_group(self, cells: Cells, design: Floats, coefficients: Floats) -> GroupEstimates:
        ratios = np.exp(design @ coefficients).reshape(self._shape)
        surveys, sets = len(cells.events), cells.shifts.shape[-1]
        fitted = (cells.expected * self._as_reported * ratios).reshape(surveys, -1)
        poisson = posterior_covariance(design, fitted.sum(axis=0))
        residuals = _residuals(cells, self._as_reported * ratios).sum(axis=0).reshape(len(design), sets)
        estimates = Estimates(self._hazard * ratios, self._in_periods, self._formula)
        by_term = estimates.slopes(design)
        covariance = design_covariance(design, poisson, residuals)
        errors = GroupErrors(covariance, np.zeros((len(poisson), 1)), np.eye(len(poisson)), poisson, coefficients)

        # An error in the national fit passes to the group, less what the group's own women put right.
        moved = np.einsum("sc,scn->cn", fitted, self._design.reshape(*fitted.shape, -1))
        by_national = estimates.slopes(self._trend) - by_term @ (poisson @ (design.T @ moved))
        linear = Linear(estimates.values, {errors: by_term, self._errors: by_national})
        return GroupEstimates(linear, self._reported(self._hazard * ratios))


def _in_every_birth(effect: Effect, schedule: Schedule, shape: tuple[int, ...]) -> Effect:
    """Misreporting moves every band of every series that ends in a birth alike."""
    ends_in_a_birth = np.arange(shape[1]) >= schedule.first_series_of_births
    columns = effect.columns[:, None, None] * ends_in_a_birth[:, None, None, None]
    return effect._replace(columns=np.broadcast_to(columns, (*shape, columns.shape[-1])).reshape(-1, columns.shape[-1]))


def _residuals(cells: Cells, ratios: Floats) -> Floats:
    """What each set of clusters adds to each cell's events, less what it adds to the fitted ones."""
    return np.asarray(cells.shifts[0] - cells.shifts[1] * ratios[..., None])
