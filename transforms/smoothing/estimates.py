"""Step 6: from fitted hazards to ratios and TFRs, and how those move with each coefficient."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import AGE_RATES
from parityflow.transforms.measures.asfr import age_groups
from parityflow.transforms.measures.measure import or_zero, total
from parityflow.transforms.smoothing.cells import BY_AGE, BY_BIRTH, BY_MARRIAGE, PROGRESSIONS, Standard
from parityflow.transforms.variance.scores import Formula, slopes


class Schedule(NamedTuple):
    measures: list[str]
    formula: Formula
    """From each series' hazard over a lifetime to the measures."""
    rests_on: Array
    """[series, measure]: 1 where the measure is small if the series is."""
    first_series_of_births: int = 0


def _ratios(hazard: Array) -> Array:
    """Equation 1: the product of 1 - q is exp(-the sum of the hazards)."""
    return np.asarray(-np.expm1(-hazard))


def _ratios_and_totals(hazard: Array) -> Array:
    """With equation 2, up to the eighth birth and then with the later ones: p / (1 - p) is exp(hazard) - 1."""
    ratios = _ratios(hazard)
    reaching = ratios[..., :1] * np.cumprod(or_zero(ratios[..., 1:-1]), axis=-1)
    to_the_eighth = ratios[..., :1] + reaching.sum(axis=-1, keepdims=True)
    later = reaching[..., -1:] * np.expm1(or_zero(hazard[..., -1:]))
    return np.concatenate([ratios, to_the_eighth, to_the_eighth + later], axis=-1)


def schedules(standards: Mapping[str, Standard], to_age: int) -> dict[str, Schedule]:
    def rests_on(name: str, totals: int) -> Array:
        """A total rests on its first two series, as the plain TFR's flag does."""
        each = np.eye(len(standards[name].hazard))
        return np.column_stack([each, *[each[:, :2].sum(axis=1)] * totals])

    widths = np.diff(age_groups(to_age))

    def rates_and_total(cumulated: Array) -> Array:
        return np.concatenate([cumulated / widths, total(cumulated)], axis=-1)

    return {
        BY_BIRTH: Schedule(
            [*PROGRESSIONS[BY_BIRTH], "parity", "parity_open"], _ratios_and_totals, rests_on(BY_BIRTH, 2)
        ),
        BY_MARRIAGE: Schedule(PROGRESSIONS[BY_MARRIAGE], _ratios, rests_on(BY_MARRIAGE, 0), first_series_of_births=1),
        BY_AGE: Schedule([*AGE_RATES[: len(widths)], "age"], rates_and_total, rests_on(BY_AGE, 1)),
    }


class Estimates:
    """One group's, from its hazards as [series, band, year]. A period takes the mean of its years' hazards."""

    def __init__(self, hazard: Floats, in_periods: Floats, formula: Formula) -> None:
        self._hazard, self._mean = np.nan_to_num(hazard), in_periods / in_periods.sum(axis=1, keepdims=True)
        lifetime = self._mean @ hazard.sum(axis=1).T
        self.values: Floats = formula(lifetime)
        """[period, measure]"""
        self._by_series = slopes(formula, lifetime)

    def slopes(self, design: Floats) -> Floats:
        """[period, measure, coefficient], for a design of the log hazards as [cell, coefficient]."""
        by_year = np.einsum("sby,sbyc->ysc", self._hazard, design.reshape(*self._hazard.shape, -1))
        return np.asarray(self._by_series.swapaxes(1, 2) @ np.tensordot(self._mean, by_year, axes=1))


def variances(slopes: Floats, covariance: Floats) -> Floats:
    rows = slopes.reshape(-1, slopes.shape[-1])
    return np.asarray((rows @ covariance * rows).sum(axis=1).reshape(slopes.shape[:-1]))
