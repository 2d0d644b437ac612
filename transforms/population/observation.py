"""When each woman counts: the years in which she is observed whole, and her months.

Every measure takes these from her spells. In an ordinary survey they are the same for all its women.
"""

import polars as pl

from parityflow.schemas.survey import order_of
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.population import dates

_FROM, _END = pl.col("observed_from"), pl.col("interviewed")
MONTHS = ["first_month", "end_month", "observed_from_month", "observed_end_month"]
"""Her months after --since and --until have cut them, and before."""
_NEVER = 9999


def with_observation_window(women: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """The women with their MONTHS, and with their own `from_year` and `to_year` where each has her own."""
    survey, settings = analysis.survey, analysis.settings
    if survey.observation:
        # A pool takes only some years from each survey. Alone, it takes any in which she is observed.
        earliest = pl.col("from_year") if survey.rounds else analysis.timeline.of_her_survey("earliest_born")
        from_year = pl.max_horizontal(earliest, dates.first_whole_year(_FROM))
        # Her parity is unknown after a return, so she then counts only in the rates by month, unless no one's is known.
        women = women.with_columns(
            observed_from_month=pl.max_horizontal(12 * earliest, _first_month()),
            observed_end_month=_end_month(),
            from_year=pl.when(pl.col("returned") & survey.parity_known).then(_NEVER).otherwise(from_year),
            to_year=_END // 100 - 1,
        )
    else:
        women = women.with_columns(
            observed_from_month=12 * pl.col("from_year"), observed_end_month=12 * pl.col("to_year") + 12
        )
    first, end = pl.col("observed_from_month"), pl.col("observed_end_month")
    if settings.since:
        first = pl.max_horizontal(first, dates.month(pl.col("since_date"), settings.clock).fill_null(end))
    if settings.until:
        end = pl.min_horizontal(end, dates.month(pl.col("until_date"), settings.clock))
    return women.with_columns(first_month=first, end_month=end)


def without_the_events(spells: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """For the never-married whom a factor implies: they count throughout under --until, and never under --since."""
    first = "observed_end_month" if analysis.settings.since else "observed_from_month"
    return spells.with_columns(first_month=first, end_month="observed_end_month")


def follows_a_known_birth(a: str, analysis: Analysis) -> pl.Expr:
    """Where earlier births are unknown, a spell is still known if it starts at an observed birth of stated order."""
    observation = analysis.survey.observation
    if not (observation and observation.earlier_births_unknown and order_of(a)):
        return pl.lit(False)
    return pl.col("orders_stated") & (dates.month(pl.col(a), "calendar") >= pl.col("observed_from_month"))


def can_count(a: str, analysis: Analysis) -> pl.Expr:
    """Whether a spell that starts at this event may enter a risk set."""
    observation = analysis.survey.observation
    if analysis.counts_part_of_life or not observation:
        return pl.lit(not analysis.counts_part_of_life)
    return follows_a_known_birth(a, analysis) if observation.earlier_births_unknown else ~pl.col("returned")


def _first_month() -> pl.Expr:
    """On the calendar clock. A bare year leaves all its months in doubt, so none of them counts."""
    return (
        pl.when(dates.lacks_month(_FROM))
        .then(12 * dates.first_whole_year(_FROM))
        .otherwise(dates.month(_FROM, "calendar"))
    )


def _end_month() -> pl.Expr:
    """The first month that does not count."""
    return pl.when(dates.lacks_month(_END)).then(_END // 100 * 12).otherwise(dates.month(_END, "calendar"))
