"""What `parityflow compare` prints."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings import UNADJUSTED, findings
from parityflow.publish.findings.claims import DIGITS
from parityflow.publish.result import Result
from parityflow.publish.views import Views, choice
from parityflow.publish.views.differences import PAIR
from parityflow.schemas.names import BIRTHS
from parityflow.terminal.text import aligned, paragraph, plain_text

_MOST_ROWS = 40


def comparison(views: Views, measure: str | None) -> str:
    parts = []
    for one in findings(views):
        parts += [paragraph(plain_text(text)) for text in [*[f"{one.name}."] * len(views.wholes[1:2]), *one.paragraphs]]
    rows = choice.contrasts(views, measure)
    if rows.is_empty():
        return "\n\n".join(parts)
    shown = rows.head(_MOST_ROWS)
    corrected = rows["corrected"].any()
    title = f"{rows['series'][0]}, {'corrected' if corrected else 'plain'}"
    header = [title, "first", "second", "difference", "95% interval", "p"]
    parts.append(aligned(header, [_line(row, views, corrected) for row in shown.to_dicts()], left=[0], gap=2))
    split = views.decomposition.join(shown.filter(code="parity"), on=PAIR, how="semi", maintain_order="right_left")
    if split.height:
        lines = [_parts(own, views) for own in split.filter(pl.col("code") != "parity").partition_by("pair")]
        parts.append(aligned(["Part of each difference", *BIRTHS], lines, left=[0]))
    used = "".join([*shown["marks"], *split["marks"]])
    footer = [f"{mark.replace('†', '!')} {meaning}" for mark, meaning in words.MARKS.items() if mark in used]
    footer += ["~ Plain, since it cannot be corrected."] * (corrected and not shown["corrected"].all())
    footer += [f"{rows.height - shown.height:,} more are in --csv."] * (rows.height > shown.height)
    return "\n\n".join([*parts, paragraph(" ".join([*footer, UNADJUSTED]))])


def with_parts(result: Result) -> pl.DataFrame:
    """Every contrast. That of a progression also has its part of the same difference in the parity TFR."""
    if "decomposition" not in result.tables:
        return result.contrasts
    parts = result.decomposition.select(*PAIR, "contribution", measure="progression", contribution_se="se")
    return result.contrasts.join(parts, on=[*PAIR, "measure"], how="left", maintain_order="left")


def _label(row: Mapping[str, Any], views: Views) -> str:
    whole = row["between"] == "periods" and not views.wholes[1:]
    where = row["group"] if row["between"] == "periods" else row["dimension"]
    return plain_text(row["label"] if whole else f"{where}: {row['label']}")


def _line(row: Mapping[str, Any], views: Views, among_corrected: bool) -> list[str]:
    def figure(name: str, sign: str = "") -> str:
        return "-" if row[name] is None else f"{row[name]:{sign}z.{DIGITS[row['kind']]}f}"

    marks = row["marks"].replace("†", "!") + "~" * (among_corrected and not row["corrected"])
    interval = "-" if row["lower"] is None else f"{figure('lower', '+')} to {figure('upper', '+')}"
    difference = f"{figure('value', '+')}{marks:1}"
    return [_label(row, views), figure("own"), figure("versus"), difference, interval, words.p_value(row["p"]) or "-"]


def _parts(rows: pl.DataFrame, views: Views) -> list[str]:
    cells = {
        row["code"]: f"{row['value']:+z.2f}{row['marks'].replace('†', '!'):1}"
        for row in rows.drop_nulls("value").to_dicts()
    }
    return [_label(rows.row(0, named=True), views), *(cells.get(code, "- ") for code in BIRTHS)]
