"""The median number of months since the previous delivery, for recent births, as DHS reports print it."""

from collections.abc import Iterator

import polars as pl

from parityflow.schemas.arrays import Array
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import by_cohort
from parityflow.transforms.measures.batch import Batch, Table
from parityflow.transforms.measures.measure import Contribution, Measure
from parityflow.transforms.variance.scores import OfCounts

_NAME = "preceding_interval"
_RECENT_MONTHS, _LONGEST = 60, 180


def measures(analysis: Analysis) -> list[Measure]:
    if not (analysis.survey.intervals_by_month and analysis.makes("medians")):
        return []
    end, length = pl.col("end"), pl.col("end") - pl.col("start")
    recent = (pl.col("order") > 0) & (length > 0) & (pl.col("interview_month") - end < _RECENT_MONTHS)
    # Twins share the interval before them.
    births = Contribution(
        recent & by_cohort.of_latest_survey(analysis),
        [length.clip(upper_bound=_LONGEST).alias("segment"), pl.col("babies")],
        lambda patterns: patterns.with_columns(row=0, events="babies", exposure=0),
    )
    return [Measure(_NAME, 1, _LONGEST + 1, [births], OfCounts(_median))]


def _median(births: Array) -> Array:
    return by_cohort.median(by_cohort.share(births[..., :-1], births.sum(axis=-1, keepdims=True)))[..., None]


def tables(batch: Batch) -> Iterator[Table]:
    births = batch.array(_NAME, "women").sum(axis=(1, 2, 3, 4))
    yield by_cohort.median_rows(batch, _NAME, batch.estimates(_NAME).ravel(), batch.se(_NAME), births)
