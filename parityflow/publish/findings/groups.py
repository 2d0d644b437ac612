"""Which groups of one grouping differ in the latest period."""

import polars as pl

from parityflow.publish.findings.claims import BEYOND_ERROR, SOUND, Row, listed, size, step, total, why_not
from parityflow.schemas.names import BIRTHS

_MOST_SPELT_OUT, _MOST_RATIOS = 10, 2
_LARGEST = pl.col("value").abs()


def sentence(contrasts: pl.DataFrame, method: str | None, whole: str) -> str:
    """Groups that have no TFR of their own, such as those by number of sons, are compared by their ratios."""
    by = f"By {contrasts['dimension'][0]}"
    totals = contrasts.filter(pl.col("code") == (method or ""), ~pl.col("partial"))
    rows = totals if totals.height else contrasts.filter(pl.col("code").is_in(BIRTHS))
    if rows.is_empty():
        return f"{by}, no difference is claimed: {why_not(contrasts)}."
    sound = rows.filter(SOUND)
    if sound.is_empty():
        return f"{by}, no difference is claimed: {why_not(rows)}."
    differing = sound.filter(BEYOND_ERROR).sort(_LARGEST, descending=True, maintain_order=True)
    if differing.is_empty():
        subject = "total fertility shows no" if totals.height else "no ratio shows a"
        said = f"{by}, {subject} difference beyond sampling error."
    elif totals.is_empty():
        widest = differing.unique("code", keep="first", maintain_order=True).sort("code")
        gaps = [f"for {step(row)}, {_gap(row, whole)}" for row in widest.head(_MOST_RATIOS).to_dicts()]
        later = " Later progressions differ too." * (widest.height > _MOST_RATIOS)
        said = f"{by}, the widest gaps in the ratios are these: {'; '.join(gaps)}.{later}"
    else:
        largest = differing.row(0, named=True)
        said = f"{by}, in {total(largest)}, {_gap(largest, whole)}.{_others(differing, sound, whole)}"
    left_out = rows.height - sound.height
    return said + f" {left_out:,} of the {rows.height:,} comparisons cannot be relied on, and are left out." * bool(
        left_out
    )


def _sides(row: Row, whole: str) -> tuple[str, str]:
    """The higher, and then the lower."""
    sides = row["group"], "the whole survey" if row["versus_group"] == whole else row["versus_group"]
    return sides if row["value"] > 0 else sides[::-1]


def _gap(row: Row, whole: str) -> str:
    higher, lower = _sides(row, whole)
    return f"“{higher}” was above “{lower}” by {size(row)}".replace("“the whole survey”", "the whole survey")


def _others(differing: pl.DataFrame, sound: pl.DataFrame, whole: str) -> str:
    if sound.height == 1:
        return ""
    count = f" That is the widest gap; {differing.height:,} of {sound.height:,} comparisons are beyond sampling error"
    if sound.height >= _MOST_SPELT_OUT:
        count += f", where chance alone would give about {max(1, round(sound.height / 20)):,}"
    if (sound["versus_group"] == whole).all():
        sides = {"Above": differing.filter(pl.col("value") > 0), "Below": differing.filter(pl.col("value") < 0)}
        named = [
            f" {side} the whole: {_quoted(rows['group'].to_list())}." for side, rows in sides.items() if rows.height
        ]
        return f"{count}.{''.join(named)}"
    if not 1 < differing.height <= _MOST_SPELT_OUT:
        return f"{count}."
    below: dict[str, list[str]] = {}
    for higher, lower in (_sides(row, whole) for row in differing.to_dicts()):
        below.setdefault(lower, []).append(higher)
    return f"{count}: {'; '.join(f'“{lower}” is below {_quoted(higher)}' for lower, higher in below.items())}."


def _quoted(labels: list[str]) -> str:
    return listed([f"“{label}”" for label in labels])
