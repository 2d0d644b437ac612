"""Self-editing: status and interval for every woman (Feeney and Yu 1987, appendix)."""

import polars as pl

from parityflow.schemas.survey import Status
from parityflow.transforms import dates

INTERVAL_CODES = {Status.OPEN: 96, Status.REVERSED: 97, Status.NOT_STATED: 98, Status.NOT_ENTERED: 99}


def status(a: pl.Expr, b: pl.Expr, bare: bool = True) -> pl.Expr:
    code = {standing: pl.lit(standing.value, pl.Int8) for standing in Status}
    return (
        pl.when(a.is_null())
        .then(code[Status.NOT_ENTERED])
        .when(dates.not_stated(a, bare) | dates.not_stated(b, bare))
        .then(code[Status.NOT_STATED])
        .when(b.is_null())
        .then(code[Status.OPEN])
        .when(dates.before(b, a, bare))
        .then(code[Status.REVERSED])
        .otherwise(code[Status.CLOSED])
    )


def interval(standing: pl.Expr, year_a: pl.Expr, year_b: pl.Expr) -> pl.Expr:
    """A bare year placed at mid-year can land ahead of the event that it follows, which makes the interval 0."""
    placeholder = standing.replace_strict({code.value: number for code, number in INTERVAL_CODES.items()}, default=None)
    return pl.coalesce(placeholder, (year_b - year_a).clip(lower_bound=0))
