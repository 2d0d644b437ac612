"""Expressions on staged dates (year * 100 + month, with month 0 for a year alone), and the two clocks."""

import polars as pl

from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.options import Clock

MID_YEAR = 7

_INTERVIEWED = pl.col("interviewed")


def lacks_month(date: pl.Expr) -> pl.Expr:
    return date // 100 * 100 == date


def _with_month(date: pl.Expr, month: int) -> pl.Expr:
    """The date, with this month where it has none."""
    return date + lacks_month(date).cast(pl.Int32) * month


def at_mid_year(date: pl.Expr) -> pl.Expr:
    """The staged date, with a month if it has none."""
    return _with_month(date, MID_YEAR)


def months(date: pl.Expr) -> pl.Expr:
    """A running count of months, with a year alone placed at mid-year."""
    return at_mid_year(date) - (100 - 12) * (date // 100)


def from_months(count: pl.Expr) -> pl.Expr:
    """The staged date of a running count of months."""
    return ((count - 1) // 12 * 100 + (count - 1) % 12 + 1).cast(pl.Int32)


def before(first: pl.Expr, second: pl.Expr) -> pl.Expr:
    """Judged at the finest precision that both dates have: the same month, or the same year alone, is not before."""
    return _with_month(first, 12) < second


def not_stated(date: pl.Expr) -> pl.Expr:
    """True where the date is unknown or lies after the interview, and null where the event did not happen."""
    return (date == NOT_STATED) | before(_INTERVIEWED, date)


def month(date: pl.Expr, clock: Clock) -> pl.Expr:
    """A running count of months on the clock: floor division by 12 gives the year."""
    return months(date) - (1 if clock == "calendar" else months(_INTERVIEWED))


def year(date: pl.Expr, clock: Clock) -> pl.Expr:
    """The calendar year, or on the interview clock -1 for the twelve months before her month of interview."""
    return date // 100 if clock == "calendar" else month(date, clock) // 12


def first_whole_year(date: pl.Expr) -> pl.Expr:
    """The first calendar year that lies wholly after a date's start. A bare year may stand for any of its months."""
    return date // 100 + (date % 100 != 1)


def age(born: pl.Expr, interviewed: pl.Expr) -> pl.Expr:
    """In completed years. With a year alone it is the difference of the years, as an interviewer would write it."""
    return (_with_month(interviewed, 12) - born) // 100
