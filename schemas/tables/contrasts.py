"""Differences between periods and between groups."""

import polars as pl

from parityflow.schemas.checks import Column, Rule, Schema
from parityflow.schemas.tables.columns import (
    PERIOD_KEYS,
    PROGRESSION_KEY,
    amount,
    flag,
    integer,
    share,
    signed,
    table,
    text,
)

_PAIR = {
    "corrected": flag("It compares the corrected estimates, not the plain ones"),
    **PERIOD_KEYS,
    "versus_group": text("The group that it is set against: itself, another of its dimension, or `all`"),
    "versus_first_year": integer("The first year of the period that it is set against"),
    "versus_last_year": integer("That period's last year"),
}
_FLAGS: dict[str, Column] = {
    "small": flag("An estimate behind it is small or fragile"),
    "truncated": flag("An estimate behind it is truncated, so part of the difference is an artefact"),
}
_SE = amount("Standard error, which allows for shared clusters; null if either estimate has none", nullable=True)


def _differences(name: str, description: str, difference: str) -> Schema:
    values = {
        "difference": signed(difference),
        "se": _SE,
        "lower": signed("Lower end of the 95% interval"),
        "upper": signed("Upper end of the 95% interval"),
        "p": share("Two-sided p-value for no difference. It is not adjusted for the number of contrasts"),
        **_FLAGS,
        "partial": flag("A TFR behind it lacks some ages"),
    }
    holds = Rule("the interval holds the difference", pl.col("difference").is_between("lower", "upper"))
    keys = {"measure": text("A progression, or a method of the TFR"), **_PAIR}
    return table(name, description, keys, values, holds)


SCHEMAS = [
    _differences(
        "contrasts",
        "The latest period against each earlier one, and in the latest period one group against another",
        "The row's own estimate less that of `versus`",
    ),
    _differences(
        "change_contrasts",
        "Whether two groups changed differently, from each earlier period to the latest",
        "The group's change since the `versus` years, less the change of `versus_group`",
    ),
    table(
        "decomposition",
        "How much of each difference in the `parity` TFR comes from each progression",
        _PAIR | PROGRESSION_KEY,
        {
            "contribution": signed("In births per woman. A contrast's eight add up to its difference"),
            "se": _SE,
            **_FLAGS,
        },
    ),
]
