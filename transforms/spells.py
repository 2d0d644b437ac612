"""The one table behind every measure: a row for each woman and each progression that she has begun."""

from collections.abc import Sequence

import polars as pl

from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.names import BIRTH_TO_BIRTH
from parityflow.schemas.options import Clock
from parityflow.schemas.survey import SONS, Progression, Status, Survey, birth, order_of
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.parity.coding import INTERVAL_CODES, coded
from parityflow.transforms.population import dates, observation, sons

ENTERED = pl.col("status") <= Status.OPEN
"""Picks the spells that count in a risk set."""
DATED_WOMEN = (pl.col("progression") == "0_to_1") & pl.col("born_month").is_not_null()
"""Picks one spell for each woman whose own birth is dated."""
DATED_BIRTHS = (pl.col("order") > 0) & pl.col("start").is_not_null() & pl.col("born_month").is_not_null()
"""Picks one spell for each dated birth to those women: the one that it starts."""

_OF_THE_WOMAN = ["subgroup", "cluster_subgroup", "weight", "magnitude", "born_month", "interview_month"]
_OF_HER_SURVEY = ["survey_number", "from_year", "to_year", "fieldwork"]
_DIGITS_IN_A_MAGNITUDE = 4
_LARGEST_DELIVERY = 5


def on_the_clock(women: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """The staged women with what all of a woman's spells share."""
    clock = analysis.settings.clock
    women = women.with_columns(
        *map(analysis.timeline.of_her_survey, _OF_HER_SURVEY),
        born_month=_month("born", clock),
        interview_month=dates.month(pl.col("interviewed"), clock),
        magnitude=(pl.col("weight").log10() / _DIGITS_IN_A_MAGNITUDE).round().cast(pl.Int8),
    )
    if analysis.timeline.to_each_interview:
        women = women.with_columns(to_year=pl.min_horizontal("to_year", pl.col("interviewed") // 100 - 1))
    if analysis.has_individual_months:
        women = observation.with_observation_window(women, analysis)
    return women


def _month(event: str, clock: Clock) -> pl.Expr:
    return pl.when(~dates.not_stated(pl.col(event))).then(dates.month(pl.col(event), clock))


def spells(women: pl.DataFrame, analysis: Analysis, carried: Sequence[str] = ()) -> pl.DataFrame:
    """One row per progression and woman who had A, in that order. An open-ended one has a row for each birth.

    - `status`, `year` and `interval` are the paper's codes.
    - `start` and `end` date A and B, and `born_month` and `interview_month` the woman, in months on the run's clock.
      They are null where the event did not happen or its date is not stated. `had_b` tells those two apart.
    - `order` is that of the birth which starts the spell, or else 0.
    - `babies` is the number born at B, which is 2 for twins.
    - `from_year` and `to_year` are the first and last year in which she counts.
    - `fieldwork` is her survey's first month.
    - `eligible` is false where the spell began at --max-entry-age or later, or where her parity is not known.
    - `first_month` and `end_month` bound her months, where those are her own: see observation.py.
    - `sons` is the number of boys among her births up to A, where it groups the spells or is `carried`.
    """
    survey, settings = analysis.survey, analysis.settings

    extra_columns = [name for name in carried if name != SONS] + (
        observation.MONTHS if analysis.has_individual_months else []
    )

    def month(event: str) -> pl.Expr:
        return _month(event, settings.clock)

    def from_a_to_b(progression: Progression, a: str, b: str) -> pl.LazyFrame:
        starts_with_a_birth = progression.name in (*BIRTH_TO_BIRTH, "8plus_to_next")
        # Without the earlier births, no one can be placed in a progression to or from a birth.
        known = survey.parity_known or "birth_" not in a + b or observation.follows_a_known_birth(a, analysis)
        later = pl.when(known).then(b).otherwise(pl.lit(NOT_STATED, pl.Int32))
        young_enough = _young_enough(month(a), None if progression.from_own_birth else settings.max_entry_age)
        return coded(women.lazy().drop_nulls(a), pl.col(a), later, settings.clock).select(
            *_OF_THE_WOMAN,
            *_OF_HER_SURVEY,
            *filter(None, survey.factors),
            *extra_columns,
            *([sons.up_to(a).alias(SONS)] if survey.by_sons or SONS in carried else []),
            "status",
            "year",
            "interval",
            progression=pl.lit(progression.name, analysis.progression_type),
            order=pl.lit(order_of(a) if starts_with_a_birth else 0, pl.Int8),
            start=month(a),
            end=month(b),
            had_b=pl.col(b).is_not_null(),
            babies=_babies(b, survey.most_births),
            eligible=young_enough & observation.can_count(a, analysis),
        )

    return pl.concat(from_a_to_b(p, a, b) for p in survey.progressions for a, b in p.pairs).collect(engine="in-memory")


def _babies(b: str, most_births: int) -> pl.Expr:
    order = order_of(b)
    later = range(order + 1, min(order + _LARGEST_DELIVERY, most_births + 1)) if order else []
    return pl.sum_horizontal(1, *(pl.col(birth(other)) == pl.col(b) for other in later)).cast(pl.Int8)


def _young_enough(start: pl.Expr, max_entry_age: int | None) -> pl.Expr:
    if max_entry_age is None:
        return pl.lit(True)
    return (start - pl.col("born_month") < 12 * max_entry_age).fill_null(False)


def with_never_married(spells: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """Adds the spells of the never-married women whom all-women factors imply, marked as `implied`.

    Each woman's share of them has her dates of birth and interview, and no events. Where she is left out of a
    progression, so are they.
    """
    asked = spells.with_columns(implied=False)
    if not any(analysis.survey.factors):
        return asked
    from_own_birth = [p.name for p in analysis.survey.progressions if p.from_own_birth]
    implied = spells.filter(pl.col("progression").is_in(from_own_birth)).with_columns(
        status=pl.col("status").replace(Status.CLOSED, Status.OPEN),
        interval=pl.when(ENTERED).then(INTERVAL_CODES[Status.OPEN]).otherwise("interval"),
        end=pl.lit(None, pl.Int32),
        had_b=False,
        implied=True,
    )
    if analysis.has_individual_months:
        implied = observation.without_the_events(implied, analysis)
    return pl.concat([asked, implied])


def without_what_a_round_cannot_give(spells: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """A round that lacks the childless enters no risk set that needs them: without an age, no rate by age."""
    for number in survey.rounds_without_tfr:
        others = pl.col("survey_number") != number
        can_give = ~pl.col("progression").cast(pl.String).is_in(survey.rounds[number].cannot_give())
        spells = spells.with_columns(
            eligible=pl.col("eligible") & (others | can_give), born_month=pl.when(others).then("born_month")
        )
    return spells
