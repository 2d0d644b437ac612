"""What `parityflow compare` prints."""

from dataclasses import replace

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings import findings
from parityflow.publish.grid import Column
from parityflow.publish.layouts import LAYOUTS
from parityflow.publish.result import Result
from parityflow.publish.views import Views, choice
from parityflow.publish.views.differences import PAIR
from parityflow.schemas.names import BIRTHS
from parityflow.terminal.tables import Screen
from parityflow.terminal.text import paragraph, plain_text

_MOST_ROWS = 40
# Turned on its side, so that each difference takes one line.
_PARTS = replace(
    LAYOUTS["decomposition"],
    stub="Part of each difference",
    down="label",
    across="code",
    columns=(Column("", kind="flagged", digits=2, signed=True),),
    headings={code: code for code in BIRTHS},
)


def comparison(views: Views, measure: str | None) -> str:
    parts = []
    for one in findings(views):
        parts += [paragraph(plain_text(text)) for text in [*[f"{one.name}."] * len(views.wholes[1:2]), *one.paragraphs]]
    rows = choice.contrasts(views, measure)
    if rows.is_empty():
        return "\n\n".join(parts)
    screen, shown = Screen(), rows.head(_MOST_ROWS)
    title = f"{rows['series'][0]}, {'corrected' if shown['corrected'].any() else 'plain'}"
    parts.append(screen.table(replace(LAYOUTS["contrasts"], stub=title), _labelled(shown, views)))
    split = views.decomposition.join(shown.filter(code="parity"), on=PAIR, how="semi", maintain_order="right_left")
    parts.append(screen.table(_PARTS, _labelled(split.filter(pl.col("code") != "parity"), views)))
    footer = screen.key() + [f"{rows.height - shown.height:,} more are in --csv."] * (rows.height > shown.height)
    return "\n\n".join([*filter(None, parts), paragraph(" ".join([*footer, words.UNADJUSTED]))])


def with_parts(result: Result) -> pl.DataFrame:
    """Every contrast. That of a progression also has its part of the same difference in the parity TFR."""
    if "decomposition" not in result.tables:
        return result.contrasts
    parts = result.decomposition.select(*PAIR, "contribution", measure="progression", contribution_se="se")
    return result.contrasts.join(parts, on=[*PAIR, "measure"], how="left", maintain_order="left")


def _labelled(rows: pl.DataFrame, views: Views) -> pl.DataFrame:
    of_periods = pl.col("between") == "periods"
    placed = pl.format("{}: {}", pl.when(of_periods).then("group").otherwise("dimension"), "label")
    return rows.with_columns(label=pl.when(of_periods & (len(views.wholes) == 1)).then("label").otherwise(placed))
