"""The ratios and TFRs from the model that smooths over years, birth orders and groups."""

import polars as pl

from parityflow.schemas.checks import Rule, among
from parityflow.schemas.names import SMOOTHED_METHODS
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

_SHARED = {
    **errors(),
    "own_share": share("How far its departure from all women is known from the group's own women; 1 for all women"),
    "truncated": flag("The corrected estimate is truncated; or the plain one, where the run cannot be corrected"),
}

SCHEMAS = [
    table(
        "smoothed_pprs",
        "The ratios, given that neighbouring years, birth orders and groups are alike; null where withheld",
        PROGRESSION_KEY | PERIOD_KEYS,
        {
            "ppr": share("The share who would go on from A to B at the period's fitted rates"),
            **_SHARED,
            **PARTIAL_RATIO,
        },
    ),
    table(
        "smoothed_tfr",
        "Total fertility from the smoothed rates; null where withheld",
        {"method": text("From the ratios, or from rates by age", among(SMOOTHED_METHODS)), **PERIOD_KEYS},
        {
            "tfr": amount("Births per woman; `parity` counts the first eight", nullable=True),
            **_SHARED,
            "partial": flag("Not a whole TFR: it lacks the youngest women, or ends at --to-age"),
            **CAPPED,
        },
        Rule("eight orders give at most eight births", (pl.col("method") != "parity") | (pl.col("tfr") <= 8)),
    ),
]
