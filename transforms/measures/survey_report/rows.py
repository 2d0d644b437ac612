"""The report's figures as arrays over groups, their design effects, and the table that they make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.transforms.measures.batch import Batch, long
from parityflow.transforms.variance.design import standard_error
from parityflow.transforms.variance.intervals import bounds

_CAVEATS = ["partial", "truncated", "small"]


@dataclass(frozen=True)
class Figure:
    """One indicator and category. Each array has an entry for each group."""

    indicator: str
    category: str
    value: Floats
    se: Floats
    random_variance: Floats | float
    """What a simple random sample of as many cases would give."""
    women: Floats
    small: Array
    partial: Array | bool = False
    truncated: bool = False
    is_share: bool = False


def table(batch: Batch, by_topic: Mapping[str, Sequence[Figure]]) -> pl.DataFrame:
    analysis, figures = batch.analysis, [one for of_topic in by_topic.values() for one in of_topic]
    names = [(topic, one.indicator, one.category) for topic, of_topic in by_topic.items() for one in of_topic]
    axis = pl.DataFrame(names, ["topic", "indicator", "category"], orient="row")

    def of(field: str) -> Array:
        return np.column_stack([np.broadcast_to(getattr(one, field), batch.labels.height) for one in figures])

    value, women = of("value"), of("women").round().astype(np.int64)
    # Only the intervals are the same whether or not the never-married are counted.
    of_all_women = (axis["topic"] != "birth_intervals").to_numpy()
    keep = ~np.isnan(value) & (women >= (analysis.settings.min_women or 1))
    keep &= ~np.outer(batch.lacks_factor, of_all_women)
    # A factor is taken as known, so its errors cannot be set against those of a sample of all women.
    has_factor = of_all_women & analysis.survey.latest.ever_married
    effect = of("se") / standard_error(np.where(has_factor, np.nan, of("random_variance")))
    columns = {field: of(field) for field in ("se", "is_share", *_CAVEATS)}
    rows = long([batch.labels, axis], keep, value=value, design_effect=effect, women=women, **columns)
    is_rate = pl.col("indicator").cast(pl.String).str.contains("^(asfr|gfr)")
    errors = [
        pl.when("is_share").then(logit).when(is_rate).then(log).otherwise(plain)
        for logit, log, plain in zip(
            bounds("value", "logit"), bounds("value", "log"), bounds("value", "plain"), strict=True
        )
    ]
    return rows.with_columns(*errors).with_columns(
        design_effect=pl.when(pl.col("se").is_not_null()).then("design_effect"),
        caveat=pl.coalesce(pl.when(name).then(pl.lit(name)) for name in _CAVEATS),
    )
