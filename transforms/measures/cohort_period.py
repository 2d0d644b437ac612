"""Cohort-period rates by age and order, their sums and their mean ages (Feeney and Yu 1987, equations 4 to 6)."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import FIRST_AGE, OPEN_ORDER
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import by_age
from parityflow.transforms.measures.batch import Batch, Table, axis, long
from parityflow.transforms.measures.measure import Contribution, Measure, total
from parityflow.transforms.spells import DATED_WOMEN
from parityflow.transforms.variance.scores import rates

_YEAR, _AGE = pl.col("year"), pl.col("age")


def measures(analysis: Analysis) -> list[Measure]:
    """`cohort_period` has a segment for each age, and `age_order` the births alone, by age and order."""
    if not (analysis.makes("tfr", "age_cohort_period") or analysis.makes("mean_ages")):
        return []
    rows, ages = analysis.timeline.periods.height, analysis.settings.to_age - FIRST_AGE
    of_all_orders = [_women(analysis, ages), _births(analysis, ages, 1)]
    return [
        Measure("cohort_period", rows, ages, of_all_orders, total, contrasted=["age_cohort_period"]),
        Measure("age_order", rows, ages * OPEN_ORDER, [_births(analysis, ages, OPEN_ORDER)]),
    ]


def _women(analysis: Analysis, ages: int) -> Contribution:
    """W_x: the women aged x as the year begins."""

    def exposure(patterns: pl.LazyFrame) -> pl.LazyFrame:
        age = by_age.age_as_year_begins(_YEAR, pl.col("cohort"))
        lived = by_age.each_year(patterns, analysis).filter(age.is_between(0, ages - 1))
        return analysis.timeline.in_periods(lived.with_columns(segment=age, events=0, exposure=1), _YEAR)

    return Contribution(DATED_WOMEN, [by_age.COHORT], exposure)


def _births(analysis: Analysis, ages: int, orders: int) -> Contribution:
    """B_x,i: their births in the year. The last order takes in all later ones."""

    def events(patterns: pl.LazyFrame) -> pl.LazyFrame:
        counted = patterns.filter(_AGE.is_between(0, ages - 1))
        segment = _AGE * orders + pl.col("order") - 1
        return analysis.timeline.in_periods(counted.with_columns(segment=segment, events=1, exposure=0), _YEAR)

    age = by_age.age_as_year_begins(by_age.YEAR_OF_BIRTH, by_age.COHORT).alias("age")
    pattern = [by_age.YEAR_OF_BIRTH, age, pl.col("order").clip(upper_bound=orders)]
    return Contribution(by_age.reported_births(analysis), pattern, events)


def tfr_and_flags(batch: Batch) -> tuple[Floats, dict[str, Array]]:
    """Equation 4, by group and period."""
    weight, _, all_women = (amount[:, 0] for amount in batch.amounts("cohort_period"))
    weight[batch.lacks_factor, :, 1] = np.nan
    rate, ends = rates(weight), np.arange(FIRST_AGE, batch.analysis.settings.to_age) + 1
    return total(rate)[..., 0], by_age.tfr_flags(batch, rate, all_women[..., 1, :].round(6), ends)


def tables(batch: Batch) -> Iterator[Table]:
    tfr, flags = tfr_and_flags(batch)
    yield by_age.tfr_rows(batch, "age_cohort_period", tfr, batch.se("cohort_period", batch.periods.height), flags)
    if not batch.analysis.makes("mean_ages"):
        return

    weight, women, all_women = (amount[:, 0] for amount in batch.amounts("cohort_period"))
    weight[batch.lacks_factor, :, 1] = all_women[batch.lacks_factor, :, 1] = np.nan
    ages, rate = np.arange(FIRST_AGE, batch.analysis.settings.to_age), rates(weight)
    births = batch.array("age_order")[:, 0, :, 0].reshape(*rate.shape, OPEN_ORDER)
    exposure = weight[..., 1, :, None]
    by_order = births / np.where(exposure > 0, exposure, np.nan)
    axes = [*batch.axes, axis("age", ages), axis("order", range(1, OPEN_ORDER + 1))]
    counts = {"births": births, "exposure": exposure, "rate": by_order, "woman_years": all_women[..., 1, :, None]}
    yield "age_order_rates", long(axes, women[..., 1, :, None] > 0, **counts)

    with_all = np.concatenate([rate[..., None], by_order], axis=-1).swapaxes(-1, -2)
    sums = total(with_all)[..., 0]
    # Women aged x as the year begins are on average exactly x + 1 when they give birth in it.
    mean_age = total(with_all, ages + 1.0)[..., 0] / np.where(sums > 0, sums, np.nan)
    limits = {name: flags[name][..., None] for name in ("to_age", "partial")}
    axes = [*batch.axes, axis("order", range(OPEN_ORDER + 1))]
    yield "mean_ages", long(axes, additive=sums, mean_age=mean_age, **limits)
