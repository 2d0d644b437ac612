"""How each group of one grouping changed, and whether they changed differently."""

import polars as pl

from parityflow.publish import labels
from parityflow.publish.findings.claims import CLAIMED, SOUND, Row, moved, quoted, size, when, with_interval
from parityflow.publish.words import listed
from parityflow.schemas.survey import NO_GROUP

_MOST_GROUPS = 4
_LARGEST = pl.col("value").abs()
_SINCE = pl.col("versus_last_year")


def sentences(differences: pl.DataFrame, total: str | None, whole: str) -> list[str]:
    """Since the earliest period that any has a sound change from. Where none has, the whole's own finding says why."""
    rows = differences.filter(
        pl.col("code").eq_missing(total), pl.all_horizontal(pl.col("group", "versus_group") != NO_GROUP)
    )
    rows = rows.filter(pl.col("last_year") == pl.max("last_year"))
    sound = rows.filter(SOUND, test="change")
    if sound.is_empty():
        return []
    rows = rows.filter(sound["versus_last_year"].min() == _SINCE)
    changes, first = rows.filter(test="change"), sound.sort(_SINCE).row(0, named=True)
    opening = f"By {first['dimension']}, since {when(first['versus_period'])}, {labels.of(first['code']).phrase}"
    if changes.filter(CLAIMED).is_empty():
        said = f"{opening} shows no change beyond sampling error in any one group."
    elif changes.height <= _MOST_GROUPS:
        said = f"{opening} {listed([*map(_change, changes.with_columns(claimed=CLAIMED, sound=SOUND).to_dicts())])}."
    else:
        said = f"{opening} {'; it '.join(_counted(changes))}."
    return [said, *_differently(rows.filter(test="change_gap"), whole)]


def _change(row: Row) -> str:
    if row["claimed"]:
        return f"{moved(row)} by {size(row)} for {quoted(row['group'])}"
    if row["sound"]:
        return f"changed by {with_interval(row)}, within sampling error, for {quoted(row['group'])}"
    return f"has no sound change of its own for {quoted(row['group'])}"


def _counted(changes: pl.DataFrame) -> list[str]:
    clauses = []
    for side in (pl.col("value") < 0, pl.col("value") > 0):
        ordered = changes.filter(side).sort(_LARGEST, descending=True, maintain_order=True)
        if (clear := ordered.filter(CLAIMED)).height:
            most = clear.row(0, named=True)
            among = "" if clear.height == 1 else "most " if most["group"] == ordered["group"][0] else "of those most "
            clauses.append(
                f"{moved(most)} beyond sampling error in {clear.height:,} of the {changes.height:,} groups, "
                f"{among}for {quoted(most['group'])}, by {size(most)}"
            )
    return clauses


def _differently(between: pl.DataFrame, whole: str) -> list[str]:
    tested = between.filter(SOUND | pl.col("caveat").eq_missing("borrowed"))
    differing = tested.filter(CLAIMED).sort(_LARGEST, descending=True, maintain_order=True)
    if differing.is_empty():
        return ["The groups' changes do not differ beyond sampling error."] if tested.height else []
    widest = differing.row(0, named=True)
    sides = (
        quoted(widest["group"]),
        "the whole survey" if widest["versus_group"] == whole else quoted(widest["versus_group"]),
    )
    lower, higher = sides if widest["value"] < 0 else sides[::-1]
    if max(widest["own"], widest["versus"]) < 0:
        said = f"It fell further for {lower} than for {higher}"
    elif min(widest["own"], widest["versus"]) > 0:
        said = f"It rose further for {higher} than for {lower}"
    else:
        said = f"It fell for {lower} relative to {higher}"
    verb = "is" if differing.height == 1 else "are"
    count = f"; {differing.height:,} of the {tested.height:,} comparisons {verb} beyond sampling error"
    return [f"{said}, by {size(widest)}{count if tested.height > 1 else ''}."]
