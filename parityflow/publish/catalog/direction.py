"""Whether a place's fertility is falling, by the change that its run tested between its last two periods."""

from typing import NamedTuple

import polars as pl

from parityflow.publish.findings.claims import (
    CLAIMED,
    SOUND,
    is_beyond_error,
    moved,
    size,
    when,
    why_not,
    with_interval,
)
from parityflow.publish.views import Views
from parityflow.schemas.survey import TOTAL

_UNKNOWN = "No trend is claimed"


class Direction(NamedTuple):
    word: str
    evidence: str
    change: float | None = None
    """Only if it is sound."""


def direction(views: Views) -> Direction:
    of_lead = pl.col("code").eq_missing(views.lead)
    rows = views.differences.filter(of_lead, dimension=TOTAL, test="change", width=views.main_width)
    rows = rows.drop_nulls("value").sort("versus_last_year", descending=True)
    if rows.is_empty():
        return Direction(_UNKNOWN, "no change between periods was tested.")
    if rows.head(1).filter(SOUND).is_empty():
        return Direction(_UNKNOWN, f"{why_not(rows.head(1))}.")
    latest = rows.row(0, named=True)
    since = f"since {when(latest['versus_period'])}"
    if is_beyond_error(latest):
        return Direction("Falling" if latest["value"] < 0 else "Rising", f"by {size(latest)} {since}.", latest["value"])
    # A slow fall shows only over a longer time. The earliest sound period is taken, whatever its result.
    longer = [
        f" It {moved(row)} by {size(row)} since {when(row['versus_period'])}."
        for row in rows.filter(SOUND).tail(1).filter(CLAIMED).to_dicts()
    ]
    return Direction("No clear change", f"{with_interval(latest)} {since}.{''.join(longer)}", latest["value"])
