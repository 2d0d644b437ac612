"""The staged table: one row for each woman who counts."""

import polars as pl

from parityflow.schemas import dates
from parityflow.schemas.checks import FINITE, Column, Limit, Rule, Schema, above, at_least, check
from parityflow.schemas.survey import Survey, birth


def _is_real(date: pl.Expr) -> pl.Expr:
    return date.is_between(100 * dates.EARLIEST_YEAR, 100 * dates.LATEST_YEAR + 12) & (date % 100 <= 12)


_STATED = Limit("is a date", _is_real)
_DATE = Limit("is a date", lambda date: _is_real(date) | (date == dates.NOT_STATED))


def women_schema(survey: Survey) -> Schema:
    """The columns depend on the survey: its birth slots, its own events, its groupings and factors."""
    events = {name for progression in survey.progressions for pair in progression.pairs for name in pair}
    columns = {name: Column(pl.Int32, "The date of an event", [_DATE], nullable=True) for name in sorted(events)}
    columns["born"] = Column(pl.Int32, "Her date of birth", [_DATE])
    columns["interviewed"] = Column(pl.Int32, "The date of her interview", [_STATED])
    columns["weight"] = Column(pl.Float64, "Her sample weight", [above(0), FINITE])
    for name in ("cluster", "stratum"):
        columns[name] = Column(pl.Int32, f"The running number of her {name}", [at_least(0)])
    for dimension in survey.dimensions:
        for name in dimension.columns:
            columns[name] = Column(None, "Her group's label")
        if dimension.factor:
            columns[dimension.factor] = Column(pl.Float64, "Her all-women factor", [at_least(1), FINITE])
    gaps = [
        pl.col(birth(order)).is_null() & pl.col(birth(order + 1)).is_not_null()
        for order in range(1, len(events) + 1)
        if {birth(order), birth(order + 1)} <= events
    ]
    no_gap = Rule("no birth follows one that did not happen", ~pl.any_horizontal(gaps))
    return Schema("women", columns, [no_gap])


def check_women(women: pl.DataFrame, survey: Survey) -> None:
    check(women_schema(survey), women, quick=True)
