"""The series by age: five-year rates by month, cohort-period rates, and rates by age, parity and duration."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from parityflow.models import summaries
from parityflow.models.summaries import Array
from parityflow.schemas.names import BIRTHS, FIRST_AGE, OPEN_INTERVAL, OPEN_ORDER
from parityflow.schemas.settings import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms.dates import Dates
from parityflow.transforms.histories import Histories
from parityflow.transforms.records import Records
from parityflow.transforms.series import Key, Series, Source, in_rounds
from parityflow.transforms.timeline import Timeline

GENERAL_RATE_TO_AGE = 45

_BORN, _YEAR, _AGE = pl.col("born"), pl.col("year"), pl.col("age")


def age_groups(to_age: int) -> Array:
    """The exact ages that bound the groups."""
    return np.array([*range(FIRST_AGE, to_age, 5), to_age])


def age_series(survey: Survey, settings: Settings, timeline: Timeline) -> list[Series]:
    if survey.sample == "mothers":
        return []
    rows, ages = timeline.periods.height, settings.to_age - FIRST_AGE
    women = _women_by_age(timeline, ages)
    series = partial(Series, rows=rows)
    return [
        *([_by_month(settings, timeline)] if survey.by_month else []),
        series("cohort_period", segments=ages, sources=[women, _births(timeline, ages, 1)], summary=summaries.total),
        series("age_order", segments=ages * OPEN_ORDER, sources=[_births(timeline, ages, OPEN_ORDER)]),
        _by_parity(survey, timeline, ages),
    ]


def _reported_births(histories: Histories, timeline: Timeline) -> list[Records]:
    month = histories.births["month"]
    return [histories.births.where((month >= 12 * timeline.first_year) & (month < 12 * timeline.last_year + 12))]


def _year_of_birth(timeline: Timeline) -> Key:
    return Key(lambda births: births["month"] // 12, timeline.first_year, timeline.last_year)


def _cohort(timeline: Timeline, ages: int) -> Key:
    """From the last that is too old in every year to the first that is too young."""
    too_old, too_young = timeline.first_year - 1 - FIRST_AGE - ages, timeline.last_year - FIRST_AGE
    return Key(lambda rows: rows["born_month"] // 12, too_old, too_young)


def _each_year(kinds: pl.LazyFrame, timeline: Timeline) -> pl.LazyFrame:
    years = pl.LazyFrame({"year": range(timeline.first_year, timeline.last_year + 1)}, {"year": pl.Int32})
    return kinds.join(years, how="cross")


def _by_month(settings: Settings, timeline: Timeline) -> Series:
    """A segment for each age group, and a last one for the general fertility rate."""
    bounds = age_groups(settings.to_age)
    general = len(bounds) - 1
    spans = pl.LazyFrame(
        {
            "segment": range(general + 1),
            "low": [*bounds[:-1], FIRST_AGE],
            "high": [*bounds[1:], min(GENERAL_RATE_TO_AGE, settings.to_age)],
            "births_to": [*bounds[1:], settings.to_age],
        }
    )

    def exposure(kinds: pl.LazyFrame) -> pl.LazyFrame:
        january = 12 * _YEAR - _BORN
        months = pl.min_horizontal(january + 12, 12 * pl.col("high")) - pl.max_horizontal(january, 12 * pl.col("low"))
        lived = _each_year(kinds, timeline).join(spans, how="cross").filter(months > 0)
        return timeline.in_periods(lived.with_columns(events=0, exposure=months / 12), _YEAR)

    def events(kinds: pl.LazyFrame) -> pl.LazyFrame:
        counted = kinds.join(spans, how="cross").filter(_AGE.is_between("low", "births_to", closed="left"))
        return timeline.in_periods(counted.with_columns(events=1, exposure=0), _YEAR)

    def summary(rates: Array) -> Array:
        return np.concatenate([rates, summaries.total(rates[..., :general], np.diff(bounds))], axis=-1)

    age = Key(lambda births: (births["month"] - births["born_month"]) // 12, FIRST_AGE - 1, settings.to_age)
    cohort = _cohort(timeline, settings.to_age - FIRST_AGE)
    born = Key(lambda women: women["born_month"], 12 * cohort.low, 12 * cohort.high + 12)
    sources = [
        Source(lambda histories: [histories.women], in_rounds(timeline, born=born), exposure),
        Source(
            partial(_reported_births, timeline=timeline),
            in_rounds(timeline, year=_year_of_birth(timeline), age=age),
            events,
        ),
    ]
    return Series("asfr", timeline.periods.height, general + 1, sources, summary)


def _age_as_year_begins(year: Dates, cohort: Dates) -> Dates:
    """Counted from the first age. Those born in year Y - x - 1 are x years old as year Y begins."""
    age: Dates = year - cohort - 1 - FIRST_AGE
    return age


def _women_by_age(timeline: Timeline, ages: int) -> Source:
    def spread(kinds: pl.LazyFrame) -> pl.LazyFrame:
        age = _age_as_year_begins(_YEAR, pl.col("cohort"))
        lived = _each_year(kinds, timeline).filter(age.is_between(0, ages - 1))
        return timeline.in_periods(lived.with_columns(segment=age, events=0, exposure=1), _YEAR)

    return Source(lambda histories: [histories.women], in_rounds(timeline, cohort=_cohort(timeline, ages)), spread)


def _births(timeline: Timeline, ages: int, orders: int) -> Source:
    def spread(kinds: pl.LazyFrame) -> pl.LazyFrame:
        counted = kinds.filter(_AGE.is_between(0, ages - 1))
        segment = _AGE * orders + pl.col("order") - 1
        return timeline.in_periods(counted.with_columns(segment=segment, events=1, exposure=0), _YEAR)

    keys = in_rounds(
        timeline,
        year=_year_of_birth(timeline),
        age=Key(lambda births: _age_as_year_begins(births["month"] // 12, births["born_month"] // 12), -1, ages),
        order=Key(lambda births: births["order"], 1, orders),
    )
    return Source(partial(_reported_births, timeline=timeline), keys, spread)


def _by_parity(survey: Survey, timeline: Timeline, ages: int) -> Series:
    """A layer for each parity, with segments as [age, interval]. Childless women have no interval, and stand at 1."""
    progressions = [survey.progression_names.index(name) for name in [*BIRTHS, "8plus_to_next"]]
    first, last = timeline.first_year, timeline.last_year
    # An earlier entry is as good as this one: in the first year of exposure its interval is the open one.
    long_ago = -OPEN_INTERVAL
    childless = long_ago - 1

    def spells(histories: Histories) -> Iterator[Records]:
        for parity, rows in enumerate(histories.spells(progressions, at_any_age=True)):
            rows = rows.where(rows["age_known"] & (rows["start"] < 12 * (last + 1)) & (rows["end"] >= 12 * first))
            cohort = rows["born_month"] // 12
            entered = _age_as_year_begins(np.maximum(rows["start"] // 12, first - OPEN_INTERVAL), cohort)
            yield rows.with_columns(
                entered=np.maximum(entered, long_ago) if parity else np.full_like(entered, childless),
                left=_age_as_year_begins(np.minimum(rows["end"] // 12, last + 1), cohort),
            )

    def spread(kinds: pl.LazyFrame) -> pl.LazyFrame:
        entered, cohort = pl.col("entered"), pl.col("cohort")
        left = pl.max_horizontal("left", entered)
        since = pl.max_horizontal(entered, 0, _age_as_year_begins(pl.lit(first), cohort))
        until = pl.min_horizontal(left, ages - 1, _age_as_year_begins(pl.lit(last), cohort))
        lived = kinds.filter(since <= until).with_columns(age=pl.int_ranges(since, until + 1)).explode("age")
        interval = pl.when(entered == childless).then(1).otherwise((_AGE - entered).clip(upper_bound=OPEN_INTERVAL))
        lived = lived.with_columns(segment=_AGE * (OPEN_INTERVAL + 1) + interval, events=left == _AGE, exposure=1)
        return timeline.in_periods(lived, cohort + 1 + FIRST_AGE + _AGE)

    keys = in_rounds(
        timeline,
        cohort=_cohort(timeline, ages),
        entered=Key(lambda rows: rows["entered"], childless, ages),
        left=Key(lambda rows: rows["left"], -1, ages),
    )
    segments = ages * (OPEN_INTERVAL + 1)
    return Series("age_parity", timeline.periods.height, segments, [Source(spells, keys, spread)], None, progressions)
