"""The kinds of column that published tables share."""

import polars as pl

from parityflow.schemas.checks import FINITE, Column, Limit, Rule, Schema, at_least, at_most
from parityflow.schemas.names import COHORT_MEASURES, INTERVAL_MEASURES

# For each table, the columns that have sampling errors, and the prefix of those.
ESTIMATES = {
    "estimates": {"estimate": ""},
    "pprs": {"ppr": ""},
    **{name: {name: ""} for name in ("tfr", "asfr", "gfr")},
    **{f"{basis}_pprs": {"ppr": ""} for basis in ("corrected", "smoothed")},
    **{f"{basis}_tfr": {"tfr": ""} for basis in ("corrected", "smoothed")},
    "intervals": {name: f"{name}_" for name in INTERVAL_MEASURES},
    "cohorts": {name: f"{name}_" for name in COHORT_MEASURES},
    "cohort_pprs": {"ppr": ""},
    "medians": {"median": ""},
    "survey_report": {"value": ""},
    "tempo": {"adjusted": ""},
}


def text(description: str, *limits: Limit) -> Column:
    return Column(pl.String, description, limits)


def integer(description: str, *limits: Limit, nullable: bool = False) -> Column:
    return Column(pl.Int64, description, limits, nullable)


def amount(description: str, *limits: Limit, nullable: bool = False) -> Column:
    return Column(pl.Float64, description, [FINITE, at_least(0), *limits], nullable)


def signed(description: str) -> Column:
    return Column(pl.Float64, description, [FINITE], nullable=True)


def share(description: str) -> Column:
    return amount(description, at_most(1), nullable=True)


def flag(description: str) -> Column:
    return Column(pl.Boolean, description)


def errors(of: str = "") -> dict[str, Column]:
    prefix, whose = (f"{of}_", f" of `{of}`") if of else ("", "")
    return {
        f"{prefix}se": amount(f"Standard error{whose}; null where the sample cannot give one", nullable=True),
        f"{prefix}lower": amount(f"Lower end of the 95% interval{whose}", nullable=True),
        f"{prefix}upper": amount(f"Upper end of the 95% interval{whose}", nullable=True),
    }


def table(name: str, description: str, keys: dict[str, Column], values: dict[str, Column], *rules: Rule) -> Schema:
    keys = {
        "dimension": text("`all` for the total, or the `--by` value"),
        "group": text("`all` for the total, or the group's label"),
        **keys,
    }
    if "first_year" in keys:
        rules += (Rule("a period ends after it starts", pl.col("first_year") <= pl.col("last_year")),)
    for name_of_value, prefix in ESTIMATES.get(name, {}).items():
        estimate, lower, upper = pl.col(name_of_value), pl.col(f"{prefix}lower"), pl.col(f"{prefix}upper")
        holds = (lower <= estimate) & (estimate <= upper) & estimate.is_not_null()
        rules += (Rule(f"the interval of {name_of_value} holds it", lower.is_null() | holds),)
    return Schema(name, keys | values, rules, list(keys), description)


PROGRESSION_KEY = {"progression": text("The pair of events, A to B")}
PERIOD_KEYS = {
    "first_year": integer("The period's first year; negative on the interview clock"),
    "last_year": integer("The period's last year"),
}
CAPPED = {"capped": flag("Over 5% of births come after the eighth, and this TFR leaves them out")}
PARTIAL_RATIO = {"partial": flag("Not a population's ratio: the sample lacks the young women who would be at risk")}
INTERVAL_KEY = {"interval": integer("The year of B less the year of A", at_least(0))}
