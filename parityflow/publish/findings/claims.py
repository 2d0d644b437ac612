"""When a figure supports a claim, and how it is put."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from parityflow.publish.labels import DIGITS

Row = Mapping[str, Any]

HAS_INTERVAL = pl.col("lower").is_not_null()
SOUND = (pl.col("caution") == "") & HAS_INTERVAL
COMPARABLE = SOUND | (pl.col("caveat").eq_missing("misreported") & HAS_INTERVAL)
"""Groups can be set against each other in years whose births are suspect, since they share the fault."""
BEYOND_ERROR = (pl.col("lower") > 0) | (pl.col("upper") < 0)
CLAIMED = SOUND & BEYOND_ERROR

_WHY_NOT = {
    "partial": "the estimates cover only some ages or years of life, and are not a population's",
    "truncated": "the survey lacks the older women of those years",
    "misreported": "births may be misreported in those years",
    "small": "there are too few women",
    "borrowed": "the estimates come mostly from the other groups",
}


def is_beyond_error(row: Row) -> bool:
    return row["lower"] is not None and (row["lower"] > 0 or row["upper"] < 0)


def figure(row: Row, field: str = "value") -> str:
    return f"{row[field]:z.{DIGITS[row['kind']]}f}"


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


def moved(row: Row) -> str:
    return "fell" if row["value"] < 0 else "rose"


def why_not(rows: pl.DataFrame) -> str:
    """What stands in the way of a claim on any of these rows."""
    reasons = [reason for caveat, reason in _WHY_NOT.items() if caveat in rows["caveat"]]
    return ", or ".join(reasons) or "the sample gives no sampling error"


def quoted(label: str) -> str:
    return f"“{label}”"


def when(period: str) -> str:
    return f"years {period}" if " to " in period else f"year {period}" if period.startswith("-") else period


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
