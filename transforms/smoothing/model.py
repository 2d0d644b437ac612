"""The model of docs/smoothing.md, for one schedule:

    log hazard as reported = log standard + a national term + the group's term + the survey's misreporting

All women are fitted alone, so their figures are the same whatever the groupings. The groups of one grouping are then
fitted together, with the national fit as each one's offset. The estimates leave the misreporting out.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Floats
from parityflow.transforms.corrections.cells import quotient
from parityflow.transforms.smoothing import errors, neighbours
from parityflow.transforms.smoothing.cells import Cells, Standard, Times
from parityflow.transforms.smoothing.design import Design, Effect, Role
from parityflow.transforms.smoothing.effects import Patterns
from parityflow.transforms.smoothing.estimates import Estimates, Schedule
from parityflow.transforms.smoothing.fit import Fit, Group, Prior, fit
from parityflow.transforms.smoothing.linear import Errors, GroupErrors, Linear
from parityflow.transforms.smoothing.misreporting import Misreporting

_OF_THE_TREND = Role.TREND, Role.SWING


class GroupEstimates(NamedTuple):
    linear: Linear
    as_reported: Floats
    """[period, measure]: the same with the surveys' misreporting left in."""


class National:
    """The fit to all women. `in_periods` is [period, year]."""

    def __init__(
        self,
        cells: Cells,
        times: Times,
        standard: Standard,
        schedule: Schedule,
        misreporting: Misreporting,
        in_periods: Floats,
    ) -> None:
        self._cells, self._times, self._misreporting = cells, times, misreporting
        self._estimates = partial(
            Estimates, standard, in_periods=in_periods[:, times.observed_years], formula=schedule.formula
        )
        series, bands = standard.cumulated.shape
        self._patterns = Patterns(series, bands, times.year)
        # Misreporting moves every band of every series that ends in a birth alike.
        self._births = np.repeat(np.arange(series) >= schedule.first_series_of_births, bands)[:, None].astype(float)
        self._design = Design([*self._patterns.national(), *misreporting.national(self._births)])
        self._model = model = fit(self._design, [Group(cells.events, cells.expected)])
        self._as_reported, self._trend = np.exp(model.log_ratios(0)), np.exp(model.log_ratios(0, Role.TREND))
        every = np.ones(len(self._design.effect), bool)
        self._errors = Errors(*errors.under_the_design(model, 0, model.posterior(0), cells, self._as_reported, every))
        self._of_trend = self._design.has_role(Role.TREND)
        self._columns = self._design.columns(times.one_of_each_year, self._of_trend) * model.scale(0)[self._of_trend]

    def of_all_women(self) -> GroupEstimates:
        estimates = self._estimates(self._trend[self._times.one_of_each_year])
        linear = Linear(estimates.values, {self._errors: self._on_every_coefficient(*estimates.slopes(self._columns))})
        return GroupEstimates(linear, self._reported(self._cells, self._trend, self._as_reported))

    def misreporting(self) -> tuple[Floats, Floats]:
        """[time]: the log of the births reported over those of the trend, and its error."""
        # It is the same in every series of births and every band, so the last row serves.
        in_last_row = np.zeros((len(self._times.year), *self._as_reported.shape))
        in_last_row[:, :, -1] = np.eye(len(self._times.year))
        slopes = self._design.scores(in_last_row) * self._model.scale(0) * ~self._of_trend
        linear = Linear(slopes @ self._model.coefficients[0][:, None], {self._errors: slopes[:, None]})
        return linear.values[:, 0], np.sqrt(linear.variance()[:, 0])

    def of_groups(self, groups: Sequence[Cells], between_areas: Floats | None = None) -> Iterator[GroupEstimates]:
        """For the groups of one grouping. `between_areas` is their correlation on a map, if they are on one."""
        of_survey = self._times.of_survey
        clusters = Effect.of_known_sd("clusters", np.ones_like(self._births), of_survey, role=Role.CLUSTERS)
        design = Design([*self._patterns.of_a_group(), clusters, *self._misreporting.of_a_group(self._births)])
        scales = np.ones((len(groups), len(design.effect)))
        scales[:, design.has_role(Role.CLUSTERS)] = errors.cluster_sds(
            groups, self._cells, self._as_reported, of_survey
        )
        offsets = [cells.expected * self._as_reported for cells in groups]
        shares = _shares_of_births(design, groups, offsets)
        model = fit(
            design,
            list(map(Group, [cells.events for cells in groups], offsets, scales, shares)),
            None if between_areas is None else partial(neighbours.priors, between_areas),
        )
        columns = design.columns(self._times.one_of_each_year, design.has_role(*_OF_THE_TREND))
        for place, cells in enumerate(groups):
            yield self._of_group(cells, model, place, columns)

    def _of_group(self, cells: Cells, model: Fit, place: int, columns: Floats) -> GroupEstimates:
        design, own, scale = model.design, model.posterior(place), model.scale(place)
        of_trend, fitted = design.has_role(*_OF_THE_TREND), self._as_reported * np.exp(model.log_ratios(place))
        trend = self._trend * np.exp(model.log_ratios(place, *_OF_THE_TREND))
        estimates = self._estimates(trend[self._times.one_of_each_year])
        by_own, by_national = estimates.slopes(columns, self._columns)
        by_own *= scale[of_trend]
        # An error in the national fit passes to the group, less what the group's own women put right.
        information = design.information(cells.expected * fitted, self._design) * np.outer(scale, self._model.scale(0))
        by_national = self._on_every_coefficient(by_national) - by_own @ (own.covariance[of_trend] @ information)

        prior = (model.groups[place].prior or Prior.standard(len(scale))).matrix(1)
        prior[np.ix_(design.has_role(Role.SWING), design.has_role(Role.SWING))] = own.swing_prior
        alone, unpooled = model.unpooled(place)
        wider = alone.scale(0)[of_trend] / scale[of_trend]
        covariance, by_set = errors.under_the_design(alone, 0, unpooled, cells, fitted, of_trend)
        own_errors = GroupErrors(
            *errors.under_the_design(model, place, own, cells, fitted, of_trend),
            prior=prior[np.ix_(of_trend, of_trend)],
            posterior=own.covariance[np.ix_(of_trend, of_trend)],
            unpooled_shift=unpooled.mean[of_trend] * wider - own.mean[of_trend],
            unpooled_covariance=(covariance + by_set @ by_set.T) * np.outer(wider, wider),
        )
        reported = fitted / np.exp(model.log_ratios(place, Role.CLUSTERS))
        linear = Linear(estimates.values, {own_errors: by_own, self._errors: by_national})
        return GroupEstimates(linear, self._reported(cells if cells.expected.any() else self._cells, trend, reported))

    def _on_every_coefficient(self, slopes: Floats) -> Floats:
        """From those on the national trend."""
        every = np.zeros((*slopes.shape[:-1], len(self._of_trend)))
        every[..., self._of_trend] = slopes
        return every

    def _reported(self, cells: Cells, trend: Floats, as_reported: Floats) -> Floats:
        """A year's misreporting is the mean of its surveys', by the events that each expects."""
        weights = self._times.of_year.T * cells.expected.sum(axis=1)
        mean = quotient(weights @ (as_reported / trend), weights.sum(axis=1, keepdims=True))
        return self._estimates(trend[self._times.one_of_each_year] * np.where(mean > 0, mean, 1)).values


def _shares_of_births(design: Design, groups: Sequence[Cells], offsets: Sequence[Floats]) -> Floats:
    """[group, coefficient of misreporting]: each group's share of the population's births that it bears on."""
    births = np.array(
        [cells.weight_per_woman * offset.sum(axis=1) for cells, offset in zip(groups, offsets, strict=True)]
    )
    patterns = [abs(effect.times) for effect in design.effects if effect.role == Role.MISREPORTING]
    borne = births @ np.hstack([np.zeros((births.shape[1], 0)), *patterns])
    return quotient(borne, borne.sum(axis=0))
