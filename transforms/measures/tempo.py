"""The tempo-adjusted TFR of Bongaarts and Feeney (1998): each order's additive component over 1 - r.

r is the yearly change in that order's mean age, from the first half of a period to the second. A survey's single
years are too noisy for it, so only periods of three years or more are adjusted.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import FIRST_AGE, PERIOD, TEMPO_ORDERS, TEMPO_YEARS
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import by_age, cohort_period
from parityflow.transforms.measures.batch import Batch, Table, axis, long
from parityflow.transforms.measures.by_cohort import share
from parityflow.transforms.measures.measure import Contribution, Measure
from parityflow.transforms.parity.flags import FRAGILE_SHARE
from parityflow.transforms.spells import DATED_WOMEN
from parityflow.transforms.variance.intervals import bounds
from parityflow.transforms.variance.scores import OfSums, rates

METHOD = "tempo_adjusted"
# A mean age that seems to move by half a year each year is noise, and dividing by 1 - r would magnify it.
FASTEST_CHANGE = 0.5
_WHOLE, _EARLY, _LATE = range(3)
_YEAR, _AGE, _FIRST, _LAST = pl.col("year"), pl.col("age"), *map(pl.col, PERIOD)


def measures(analysis: Analysis) -> list[Measure]:
    """One for each width of period, with segments as [whole period or half, order, age]."""
    if not analysis.makes("tempo"):
        return []
    periods = analysis.timeline.periods.with_row_index("place").with_columns(width=_LAST - _FIRST + 1)
    return [
        _of_one_width(alike, analysis) for alike in periods.filter(pl.col("width") >= TEMPO_YEARS).partition_by("width")
    ]


def _of_one_width(periods: pl.DataFrame, analysis: Analysis) -> Measure:
    ages, width = analysis.settings.to_age - FIRST_AGE, periods["width"][0]
    half = width // 2
    rows = periods.lazy().with_row_index("row")
    # Both halves take the ages that the sample has in every year of the period.
    common = {"low": pl.col("youngest_at_the_end") - FIRST_AGE, "high": pl.col("oldest_age") - FIRST_AGE}
    spans = pl.concat(
        [
            rows.select("row", span=_WHOLE, first=_FIRST, last=_LAST, low=0, high=ages),
            rows.select("row", span=_EARLY, first=_FIRST, last=_FIRST + half - 1, **common),
            rows.select("row", span=_LATE, first=_LAST - half + 1, last=_LAST, **common),
        ],
        how="vertical_relaxed",
    )

    def placed(lived: pl.LazyFrame) -> pl.LazyFrame:
        counting = lived.filter(_YEAR.is_between("from_year", "to_year"), _AGE.is_between(0, ages - 1))
        within = counting.join(spans, how="cross").filter(
            _YEAR.is_between("first", "last"), _AGE.is_between("low", "high")
        )
        return within.with_columns(segment=(pl.col("span") * TEMPO_ORDERS + pl.col("order") - 1) * ages + _AGE)

    def exposure(patterns: pl.LazyFrame) -> pl.LazyFrame:
        lived = by_age.each_year(patterns, analysis).with_columns(
            age=by_age.age_as_year_begins(_YEAR, pl.col("cohort"))
        )
        orders = pl.LazyFrame({"order": range(1, TEMPO_ORDERS + 1)})
        return placed(lived.join(orders, how="cross")).with_columns(events=0, exposure=1)

    age = by_age.age_as_year_begins(by_age.YEAR_OF_BIRTH, by_age.COHORT).alias("age")
    births = Contribution(
        by_age.reported_births(analysis),
        [by_age.YEAR_OF_BIRTH, age, pl.col("order").clip(upper_bound=TEMPO_ORDERS)],
        lambda patterns: placed(patterns).with_columns(events=1, exposure=0),
    )
    # For each span and order: the sum of the rates, and of the rates times their ages.
    sums = np.kron(np.eye(3 * TEMPO_ORDERS), np.column_stack([np.ones(ages), np.arange(ages)]))
    return Measure(
        f"tempo {width}",
        periods.height,
        len(sums),
        [Contribution(DATED_WOMEN, [by_age.COHORT], exposure), births],
        OfSums(sums, partial(_adjusted, years_apart=width - half)),
        contrasted=[METHOD],
        periods=periods["place"].to_list(),
    )


def _additive_and_change(sums: Array, years_apart: int) -> tuple[Array, Array]:
    """Both by order. The change is NaN where a half has no birth of that order."""
    by_span = sums.reshape(*sums.shape[:-1], 3, TEMPO_ORDERS, 2)
    mean_age = share(by_span[..., 1], by_span[..., 0])
    return by_span[..., _WHOLE, :, 0], (mean_age[..., _LATE, :] - mean_age[..., _EARLY, :]) / years_apart


def _is_usable(change: Array) -> Array:
    return np.asarray(abs(change.real) < FASTEST_CHANGE)


def _adjusted(sums: Array, years_apart: int) -> Array:
    """Each order, and then their total. An order whose r cannot be used stays as it is."""
    additive, change = _additive_and_change(sums, years_apart)
    by_order = additive / (1 - np.where(_is_usable(change), change, 0))
    return np.concatenate([by_order, by_order.sum(axis=-1, keepdims=True)], axis=-1)


def tables(batch: Batch) -> Iterator[Table]:
    ordinary, flags = cohort_period.tfr_and_flags(batch)
    additive, change = np.full((2, *ordinary.shape, TEMPO_ORDERS), np.nan)
    adjusted, se = np.full((2, *ordinary.shape, TEMPO_ORDERS + 1), np.nan)
    for measure in (one for one in batch.measures.values() if METHOD in one.contrasted):
        assert isinstance(measure.formula, OfSums) and measure.periods
        first, last = batch.periods.select(PERIOD).row(measure.periods[0])
        sums: Floats = measure.formula.sums(rates(batch.array(measure.name)[:, 0]))
        additive[:, measure.periods], change[:, measure.periods] = _additive_and_change(sums, (last - first + 2) // 2)
        adjusted[:, measure.periods] = batch.estimates(measure.name)[:, 0]
        se[:, measure.periods] = batch.se(measure.name, measure.rows, TEMPO_ORDERS + 1)
    for array in (additive, change, adjusted):
        array[np.isnan(ordinary)] = np.nan

    wide = _LAST - _FIRST + 1 >= TEMPO_YEARS
    noisy = ~_is_usable(change) | (se[..., :-1] > 2 * FRAGILE_SHARE * adjusted[..., :-1])
    limits = {name: flags[name][..., None] for name in ("to_age", "partial")}
    values = {"additive": additive, "mean_age_change": change, "adjusted": adjusted[..., :-1], "se": se[..., :-1]}
    by_order = long([*batch.axes, axis("order", range(1, TEMPO_ORDERS + 1))], **values, fragile=noisy, **limits)
    yield "tempo", by_order.filter(wide).with_columns(bounds("adjusted", "plain"))

    unadjusted = np.nansum(additive * ~_is_usable(change), axis=-1)
    fragile = flags["fragile"] | (np.fmax(unadjusted, se[..., -1]) > FRAGILE_SHARE * adjusted[..., -1])
    name, totals = by_age.tfr_rows(batch, METHOD, adjusted[..., -1], se[..., -1], flags | {"fragile": fragile})
    yield name, totals.filter(wide)
