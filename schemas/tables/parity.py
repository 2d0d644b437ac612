"""The tables from status counts to ratios and TFRs."""

import polars as pl

from parityflow.schemas.checks import Rule, above, among, at_least, between
from parityflow.schemas.names import GROUP, PARITY_METHODS, PERIOD, TFR_METHODS
from parityflow.schemas.tables.columns import (
    CAPPED,
    INTERVAL_KEY,
    PARTIAL_RATIO,
    PERIOD_KEYS,
    PROGRESSION_KEY,
    amount,
    errors,
    flag,
    integer,
    share,
    table,
    text,
)

_COHORT = {**PROGRESSION_KEY, "year": integer("The year of event A")}
_WOMEN = {"women": integer("Unweighted count; of births in `8plus_to_next`", at_least(1))}
_WEIGHT = {"weight": amount("The sum of their weights", above(0))}
_MOVING = {
    "women": integer("Unweighted count; of births in `8plus_to_next`", at_least(0)),
    "weight": amount("The sum of their weights, times any all-women factor", nullable=True),
}
_TRUNCATION = {
    "oldest_age": integer("The 99th percentile of age as the period begins; the group's own, if 5 or more years lower"),
    "truncated": flag("The lack of older women biases it; for an age-based TFR, an age group has no exposure"),
}

SCHEMAS = [
    table(
        "edits",
        "All women by their status in each progression, whatever the year",
        {
            **PROGRESSION_KEY,
            "status": integer(
                "1 had B, 2 has not had B, 3 B is before A, 4 a date is not stated, 5 did not have A",
                between(1, 5),
            ),
        },
        _WOMEN | _WEIGHT,
    ),
    table(
        "entries",
        "Women of status 1 or 2 by the year of A, if they are observed in that year",
        _COHORT,
        {
            **_WOMEN,
            "weight": amount(
                "The sum of their weights, times any all-women factor; null if that is needed and missing",
                above(0),
                nullable=True,
            ),
            "all_women": amount("`women` times any all-women factor; null with `weight`", nullable=True),
        },
        Rule("factors never take women away", pl.col("all_women") >= pl.col("women")),
    ),
    table(
        "exits", "Women of status 1 by the year of A and the interval to B", _COHORT | INTERVAL_KEY, _WOMEN | _WEIGHT
    ),
    table(
        "late_entries",
        "Women who join a cohort's risk set after the year of A, as their observation starts. Empty for a survey",
        _COHORT | {"interval": integer("The first interval at which they are at risk", at_least(1))},
        _MOVING,
    ),
    table(
        "withdrawals",
        "Women who leave a cohort's risk set without B, as their observation ends. Empty for a survey, unless "
        "--last-year lies within its fieldwork",
        _COHORT | {"interval": integer("The first interval at which they are no longer at risk", at_least(1))},
        _MOVING,
    ),
    table(
        "rates",
        "The share of those at risk who have B, by period and interval",
        PROGRESSION_KEY | PERIOD_KEYS | INTERVAL_KEY,
        {
            "symbol": text("The paper's name for the rate: `q_E` at interval 0, `q_x` at interval x + 1"),
            "at_risk": amount("Weight of those who had not had B when the year began", nullable=True),
            "events": amount("Weight of those who had B in the year"),
            "q": share("`events` / `at_risk`"),
            "women": integer("Unweighted count at risk, added over the period's years", at_least(0)),
            "woman_years": amount("`women` with any all-women factor", above(0), nullable=True),
        },
        Rule("events never exceed those at risk", pl.col("events") <= pl.col("at_risk")),
        Rule("q is events over at risk", (pl.col("q") - pl.col("events") / pl.col("at_risk")).abs() < 1e-12),
    ),
    table(
        "pprs",
        "Period parity progression ratios",
        PROGRESSION_KEY | PERIOD_KEYS,
        {
            "ppr": share("The share who would go on from A to B at the period's rates"),
            **errors(),
            "woman_years": amount("Unweighted exposure, with any all-women factor", nullable=True),
            "small": flag("Under 125 woman-years, or a cell of under 5 women has q = 1"),
            **_TRUNCATION,
            **PARTIAL_RATIO,
        },
        Rule("a ratio needs exposure", pl.col("ppr").is_null() | (pl.col("woman_years").fill_null(0) > 0)),
    ),
    table(
        "components",
        "Each birth order's part of the `parity` and `age_cohort_period` TFRs",
        {**PERIOD_KEYS, "order": integer("Birth order", between(1, 8))},
        {
            "multiplicative": share("The share who would reach this order: the product of the ratios to it"),
            "additive": amount("The sum of the cohort-period rates of this order, which can pass 1", nullable=True),
            "partial": flag("`additive` lacks some ages"),
        },
        Rule(
            "components never rise with order",
            pl.col("multiplicative").diff().over(*GROUP, *PERIOD, order_by="order") <= 0,
        ),
    ),
    table(
        "tfr",
        "Total fertility, from the ratios and from rates by age",
        {"method": text("Which rates are summed or chained", among(TFR_METHODS)), **PERIOD_KEYS},
        {
            "tfr": amount(
                "Births per woman; per married woman for `parity_marital`. Three parity methods stop at the eighth",
                nullable=True,
            ),
            **errors(),
            "small": flag("`0_to_1` or `1_to_2` is small"),
            **_TRUNCATION,
            "fragile": flag("Thin cells that `small` does not see weigh on the total, or a null ratio ends it early"),
            "to_age": integer("The exact age at which an age-based sum ends", nullable=True),
            "partial": flag("Not a population's whole TFR: it lacks some ages, or --max-entry-age restricts it"),
            **CAPPED,
        },
        Rule(
            "eight orders give at most eight births", ~pl.col("method").is_in(PARITY_METHODS[:3]) | (pl.col("tfr") <= 8)
        ),
    ),
]
