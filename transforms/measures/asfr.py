"""Rates by five-year age group, exact by month, as DHS reports give them; the general fertility rate; the `age` TFR."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array
from parityflow.schemas.names import FIRST_AGE
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import by_age
from parityflow.transforms.measures.batch import Batch, Table, long
from parityflow.transforms.measures.measure import Contribution, Measure, total
from parityflow.transforms.parity.flags import SMALL_EXPOSURE
from parityflow.transforms.spells import DATED_WOMEN
from parityflow.transforms.variance.intervals import bounds
from parityflow.transforms.variance.scores import rates

GENERAL_RATE_TO_AGE = 45

_BORN, _YEAR, _AGE = pl.col("born_month"), pl.col("year"), pl.col("age")


def age_groups(to_age: int) -> Array:
    """The exact ages that bound the groups."""
    return np.array([*range(FIRST_AGE, to_age, 5), to_age])


def measures(analysis: Analysis) -> list[Measure]:
    """A segment for each age group, and a last one for the general fertility rate."""
    timeline, to_age = analysis.timeline, analysis.settings.to_age
    if not analysis.makes("asfr"):
        return []
    ages = age_groups(to_age)
    spans = pl.LazyFrame(
        {
            "segment": range(len(ages)),
            "low": [*ages[:-1], FIRST_AGE],
            "high": [*ages[1:], min(GENERAL_RATE_TO_AGE, to_age)],
            "births_to": [*ages[1:], to_age],
        }
    )

    own_months = ["first_month", "end_month"] if analysis.has_individual_months else []
    first, end = map(pl.col, own_months) if own_months else (12 * pl.col("from_year"), 12 * pl.col("to_year") + 12)
    reported = 12 * timeline.first_year, 12 * timeline.last_year + 12

    def exposure(patterns: pl.LazyFrame) -> pl.LazyFrame:
        enters, leaves = pl.col("enters"), pl.col("leaves")
        lived = (
            patterns.join(spans, how="cross")
            .with_columns(
                enters=pl.max_horizontal(first, _BORN + 12 * pl.col("low")),
                leaves=pl.min_horizontal(end, _BORN + 12 * pl.col("high")),
            )
            .with_columns(pl.col("enters", "leaves").clip(*reported))
            .filter(enters < leaves)
            .select("pattern", "segment", enters, leaves, year=pl.int_ranges(enters // 12, (leaves + 11) // 12))
            .explode("year")
        )
        months = pl.min_horizontal(leaves, 12 * _YEAR + 12) - pl.max_horizontal(enters, 12 * _YEAR)
        return timeline.by_period(lived.with_columns(events=0, exposure=months / 12), _YEAR)

    def events(patterns: pl.LazyFrame) -> pl.LazyFrame:
        counted = patterns.join(spans, how="cross").filter(_AGE.is_between("low", "births_to", closed="left"))
        return timeline.by_period(counted.with_columns(events=1, exposure=0), _YEAR)

    def rates_and_tfr(rate: Array) -> Array:
        return np.concatenate([rate, total(rate[..., :-1], np.diff(ages))], axis=-1)

    age_at_birth = ((pl.col("start") - _BORN) // 12).alias("age")
    in_her_months = pl.col("start").is_between(first, end, closed="left")
    contributions = [
        Contribution(DATED_WOMEN, [_BORN, *(pl.col(name).clip(*reported) for name in own_months)], exposure),
        Contribution(by_age.reported_births(analysis) & in_her_months, [by_age.YEAR_OF_BIRTH, age_at_birth], events),
    ]
    return [Measure("asfr", timeline.periods.height, len(ages), contributions, rates_and_tfr, contrasted=["age"])]


def tables(batch: Batch) -> Iterator[Table]:
    weight, women, all_women = (amount[:, 0] for amount in batch.amounts("asfr"))
    # The never-married have no months after a marriage, so those rates need no all-women factor.
    lacks_factor = batch.lacks_factor & (batch.analysis.settings.since != "married")
    weight[lacks_factor, :, 1] = all_women[lacks_factor, :, 1] = np.nan
    ages = age_groups(batch.analysis.settings.to_age)
    count, rate, se = len(ages) - 1, rates(weight), batch.se("asfr", batch.periods.height, len(ages) + 1)
    years = np.where(np.isnan(all_women), women, all_women)[..., 1, :].round(6)
    columns = {
        "births": weight[..., 0, :],
        "exposure": weight[..., 1, :],
        "woman_years": all_women[..., 1, :],
        "small": years < SMALL_EXPOSURE,
    }
    spans = pl.DataFrame({"age": ages[:-1], "to_age": ages[1:]})
    of_groups = {name: array[..., :count] for name, array in (columns | {"asfr": rate, "se": se}).items()}
    yield "asfr", long([*batch.axes, spans], **of_groups).with_columns(bounds("asfr", "log"))

    exposed = years[..., :count] > 0
    partial = ~exposed[..., ages[:-1] < GENERAL_RATE_TO_AGE].all(axis=-1) | by_age.cut_short(batch)
    general = {name: array[..., count] for name, array in (columns | {"gfr": rate, "se": se}).items()}
    yield "gfr", long(batch.axes, **general, partial=partial).with_columns(bounds("gfr", "log"))

    flags = by_age.tfr_flags(batch, rate[..., :count] * np.diff(ages), years[..., :count], ages[1:])
    yield by_age.tfr_rows(batch, "age", total(rate[..., :count], np.diff(ages))[..., 0], se[..., -1], flags)
