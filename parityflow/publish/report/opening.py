"""What the report opens with and a notebook shows: the findings and the latest figures, as HTML with no script."""

from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from parityflow.publish import legend, words
from parityflow.publish.findings import findings
from parityflow.publish.findings.claims import Row, figure
from parityflow.publish.placement import placement
from parityflow.publish.report.readers_words import for_readers, without_advice
from parityflow.publish.views import Views
from parityflow.schemas.names import BIRTHS

if TYPE_CHECKING:
    import jinja2

PAGE = Path(__file__).with_name("page")

_KINDS = {"tfr": "Total fertility (births per woman)", "ppr": "Progression ratios (share who go on)"}
_MOST_WORDS_OF_WARNING = 100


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
    environment.filters |= {"plain": words.plain, "for_readers": for_readers, "without_advice": without_advice}
    return environment


def opening(views: Views) -> dict[str, Any]:
    """The total's figures, or each survey's in a file that has no total."""
    found = findings(views)
    blocks = [
        {
            "name": one.name,
            "findings": one.paragraphs,
            "headlines": one.headlines,
            **_block(views.latest.filter(dimension=dimension, group=group, width=views.main_width), views),
        }
        for one, (dimension, group) in zip(found, views.wholes[-len(found) :], strict=True)
    ]
    used = [cell["marks"] for block in blocks for rows in block["tables"].values() for cell in rows.values()]
    warnings = [notice for notice in views.notices if notice.kind != "note"]
    lengths = accumulate(len(notice.brief.split()) for notice in warnings)
    shown = max(sum(length <= _MOST_WORDS_OF_WARNING for length in lengths), 1)
    has_tests = views.settings.se != "none" and views.differences.height
    return {
        "described": views.described,
        "sample": words.sample(views.described),
        "blocks": blocks,
        "more_surveys": len(views.wholes) - len(blocks),
        "legend": legend.meanings(used),
        "warnings": warnings[:shown],
        "more_warnings": warnings[shown:],
        "notes": [notice for notice in views.notices if notice.kind == "note"],
        "restrictions": words.restrictions(views.described),
        "placement": " ".join(placement(views)),
        "unadjusted": words.UNADJUSTED if has_tests else "",
    }


def notebook_html(views: Views, charts: list[str]) -> str:
    return templates().get_template("notebook.html").render(**opening(views), charts=charts)


def _block(latest: pl.DataFrame, views: Views) -> dict[str, Any]:
    """The leading TFRs and every ratio."""
    shown = latest.filter((pl.col("kind") == "ppr") | pl.col("code").is_in(views.totals))
    tables: dict[str, dict[str, dict[str, Any]]] = {}
    for kind, title in _KINDS.items():
        for row in shown.filter(kind=kind).sort(~pl.col("code").is_in(BIRTHS), maintain_order=True).to_dicts():
            tables.setdefault(f"{title}, {row['basis']}", {})[row["series"]] = _cell(row)
    return {"period": latest["period"][0] if latest.height else "", "tables": tables}


def _cell(row: Row) -> dict[str, Any]:
    interval = "" if row["lower"] is None else f"{figure(row, 'lower')}\N{EN DASH}{figure(row, 'upper')}"
    return {"figure": figure(row), "flagged": bool(row["caution"]), "marks": row["marks"], "interval": interval}
