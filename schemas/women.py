"""The staged table: one row for each woman who counts."""

import pandera.polars as pa
import polars as pl

from parityflow.schemas import dates
from parityflow.schemas.checks import check, rule
from parityflow.schemas.survey import Survey, birth


def _date(description: str, name: str, *, nullable: bool = True, stated: bool = False) -> pa.Column:
    date = pl.col(name)
    real = date.is_between(100 * dates.EARLIEST_YEAR, 100 * dates.LATEST_YEAR + 12) & (date % 100 <= 12)
    valid = real if stated else real | (date == dates.NOT_STATED)
    return pa.Column(pl.Int32, rule("is a date", valid), nullable=nullable, description=description)


def _finite(description: str, name: str, bound: pa.Check) -> pa.Column:
    return pa.Column(pl.Float64, [bound, rule("is finite", pl.col(name).is_finite())], description=description)


def women_schema(survey: Survey) -> pa.DataFrameSchema:
    """The columns depend on the survey: its birth slots, its own events, its groupings and factors."""
    events = {name for progression in survey.progressions for pair in progression.pairs for name in pair}
    columns = {name: _date("The date of an event", name) for name in sorted(events)}
    columns["born"] = _date("Her date of birth", "born", nullable=False)
    columns["interviewed"] = _date("The date of her interview", "interviewed", nullable=False, stated=True)
    columns["weight"] = _finite("Her sample weight", "weight", pa.Check.gt(0))
    for name in ("cluster", "stratum"):
        columns[name] = pa.Column(pl.Int32, pa.Check.ge(0), description=f"The running number of her {name}")
    for dimension in survey.dimensions:
        for name in dimension.columns:
            columns[name] = pa.Column(description="Her group's label")
        if dimension.factor:
            columns[dimension.factor] = _finite("Her all-women factor", dimension.factor, pa.Check.ge(1))
    gaps = [
        pl.col(birth(order)).is_null() & pl.col(birth(order + 1)).is_not_null()
        for order in range(1, len(events) + 1)
        if {birth(order), birth(order + 1)} <= events
    ]
    no_gap = rule("no birth follows one that did not happen", ~pl.any_horizontal(gaps))
    return pa.DataFrameSchema(columns, checks=[no_gap], name="women")


def check_women(women: pl.DataFrame, survey: Survey) -> None:
    check(women_schema(survey), women)
