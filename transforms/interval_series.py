"""The series by duration: the yearly cells behind each ratio, and birth-interval life tables by month."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import polars as pl

from parityflow.models import summaries
from parityflow.models.summaries import SEGMENT_MONTHS, Array, segment_of
from parityflow.schemas.settings import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms.histories import Histories
from parityflow.transforms.rates import LAST_INTERVAL_FROM_OWN_BIRTH
from parityflow.transforms.records import Records
from parityflow.transforms.series import Key, Series, Source, in_rounds
from parityflow.transforms.timeline import Timeline

ENTRY_AGES = ("under 20", "20-24", "25-29", "30-34", "35 and over")
_Spread = Callable[[pl.LazyFrame], pl.LazyFrame]

_START, _LENGTH, _CLOSED, _SEGMENT = pl.col("start"), pl.col("length"), pl.col("closed"), pl.col("segment")


def _progressions(survey: Survey, from_own_birth: bool) -> list[int]:
    return [n for n, progression in enumerate(survey.progressions) if progression.from_own_birth == from_own_birth]


def _begun_between(first: int, last: int, rows: Records) -> Array:
    return (rows["start"] >= first) & (rows["start"] <= last)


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

    def spells(histories: Histories) -> Iterator[Records]:
        for rows in histories.spells(progressions):
            begun = _begun_between(12 * (first - longest), 12 * last + 11, rows)
            yield rows.where(begun & (np.maximum(rows["start"], rows["end"]) >= 12 * first))

    def spread(kinds: pl.LazyFrame) -> pl.LazyFrame:
        intervals = pl.int_ranges((first - year).clip(0), exit_at.clip(upper_bound=longest) + 1)
        at_risk = kinds.with_columns(segment=intervals).explode("segment").drop_nulls()
        return timeline.in_periods(at_risk.with_columns(events=exit_at == _SEGMENT, exposure=1), year + _SEGMENT)

    keys = in_rounds(
        timeline,
        year=Key(lambda rows: rows["start"] // 12, first - longest, last),
        exit=Key(lambda rows: rows["end"] // 12 - rows["start"] // 12, 0, longest + 1),
    )
    source = Source(spells, keys, spread)
    return Series(name, timeline.periods.height, longest + 1, [source], summaries.progression_ratio, progressions)


def life_table_series(survey: Survey, settings: Settings, timeline: Timeline) -> list[Series]:
    """Life tables of the window, whole and by age at entry; of parity cohorts; and of periods."""
    progressions = _progressions(survey, from_own_birth=False)
    if not survey.intervals_by_month:
        return []
    ends = summaries.segment_ends(settings.horizon)
    longest, first, last = int(ends[-1]), 12 * timeline.first_year, 12 * timeline.last_year + 11

    def spells(histories: Histories, begun: Callable[[Records], Array]) -> Iterator[Records]:
        for rows in histories.spells(progressions):
            yield rows.where((rows["start"] < np.minimum(rows["end"], rows["interview_month"])) & begun(rows))

    # A birth in the month of interview is censored, since that month is not seen whole.
    keys = {
        "length": Key(
            lambda rows: np.minimum(rows["end"], rows["interview_month"] - 1) - rows["start"], 0, longest + 1
        ),
        "closed": Key(lambda rows: (rows["end"] < rows["interview_month"]).view(np.int8), 0, 1),
    }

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

    def in_window(rows: Records) -> Array:
        return rows["interview_month"] - rows["start"] <= settings.window

    def age_group(rows: Records) -> Array:
        """0 where her age is unknown."""
        return np.asarray(np.maximum((rows["start"] - rows["born_month"]) // 60 - 2, 1) * rows["age_known"])

    age = Key(age_group, 0, len(ENTRY_AGES))
    year = Key(lambda rows: rows["start"] // 12, timeline.first_year, timeline.last_year)
    start = Key(lambda rows: rows["start"], first - longest, last)
    periods = timeline.periods.height
    tables: list[tuple[str, int, Callable[[Records], Array], dict[str, Key], _Spread]] = [
        ("window", len(ENTRY_AGES) + 1, in_window, {"age": age}, by_age),
        ("cohort", periods, partial(_begun_between, first, last), in_rounds(timeline, year=year), by_cohort),
        (
            "period",
            periods,
            partial(_begun_between, first - longest, last),
            in_rounds(timeline, start=start),
            by_period,
        ),
    ]

    def summary(hazard: Array) -> Array:
        return summaries.quantum_and_tempo(hazard[..., :-1], settings.horizon)

    def with_counts(kinds: pl.LazyFrame, spread: _Spread) -> pl.LazyFrame:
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
