"""Arithmetic on staged dates, and the two clocks that turn a date into a year.

`bare=False` promises that every date has a month, which spares most of the work.
"""

import polars as pl

from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.settings import Clock

MID_YEAR = 7


def lacks_month(date: pl.Expr) -> pl.Expr:
    return date % 100 == 0


def months(date: pl.Expr, bare: bool = True) -> pl.Expr:
    """A running count of months, with a bare year placed at mid-year."""
    count = date - (100 - 12) * (date // 100)
    return pl.when(lacks_month(date)).then(count + MID_YEAR).otherwise(count) if bare else count


def before(first: pl.Expr, second: pl.Expr, bare: bool = True) -> pl.Expr:
    """Judged at the finest precision that both dates have: the same month, or bare year, is not before."""
    return (pl.when(lacks_month(first)).then(first + 12).otherwise(first) if bare else first) < second


def not_stated(date: pl.Expr, bare: bool = True) -> pl.Expr:
    """True also after the interview. Null where the event did not happen."""
    return (date == NOT_STATED) | before(pl.col("interviewed"), date, bare)


def year(date: pl.Expr, clock: Clock) -> pl.Expr:
    if clock == "calendar":
        return date // 100
    return (months(date) - months(pl.col("interviewed"))) // 12


def age_at_interview(bare: bool = True) -> pl.Expr:
    """In completed years. With a bare year it is the difference of the years, as an interviewer would write it."""
    born, interviewed = pl.col("born"), pl.col("interviewed")
    age = (interviewed - born) // 100
    if bare:
        age = (
            pl.when(lacks_month(born) | lacks_month(interviewed)).then(interviewed // 100 - born // 100).otherwise(age)
        )
    return pl.when(~not_stated(born, bare)).then(age)
