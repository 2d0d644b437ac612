"""Whether one group's fertility changed, whether the change has slowed, and which ratios moved.

The periods are fixed beforehand, so that none is picked for its result: the earliest that is sound, and the one before
the latest.
"""

import polars as pl

from parityflow.publish import labels
from parityflow.publish.findings.claims import (
    CLAIMED,
    COMPARABLE,
    SOUND,
    Row,
    figure,
    is_beyond_error,
    moved,
    size,
    when,
    why_not,
    with_interval,
)
from parityflow.publish.findings.doubt import suspicion
from parityflow.publish.views import Views
from parityflow.publish.words import listed
from parityflow.schemas.names import BIRTHS, GROUP

_MOST_RATIOS = 3
_SINCE = pl.col("versus_last_year")


def sentences(differences: pl.DataFrame, total: str | None, views: Views) -> list[str]:
    """`differences` set one group's latest period against its earlier ones."""
    rows = differences.filter(pl.col("code").is_in([total] if total else BIRTHS), test="change")
    if rows.is_empty():
        return ["No change is claimed: there is no earlier period to compare."]
    sound, suspect = rows.filter(SOUND), rows.filter(COMPARABLE)
    if sound.height and not total:
        sound = sound.filter(_SINCE.min() == _SINCE)
        return _of_ratios(sound) or [
            f"Since {when(sound['versus_period'][0])}, no sound ratio shows a change beyond sampling error."
        ]
    if sound.height:
        ends = sound.filter(_SINCE.is_in(pl.concat([_SINCE.min(), _SINCE.max()]).implode())).sort(_SINCE)
        return [*map(_of_total, ends.to_dicts()), *_pace(differences.filter(code=total), views)]
    if suspect.height and total:
        row = suspect.sort(_SINCE).row(0, named=True)
        return [
            f"As reported, {labels.of(total).phrase} went from {figure(row, 'versus')} in "
            f"{when(row['versus_period'])} to {figure(row, 'own')}, but no "
            f"change is claimed, since {suspicion(views.described, row)}."
        ]
    return [f"No change is claimed: {why_not(rows.filter(_SINCE.max() == _SINCE))}."]


def _of_total(row: Row) -> str:
    opening = f"Since {when(row['versus_period'])}, {labels.of(row['code']).phrase}"
    if is_beyond_error(row):
        return f"{opening} {moved(row)} by {size(row)}, from {figure(row, 'versus')} to {figure(row, 'own')}."
    return f"{opening} changed by {with_interval(row)}, which is within sampling error."


def _pace(differences: pl.DataFrame, views: Views) -> list[str]:
    """Only a change that was itself beyond sampling error can be said to have slowed."""
    for slowing in differences.filter(SOUND, test="slowing").to_dicts():
        middle = (slowing["last_year"] + slowing["versus_last_year"]) // 2
        own = views.comparisons.filter(**{key: slowing[key] for key in [*GROUP, "code", "width"]}, test="change")
        before = own.filter(CLAIMED, last_year=middle, versus_last_year=slowing["versus_last_year"]).to_dicts()
        latest = own.filter(SOUND, last_year=slowing["last_year"], versus_last_year=middle).to_dicts()
        if before and latest:
            return [_has_slowed(before[0], latest[0], slowing)]
    return []


def _has_slowed(before: Row, latest: Row, slowing: Row) -> str:
    trend = "fall" if before["value"] < 0 else "rise"
    if not is_beyond_error(slowing):
        return f"The pace of the {trend} has not changed beyond sampling error."
    if slowing["value"] * before["value"] > 0:
        verb = "quickened"
    elif not is_beyond_error(latest):
        verb = "stalled"
    else:
        verb = "slowed" if latest["value"] * before["value"] > 0 else "reversed"
    return (
        f"The {trend} has {verb}: the change was {figure(before)} up to {when(before['period'])} "
        f"and {figure(latest)} since, a difference of {size(slowing)}."
    )


def of_ratios(differences: pl.DataFrame, total: str | None) -> list[str]:
    """Which ratios moved, over the longest change in the TFR that is claimed."""
    changes = differences.filter(SOUND, test="change")
    longest = changes.filter(pl.col("code").eq_missing(total)).filter(_SINCE.min() == _SINCE).filter(CLAIMED)
    return _of_ratios(changes.join(longest, on="versus_last_year", how="semi").filter(pl.col("code").is_in(BIRTHS)))


def _of_ratios(changes: pl.DataFrame) -> list[str]:
    clear = changes.filter(CLAIMED).sort(pl.col("value").abs(), descending=True, maintain_order=True)
    if clear.is_empty():
        return []
    each = [f"“{row['series']}” {moved(row)} by {size(row)}" for row in clear.head(_MOST_RATIOS).to_dicts()]
    which = "the ratios that moved most" if clear.height > _MOST_RATIOS else "the ratios"
    return [f"Of {which} since {when(clear['versus_period'][0])}, {listed(each)}."]
