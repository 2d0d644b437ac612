"""What `parityflow compare` prints."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings import paragraphs
from parityflow.publish.grid import Column
from parityflow.publish.layouts import LAYOUTS
from parityflow.publish.result import Result
from parityflow.publish.views import Views, choice, reasons
from parityflow.publish.views.differences import PAIR
from parityflow.publish.views.rows import of_one_basis
from parityflow.schemas.errors import one_of
from parityflow.schemas.names import BIRTHS, TOTALS, Basis
from parityflow.schemas.survey import TOTAL
from parityflow.terminal.tables import Screen
from parityflow.terminal.text import paragraph, plain_text
from parityflow.terminal.where import filtered

# Twelve groups make 66 pairs.
_MOST_OF_A_KIND, _AT_EACH_END = 70, 10
_KIND = ["dimension", "test", "versus_last_year"]
# Turned on its side, so that each difference takes one line.
_PARTS = replace(
    LAYOUTS["decomposition"],
    stub="Part of each difference, to the 8th birth",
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
    rows, of_other_bases = of_one_basis(choice.differences(views, measure, chosen))
    if rows.is_empty():
        return "\n\n".join(parts)
    screen, of_changes = Screen(), pl.col("test") == "change_gap"
    kept = _ends_of_long_lists(rows)
    shown, changes = kept.filter(~of_changes), kept.filter(of_changes)
    title = f"{rows['series'][0]}, {rows['basis'][0]}"
    parts.append(screen.table(replace(LAYOUTS["contrasts"], stub=title), _labelled(shown)))
    parts.append(screen.table(replace(LAYOUTS["change_contrasts"], stub="Change"), _labelled(changes)))
    if rows["code"][0] in ("tfr", "parity") and rows["basis"][0] != "smoothed":
        pairs = shown.with_columns(corrected=pl.col("basis") == "corrected")
        split = views.decomposition.filter(pl.col("code") != "parity").join(
            pairs, on=PAIR, how="semi", maintain_order="right_left"
        )
        split = split.sort(pl.col("between") == "groups", maintain_order=True)
        parts.append(screen.table(_PARTS, _labelled(split)))
    more = (
        f"Of each list of over {_MOST_OF_A_KIND}, these are the {_AT_EACH_END} highest and the {_AT_EACH_END} lowest. "
        f"The other {rows.height - kept.height:,} are in the tables, and `parityflow table RUN regions` prints every "
        "group's change."
    )
    footer = [
        *screen.key(),
        *reasons.left_out(of_other_bases),
        *([more] if kept.height < rows.height else []),
        words.UNADJUSTED,
    ]
    return "\n\n".join([*filter(None, parts), paragraph(plain_text(" ".join(footer)))])


def _ends_of_long_lists(rows: pl.DataFrame) -> pl.DataFrame:
    """Hundreds of districts are cut by their size, and never by their names."""
    count, rank = pl.len().over(_KIND), pl.col("value").rank("ordinal", descending=True).over(_KIND)
    is_long = count > _MOST_OF_A_KIND
    rows = rows.with_row_index("place").with_columns(
        place=pl.when(is_long).then(pl.min("place").over(_KIND)).otherwise("place"), rank=rank
    )
    at_an_end = (rank <= _AT_EACH_END) | (rank > count - _AT_EACH_END)
    return rows.filter(~is_long | at_an_end).sort("place", "rank").drop("place", "rank")


def among(views: Views, by: str | None, group: str | None) -> pl.Expr:
    """Picks the contrasts that have this group on either side, or else those of this grouping and of the whole."""
    if group:
        dimension, label = choice.group(views, group)
        return (pl.col("dimension") == dimension) & pl.any_horizontal(pl.col("group", "versus_group") == label)
    return pl.col("dimension").is_in([views.dimensions[0], one_of(by or "", views.dimensions, "grouping")])


def rows_of(result: Result, bases: Sequence[Basis], measure: str | None) -> pl.DataFrame:
    """What --csv prints. Programs read the direct contrasts from it, so the smoothed ones must be asked for."""
    if bases == ("smoothed",):
        return filtered(result.differences, [f"measure={measure}"] if measure else []).filter(basis="smoothed")
    rows = filtered(_with_parts(result), [f"measure={TOTALS.get(measure, measure)}"] if measure else [])
    return rows.filter(corrected=bases[0] == "corrected") if len(bases) == 1 else rows


def _with_parts(result: Result) -> pl.DataFrame:
    """Every contrast. That of a progression also has its part of the same difference in the parity TFR."""
    if "decomposition" not in result.tables:
        return result.contrasts
    parts = result.decomposition.select(*PAIR, "contribution", measure="progression", contribution_se="se")
    return result.contrasts.join(parts, on=[*PAIR, "measure"], how="left", maintain_order="left")


def _labelled(rows: pl.DataFrame) -> pl.DataFrame:
    of_periods = pl.col("between") == "periods"
    placed = pl.format("{}: {}", pl.when(of_periods).then("group").otherwise("dimension"), "label")
    return rows.with_columns(label=pl.when(of_periods, dimension=TOTAL).then("label").otherwise(placed))
