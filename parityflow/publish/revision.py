"""What a new version did to the headline: the figure before and after, and whether it left its earlier interval."""

from typing import NamedTuple

import polars as pl

from parityflow.publish import labels
from parityflow.publish.findings.claims import Row, capitalised, figure, when
from parityflow.publish.views import Views


class Revision(NamedTuple):
    sentences: str
    has_moved: bool = True


def headline(views: Views) -> Row | None:
    """The leading measure of all women, in the period to quote."""
    rows = views.latest.filter(pl.col("code").eq_missing(views.lead), width=views.main_width)
    rows = rows.filter(pl.col("dimension").is_in(views.dimensions[:1]))
    return rows.row(-1, named=True) if rows.height else None


def revision(old: Views, new: Views) -> Revision:
    before, after = headline(old), headline(new)
    if not (before and after):
        gone = f"{_stated(before, 'was')}, and has no estimate now." if before else ""
        return Revision(f"{_stated(after, 'is now')}." if after else gone, has_moved=bool(before or after))
    keys = {key: before[key] for key in ("dimension", "group", "first_year", "last_year")}
    same = new.figures.filter(**keys, measure=before["code"]).to_dicts()
    is_later = (after["period"], after["code"]) != (before["period"], before["code"])
    latest = f" {_stated(after, 'is now')}." if is_later else ""
    if not same:
        return Revision(f"{_stated(before, 'was')}, and that period has no estimate now.{latest}")
    # The figures are in order of basis, the best first.
    now = {**before, "value": same[0]["estimate"]}
    if figure(now) == figure(before):
        return Revision(f"{_stated(before, 'stays at')}.{latest}", has_moved=is_later)
    said = f"{_stated(before, 'went from')} to {figure(now)}"
    has_left = before["lower"] is not None and not before["lower"] <= now["value"] <= before["upper"]
    if before["lower"] is not None:
        interval = f"{figure(before, 'lower')} to {figure(before, 'upper')}"
        said += f", {'outside' if has_left else 'within'} its earlier interval of {interval}"
    if same[0]["basis"] != before["basis"]:
        said += f"; it was {before['basis']}, and is now {same[0]['basis']}"
    return Revision(f"{said}.{latest}")


def _stated(row: Row, verb: str) -> str:
    return f"{capitalised(labels.of(row['code']).phrase)} in {when(row['period'])} {verb} {figure(row)}"
