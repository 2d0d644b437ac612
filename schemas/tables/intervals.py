"""The life tables of birth intervals."""

import polars as pl

from parityflow.schemas.checks import Rule, among, at_least, at_most
from parityflow.schemas.names import INTERVAL_MEASURES
from parityflow.schemas.tables.columns import (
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

_COHORT = {
    **PROGRESSION_KEY,
    "cohort": text("Which intervals: `all` in the window, or `aged`, `begun` or `period` and a range"),
}
_MEANINGS = {
    "quantum": share("The share who progress by the horizon"),
    "mean": amount("Their mean interval, in months", nullable=True),
    "median": amount("Their median interval, in months", nullable=True),
    "trimean": amount("Their quartiles, weighted 1, 2 and 1, in months", nullable=True),
}

SCHEMAS = [
    table(
        "intervals",
        "Quantum and tempo of birth intervals",
        _COHORT,
        {
            "basis": text("The kind of `cohort`", among(["window", "age", "cohort", "period"])),
            **{end: integer(column.description, nullable=True) for end, column in PERIOD_KEYS.items()},
            "intervals": integer("Unweighted count of intervals", at_least(0)),
            "events": integer(
                "Those that a birth closed, also past the horizon; for a period, those closed in it", at_least(0)
            ),
            **{
                key: column
                for name in INTERVAL_MEASURES
                for key, column in {name: _MEANINGS[name], **errors(name)}.items()
            },
            "small": flag("Under 50 intervals, or under 25 births by the horizon"),
            "truncated": flag("The survey lacks the older women who began such intervals"),
        },
        Rule("births never exceed intervals", pl.col("events") <= pl.col("intervals")),
    ),
    table(
        "birth_function",
        "The life table of each row of `intervals`, as far as it has been lived",
        {**_COHORT, "month": integer("Months since event A", at_least(0))},
        {
            "birth_function": amount("The share who have had B by this month", at_most(1)),
            "hazard": amount("Births per woman-month in the segment that holds this month"),
            "smoothed_hazard": amount("The same over this segment, counted twice, and its two neighbours"),
        },
    ),
]
