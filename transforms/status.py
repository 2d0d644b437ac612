"""Self-editing: status and interval for every woman (Feeney and Yu 1987, appendix)."""

import polars as pl

from parityflow.schemas.settings import Settings
from parityflow.schemas.survey import Progression, Status
from parityflow.transforms import dates

INTERVAL_CODES = {Status.OPEN: 96, Status.REVERSED: 97, Status.NOT_STATED: 98, Status.NOT_ENTERED: 99}


def status(a: pl.Expr, b: pl.Expr) -> pl.Expr:
    return (
        pl.when(a.is_null())
        .then(Status.NOT_ENTERED.value)
        .when(dates.not_stated(a) | dates.not_stated(b))
        .then(Status.NOT_STATED.value)
        .when(b.is_null())
        .then(Status.OPEN.value)
        .when(dates.before(b, a))
        .then(Status.REVERSED.value)
        .otherwise(Status.CLOSED.value)
    )


def young_enough(a: pl.Expr, progression: Progression, settings: Settings) -> pl.Expr:
    """The interval began before any --max-entry-age."""
    if settings.max_entry_age is None or progression.from_own_birth:
        return pl.lit(True)
    born = pl.col("born")
    return (dates.months(a) - dates.months(born) < 12 * settings.max_entry_age) & ~dates.not_stated(born)


def coded(women: pl.LazyFrame, progression: Progression, settings: Settings) -> pl.LazyFrame:
    """One row per woman, or per birth if the progression is open-ended, with `status`, `interval` and `year`.

    `year` is that of A, and is null for those who stay out of entries and exits.
    """
    parts = []
    for pair in progression.pairs:
        a, b = map(pl.col, pair)
        entered = (pl.col("status") <= Status.OPEN) & young_enough(a, progression, settings)
        year_a, year_b = dates.year(a, settings.clock), dates.year(b, settings.clock)
        # A bare year placed at mid-year can land ahead of the event that it follows.
        interval = (year_b - year_a).clip(lower_bound=0)
        for code, placeholder in INTERVAL_CODES.items():
            interval = pl.when(pl.col("status") == code).then(placeholder).otherwise(interval)
        rows = women.filter(a.is_not_null()) if progression.open_ended else women
        rows = rows.with_columns(status=status(a, b))
        parts.append(rows.with_columns(year=pl.when(entered).then(year_a), interval=interval))
    return pl.concat(parts)
