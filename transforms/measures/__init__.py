"""The measures beside the paper's ratios. Each file says how spells add to its rates, and makes its tables."""

from collections.abc import Iterable, Sequence
from typing import Protocol

from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import (
    age_parity,
    asfr,
    birth_intervals,
    cohort_period,
    cohort_pprs,
    cohorts,
    ppr_errors,
    preceding_interval,
    survey_report,
    tempo,
)
from parityflow.transforms.measures.batch import Batch, Table
from parityflow.transforms.measures.measure import Derived, Measure


class MeasureFile(Protocol):
    def measures(self, analysis: Analysis) -> Sequence[Measure | Derived]:
        """None where the survey cannot give them, or no table that needs them is wanted."""

    def tables(self, batch: Batch) -> Iterable[Table]:
        """The batch's rows of each table, in the order of publication."""


MEASURE_FILES: list[MeasureFile] = [
    ppr_errors,
    asfr,
    cohort_period,
    age_parity,
    tempo,
    birth_intervals,
    cohorts,
    cohort_pprs,
    preceding_interval,
    survey_report,
]


def measures_of(analysis: Analysis) -> dict[str, Measure]:
    return {one.name: one for file in MEASURE_FILES for one in file.measures(analysis) if isinstance(one, Measure)}


def derived_of(analysis: Analysis) -> list[Derived]:
    return [one for file in MEASURE_FILES for one in file.measures(analysis) if isinstance(one, Derived)]
