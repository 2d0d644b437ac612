"""Step 6: from fitted hazards to the measures, and how those move with each coefficient."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import AGE_RATES, TIMING
from parityflow.transforms.corrections.cells import quotient
from parityflow.transforms.measures.asfr import age_groups
from parityflow.transforms.measures.measure import or_zero, total
from parityflow.transforms.smoothing.cells import BY_AGE, BY_BIRTH, BY_MARRIAGE, PROGRESSIONS, Standard
from parityflow.transforms.variance.scores import Formula, slopes


class Schedule(NamedTuple):
    measures: list[str]
    formula: Formula
    """From each series' hazard over a lifetime, and then each one's mean interval, to the measures."""
    rests_on: Array
    """[series, measure]: 1 where the measure needs women at risk in the series."""
    first_series_of_births: int = 0


def _ratios(life_tables: Array) -> Array:
    """Equation 1: the product of 1 - q is exp(-the sum of the hazards)."""
    return np.asarray(-np.expm1(-life_tables[..., : life_tables.shape[-1] // 2]))


def _ratios_totals_and_timing(life_tables: Array) -> Array:
    """Equation 2, to the eighth birth and then with the later ones; and the three means of McDonald (1984)."""
    (hazard, mean_interval), ratios = np.split(life_tables, 2, axis=-1), _ratios(life_tables)
    mothers, first_birth = ratios[..., :1], mean_interval[..., :1]
    reaching = mothers * np.cumprod(or_zero(ratios[..., 1:-1]), axis=-1)
    # After the eighth birth, p / (1 - p) is exp(hazard) - 1.
    later_births = np.concatenate([reaching, reaching[..., -1:] * np.expm1(or_zero(hazard[..., -1:]))], axis=-1)
    years_between = (later_births * or_zero(mean_interval[..., 1:])).sum(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        interval = years_between / later_births.sum(axis=-1, keepdims=True)
        last_birth = first_birth + years_between / mothers
    totals = [mothers + births.sum(axis=-1, keepdims=True) for births in (reaching, later_births)]
    return np.concatenate([ratios, *totals, first_birth, interval, last_birth], axis=-1)


def schedules(standards: Mapping[str, Standard], to_age: int) -> dict[str, Schedule]:
    def rests_on(name: str, totals: int) -> Array:
        """A total rests on its first two series, as the plain TFR's flag does."""
        each = np.eye(len(standards[name].hazard))
        return np.column_stack([each, *[each[:, :2].sum(axis=1)] * totals])

    widths = np.diff(age_groups(to_age))

    def rates_and_total(life_tables: Array) -> Array:
        births = life_tables[..., : len(widths)]
        return np.concatenate([births / widths, total(births)], axis=-1)

    totals = ["parity", "parity_open", *TIMING]
    return {
        BY_BIRTH: Schedule(
            [*PROGRESSIONS[BY_BIRTH], *totals], _ratios_totals_and_timing, rests_on(BY_BIRTH, len(totals))
        ),
        BY_MARRIAGE: Schedule(PROGRESSIONS[BY_MARRIAGE], _ratios, rests_on(BY_MARRIAGE, 0), first_series_of_births=1),
        BY_AGE: Schedule([*AGE_RATES[: len(widths)], "age"], rates_and_total, rests_on(BY_AGE, 1)),
    }


class Estimates:
    """One group's, from its hazards over the standard's as [year, row]. A period takes its years' mean hazards."""

    def __init__(self, standard: Standard, ratios: Floats, in_periods: Floats, formula: Formula) -> None:
        self._standard, self._ratios, self._formula = standard, ratios, formula
        self._mean = in_periods / in_periods.sum(axis=1, keepdims=True)
        by_band = (self._mean @ ratios).reshape(-1, *standard.cumulated.shape)
        hazard = np.einsum("psb,sbk->psk", by_band, standard.in_band) * standard.hazard
        self._mean_interval, self._by_interval = _mean_interval(hazard)
        self._life_tables = np.hstack([(by_band * standard.cumulated).sum(axis=-1), self._mean_interval])
        self.values: Floats = formula(self._life_tables)
        """[period, measure]"""

    def slopes(self, *designs: Floats) -> list[Floats]:
        """[period, measure, coefficient], for each design of the log hazards as [year, row, coefficient]."""
        standard = self._standard
        by_lifetime, by_mean = np.split(slopes(self._formula, self._life_tables)[:, :, None], 2, axis=1)
        mean_by_band = np.einsum("psk,sbk->psb", self._by_interval * standard.hazard, standard.in_band)
        by_band = by_lifetime * np.nan_to_num(standard.cumulated)[..., None] + by_mean * mean_by_band[..., None]
        by_row = by_band.reshape(len(by_band), -1, by_band.shape[-1]).swapaxes(1, 2)
        return [by_row @ np.tensordot(self._mean, self._ratios[..., None] * design, axes=1) for design in designs]


def _mean_interval(hazard: Floats) -> tuple[Floats, Floats]:
    """Of those who go on, in the life table of these hazards by interval; and its derivative by each hazard.

    Dates fall evenly within their years, so the mean difference of the years is the mean interval.
    """
    interval, surviving = np.arange(hazard.shape[-1]), np.exp(-hazard.cumsum(axis=-1))
    events = surviving * np.expm1(hazard)
    going_on = events.sum(axis=-1, keepdims=True)
    years = (interval * events).cumsum(axis=-1)
    mean = quotient(years[..., -1:], going_on)
    slope = quotient(interval * surviving - (years[..., -1:] - years) - mean * surviving[..., -1:], going_on)
    return np.where(going_on > 0, mean, np.nan)[..., 0], slope
