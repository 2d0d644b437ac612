"""What `parityflow compare` prints."""

from dataclasses import replace

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings import paragraphs
from parityflow.publish.grid import Column
from parityflow.publish.layouts import LAYOUTS
from parityflow.publish.result import Result
from parityflow.publish.views import Views, choice
from parityflow.publish.views.differences import PAIR
from parityflow.schemas.errors import one_of
from parityflow.schemas.names import BIRTHS
from parityflow.schemas.survey import TOTAL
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


def comparison(views: Views, measure: str | None, by: str | None = None, group: str | None = None) -> str:
    """With `by`, each of that grouping's groups has its own changes too. With `group`, that group alone has."""
    parts = [paragraph(plain_text(text)) for text in paragraphs(views, by, group)]
    usual = pl.col("dimension").is_in(views.dimensions[:1]) | (pl.col("between") != "periods")
    chosen = among(views, by, group) if by or group else usual
    rows = choice.contrasts(views, measure, chosen)
    if rows.is_empty():
        return "\n\n".join(parts)
    screen, shown, code = Screen(), rows.head(_MOST_ROWS), rows["code"][0]
    title = f"{rows['series'][0]}, {'corrected' if shown['corrected'].any() else 'plain'}"
    parts.append(screen.table(replace(LAYOUTS["contrasts"], stub=title), _labelled(shown)))
    changes = views.change_contrasts.filter(chosen, code=code, width=views.main_width).drop_nulls("value")
    parts.append(screen.table(replace(LAYOUTS["change_contrasts"], stub="Change"), _labelled(changes.head(_MOST_ROWS))))
    if code in ("parity", "parity_open"):
        split = views.decomposition.filter(pl.col("code") != "parity").join(
            shown, on=PAIR, how="semi", maintain_order="right_left"
        )
        split = split.sort(pl.col("between") == "groups", maintain_order=True)
        stub = _PARTS.stub + ", to the 8th birth" * (code != "parity")
        parts.append(screen.table(replace(_PARTS, stub=stub), _labelled(split)))
    more = rows.height - shown.height + max(changes.height - _MOST_ROWS, 0)
    footer = [*screen.key(), *[f"{more:,} more are in the tables."] * bool(more), views.caveat(shown), words.UNADJUSTED]
    return "\n\n".join([*filter(None, parts), paragraph(" ".join(filter(None, footer)))])


def among(views: Views, by: str | None, group: str | None) -> pl.Expr:
    """Picks the contrasts that have this group on either side, or else those of this grouping and of the whole."""
    if group:
        dimension, label = choice.group(views, group)
        return (pl.col("dimension") == dimension) & pl.any_horizontal(pl.col("group", "versus_group") == label)
    return pl.col("dimension").is_in([views.dimensions[0], one_of(by or "", views.dimensions, "grouping")])


def with_parts(result: Result) -> pl.DataFrame:
    """Every contrast. That of a progression also has its part of the same difference in the parity TFR."""
    if "decomposition" not in result.tables:
        return result.contrasts
    parts = result.decomposition.select(*PAIR, "contribution", measure="progression", contribution_se="se")
    return result.contrasts.join(parts, on=[*PAIR, "measure"], how="left", maintain_order="left")


def _labelled(rows: pl.DataFrame) -> pl.DataFrame:
    of_periods = pl.col("between") == "periods"
    placed = pl.format("{}: {}", pl.when(of_periods).then("group").otherwise("dimension"), "label")
    return rows.with_columns(label=pl.when(of_periods, dimension=TOTAL).then("label").otherwise(placed))
