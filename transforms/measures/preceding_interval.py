"""The median number of months since the previous delivery, for recent births, as DHS reports print it."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array
from parityflow.schemas.names import INTERVAL_CLASSES
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import by_cohort
from parityflow.transforms.measures.batch import Batch, Table
from parityflow.transforms.measures.measure import Contribution, Measure
from parityflow.transforms.variance.scores import OfCounts

NAME = "preceding_interval"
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
    return [Measure(NAME, 1, _LONGEST + 1, [births], OfCounts(_median_and_shares))]


def _median_and_shares(births: Array) -> Array:
    """The shares are those of the INTERVAL_CLASSES."""
    shares = by_cohort.share(births, births.sum(axis=-1, keepdims=True))
    by_class = np.add.reduceat(shares, list(INTERVAL_CLASSES.values()), axis=-1)
    return np.concatenate([by_cohort.median(shares[..., :-1])[..., None], by_class], axis=-1)


def tables(batch: Batch) -> Iterator[Table]:
    births = batch.array(NAME, "women").sum(axis=(1, 2, 3, 4))
    se = batch.se(NAME, 1 + len(INTERVAL_CLASSES))
    yield by_cohort.median_rows(batch, NAME, batch.estimates(NAME)[:, 0, 0, 0], se[:, 0], births)
