"""The report's shares, means and medians: children ever born, birth intervals, first births and teenage mothers."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import (
    BY_EXACT_AGE,
    COHORT_MEASURES,
    FAMILY_SIZES,
    FIRST_AGE,
    INTERVAL_CLASSES,
    LAST_AGE,
)
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import by_cohort, cohorts, preceding_interval
from parityflow.transforms.measures.batch import Batch
from parityflow.transforms.measures.by_cohort import AGE_AT_INTERVIEW, SMALL_COHORT, share
from parityflow.transforms.measures.measure import Contribution, Measure
from parityflow.transforms.measures.survey_report import sample
from parityflow.transforms.measures.survey_report.rows import Figure
from parityflow.transforms.measures.survey_report.sample import Ages
from parityflow.transforms.variance.scores import OfCounts, gradient

_SIZES = "report_family_sizes"
_END = LAST_AGE + 1
# The exact ages that bound each row.
_SPANS = [*((age, age + 5) for age in range(FIRST_AGE, _END, 5)), (40, _END), (FIRST_AGE, _END)]


def measures(analysis: Analysis) -> list[Measure]:
    if not analysis.makes("survey_report", "children_ever_born"):
        return []
    spans = pl.LazyFrame(_SPANS, ["low", "high"], orient="row").with_row_index("row")

    def counts(patterns: pl.LazyFrame) -> pl.LazyFrame:
        within = patterns.join(spans, how="cross").filter(pl.col("age").is_between("low", "high", closed="left"))
        return within.with_columns(segment="ever_born", events=1, exposure=0)

    women = Contribution(sample.women(analysis), [AGE_AT_INTERVIEW, sample.hers("ever_born")], counts)
    sizes = max(analysis.survey.most_births + 1, len(FAMILY_SIZES))
    return [Measure(_SIZES, len(_SPANS), sizes, [women], OfCounts(_shares_and_mean))]


def _shares_and_mean(women: Array) -> Array:
    by_size = np.add.reduceat(women, range(len(FAMILY_SIZES)), axis=-1)
    births = (women * np.arange(women.shape[-1])).sum(axis=-1, keepdims=True)
    return share(np.concatenate([by_size, births], axis=-1), women.sum(axis=-1, keepdims=True))


class _Counted:
    """A measure in which each case falls in one segment of a row, from the `first` segment on."""

    def __init__(self, batch: Batch, name: str, first: int = 0) -> None:
        weight, formula = batch.array(name)[:, 0], batch.measures[name].formula
        assert formula
        self.values = batch.estimates(name)[:, 0]
        self._se = batch.se(name, *self.values.shape[1:])
        self._cases = batch.array(name, "women")[:, 0, :, 0, first:].sum(axis=-1)
        self._variance: Floats = np.full_like(self.values, np.nan)
        if batch.analysis.has_errors:
            counts = weight[:, :, 0, first:]
            slopes = gradient(formula, weight)[:, :, first : weight.shape[-1]]
            mean_weight = share(counts.sum(axis=-1), self._cases)
            self._variance = mean_weight[..., None] * (counts[..., None] * slopes**2).sum(axis=2)

    def figure(
        self, row: int, category: str, is_partial: bool, indicator: str, estimate: int, is_share: bool = True
    ) -> Figure:
        value, se, variance = (one[:, row, estimate] for one in (self.values, self._se, self._variance))
        value, cases = value.clip(0, 1) if is_share else value, self._cases[:, row]
        return Figure(
            indicator, category, value, se, variance, cases, cases < SMALL_COHORT, is_partial, is_share=is_share
        )


def _category(low: int, high: int, ages: Ages) -> tuple[str, bool]:
    """Its name, and whether the sample lacks some of its ages."""
    return "all" if (low, high) == _SPANS[-1] else f"{low}-{high - 1}", low < ages.first or high > ages.end


def children_ever_born(batch: Batch, ages: Ages) -> Iterator[Figure]:
    counted = _Counted(batch, _SIZES)
    for row, (low, high) in enumerate(_SPANS):
        if low < ages.end:
            figure = partial(counted.figure, row, *_category(low, high, ages))
            yield from (figure(indicator, size) for size, indicator in enumerate(FAMILY_SIZES))
            yield figure("children_ever_born", -1, is_share=False)


def teenage_mothers(batch: Batch, ages: Ages) -> Iterator[Figure]:
    counted = _Counted(batch, _SIZES)
    counted.values = 1 - counted.values
    yield counted.figure(0, *_category(*_SPANS[0], ages), "teenage_mothers", 0)


def birth_intervals(batch: Batch, ages: Ages) -> Iterator[Figure]:
    figure = partial(_Counted(batch, preceding_interval.NAME).figure, 0, "all", False)
    yield from (figure(indicator, place) for place, indicator in enumerate(INTERVAL_CLASSES, start=1))
    yield figure("median_birth_interval", 0, is_share=False)


def first_births(batch: Batch, ages: Ages) -> Iterator[Figure]:
    """A share or a median is given only if all the row's women have passed that age."""
    counted = _Counted(batch, "cohorts", cohorts.CHILDLESS)
    spans = [*((age, age + 5) for age in by_cohort.lower_bounds(batch.analysis)), (cohorts.MEDIAN_FROM, _END)]
    childless, median = map(COHORT_MEASURES.index, ["childless", "median_age_at_first_birth"])
    for row, (low, high) in enumerate(spans):
        if FIRST_AGE <= low < _END:
            figure = partial(counted.figure, row, *_category(low, high, ages))
            by_exact_age = enumerate(BY_EXACT_AGE.items(), start=len(COHORT_MEASURES))
            yield from (figure(indicator, place) for place, (indicator, age) in by_exact_age if age <= low)
            yield figure("never_given_birth", childless)
            counted.values[counted.values[:, row, median] > low, row, median] = np.nan
            yield figure("median_age_at_first_birth", median, is_share=False)
