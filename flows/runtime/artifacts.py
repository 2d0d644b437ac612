"""The Markdown that a flow run leaves in Prefect. It is made from published versions, so it holds no record."""

import re
from collections.abc import Sequence

import polars as pl

from parityflow.flows.outcome import Outcome
from parityflow.flows.refreshing import summary
from parityflow.publish import words
from parityflow.publish.printable import printable
from parityflow.publish.result import Result, views_of

# A folder can hold thousands of other files, and the server keeps a page for every night.
_MOST_SKIPPED = 200
_HEADINGS = ["State", "Attention", "Name", "Files", "Version", "Women", "Latest TFR", "Note"]


def pages(outcomes: Sequence[Outcome], table: pl.DataFrame | None = None) -> dict[str, str]:
    """`table` is their summary, if that is made already."""
    table = summary.summary(outcomes) if table is None else table
    is_skipped = pl.col("state") == "skipped"
    shown = table.filter(~is_skipped | (is_skipped.cum_sum() <= _MOST_SKIPPED))
    more = [f"{table.height - shown.height:,} more files are skipped."] if shown.height < table.height else []
    rows = [[state, attention or "", *map(_cell, cells)] for state, attention, *cells in shown.iter_rows()]
    grid = "\n".join(f"| {' | '.join(row)} |" for row in [_HEADINGS, ["---"] * len(_HEADINGS), *rows])
    warnings = []
    for outcome in outcomes:
        if outcome.version and (said := words.warnings(views_of(Result(outcome.version)).notices)):
            warnings += [f"## {_text(outcome.label)}", "\n".join(f"- {_text(line)}" for line in said)]
    return {
        "summary": "\n\n".join(["# Summary", grid, *more, *map(_text, summary.key(table))]),
        "warnings": "\n\n".join(["# Warnings", *(warnings or ["None."])]),
    }


def _cell(value: str | int | None) -> str:
    if isinstance(value, str):
        # A bar ends a cell even inside a code span.
        return _text(value).replace("|", "\\|")
    return "" if value is None else f"{value:,}"


def _text(text: str) -> str:
    """A code span, in which neither Markdown, HTML nor an address is live."""
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    return f"{fence} {printable(text)} {fence}"
