"""Status and interval: the chart in the appendix of Feeney and Yu (1987).

    The first line that fits decides.     status              interval
    A did not happen                        5  NOT_ENTERED       99
    The date of A or B is not stated        4  NOT_STATED        98
    B has not happened                      2  OPEN              96
    B is before A                           3  REVERSED          97
    Otherwise                               1  CLOSED         Y_b - Y_a

The appendix's text gives statuses 3 to 5, and says that the intervals 96 to 99 are no exits. The rest of the chart,
such as which of those codes goes with which status, is reconstructed from that text, and no result depends on it.
"""

import polars as pl

from parityflow.schemas.options import Clock
from parityflow.schemas.survey import Status
from parityflow.transforms.population.dates import before, not_stated, year

INTERVAL_CODES = {Status.OPEN: 96, Status.REVERSED: 97, Status.NOT_STATED: 98, Status.NOT_ENTERED: 99}


def status(a: pl.Expr, b: pl.Expr) -> pl.Expr:
    """From the dates of A and B. A null date is the paper's "not applicable": the event did not happen.

    A date after the interview cannot be true, and counts as not stated. Equal dates are not reversed, so twins exit at
    interval 0. The paper has years alone, but where both dates have a month, `before` compares the months. A first
    birth a few months before the wedding therefore has status 3 here, where the paper would count it in q_E.
    """
    return (
        pl.when(a.is_null()).then(Status.NOT_ENTERED.value)
        .when(not_stated(a) | not_stated(b)).then(Status.NOT_STATED.value)
        .when(b.is_null()).then(Status.OPEN.value)
        .when(before(b, a)).then(Status.REVERSED.value)
        .otherwise(Status.CLOSED.value)
        .cast(pl.Int8)
    )  # fmt: skip


def coded(women: pl.LazyFrame, a: pl.Expr, b: pl.Expr, clock: Clock) -> pl.LazyFrame:
    """One row per woman, with her `status`, her `interval` and `year`, which is Y_a.

    The clock says what a year is. It is the calendar year, as in the paper; or else -1 is the twelve months before
    her month of interview, -2 the twelve before those, and so on.
    """
    y_a, y_b = year(a, clock), year(b, clock)
    # On the interview clock, a date with no month is put in July, which can be just ahead of the event it follows.
    interval = (y_b - y_a).clip(lower_bound=0)
    for without_exit, code in INTERVAL_CODES.items():
        interval = pl.when(pl.col("status") == without_exit).then(code).otherwise(interval)
    return women.with_columns(status=status(a, b)).with_columns(
        year=pl.when(pl.col("status") <= Status.REVERSED).then(y_a), interval=interval
    )
