"""Women to their ages at a first event, or at censoring, and to their cohorts."""

import polars as pl

from parityflow.models.coale_mcneil.censoring import OLDEST
from parityflow.models.coale_mcneil.options import Cohorts
from parityflow.transforms.population import dates


def event_ages(women: pl.LazyFrame, event: str, youngest: float, oldest: float) -> pl.LazyFrame:
    """The women with `lower`, `upper`, `reached` and `year_only`, as EventAges holds them, and two flags.

    `usable` is false where her own age is unknown or out of range. `impossible` marks an event dated outside
    the ages from `youngest` to `oldest`: it still happened, so it counts as undated.
    """
    born, interviewed, date = pl.col("born"), pl.col("interviewed"), pl.col(event)

    def age(date: pl.Expr, part: float) -> pl.Expr:
        return (_moment(date, part) - _moment(born, 0.5)) / 12

    # Fieldwork can fall anywhere in a bare year, so that year is not observed.
    reached = pl.when(dates.lacks_month(interviewed)).then(age(interviewed, 0)).otherwise(age(interviewed, 0.5))
    impossible = ~dates.not_stated(date) & ((age(date, 1) <= youngest) | (age(date, 0) >= oldest))
    undated = dates.not_stated(date) | impossible
    seen = age(date, 0) < reached
    return women.with_columns(
        lower=pl.when(undated).then(0.0).when(seen).then(age(date, 0)).otherwise(reached),
        upper=pl.when(undated)
        .then(age(interviewed, 0.5))
        .when(seen)
        .then(pl.min_horizontal(age(date, 1), reached))
        .otherwise(float("inf")),
        reached=reached,
        year_only=dates.lacks_month(born),
        usable=~dates.not_stated(born) & reached.is_between(youngest, OLDEST, closed="right"),
        impossible=impossible.fill_null(False),
    )


def cohort_start(cohorts: Cohorts, width: int) -> pl.Expr:
    """The first year of birth, or the lowest completed age at interview, of each woman's cohort."""
    born = pl.col("born")
    years = born // 100 if cohorts == "year" else (dates.months(pl.col("interviewed")) - dates.months(born)) // 12
    return years // width * width


def _moment(date: pl.Expr, part: float) -> pl.Expr:
    """In months, `part` of the way through the date's month or bare year."""
    return date // 100 * 12 + pl.when(dates.lacks_month(date)).then(12.0 * part).otherwise(date % 100 - 1.0 + part)
