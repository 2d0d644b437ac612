"""Whelpton's rates by age and parity, those of equation 19 in Feeney and Yu (1987), and the life tables of both."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import BIRTHS, FIRST_AGE, OPEN_INTERVAL, OPEN_PARITY
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import by_age, cohort_period
from parityflow.transforms.measures.batch import Batch, Table, axis, long
from parityflow.transforms.measures.measure import Contribution, Measure
from parityflow.transforms.spells import ENTERED
from parityflow.transforms.variance.scores import rates

# An earlier entry is as good as this one: in the first year of exposure its interval is the open one.
_LONG_AGO = -OPEN_INTERVAL
_CHILDLESS = _LONG_AGO - 1
_AGE = pl.col("age")


def measures(analysis: Analysis) -> list[Measure]:
    """A table for each parity, with segments as [age, interval]. Childless women have no interval, and stand at 1."""
    if not analysis.makes("age_parity_rates"):
        return []
    timeline, ages = analysis.timeline, analysis.settings.to_age - FIRST_AGE
    first, last = timeline.first_year, timeline.last_year

    def events_and_exposure(patterns: pl.LazyFrame) -> pl.LazyFrame:
        entered, cohort = pl.col("entered"), pl.col("cohort")
        left = pl.max_horizontal("left", entered)
        youngest = pl.max_horizontal(entered, 0, by_age.age_as_year_begins(pl.lit(first), cohort))
        oldest = pl.min_horizontal(left, ages - 1, by_age.age_as_year_begins(pl.lit(last), cohort))
        lived = patterns.filter(youngest <= oldest).with_columns(age=pl.int_ranges(youngest, oldest + 1)).explode("age")
        interval = pl.when(entered == _CHILDLESS).then(1).otherwise((_AGE - entered).clip(upper_bound=OPEN_INTERVAL))
        lived = lived.with_columns(segment=_AGE * (OPEN_INTERVAL + 1) + interval, events=left == _AGE, exposure=1)
        return timeline.in_periods(lived, cohort + 1 + FIRST_AGE + _AGE)

    year_of_exit = (pl.col("end") // 12).fill_null(last + 1).clip(upper_bound=last + 1)
    age_at_entry = by_age.age_as_year_begins(pl.col("year").clip(lower_bound=first - OPEN_INTERVAL), by_age.COHORT)
    pattern = [
        by_age.COHORT,
        pl.when(pl.col("order") == 0).then(_CHILDLESS).otherwise(age_at_entry.clip(_LONG_AGO, ages)).alias("entered"),
        by_age.age_as_year_begins(year_of_exit, by_age.COHORT).clip(-1, ages).alias("left"),
    ]
    at_risk = ENTERED & pl.col("born_month").is_not_null() & (pl.col("year") <= last) & (year_of_exit >= first)
    stays = [Contribution(at_risk, pattern, events_and_exposure)]
    segments = ages * (OPEN_INTERVAL + 1)
    return [Measure("age_parity", timeline.periods.height, segments, stays, progressions=[*BIRTHS, "8plus_to_next"])]


def tables(batch: Batch) -> Iterator[Table]:
    # Events and exposure come last but one, as `rates` expects: [group, period, age, parity, 2, interval].
    weight, women, all_women = (
        array.reshape(*array.shape[:4], -1, OPEN_INTERVAL + 1).transpose(0, 2, 4, 1, 3, 5)
        for array in batch.amounts("age_parity")
    )
    weight[batch.lacks_factor, :, :, 0, 1] = all_women[batch.lacks_factor, :, :, 0, 1] = np.nan
    axes = [
        *batch.axes,
        axis("age", range(FIRST_AGE, batch.analysis.settings.to_age)),
        axis("parity", range(OPEN_PARITY + 1)),
    ]
    q = np.minimum(rates(weight), 1)
    mothers = (women[..., 1, :] > 0) & (np.arange(OPEN_PARITY + 1) > 0)[:, None]
    counts = {"women": women[..., 1, :], "at_risk": weight[..., 1, :], "events": weight[..., 0, :], "q": q}
    if batch.analysis.makes("age_parity_duration_rates"):
        cells = long([*axes, axis("interval", range(OPEN_INTERVAL + 1))], mothers, **counts)
        yield "age_parity_duration_rates", cells.cast({"women": pl.Int64})

    def as_year_begins(array: Floats) -> Floats:
        """Interval 0, and all the later ones together."""
        return np.stack([array[..., 0], array[..., 1:].sum(axis=-1)], axis=-1)

    pooled, heads, years = map(as_year_begins, (weight, women, all_women))
    whelpton = np.minimum(rates(pooled), 1)
    table = long(
        axes,
        years[..., 1, :].any(axis=-1) & (heads[..., 1, :].any(axis=-1) | ~np.isnan(years[..., 1, 1])),
        women=heads[..., 1, 1],
        woman_years=years[..., 1, 1],
        at_risk=pooled[..., 1, 1],
        events=pooled[..., 0, 1],
        q=whelpton[..., 1],
        arrivals=np.nan_to_num(pooled[..., 1, 0]),
        repeats=pooled[..., 0, 0],
        q_e=whelpton[..., 0],
    )
    yield "age_parity_rates", table.cast({"women": pl.Int64})

    # An empty cell borrows from its age and parity, and failing that from all the mothers of its age.
    of_age = np.minimum(rates(pooled[..., 1:, :, :].sum(axis=-3, keepdims=True)), 1)
    whelpton = np.nan_to_num(np.where(np.isnan(whelpton), of_age, whelpton))
    by_duration = np.where(np.isnan(q), whelpton[..., np.minimum(np.arange(OPEN_INTERVAL + 1), 1)], q)
    by_cohort, flags = cohort_period.tfr_and_flags(batch)
    for method, filled in [("age_parity", whelpton), ("age_parity_duration", by_duration)]:
        tfr = np.where(np.isnan(by_cohort), np.nan, births_by_parity_table(filled))
        yield by_age.tfr_rows(batch, method, tfr, np.nan, flags)


def births_by_parity_table(q: Array) -> Array:
    """Births per woman in a life table by age and parity, from q as [..., age, parity, interval].

    Interval 0 is the year in which the parity is reached, so a woman can rise by several in one year. The last
    parity and the last interval are open-ended.
    """
    *others, ages, parities, intervals = q.shape
    women = np.zeros((*others, parities, intervals))
    women[..., 0, 1] = 1
    births = np.zeros(others)
    for age in range(ages):
        leaving = (women * q[..., age, :, :]).sum(axis=-1)
        women *= 1 - q[..., age, :, :]
        arriving = np.zeros(others)
        for parity in range(1, parities):
            again = q[..., age, parity, 0]
            arriving = arriving + leaving[..., parity - 1]
            if parity < parities - 1:
                births += arriving
                women[..., parity, 0], arriving = arriving * (1 - again), arriving * again
            else:
                women[..., parity, 0] = arriving + leaving[..., parity]
                # Where every arrival had another birth, the series has no sum: count that one birth.
                births += women[..., parity, 0] / np.where(again < 1, 1 - again, 0.5)
        women[..., -2] += women[..., -1]
        women = np.concatenate([np.zeros_like(women[..., :1]), women[..., :-1]], axis=-1)
    return births
