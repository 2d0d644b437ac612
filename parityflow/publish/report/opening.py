"""What the report opens with and a notebook shows: the findings and the latest figures, as HTML with no script."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from parityflow.publish import legend, words
from parityflow.publish.findings import findings
from parityflow.publish.views import Views
from parityflow.schemas.names import BIRTHS

if TYPE_CHECKING:
    import jinja2

PAGE = Path(__file__).with_name("page")

_KINDS = {"tfr": "Total fertility (births per woman)", "ppr": "Progression ratios (share who go on)"}


@cache
def templates() -> "jinja2.Environment":
    # Reading a version, or a run with nothing to do, should not wait for it.
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(PAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # A template is rendered once, so folding its constants only costs time.
        optimized=False,
    )
    environment.filters["plain"] = words.plain
    return environment


def opening(views: Views) -> dict[str, Any]:
    """The total's figures, or each survey's in a file that has no total."""
    found = findings(views)
    blocks = [
        {
            "name": one.name,
            "findings": one.paragraphs,
            "headlines": one.headlines,
            **_block(views.latest.filter(dimension=dimension, group=group, width=views.main_width)),
        }
        for one, (dimension, group) in zip(found, views.wholes[-len(found) :], strict=True)
    ]
    used = [cell["marks"] for block in blocks for cell in block["cells"] if cell["figure"]]
    return {
        "manifest": views.manifest,
        "sample": words.sample(views.manifest),
        "blocks": blocks,
        "more_surveys": len(views.wholes) - len(blocks),
        "legend": legend.meanings(used),
        "warnings": words.warnings(views.notices),
        "notes": [notice.text for notice in views.notices if notice.kind == "note"],
        "restrictions": words.restrictions(views.manifest),
        "unadjusted": words.UNADJUSTED if views.plan.gives("contrasts") and views.settings["se"] != "none" else "",
    }


def notebook_html(views: Views, charts: list[str]) -> str:
    return templates().get_template("notebook.html").render(**opening(views), charts=charts)


def _block(latest: pl.DataFrame) -> dict[str, Any]:
    """A column of corrected estimates, if there are any, and one of plain ones."""
    columns = ["Corrected"] * latest["corrected"].any() + ["Plain"]
    tables: dict[str, dict[str, dict[str, Any]]] = {}
    cells: list[dict[str, Any]] = []
    for row in (
        latest.drop_nulls("value")
        .sort(~pl.col("corrected"), ~pl.col("code").is_in(BIRTHS), maintain_order=True)
        .to_dicts()
    ):
        title, digits = _KINDS[row["kind"]], words.DIGITS[row["kind"]]
        own = {"Corrected": _cell(row, digits), "Plain": _cell(row, digits, "plain_")}
        own = own if row["corrected"] else {"Plain": own["Corrected"]}
        tables.setdefault(title, {})[row["series"]] = own
        cells += own.values()
    return {
        "period": latest["period"][0] if latest.height else "",
        "columns": columns,
        "tables": {title: tables[title] for title in _KINDS.values() if title in tables},
        "cells": cells,
    }


def _cell(row: dict[str, Any], digits: int, of: str = "") -> dict[str, Any]:
    value, lower, upper = row["plain" if of else "value"], row[f"{of}lower"], row[f"{of}upper"]
    if value is None:
        return {"figure": None}
    return {
        "figure": f"{value:.{digits}f}",
        "flagged": bool(row[f"{of}caution"]),
        "marks": row[f"{of}marks"],
        "interval": "" if lower is None else f"{lower:.{digits}f}\N{EN DASH}{upper:.{digits}f}",
        "ends": row[f"{of}ends"],
    }
