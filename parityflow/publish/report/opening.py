"""What the report opens with and a notebook shows: the latest figures and the warnings, as HTML with no script."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from parityflow.publish import words
from parityflow.publish.report.views import Views

if TYPE_CHECKING:
    import jinja2

PAGE = Path(__file__).with_name("page")
MOST_SURVEYS = 12

_KINDS = {"tfr": ("Total fertility (births per woman)", 2), "ppr": ("Progression ratios (share who go on)", 3)}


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
    manifest = views.manifest
    wholes = views.groups.filter(pl.col("dimension") == pl.first("dimension"))
    blocks = [
        {
            "name": words.group(dimension, group, manifest),
            **_block(views.latest.filter(dimension=dimension, group=group)),
        }
        for dimension, group in wholes.tail(MOST_SURVEYS).rows()
    ]
    used = "".join(block["marks"] for block in blocks)
    return {
        "manifest": manifest,
        "blocks": blocks,
        "more_surveys": wholes.height - len(blocks),
        "legend": {mark: meaning for mark, meaning in words.MARKS.items() if mark in used},
        "restrictions": words.restrictions(manifest),
    }


def notebook_html(views: Views, charts: list[str]) -> str:
    return templates().get_template("notebook.html").render(**opening(views), charts=charts)


def _block(latest: pl.DataFrame) -> dict[str, Any]:
    latest = latest.sort("width", descending=True, maintain_order=True)
    periods = latest["period"].unique(maintain_order=True).to_list()
    tables: dict[str, dict[str, dict[str, Any]]] = {}
    headline = []
    for row in latest.iter_rows(named=True):
        title, digits = _KINDS[row["kind"]]
        cell = _cell(row, digits)
        tables.setdefault(title, {}).setdefault(row["series"], {})[row["period"]] = cell
        if row["period"] == periods[0] and row["value"] is not None and not row["partial"]:
            headline.append(row | cell)
    # Cards for two TFRs and the first ratios between births.
    has_age = any(row["code"] == "age" for row in headline)
    wanted = ["parity", "age" if has_age else "age_cohort_period", "1_to_2", "2_to_3", "3_to_4", "4_to_5"]
    return {
        "periods": periods,
        "tables": tables,
        "cards": [row for row in headline if row["code"] in wanted][:4],
        "marks": "".join(latest.drop_nulls("value")["marks"]),
    }


def _cell(row: dict[str, Any], digits: int) -> dict[str, Any]:
    if row["value"] is None:
        return {"figure": None}
    interval = "" if row["lower"] is None else f"{row['lower']:.{digits}f}\N{EN DASH}{row['upper']:.{digits}f}"
    return {
        "figure": f"{row['value']:.{digits}f}",
        "marks": row["marks"],
        "interval": interval,
        "ends": f"(to age {row['to_age']})" if row["partial"] and row["to_age"] and row["to_age"] < 50 else "",
    }
