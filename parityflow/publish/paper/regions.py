"""The table `regions`: a line for each group, with then, now, the change and its test."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from parityflow.publish import labels, legend, words
from parityflow.publish.findings.claims import capitalised
from parityflow.publish.paper.notes import notes
from parityflow.publish.paper.table import Aside, Cell, Figure, Table, interval
from parityflow.publish.views import Views, reasons, regions
from parityflow.schemas.names import GROUP
from parityflow.schemas.survey import TOTAL


def printed(views: Views, asked: regions.Asked) -> Table:
    changed = regions.changes(views, asked)
    first, by = changed.rows.row(0, named=True), changed.by
    columns = [*regions.either_side(views, changed), changed.rows]
    with_intervals = [rows["lower"].count() > 0 for rows in columns]
    is_tested = changed.rows["p"].count() > 0
    header = [capitalised(by)]
    for heading, has_interval in zip([first["versus_period"], first["period"], "Change"], with_intervals, strict=True):
        header += [heading, *["95% CI"] * has_interval]

    placed = [{(row["dimension"], row["group"]): row for row in rows.to_dicts()} for rows in columns]
    groups = views.groups.filter(pl.col("dimension").is_in([TOTAL, by]))
    lines: list[list[Cell]] = []
    for group in groups.join(changed.of_other_bases, on=GROUP, how="anti", maintain_order="left").rows():
        rows = [column.get(group, {}) for column in placed]
        if group[0] == TOTAL and not any(rows):
            continue
        line: list[Cell] = [words.group(TOTAL, TOTAL, views.described) if group[0] == TOTAL else group[1]]
        for row, has_interval in zip(rows, with_intervals, strict=True):
            line += _cells(row, labels.DIGITS[first["kind"]])[: 1 + has_interval]
        lines.append([*line, *[words.p_value(rows[-1].get("p"))] * is_tested])

    said = ["The change is the later period less the earlier, before rounding."]
    if is_tested and first["basis"] == "smoothed":
        said.append("Its interval and p-value come from the model of both periods, and not from their two intervals.")
    said += [words.UNADJUSTED] * is_tested
    if any(isinstance(cell, Figure) and cell.value is None for line in lines for cell in line):
        said.append("n/a: there is no such estimate for those years.")
    shown = pl.concat(columns, how="diagonal_relaxed")
    said += [*reasons.left_out(changed.of_other_bases), *notes(views, shown, "estimates", any(with_intervals))]
    title = f"{first['series']} ({labels.UNITS[first['kind']]}) by {by}, {first['versus_period']} and {first['period']}"
    return Table(title, [*header, *["p"] * is_tested], lines, said)


def _cells(row: Mapping[str, Any], digits: int) -> list[Cell]:
    footnotes = tuple(legend.meanings(row.get("marks", "")).values())
    return [Figure(row.get("value"), digits, footnotes), Aside(interval(row.get("lower"), row.get("upper"), digits))]
