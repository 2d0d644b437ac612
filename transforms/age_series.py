"""The series by age: five-year rates by month, cohort-period rates, and rates by age, parity and duration."""

from functools import partial

import numpy as np
import polars as pl

from parityflow.models import summaries
from parityflow.models.summaries import Array
from parityflow.schemas.age_tables import FIRST_AGE, OPEN_INTERVAL, OPEN_ORDER, OPEN_PARITY
from parityflow.schemas.settings import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms.histories import Histories
from parityflow.transforms.ratios import BIRTH_TO_BIRTH
from parityflow.transforms.series import Series, Source
from parityflow.transforms.timeline import Timeline

GENERAL_RATE_TO_AGE = 45

_BORN, _YEAR, _AGE = pl.col("born"), pl.col("year"), pl.col("age")
_NEVER = 9999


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
        series(
            "age_parity",
            segments=ages * (OPEN_PARITY + 1) * (OPEN_INTERVAL + 1),
            sources=[_parities(survey, timeline, ages)],
        ),
    ]


def _reported_births(histories: Histories, timeline: Timeline) -> pl.LazyFrame:
    return histories.births.filter(pl.col("month").is_between(12 * timeline.first_year, 12 * timeline.last_year + 11))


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

    keys = {"year": pl.col("month") // 12, "age": ((pl.col("month") - _BORN) // 12).clip(0, 99)}
    sources = [
        Source(lambda histories: histories.women, {"born": _BORN}, exposure),
        Source(partial(_reported_births, timeline=timeline), keys, events),
    ]
    return Series("asfr", timeline.periods.height, general + 1, sources, summary)


def _age_as_year_begins(year: pl.Expr, cohort: pl.Expr) -> pl.Expr:
    """Counted from the first age. Those born in year Y - x - 1 are x years old as year Y begins."""
    return year - cohort - 1 - FIRST_AGE


def _women_by_age(timeline: Timeline, ages: int) -> Source:
    def spread(kinds: pl.LazyFrame) -> pl.LazyFrame:
        age = _age_as_year_begins(_YEAR, pl.col("cohort"))
        lived = _each_year(kinds, timeline).filter(age.is_between(0, ages - 1))
        return timeline.in_periods(lived.with_columns(segment=age, events=0, exposure=1), _YEAR)

    return Source(lambda histories: histories.women, {"cohort": _BORN // 12}, spread)


def _births(timeline: Timeline, ages: int, orders: int) -> Source:
    def spread(kinds: pl.LazyFrame) -> pl.LazyFrame:
        counted = kinds.filter(_AGE.is_between(0, ages - 1))
        segment = _AGE * orders + pl.col("order") - 1
        return timeline.in_periods(counted.with_columns(segment=segment, events=1, exposure=0), _YEAR)

    year = pl.col("month") // 12
    age = _age_as_year_begins(year, _BORN // 12).clip(-1, ages)
    keys = {"year": year, "age": age, "order": pl.col("order").clip(upper_bound=orders)}
    return Source(partial(_reported_births, timeline=timeline), keys, spread)


def _parities(survey: Survey, timeline: Timeline, ages: int) -> Source:
    """Segments are [age, parity, interval]. Childless women have no interval, and all stand at 1."""
    progressions = [survey.progression_names.index(name) for name in ["0_to_1", *BIRTH_TO_BIRTH, "8plus_to_next"]]
    first, last = timeline.first_year, timeline.last_year
    entered, parity = pl.col("entered"), pl.col("parity")
    left = pl.max_horizontal("left", entered)

    def spells(histories: Histories) -> pl.LazyFrame:
        return histories.spells(progressions, at_any_age=True).filter(
            _BORN.is_not_null(),
            pl.col("start") < 12 * (last + 1),
            pl.col("end").fill_null(12 * _NEVER) >= 12 * first,
        )

    def spread(kinds: pl.LazyFrame) -> pl.LazyFrame:
        since = pl.max_horizontal(entered, first, pl.col("cohort") + 1 + FIRST_AGE)
        until = pl.min_horizontal(left, last, pl.col("cohort") + FIRST_AGE + ages)
        lived = kinds.filter(since <= until).with_columns(year=pl.int_ranges(since, until + 1)).explode("year")
        interval = pl.when(parity == 0).then(1).otherwise((_YEAR - entered).clip(upper_bound=OPEN_INTERVAL))
        cell = _age_as_year_begins(_YEAR, pl.col("cohort")) * (OPEN_PARITY + 1) + parity
        lived = lived.with_columns(segment=cell * (OPEN_INTERVAL + 1) + interval, events=left == _YEAR, exposure=1)
        return timeline.in_periods(lived, _YEAR)

    start = pl.col("start") // 12
    keys = {
        "cohort": (_BORN // 12).clip(first - FIRST_AGE - ages - 1, last),
        "parity": pl.col("layer"),
        "entered": start.clip(lower_bound=first - OPEN_INTERVAL),
        "left": (pl.col("end") // 12).fill_null(_NEVER).clip(upper_bound=last + 1),
    }
    return Source(spells, keys, spread)
