"""Arithmetic on staged dates, and the two clocks that turn a date into a year.

The functions of `Dates` serve Polars expressions and NumPy arrays alike. `bare=False` promises that every date has
a month, which spares most of the work.
"""

from typing import Any, TypeVar

import polars as pl
from numpy.typing import NDArray

from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.settings import Clock

Dates = TypeVar("Dates", pl.Expr, NDArray[Any])
MID_YEAR = 7


def lacks_month(date: Dates) -> Dates:
    return date // 100 * 100 == date


def _plus_if_bare(count: Dates, extra: int, date: Dates) -> Dates:
    if isinstance(date, pl.Expr):
        return pl.when(lacks_month(date)).then(count + extra).otherwise(count)
    return count + lacks_month(date) * date.dtype.type(extra)


def months(date: Dates, bare: bool = True) -> Dates:
    """A running count of months, with a bare year placed at mid-year."""
    count = date - (100 - 12) * (date // 100)
    return _plus_if_bare(count, MID_YEAR, date) if bare else count


def before(first: Dates, second: Dates, bare: bool = True) -> Dates:
    """Judged at the finest precision that both dates have: the same month, or bare year, is not before."""
    return (_plus_if_bare(first, 12, first) if bare else first) < second


def unusable(date: Dates, interviewed: Dates, bare: bool = True) -> Dates:
    """Not stated, or after the interview."""
    return (date == NOT_STATED) | before(interviewed, date, bare)


def not_stated(date: pl.Expr, bare: bool = True) -> pl.Expr:
    """`unusable` on the staged table. Null where the event did not happen."""
    return unusable(date, pl.col("interviewed"), bare)


def month(date: Dates, interviewed: Dates, clock: Clock, bare: bool = True) -> Dates:
    """A running count of months on the clock: floor division by 12 gives the year."""
    return months(date, bare) - (1 if clock == "calendar" else months(interviewed, bare))


def year(date: pl.Expr, clock: Clock) -> pl.Expr:
    return date // 100 if clock == "calendar" else month(date, pl.col("interviewed"), clock) // 12


def age(born: Dates, interviewed: Dates, bare: bool = True) -> Dates:
    """In completed years. With a bare year it is the difference of the years, as an interviewer would write it."""
    if not bare:
        return (interviewed - born) // 100
    # Against the end of its year a bare year of interview has seen every birthday, as a bare year of birth has.
    return (_plus_if_bare(interviewed, 12, interviewed) - born) // 100
