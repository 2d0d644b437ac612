"""The life tables of birth intervals."""

import pandera.polars as pa
import polars as pl

from parityflow.schemas.checks import rule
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
            "basis": text("The kind of `cohort`", pa.Check.isin(["window", "age", "cohort", "period"])),
            **{
                end: pa.Column(pl.Int64, nullable=True, description=column.description)
                for end, column in PERIOD_KEYS.items()
            },
            "intervals": integer("Unweighted count of intervals", pa.Check.ge(0)),
            "events": integer(
                "Those that a birth closed, also past the horizon; for a period, those closed in it", pa.Check.ge(0)
            ),
            **{
                key: column
                for name in INTERVAL_MEASURES
                for key, column in {name: _MEANINGS[name], **errors(name)}.items()
            },
            "small": flag("Under 50 intervals, or under 25 births by the horizon"),
            "truncated": flag("The survey lacks the older women who began such intervals"),
        },
        rule("births never exceed intervals", pl.col("events") <= pl.col("intervals")),
    ),
    table(
        "birth_function",
        "The life table of each row of `intervals`, as far as it has been lived",
        {**_COHORT, "month": integer("Months since event A", pa.Check.ge(0))},
        {
            "birth_function": amount("The share who have had B by this month", pa.Check.le(1)),
            "hazard": amount("Births per woman-month in the segment that holds this month"),
            "smoothed_hazard": amount("The same over this segment, counted twice, and its two neighbours"),
        },
    ),
]
