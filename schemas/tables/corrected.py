"""The ratios and TFRs corrected for age truncation and lost dates."""

import polars as pl

from parityflow.schemas.checks import Rule, among
from parityflow.schemas.names import CORRECTED_METHODS
from parityflow.schemas.tables.columns import (
    CAPPED,
    PARTIAL_RATIO,
    PERIOD_KEYS,
    PROGRESSION_KEY,
    amount,
    errors,
    flag,
    share,
    table,
    text,
)

_BORROWED = {"borrowed": share("The share of the events behind it that come from stand-ins for the older women")}
_TRUNCATED = {
    "truncated": flag("The sample's oldest women were under 33, or never reach 44, or the group is an age group")
}

SCHEMAS = [
    table(
        "corrected_pprs",
        "The ratios as they would be with the older women and every date; null where they cannot be corrected",
        PROGRESSION_KEY | PERIOD_KEYS,
        {
            "ppr": share("The share who would go on from A to B at the period's rates"),
            **errors(),
            **_BORROWED,
            "small": flag("The plain ratio is small"),
            **_TRUNCATED,
            **PARTIAL_RATIO,
        },
    ),
    table(
        "corrected_tfr",
        "Total fertility as it would be with the older women and every date; null where it cannot be corrected",
        {"method": text("From the ratios, or from rates by age", among(CORRECTED_METHODS)), **PERIOD_KEYS},
        {
            "tfr": amount("Births per woman; `parity` counts the first eight", nullable=True),
            **errors(),
            **_BORROWED,
            "small": flag(
                "The plain `parity` TFR is small or fragile, or thin cells weigh on the births after the eighth"
            ),
            **_TRUNCATED,
            "partial": flag("Not a whole TFR: it lacks the youngest women, or ends at --to-age"),
            **CAPPED,
        },
        Rule("eight orders give at most eight births", (pl.col("method") != "parity") | (pl.col("tfr") <= 8)),
    ),
]
