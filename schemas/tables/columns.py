"""The kinds of column that published tables share."""

from typing import Any

import pandera.polars as pa
import polars as pl

from parityflow.schemas.checks import FINITE, rule
from parityflow.schemas.names import COHORT_MEASURES, INTERVAL_MEASURES

# For each table, the columns that have sampling errors, and the prefix of those.
ESTIMATES = {
    "pprs": {"ppr": ""},
    **{name: {name: ""} for name in ("tfr", "asfr", "gfr")},
    **{f"{basis}_pprs": {"ppr": ""} for basis in ("corrected", "smoothed")},
    **{f"{basis}_tfr": {"tfr": ""} for basis in ("corrected", "smoothed")},
    "intervals": {name: f"{name}_" for name in INTERVAL_MEASURES},
    "cohorts": {name: f"{name}_" for name in COHORT_MEASURES},
    "cohort_pprs": {"ppr": ""},
    "medians": {"median": ""},
    "tempo": {"adjusted": ""},
}


def text(description: str, *checks: pa.Check) -> pa.Column:
    return pa.Column(pl.String, list(checks), description=description)


def integer(description: str, *checks: pa.Check) -> pa.Column:
    return pa.Column(pl.Int64, list(checks), description=description)


def amount(description: str, *checks: pa.Check, nullable: bool = False) -> pa.Column:
    return pa.Column(pl.Float64, [FINITE, pa.Check.ge(0), *checks], nullable=nullable, description=description)


def signed(description: str) -> pa.Column:
    return pa.Column(pl.Float64, FINITE, nullable=True, description=description)


def share(description: str) -> pa.Column:
    return amount(description, pa.Check.le(1), nullable=True)


def flag(description: str) -> pa.Column:
    return pa.Column(pl.Boolean, description=description)


def errors(of: str = "") -> dict[str, pa.Column]:
    prefix, whose = (f"{of}_", f" of `{of}`") if of else ("", "")
    return {
        f"{prefix}se": amount(f"Standard error{whose}; null where the sample cannot give one", nullable=True),
        f"{prefix}lower": amount(f"Lower end of the 95% interval{whose}", nullable=True),
        f"{prefix}upper": amount(f"Upper end of the 95% interval{whose}", nullable=True),
    }


def table(name: str, description: str, keys: dict[str, Any], values: dict[str, Any], *checks: pa.Check) -> Any:
    keys = {
        "dimension": text("`all` for the total, or the `--by` value"),
        "group": text("`all` for the total, or the group's label"),
        **keys,
    }
    if "first_year" in keys:
        checks += (rule("a period ends after it starts", pl.col("first_year") <= pl.col("last_year")),)
    for name_of_value, prefix in ESTIMATES.get(name, {}).items():
        estimate, lower, upper = pl.col(name_of_value), pl.col(f"{prefix}lower"), pl.col(f"{prefix}upper")
        holds = (lower <= estimate) & (estimate <= upper) & estimate.is_not_null()
        checks += (rule(f"the interval of {name_of_value} holds it", lower.is_null() | holds),)
    return pa.DataFrameSchema(
        keys | values,
        checks=list(checks),
        unique=list(keys),
        strict=True,
        ordered=True,
        name=name,
        description=description,
    )


PROGRESSION_KEY = {"progression": text("The pair of events, A to B")}
PERIOD_KEYS = {
    "first_year": integer("The period's first year; negative on the interview clock"),
    "last_year": integer("The period's last year"),
}
CAPPED = {"capped": flag("Over 5% of births come after the eighth, and this TFR leaves them out")}
INTERVAL_KEY = {"interval": integer("The year of B less the year of A", pa.Check.ge(0))}
