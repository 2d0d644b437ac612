"""When a contrast supports a claim, and how its figures are put."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from parityflow.publish.words import DIGITS

Row = Mapping[str, Any]

SOUND = (pl.col("caution") == "") & pl.col("lower").is_not_null()
BEYOND_ERROR = (pl.col("lower") > 0) | (pl.col("upper") < 0)
CLAIMED = SOUND & BEYOND_ERROR

_TOTALS = {
    **dict.fromkeys(["parity", "parity_open"], "total fertility"),
    **dict.fromkeys(["age", "age_cohort_period"], "total fertility by age"),
    "parity_via_marriage": "total fertility via marriage",
    "parity_marital": "total fertility per married woman",
    "age_parity": "total fertility by age and parity",
    "age_parity_duration": "total fertility by age, parity and duration",
    "tempo_adjusted": "tempo-adjusted total fertility",
}


def with_interval(row: Row, sign: float = 1, unit: str = "") -> str:
    """`sign` turns a difference round."""
    return f"{sign * row['value']:z.{DIGITS[row['kind']]}f}{unit} {interval(row, sign)}".rstrip()


def interval(row: Row, sign: float = 1) -> str:
    if row["lower"] is None:
        return ""
    digits = DIGITS[row["kind"]]
    lower, upper = sorted([sign * row["lower"], sign * row["upper"]])
    return f"(95% interval {lower:z.{digits}f} to {upper:z.{digits}f})"


def size(row: Row) -> str:
    return with_interval(row, -1 if row["value"] < 0 else 1)


def why_not(rows: pl.DataFrame) -> str:
    """What stands in the way of these flagged rows, the most basic first."""
    if rows["partial"].all():
        return "the estimates cover only some ages or years of life, and are not a population's"
    if rows["small"].all() or not rows["truncated"].any():
        return "there are too few women"
    if rows["truncated"].all():
        return "the survey lacks the older women of those years"
    return "there are too few women, or the survey lacks the older women of those years"


def listed(items: Sequence[str], most: int = 6) -> str:
    """
    >>> listed(["a"]), listed(["a", "b", "c"]), listed(["a", "b", "c", "d"], 2)
    ('a', 'a, b and c', 'a, b and 2 more')
    """
    *first, last = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else items
    return f"{', '.join(first)} and {last}" if first else last


def total(row: Row) -> str:
    """A leading TFR, in the middle of a sentence."""
    return _TOTALS[row["code"]] + " up to the 8th birth" * bool(row["capped"])


def step(row: Row) -> str:
    """A progression, in the middle of a sentence."""
    return "the 1st birth" if row["code"] == "0_to_1" else f"the {row['series']}"


def when(period: str) -> str:
    return f"years {period}" if " to " in period else f"year {period}" if period.startswith("-") else period
