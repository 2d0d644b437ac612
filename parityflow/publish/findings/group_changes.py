"""How each group of one grouping changed, and whether they changed differently."""

import polars as pl

from parityflow.publish.findings.claims import BEYOND_ERROR, SOUND, Row, listed, size, total, when, with_interval
from parityflow.publish.findings.doubt import Doubt

_MOST_GROUPS = 4


def sentences(changes: pl.DataFrame, between: pl.DataFrame, method: str | None, doubt: Doubt) -> list[str]:
    """From the groups' own `changes` and the contrasts `between` them, since the earliest period with a sound one."""
    between = between.filter(SOUND, code=method or "")
    if between.is_empty() or changes.filter(SOUND, code=method).is_empty():
        return []
    since = between["versus_last_year"].min()
    between, changes = (rows.filter(SOUND, code=method, versus_last_year=since) for rows in (between, changes))
    first = changes.row(0, named=True)
    opening = f"By {first['dimension']}, since {when(first['versus_period'])},"
    if doubt.crossed(first):
        return [f"{opening} no group's change is claimed, since misreporting may make it, and may differ between them."]
    differences = _differences(between)
    if changes.height > _MOST_GROUPS or changes.filter(BEYOND_ERROR).is_empty():
        return [f"{opening} in {total(first)}, {differences}"]
    each = [_change(row) for row in changes.with_columns(claimed=BEYOND_ERROR).to_dicts()]
    return [f"{opening} {total(first)} {listed(each)}.", differences[0].upper() + differences[1:]]


def _change(row: Row) -> str:
    if row["claimed"]:
        return f"{'fell' if row['value'] < 0 else 'rose'} by {size(row)} for “{row['group']}”"
    return f"changed by {with_interval(row)}, within sampling error, for “{row['group']}”"


def _differences(between: pl.DataFrame) -> str:
    differing = between.filter(BEYOND_ERROR).sort(pl.col("value").abs(), descending=True)
    if differing.is_empty():
        return "the groups' changes do not differ beyond sampling error."
    widest = differing.row(0, named=True)
    versus = "the total" if widest["versus_dimension"] != widest["dimension"] else f"“{widest['versus_group']}”"
    count = f"; {differing.height:,} of the {between.height:,} comparisons are beyond sampling error" * (
        between.height > 1
    )
    return f"the changes of “{widest['group']}” and {versus} differ by {size(widest)}{count}."
