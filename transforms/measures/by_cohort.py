"""What the measures of cohorts share. A cohort is a five-year age group at the interview."""

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures.batch import Batch, Table, long
from parityflow.transforms.variance.intervals import bounds

# DHS reports put a figure in brackets when it rests on fewer cases than this.
SMALL_COHORT = 50
AGE_AT_INTERVIEW = ((pl.col("interview_month") - pl.col("born_month")) // 12).alias("age")

_YOUNGEST = 10
_HALF = 0.5 - 1e-12


def lower_bounds(analysis: Analysis) -> Array:
    """They end with the survey's range of ages, since a few stray women beyond it are no cohort."""
    return np.arange(_YOUNGEST, max(analysis.survey.latest.oldest, _YOUNGEST) + 1, 5)


def of_latest_survey(analysis: Analysis) -> pl.Expr:
    """The women of one age in two surveys are different cohorts, so a pool gives its latest survey's."""
    return pl.col("survey_number") == analysis.survey.latest_number


def in_a_cohort(analysis: Analysis) -> pl.Expr:
    bounds = lower_bounds(analysis)
    return of_latest_survey(analysis) & AGE_AT_INTERVIEW.is_between(int(bounds[0]), int(bounds[-1]) + 4)


def cohort_of(age: pl.Expr) -> pl.Expr:
    return (age - _YOUNGEST) // 5


def share(part: Array, whole: Array) -> Array:
    return np.asarray(part / np.where(whole.real > 0, whole, np.inf) + np.where(whole.real > 0, 0, np.nan))


def median(shares: Array) -> Array:
    """As DHS reports take it, from the share at each completed year or month. NaN if they never reach a half.

    >>> float(median(np.array([0.1, 0.2, 0.4, 0.3])))
    2.5
    """
    so_far = np.cumsum(shares, axis=-1)
    reached = (so_far.real >= _HALF).argmax(axis=-1)[..., None]
    at, up_to = (np.take_along_axis(array, reached, axis=-1)[..., 0] for array in (shares, so_far))
    return np.where(up_to.real >= _HALF, reached[..., 0] + 1 - share(up_to - 0.5, at), np.nan)


def median_rows(batch: Batch, measure: str, median: Array, se: Array, cases: Array) -> Table:
    table = long([batch.labels], median=median, se=se, cases=cases.astype(np.int64), small=cases < SMALL_COHORT)
    return "medians", table.with_columns(*bounds("median", "plain"), measure=pl.lit(measure))
