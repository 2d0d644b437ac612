"""Children ever born, childlessness and the median age at first birth, by age group at the interview."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array
from parityflow.schemas.names import BY_EXACT_AGE, COHORT_MEASURES
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import by_cohort
from parityflow.transforms.measures.batch import Batch, Table, axis, long
from parityflow.transforms.measures.by_cohort import AGE_AT_INTERVIEW, SMALL_COHORT, share
from parityflow.transforms.measures.measure import Contribution, Measure
from parityflow.transforms.spells import DATED_WOMEN
from parityflow.transforms.variance.intervals import bounds
from parityflow.transforms.variance.scores import OfCounts

MEDIAN_FROM, MEDIAN_TO = 25, 49
# What is counted: all births; then women, as childless, as mothers with no date, or by their age at the first birth.
_BIRTHS, CHILDLESS, _UNDATED, _AGE_0 = range(4)
_AGES = 51
_MEDIAN = COHORT_MEASURES.index("median_age_at_first_birth")


def measures(analysis: Analysis) -> list[Measure]:
    """A row for each cohort, and a last one for the women of 25 to 49."""
    survey = analysis.survey
    if not analysis.makes("cohorts"):
        return []
    cohorts, counted = len(by_cohort.lower_bounds(analysis)), by_cohort.in_a_cohort(analysis)

    def counts(patterns: pl.LazyFrame) -> pl.LazyFrame:
        patterns, age = patterns.with_columns(events=1, exposure=0), pl.col("age")
        adults = patterns.filter(age.is_between(MEDIAN_FROM, MEDIAN_TO)).with_columns(row=cohorts)
        return pl.concat([patterns.with_columns(row=by_cohort.cohort_of(age)), adults], how="vertical_relaxed")

    age_at_first = (pl.col("end") - pl.col("born_month")) // 12
    dated = pl.when(age_at_first >= 0).then(_AGE_0 + age_at_first.clip(upper_bound=_AGES - 1)).otherwise(_UNDATED)
    kind = pl.when("had_b").then(dated).otherwise(CHILDLESS).alias("segment")
    contributions = [
        Contribution(counted & DATED_WOMEN, [AGE_AT_INTERVIEW, kind], counts),
        Contribution(counted & (pl.col("order") > 0), [AGE_AT_INTERVIEW, pl.lit(_BIRTHS).alias("segment")], counts),
    ]
    # The difference of two bare years is on average her exact age, where a completed age is half a year short of it.
    years_alone = not survey.by_month and survey.dates_by_month < survey.women / 2
    exact_ages = list(BY_EXACT_AGE.values()) if analysis.makes("survey_report", "first_births") else []
    formula = OfCounts(partial(_estimates, shift=0.5 * years_alone, exact_ages=exact_ages))
    return [Measure("cohorts", cohorts + 1, _AGE_0 + _AGES, contributions, formula)]


def _estimates(counts: Array, shift: float, exact_ages: list[int]) -> Array:
    """The COHORT_MEASURES, and the shares with a birth by these ages.

    Mothers whose first birth has no date are spread over the ages of the others.
    """
    women, by_age = counts[..., CHILDLESS:].sum(axis=-1), counts[..., _AGE_0:]
    childless = share(counts[..., CHILDLESS], women)
    shares = share(by_age, by_age.sum(axis=-1, keepdims=True)) * (1 - childless[..., None])
    # Where no first birth has a date, the shares are known only if there is none.
    by_ages = [np.where(childless.real == 1, 0, shares[..., :age].sum(axis=-1)) for age in exact_ages]
    return np.stack(
        [share(counts[..., _BIRTHS], women), childless, by_cohort.median(shares) - shift, *by_ages], axis=-1
    )


def tables(batch: Batch) -> Iterator[Table]:
    ages = by_cohort.lower_bounds(batch.analysis)
    women = batch.array("cohorts", "women")[:, 0, :, 0, CHILDLESS:].sum(axis=-1).astype(np.int64)
    estimates = batch.estimates("cohorts")[:, 0]
    estimates[batch.lacks_factor] = np.nan
    # Until half have had a birth by the group's first age, the younger women's later births would move the median.
    median = estimates[..., _MEDIAN]
    median[median > np.append(ages, MEDIAN_FROM)] = np.nan
    se = batch.se("cohorts", *estimates.shape[1:])

    values = {name: estimates[:, :-1, n] for n, name in enumerate(COHORT_MEASURES)}
    values |= {f"{name}_se": se[:, :-1, n] for n, name in enumerate(COHORT_MEASURES)}
    in_cohorts = women[:, :-1]
    table = long(
        [batch.labels, axis("age", ages)], in_cohorts > 0, women=in_cohorts, small=in_cohorts < SMALL_COHORT, **values
    )
    intervals = (bounds(name, "logit" if name == "childless" else "plain", f"{name}_") for name in COHORT_MEASURES)
    yield "cohorts", table.with_columns(column for columns in intervals for column in columns)
    yield by_cohort.median_rows(batch, "age_at_first_birth", median[:, -1], se[:, -1, _MEDIAN], women[:, -1])
