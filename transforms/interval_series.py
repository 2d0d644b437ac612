"""The series by duration: the yearly cells behind each ratio, and birth-interval life tables by month."""

from collections.abc import Callable
from functools import partial

import polars as pl

from parityflow.models import summaries
from parityflow.models.summaries import SEGMENT_MONTHS, Array, segment_of
from parityflow.schemas.settings import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms.histories import Histories
from parityflow.transforms.rates import LAST_INTERVAL_FROM_OWN_BIRTH
from parityflow.transforms.series import Series, Source
from parityflow.transforms.timeline import Timeline

ENTRY_AGES = ("under 20", "20-24", "25-29", "30-34", "35 and over")

_START, _END, _INTERVIEWED = pl.col("start"), pl.col("end"), pl.col("interviewed")
_LENGTH, _CLOSED, _SEGMENT = pl.col("length"), pl.col("closed"), pl.col("segment")


def _progressions(survey: Survey, from_own_birth: bool) -> list[int]:
    return [n for n, progression in enumerate(survey.progressions) if progression.from_own_birth == from_own_birth]


def ratio_series(survey: Survey, settings: Settings, timeline: Timeline) -> list[Series]:
    """The cells of the `rates` table, in the form that sampling errors need."""
    return [
        _ratios(name, progressions, longest, timeline)
        for name, own, longest in [
            ("first_ratios", True, LAST_INTERVAL_FROM_OWN_BIRTH),
            ("later_ratios", False, settings.max_duration),
        ]
        if (progressions := _progressions(survey, own))
    ]


def _ratios(name: str, progressions: list[int], longest: int, timeline: Timeline) -> Series:
    first, last = timeline.first_year, timeline.last_year
    year, exit_at = pl.col("year"), pl.col("exit")

    def spells(histories: Histories) -> pl.LazyFrame:
        return histories.spells(progressions).filter(
            _START.is_between(12 * (first - longest), 12 * last + 11),
            (12 * first <= _END).fill_null(True) | (12 * first <= _START),
        )

    def spread(kinds: pl.LazyFrame) -> pl.LazyFrame:
        intervals = pl.int_ranges((first - year).clip(0), exit_at.clip(upper_bound=longest) + 1)
        at_risk = kinds.with_columns(segment=intervals).explode("segment").drop_nulls()
        return timeline.in_periods(at_risk.with_columns(events=exit_at == _SEGMENT, exposure=1), year + _SEGMENT)

    keys = {"year": _START // 12, "exit": (_END // 12 - _START // 12).fill_null(longest + 1).clip(0, longest + 1)}
    source = Source(spells, keys, spread)
    return Series(name, timeline.periods.height, longest + 1, [source], summaries.progression_ratio, progressions)


def life_table_series(survey: Survey, settings: Settings, timeline: Timeline) -> list[Series]:
    """Life tables of the window, whole and by age at entry; of parity cohorts; and of periods."""
    progressions = _progressions(survey, from_own_birth=False)
    if not survey.intervals_by_month:
        return []
    ends = summaries.segment_ends(settings.horizon)
    longest, first, last = int(ends[-1]), 12 * timeline.first_year, 12 * timeline.last_year + 11

    def spells(histories: Histories, begun: pl.Expr) -> pl.LazyFrame:
        some_length = (_END > _START).fill_null(True)
        return histories.spells(progressions).filter(some_length, _START < _INTERVIEWED, begun)

    # A birth in the month of interview is censored, since that month is not seen whole.
    closed = (_END < _INTERVIEWED).fill_null(False)
    length = pl.when(closed).then(_END - _START).otherwise(_INTERVIEWED - _START - 1)
    keys = {"length": length.clip(upper_bound=longest + 1), "closed": closed}

    def by_age(kinds: pl.LazyFrame) -> pl.LazyFrame:
        lived = _segments_lived(kinds, len(ends))
        return pl.concat([lived.with_columns(row=0), lived.filter(pl.col("age") > 0).with_columns(row="age")])

    def by_cohort(kinds: pl.LazyFrame) -> pl.LazyFrame:
        lived = timeline.in_periods(_segments_lived(kinds, len(ends)), pl.col("year"))
        periods = timeline.periods.select(row=pl.int_range(pl.len(), dtype=pl.Int32), last_year="last_year")
        lived = lived.join(periods.lazy(), on="row").join(timeline.rounds.lazy(), on="round")
        # A segment counts only once the cohort's last entrant could have lived through it.
        months_seen = pl.col("fieldwork") - 12 * pl.col("last_year") - 12
        return lived.filter(months_seen >= SEGMENT_MONTHS * (_SEGMENT + 1))

    def by_period(kinds: pl.LazyFrame) -> pl.LazyFrame:
        lived = _segments_lived(kinds, len(ends))
        # A segment that spans New Year is cut there.
        new_year = (_START + _SEGMENT * SEGMENT_MONTHS + SEGMENT_MONTHS) // 12
        cut = 12 * new_year - _START - 0.5
        earlier = (pl.min_horizontal("to", cut) - pl.col("since")).clip(0)
        late = cut < _LENGTH
        halves = [
            lived.with_columns(year=new_year - 1, exposure=earlier, events=pl.col("events") & ~late),
            lived.with_columns(year=new_year, exposure=pl.col("exposure") - earlier, events=pl.col("events") & late),
        ]
        in_year = pl.concat(halves).filter(pl.col("exposure") > 0).with_columns(birth="events")
        return timeline.in_periods(in_year, pl.col("year"))

    age = (((_START - pl.col("born")) // 60) - 2).clip(1, len(ENTRY_AGES)).fill_null(0)
    tables = [
        ("window", len(ENTRY_AGES) + 1, settings.window >= _INTERVIEWED - _START, {"age": age}, by_age),
        ("cohort", timeline.periods.height, _START.is_between(first, last), {"year": _START // 12}, by_cohort),
        ("period", timeline.periods.height, _START.is_between(first - longest, last), {"start": _START}, by_period),
    ]

    def summary(hazard: Array) -> Array:
        return summaries.quantum_and_tempo(hazard[..., :-1], settings.horizon)

    def with_counts(kinds: pl.LazyFrame, spread: Callable[[pl.LazyFrame], pl.LazyFrame]) -> pl.LazyFrame:
        """One more segment, whose exposure counts a row's intervals and whose events count their births."""
        lived = spread(kinds).select("kind", "row", "segment", "events", "exposure", "birth")
        counts = lived.group_by("kind", "row").agg(segment=len(ends), events=pl.col("birth").any(), exposure=1.0)
        lived = lived.drop("birth")
        return pl.concat([lived, counts], how="vertical_relaxed")

    return [
        Series(
            name,
            rows,
            len(ends) + 1,
            [Source(partial(spells, begun=begun), own | keys, partial(with_counts, spread=spread))],
            summary,
            progressions,
        )
        for name, rows, begun, own, spread in tables
    ]


def _segments_lived(kinds: pl.LazyFrame, segments: int) -> pl.LazyFrame:
    """A closed interval ends at its length. An open one has lived its last whole month, half a month further."""
    reached = segment_of(_LENGTH).clip(upper_bound=segments - 1)
    since = pl.when(_SEGMENT == 0).then(0.0).otherwise(SEGMENT_MONTHS * _SEGMENT + 0.5)
    to = pl.min_horizontal(_LENGTH + 0.5 * (1 - _CLOSED), SEGMENT_MONTHS * (_SEGMENT + 1) + 0.5)
    return (
        kinds.with_columns(segment=pl.int_ranges(0, reached + 1, dtype=pl.Int32))
        .explode("segment")
        .with_columns(since=since, to=to, exposure=to - since, birth=_CLOSED == 1)
        .with_columns(events=pl.col("birth") & (segment_of(_LENGTH) == _SEGMENT))
    )
