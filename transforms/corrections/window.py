"""One survey's observation window: the years that are corrected, and the cohorts that were too old to be asked."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats
from parityflow.schemas.names import CORRECTED_FROM_AGE, PERIOD
from parityflow.transforms.analysis import Analysis

PROJECTED_AGES = range(10, 56)
STANDARD_COHORTS = 15
_SHORTEST_OPEN_INTERVAL, _LONGEST_OPEN_INTERVAL = 11, 26


@dataclass(frozen=True)
class Window:
    survey_number: int
    years: range
    """Those that are corrected."""
    youngest_missing: int
    """The year of the last interview less the survey's oldest age. Some born up to then were too old to be asked."""
    open_interval: int
    """In the standard this interval takes in all longer ones, and every progression from her own birth."""

    @property
    def last_year(self) -> int:
        return self.years[-1]

    @property
    def missing_cohorts(self) -> range:
        """The years of birth that need stand-ins."""
        return range(min(self.years[0] - PROJECTED_AGES[-1], self.youngest_missing), self.youngest_missing + 1)

    @property
    def standard_cohorts(self) -> range:
        """The 15 oldest that were asked, and the one before, which long fieldwork can reach."""
        # A woman of the oldest age who has not had this year's birthday was born a year earlier.
        oldest_asked = self.youngest_missing - 1
        return range(oldest_asked - 1, oldest_asked + STANDARD_COHORTS)

    @property
    def level_years(self) -> range:
        """Those that have a level: from the oldest stand-ins' childhood on."""
        oldest = min(self.missing_cohorts[0], self.standard_cohorts[0])
        return range(oldest + PROJECTED_AGES[0], self.years.stop)


def years_of(windows: Collection[Window]) -> range:
    """From the first year that any survey corrects, to the last."""
    return range(min(window.years.start for window in windows), max(window.years.stop for window in windows))


def in_periods(periods: pl.DataFrame, years: range) -> Floats:
    """[period, year]: 1 where the period holds the year."""
    first, last = (periods[end].to_numpy()[:, None] for end in PERIOD)
    return np.asarray((first <= years) & (years <= last), np.float64)


def windows(analysis: Analysis) -> list[Window]:
    """One for each survey that has a year to correct."""
    periods, surveys = analysis.timeline.periods, analysis.timeline.surveys
    earliest = periods.filter(pl.col("oldest_age") >= CORRECTED_FROM_AGE).select(pl.min("first_year")).item()
    open_interval = min(max(analysis.settings.max_duration + 1, _SHORTEST_OPEN_INTERVAL), _LONGEST_OPEN_INTERVAL)
    with_years = []
    for survey, row in zip(analysis.survey.rounds or [analysis.survey], surveys.iter_rows(named=True), strict=True):
        # On the interview clock, every woman is interviewed as year 0 begins.
        last_interview = int(survey.fieldwork[1][:4]) if analysis.settings.clock == "calendar" else 0
        if earliest is not None and (years := range(max(row["from_year"], earliest), row["to_year"] + 1)):
            with_years.append(Window(row["survey_number"], years, last_interview - survey.oldest, open_interval))
    return with_years
