"""What the measures by age share: a woman's age in a year, and the rows and flags of an age-based TFR."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import FIRST_AGE, LAST_AGE
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures.batch import Batch, Table, long
from parityflow.transforms.parity.flags import FRAGILE_SHARE, SMALL_EXPOSURE
from parityflow.transforms.spells import DATED_BIRTHS
from parityflow.transforms.variance.intervals import bounds

COHORT = (pl.col("born_month") // 12).alias("cohort")
YEAR_OF_BIRTH = (pl.col("start") // 12).alias("year")

_PRIME_TO_AGE = 40


def age_as_year_begins(year: pl.Expr, cohort: pl.Expr) -> pl.Expr:
    """Counted from the first age. Those born in year Y - x - 1 are x years old as year Y begins."""
    return year - cohort - 1 - FIRST_AGE


def reported_births(analysis: Analysis) -> pl.Expr:
    timeline = analysis.timeline
    return DATED_BIRTHS & pl.col("start").is_between(12 * timeline.first_year, 12 * timeline.last_year + 11)


def each_year(patterns: pl.LazyFrame, analysis: Analysis) -> pl.LazyFrame:
    years = range(analysis.timeline.first_year, analysis.timeline.last_year + 1)
    return patterns.join(pl.LazyFrame({"year": years}, {"year": pl.Int32}), how="cross")


def cut_short(batch: Batch) -> Array:
    """By group and period: some ages or months are lacking, through an option or because there are no such women."""
    lacking = batch.by_group_and_period(
        (pl.col("youngest_age") > FIRST_AGE) | pl.any_horizontal("age_group", "selected")
    )
    return lacking | batch.analysis.counts_part_of_life | (batch.analysis.settings.to_age <= LAST_AGE)


def tfr_flags(batch: Batch, births: Floats, woman_years: Floats, ends: Array) -> dict[str, Array]:
    """From each age's or age group's part of a TFR, its exposure, and the exact age at which it ends."""
    starts = np.flatnonzero(np.diff((ends - 1) // 5, prepend=0))
    by_group = np.add.reduceat(woman_years, starts, axis=-1)
    truncated = (by_group == 0).any(axis=-1)
    thin = woman_years < SMALL_EXPOSURE * np.diff(ends, prepend=FIRST_AGE) / 5
    births = np.nan_to_num(births)
    prime = ((by_group > 0) & (by_group < SMALL_EXPOSURE))[..., ends[starts] <= _PRIME_TO_AGE]
    return {
        "truncated": truncated,
        "fragile": prime.any(axis=-1) | ((births * thin).sum(axis=-1) > FRAGILE_SHARE * births.sum(axis=-1)),
        "to_age": np.where(woman_years > 0, ends, FIRST_AGE).max(axis=-1),
        "partial": truncated | cut_short(batch),
    }


def tfr_rows(batch: Batch, method: str, total: Floats, se: Floats | float, flags: Mapping[str, Array]) -> Table:
    table = long(batch.axes, tfr=total, se=se, **flags).with_columns(*bounds("tfr", "plain"), method=pl.lit(method))
    return "tfr", table.with_columns(fragile=pl.col("fragile") & pl.col("tfr").is_not_null())
