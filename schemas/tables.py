"""The published tables: their columns, what each means, and the rules within one table."""

from typing import Any, NamedTuple

import pandera.polars as pa
import polars as pl

from parityflow.schemas.checks import rule

GROUP = ["dimension", "group"]
PERIOD = ["first_year", "last_year"]
TFR_METHODS = ["parity", "parity_via_marriage", "parity_marital", "parity_open"]


class Check(NamedTuple):
    unit: str
    words: str


CHECKS = {
    "women_left_out": Check("women", "Women left out"),
    "birth_rows_without_a_woman": Check("births", "Birth rows without a woman"),
    "dates_imputed": Check("dates", "Imputed dates"),
    "dates_year_only": Check("dates", "Dates without a month"),
    "dates_not_stated": Check("dates", "Dates not stated"),
    "births_before_age_10": Check("births", "Births before age 10"),
    "births_after_age_50": Check("births", "Births after age 50"),
    "births_after_interview": Check("births", "Births after the interview"),
    "intervals_of_1_to_6_months": Check("intervals", "Birth intervals of 1 to 6 months"),
    "fewer_dated_births_than_children": Check("women", "Women with fewer dated births than children"),
    "more_dated_births_than_children": Check("women", "Women with more dated births than children"),
    "first_births_outside_marriage": Check("births", "First births outside marriage"),
    "events_past_cutoff": Check("share", "Events past the longest interval"),
    "age_heaping": Check("index", "Heaping on ages that end in 0 or 5"),
    "birth_displacement": Check("index", "Births in a year before the survey, against its neighbours"),
}

_FINITE = pa.Check(lambda data: data.lazyframe.select(pl.col(data.key).is_finite()), error="is finite")


def _text(description: str, *checks: pa.Check) -> pa.Column:
    return pa.Column(pl.String, list(checks), description=description)


def _integer(description: str, *checks: pa.Check) -> pa.Column:
    return pa.Column(pl.Int64, list(checks), description=description)


def _amount(description: str, *checks: pa.Check, nullable: bool = False) -> pa.Column:
    return pa.Column(pl.Float64, [_FINITE, pa.Check.ge(0), *checks], nullable=nullable, description=description)


def _share(description: str) -> pa.Column:
    return _amount(description, pa.Check.le(1), nullable=True)


def _table(name: str, description: str, keys: dict[str, Any], values: dict[str, Any], *checks: pa.Check) -> Any:
    keys = {
        "dimension": _text("`all` for the total, or the `--by` value"),
        "group": _text("`all` for the total, or the group's label"),
        **keys,
    }
    if "first_year" in keys:
        checks += (rule("a period ends after it starts", pl.col("first_year") <= pl.col("last_year")),)
    return pa.DataFrameSchema(
        keys | values,
        checks=list(checks),
        unique=list(keys),
        strict=True,
        ordered=True,
        name=name,
        description=description,
    )


_PROGRESSION = {"progression": _text("The pair of events, A to B")}
_COHORT = {**_PROGRESSION, "year": _integer("The year of event A")}
_PERIOD = {
    "first_year": _integer("The period's first year; negative on the interview clock"),
    "last_year": _integer("The period's last year"),
}
_INTERVAL = {"interval": _integer("The year of B less the year of A", pa.Check.ge(0))}
_WOMEN = {"women": _integer("Unweighted count; of births in `8plus_to_next`", pa.Check.ge(1))}
_WEIGHT = {"weight": _amount("The sum of their weights", pa.Check.gt(0))}
_ERRORS = {
    "se": _amount("Standard error. Not estimated yet: null", nullable=True),
    "lower": _amount("Lower end of the 95% interval. Not estimated yet: null", nullable=True),
    "upper": _amount("Upper end of the 95% interval. Not estimated yet: null", nullable=True),
}
_TRUNCATION = {
    "oldest_age": _integer("The survey's 99th percentile of completed age at the start of the period"),
    "truncated": pa.Column(pl.Boolean, description="`oldest_age` is below 40, which biases the estimate"),
}

_SCHEMAS = [
    _table(
        "edits",
        "All women by their status in each progression, whatever the year",
        {
            **_PROGRESSION,
            "status": _integer(
                "1 had B, 2 has not had B, 3 B is before A, 4 a date is not stated, 5 did not have A",
                pa.Check.in_range(1, 5),
            ),
        },
        _WOMEN | _WEIGHT,
    ),
    _table(
        "entries",
        "Women of status 1 or 2 by the year of A",
        _COHORT,
        {
            **_WOMEN,
            "weight": _amount(
                "The sum of their weights, times any all-women factor; null if that is needed and missing",
                pa.Check.gt(0),
                nullable=True,
            ),
            "all_women": _amount("`women` times any all-women factor; null with `weight`", nullable=True),
        },
        rule("factors never take women away", pl.col("all_women") >= pl.col("women")),
    ),
    _table("exits", "Women of status 1 by the year of A and the interval to B", _COHORT | _INTERVAL, _WOMEN | _WEIGHT),
    _table(
        "rates",
        "The share of those at risk who have B, by period and interval",
        _PROGRESSION | _PERIOD | _INTERVAL,
        {
            "symbol": _text("The paper's name for the rate: `q_E` at interval 0, `q_x` at interval x + 1"),
            "at_risk": _amount("Weight of those who had not had B when the year began", nullable=True),
            "events": _amount("Weight of those who had B in the year"),
            "q": _share("`events` / `at_risk`"),
            "women": _integer("Unweighted count at risk, added over the period's years", pa.Check.ge(0)),
            "woman_years": _amount("`women` with any all-women factor", pa.Check.gt(0), nullable=True),
        },
        rule("events never exceed those at risk", pl.col("events") <= pl.col("at_risk")),
        rule("q is events over at risk", (pl.col("q") - pl.col("events") / pl.col("at_risk")).abs() < 1e-12),
    ),
    _table(
        "pprs",
        "Period parity progression ratios",
        _PROGRESSION | _PERIOD,
        {
            "ppr": _share("The share who would go on from A to B at the period's rates"),
            **_ERRORS,
            "woman_years": _amount("Unweighted exposure, with any all-women factor", nullable=True),
            "small": pa.Column(pl.Boolean, description="Under 125 woman-years, or a cell of under 5 women has q = 1"),
            **_TRUNCATION,
        },
        rule("a ratio needs exposure", pl.col("ppr").is_null() | (pl.col("woman_years").fill_null(0) > 0)),
    ),
    _table(
        "components",
        "Each birth order's part of the `parity` TFR",
        {**_PERIOD, "order": _integer("Birth order", pa.Check.in_range(1, 8))},
        {
            "multiplicative": _share("The share who would reach this order: the product of the ratios to it"),
            "additive": _amount("The sum of age-specific rates of this order. Not estimated yet: null", nullable=True),
        },
        rule(
            "components never rise with order",
            pl.col("multiplicative").diff().over(*GROUP, *PERIOD, order_by="order") <= 0,
        ),
    ),
    _table(
        "tfr",
        "Total fertility implied by the ratios",
        {"method": _text("How the ratios are chained", pa.Check.isin(TFR_METHODS)), **_PERIOD},
        {
            "tfr": _amount("Births per woman; per married woman for `parity_marital`", nullable=True),
            **_ERRORS,
            "small": pa.Column(pl.Boolean, description="`0_to_1` or `1_to_2` is small"),
            **_TRUNCATION,
            "fragile": pa.Column(
                pl.Boolean, description="Another ratio that weighs on the total is small, or null and ends it early"
            ),
        },
        rule("eight orders give at most eight births", (pl.col("method") == "parity_open") | (pl.col("tfr") <= 8)),
    ),
    _table(
        "quality",
        "Unweighted checks of the data",
        {
            "check": _text("What is counted", pa.Check.isin(list(CHECKS))),
            "detail": _text("The reason, kind of date, progression or range that it is counted for; or `all`"),
        },
        {
            "value": _amount("`count` itself, its share of `out_of`, or an index on which 100 is even", nullable=True),
            "unit": _text("What `value` is: women, births, dates, intervals, share or index"),
            "count": _integer("The cases found", pa.Check.ge(0)),
            "out_of": pa.Column(pl.Int64, pa.Check.ge(0), nullable=True, description="The cases checked"),
        },
        rule("no more are found than checked", (pl.col("unit") == "index") | (pl.col("count") <= pl.col("out_of"))),
    ),
]

TABLES: dict[str, pa.DataFrameSchema] = {schema.name: schema for schema in _SCHEMAS}
