"""Which groups of one grouping are highest and lowest in the latest period, and which are below replacement."""

import polars as pl

from parityflow.publish import labels
from parityflow.publish.findings.claims import BEYOND_ERROR, COMPARABLE, SOUND, Row, figure, quoted, size, why_not
from parityflow.publish.words import listed
from parityflow.schemas.names import BIRTHS, REPLACEMENT, TOTALS
from parityflow.schemas.survey import NO_GROUP

_MOST_RATIOS, _MANY_TESTS = 2, 10
_LARGEST = pl.col("value").abs()


def sentences(gaps: pl.DataFrame, levels: pl.DataFrame, total: str | None, whole: str) -> list[str]:
    """`levels` are the groups' estimates. Groups with no TFR, such as those by sons, are compared by their ratios."""
    by = f"By {gaps['dimension'][0]}"
    of_total = gaps.filter(pl.col("code").eq_missing(total), pl.col("caveat").ne_missing("partial"))
    rows = of_total if of_total.height else gaps.filter(pl.col("code").is_in(BIRTHS))
    rows = rows.filter(pl.all_horizontal(pl.col("group", "versus_group") != NO_GROUP)) if rows.height > 1 else rows
    # A gap that is borrowed has been drawn towards zero, and so never is beyond error.
    tested = rows.filter(COMPARABLE | pl.col("caveat").eq_missing("borrowed"))
    if tested.is_empty():
        return [f"{by}, no difference is claimed: {why_not(rows if rows.height else gaps)}."]
    differing = tested.filter(COMPARABLE, BEYOND_ERROR).sort(_LARGEST, descending=True, maintain_order=True)
    levels = levels.filter(pl.col("code").eq_missing(total), pl.col("group") != NO_GROUP)
    if differing.is_empty():
        subject = f"{labels.of(total or '').phrase} shows no" if of_total.height else "no ratio shows a"
        said = [f"{by}, {subject} difference beyond sampling error."]
    elif of_total.is_empty():
        widest = differing.unique("code", keep="first", maintain_order=True).sort("code")
        each = [f"for “{row['series']}”, {_gap(row, whole)}" for row in widest.head(_MOST_RATIOS).to_dicts()]
        said = [f"{by}, the ratios differ: {'; '.join(each)}."]
        said += ["Later progressions differ too."] if widest.height > _MOST_RATIOS else []
    elif (tested["versus_group"] == whole).all():
        said = _against_the_whole(by, differing, tested, levels)
    else:
        said = [_among_pairs(by, differing, levels, whole), *_count(differing, tested)]
    if left_out := rows.height - tested.height:
        said.append(f"{left_out:,} of the {rows.height:,} comparisons cannot be relied on, and are left out.")
    return [*said, *_below_replacement(levels)]


def _gap(row: Row, whole: str) -> str:
    sides = quoted(row["group"]), "the whole survey" if row["versus_group"] == whole else quoted(row["versus_group"])
    higher, lower = sides if row["value"] > 0 else sides[::-1]
    return f"{higher} was above {lower} by {size(row)}"


def _ends(levels: pl.DataFrame) -> tuple[Row, Row]:
    ordered = levels.sort("value", maintain_order=True)
    return ordered.row(-1, named=True), ordered.row(0, named=True)


def _among_pairs(by: str, differing: pl.DataFrame, levels: pl.DataFrame, whole: str) -> str:
    widest, (highest, lowest) = differing.row(0, named=True), _ends(levels)
    measure = labels.of(widest["code"]).phrase
    if levels.height < 3 or {widest["group"], widest["versus_group"]} != {highest["group"], lowest["group"]}:
        return f"{by}, in {measure}, {_gap(widest, whole)}."
    return (
        f"{by}, {measure} was highest for {quoted(highest['group'])}, at {figure(highest)}, and lowest for "
        f"{quoted(lowest['group'])}, at {figure(lowest)}: a gap of {size(widest)}."
    )


def _count(differing: pl.DataFrame, tested: pl.DataFrame) -> list[str]:
    if tested.height == 1:
        return []
    by_chance = f", where chance alone would give about {max(1, round(tested.height / 20)):,}"
    verb = "is" if differing.height == 1 else "are"
    count = f"{differing.height:,} of the {tested.height:,} comparisons {verb} beyond sampling error"
    return [f"{count}{by_chance if tested.height >= _MANY_TESTS else ''}."]


def _against_the_whole(by: str, differing: pl.DataFrame, tested: pl.DataFrame, levels: pl.DataFrame) -> list[str]:
    """An end of the ranking is named only if it differs from the whole."""
    first, (highest, lowest) = differing.row(0, named=True), _ends(levels)
    above, below = (differing.filter(side)["group"] for side in (pl.col("value") > 0, pl.col("value") < 0))
    ends = [
        f"{end} for {quoted(row['group'])}, at {figure(row)}"
        for end, row, side in [("highest", highest, above), ("lowest", lowest, below)]
        if row["group"] in side
    ]
    count = (
        f"{len(above):,} of the {tested.height:,} groups {'is' if len(above) == 1 else 'are'} above the whole survey's "
        f"{figure(first, 'versus')} beyond sampling error, and {len(below):,} below"
    )
    measure = labels.of(first["code"]).phrase
    return [f"{by}, {measure} was {', and '.join(ends)}.", f"{count}."] if ends else [f"{by}, in {measure}, {count}."]


def _below_replacement(levels: pl.DataFrame) -> list[str]:
    levels = levels.filter(pl.col("code").is_in(list(TOTALS)))
    below = levels.filter(SOUND, pl.col("upper") < REPLACEMENT).sort("value")["group"].to_list()
    if not below:
        return []
    which = "every group" if len(below) == levels.height > 1 else listed([*map(quoted, below)])
    return [f"It was below the replacement level of {REPLACEMENT}, beyond sampling error, for {which}."]
