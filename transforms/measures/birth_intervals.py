"""Life tables of birth intervals by month: the birth function and hazard, quantum and tempo."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import INTERVAL_MEASURES, PERIOD
from parityflow.schemas.survey import TOTAL
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import life_table
from parityflow.transforms.measures.batch import Batch, Table, axis, long
from parityflow.transforms.measures.life_table import SEGMENT_MONTHS, segment_of
from parityflow.transforms.measures.measure import Contribution, Measure
from parityflow.transforms.population.periods import Timeline
from parityflow.transforms.spells import ENTERED
from parityflow.transforms.variance.intervals import bounds
from parityflow.transforms.variance.scores import rates

BASES = ("window", "cohort", "period")
ENTRY_AGES = ("under 20", "20-24", "25-29", "30-34", "35 and over")
SMALL_INTERVALS, SMALL_BIRTHS = 50, 25
# With fewer births than this, tempo rests on a segment or two, and its error would be far too small.
BIRTHS_FOR_TEMPO_ERRORS = 10
_LATEST_WINDOW = 36

_InRows = Callable[[pl.LazyFrame], pl.LazyFrame]
_START, _LENGTH, _CLOSED, _SEGMENT = pl.col("start"), pl.col("length"), pl.col("closed"), pl.col("segment")


def measures(analysis: Analysis) -> list[Measure]:
    """The window, whole and by age at entry; parity cohorts; and periods."""
    survey, settings, timeline = analysis.survey, analysis.settings, analysis.timeline
    if not analysis.makes("intervals"):
        return []
    ends = life_table.segment_ends(settings.horizon)
    longest, first, last = int(ends[-1]), 12 * timeline.first_year, 12 * timeline.last_year + 11
    end, interview = pl.col("end"), pl.col("interview_month")
    window_ends, seen_from = interview, _START
    if survey.observation:
        interview, seen_from = pl.col("end_month"), pl.max_horizontal(_START, "first_month")
        # All the windows end near the last year reported, however much earlier or later she leaves.
        window_ends = interview.clip(last - 11, last + _LATEST_WINDOW)
    # Twins make no interval. A birth in the month of interview is censored, since that month is not seen whole.
    counted = ENTERED & pl.col("eligible") & (pl.min_horizontal(end, interview) > _START)
    counted &= pl.min_horizontal(end, interview - 1) >= seen_from
    outcome = [
        (pl.min_horizontal(end, interview - 1) - _START).clip(upper_bound=longest + 1).alias("length"),
        (end < interview).fill_null(False).cast(pl.Int8).alias("closed"),
        (seen_from - _START).clip(upper_bound=longest + 1).alias("unseen"),
    ]
    age_group = ((_START - pl.col("born_month")) // 60 - 2).clip(1, len(ENTRY_AGES)).fill_null(0).alias("age")
    periods = timeline.periods.height
    selections: list[tuple[int, pl.Expr, list[pl.Expr], _InRows]] = [
        (len(ENTRY_AGES) + 1, (window_ends - _START).is_between(1, settings.window), [age_group], _by_age),
        (periods, _START.is_between(first, last), [pl.col("year"), pl.col("fieldwork")], partial(_by_cohort, timeline)),
        (periods, _START.is_between(first - longest, last), [_START], partial(_by_period, timeline)),
    ]

    def quantum_and_tempo(hazard: Array) -> Array:
        return life_table.quantum_and_tempo(hazard[..., :-1], settings.horizon)

    return [
        Measure(
            basis,
            rows,
            len(ends) + 1,
            [
                Contribution(
                    counted & selection, [*pattern, *outcome], partial(_events_and_exposure, in_rows, len(ends))
                )
            ],
            quantum_and_tempo,
            [progression.name for progression in survey.progressions if not progression.from_own_birth],
        )
        for basis, (rows, selection, pattern, in_rows) in zip(BASES, selections, strict=True)
    ]


def _events_and_exposure(in_rows: _InRows, segments: int, patterns: pl.LazyFrame) -> pl.LazyFrame:
    """With one more segment, whose exposure counts a row's intervals and whose events count their births."""
    lived = in_rows(_segments_lived(patterns, segments)).select(
        "pattern", "row", "segment", "events", "exposure", "birth"
    )
    counts = lived.group_by("pattern", "row").agg(segment=segments, events=pl.col("birth").any(), exposure=1.0)
    return pl.concat([lived.drop("birth"), counts], how="vertical_relaxed")


def _segments_lived(patterns: pl.LazyFrame, segments: int) -> pl.LazyFrame:
    """A closed interval ends at its length. An open one has lived its last whole month, half a month further.

    A late entrant is at risk only after the months that were `unseen`.
    """
    reached = segment_of(_LENGTH).clip(upper_bound=segments - 1)
    enters = pl.when(_SEGMENT == 0).then(0.0).otherwise(SEGMENT_MONTHS * _SEGMENT + 0.5)
    enters = pl.max_horizontal(enters, pl.col("unseen") - 0.5)
    leaves = pl.min_horizontal(_LENGTH + 0.5 * (1 - _CLOSED), SEGMENT_MONTHS * (_SEGMENT + 1) + 0.5)
    return (
        patterns.with_columns(segment=pl.int_ranges(0, reached + 1, dtype=pl.Int32))
        .explode("segment")
        .with_columns(enters=enters, leaves=leaves, exposure=leaves - enters, birth=_CLOSED == 1)
        .filter(pl.col("exposure") > 0)
        .with_columns(events=pl.col("birth") & (segment_of(_LENGTH) == _SEGMENT))
    )


def _by_age(lived: pl.LazyFrame) -> pl.LazyFrame:
    """Row 0 holds everyone, whether or not her age is known."""
    return pl.concat([lived.with_columns(row=0), lived.filter(pl.col("age") > 0).with_columns(row="age")])


def _by_cohort(timeline: Timeline, lived: pl.LazyFrame) -> pl.LazyFrame:
    """A segment counts only once the cohort's last entrant could have lived through it."""
    last_year = pl.lit(timeline.periods["last_year"]).gather(pl.col("row"))
    months_seen = pl.col("fieldwork") - 12 * last_year - 12
    return timeline.in_periods(lived, pl.col("year")).filter(months_seen >= SEGMENT_MONTHS * (_SEGMENT + 1))


def _by_period(timeline: Timeline, lived: pl.LazyFrame) -> pl.LazyFrame:
    """A segment that spans New Year is cut there."""
    new_year = (_START + _SEGMENT * SEGMENT_MONTHS + SEGMENT_MONTHS) // 12
    cut = 12 * new_year - _START - 0.5
    earlier = (pl.min_horizontal("leaves", cut) - pl.col("enters")).clip(0)
    late = cut < _LENGTH
    halves = [
        lived.with_columns(year=new_year - 1, exposure=earlier, events=pl.col("events") & ~late),
        lived.with_columns(year=new_year, exposure=pl.col("exposure") - earlier, events=pl.col("events") & late),
    ]
    in_year = pl.concat(halves).filter(pl.col("exposure") > 0).with_columns(birth="events")
    return timeline.in_periods(in_year, pl.col("year"))


def tables(batch: Batch) -> Iterator[Table]:
    horizon, names = batch.analysis.settings.horizon, batch.measures["window"].progressions
    cohorts = _cohorts(batch.periods)
    weight, women = (np.concatenate([batch.array(b, amount) for b in BASES], axis=2) for amount in ("weight", "women"))
    hazard = rates(weight[..., :-1])
    axes = [batch.labels, axis("progression", names), cohorts]
    estimates = life_table.quantum_and_tempo(hazard, horizon)
    se = np.concatenate(
        [batch.se(b, len(names), batch.measures[b].rows, len(INTERVAL_MEASURES)) for b in BASES], axis=2
    )
    births = women[..., 0, :-1].sum(axis=-1)
    se[births < BIRTHS_FOR_TEMPO_ERRORS, 1:] = np.nan
    small = (women[..., 1, -1] < SMALL_INTERVALS) | (births < SMALL_BIRTHS)
    values = {name: estimates[..., n] for n, name in enumerate(INTERVAL_MEASURES)}
    values |= {f"{name}_se": se[..., n] for n, name in enumerate(INTERVAL_MEASURES)}
    intervals = long(axes, intervals=women[..., 1, -1], events=women[..., 0, -1], small=small, **values)
    intervals = intervals.with_columns(
        *(c for name in INTERVAL_MEASURES for c in bounds(name, "logit" if name == "quantum" else "log", f"{name}_")),
        pl.col("intervals", "events").cast(pl.Int64),
    )
    yield "intervals", intervals

    months = np.arange(horizon + 1)
    # The default selection is given month by month, and the many others at each segment's last month.
    shown = (months % SEGMENT_MONTHS == 0) | (months == horizon) | (np.arange(cohorts.height) == 0)[:, None]
    function, segment = life_table.birth_function(hazard, horizon), segment_of(months)
    curves = {"hazard": hazard[..., segment], "smoothed_hazard": _smoothed(weight[..., :-1])[..., segment]}
    axes = [*axes[:2], cohorts.select("cohort"), axis("month", months)]
    yield "birth_function", long(axes, shown & ~np.isnan(function), birth_function=function, **curves)


def _cohorts(periods: pl.DataFrame) -> pl.DataFrame:
    """The labels of the three measures' rows, one after the other."""
    first, last = map(pl.col, PERIOD)
    span = pl.when(first > 0).then(pl.format("{}-{}", first, last)).otherwise(pl.format("{} to {}", first, last))
    years = pl.when(first == last).then(first.cast(pl.String)).otherwise(span)
    window = pl.DataFrame(
        {
            "cohort": [TOTAL, *(f"aged {ages}" for ages in ENTRY_AGES)],
            "basis": ["window", *["age"] * len(ENTRY_AGES)],
            # Only the open-ended ages can lack their oldest women.
            "truncated": [False] * len(ENTRY_AGES) + [periods["truncated"].all()],
        }
    )
    dated = [
        periods.select(*PERIOD, "truncated", cohort=f"{word} " + years, basis=pl.lit(basis))
        for basis, word in [("cohort", "begun"), ("period", "period")]
    ]
    return pl.concat([window, *dated], how="diagonal")


def _smoothed(totals: Floats) -> Floats:
    """Each segment's events and exposure count twice, and its neighbours' once."""
    smooth = 2 * totals
    smooth[..., 1:] += totals[..., :-1]
    smooth[..., :-1] += totals[..., 1:]
    return rates(smooth)
