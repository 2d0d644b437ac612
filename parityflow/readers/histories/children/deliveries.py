"""The number of live births of each row, and whether a blank one is a lost pregnancy or a birth."""

from collections.abc import Mapping, Sequence

import polars as pl

from parityflow.readers.formats.source import UNKNOWNS, Column, Messages, Table
from parityflow.readers.histories.children.stated_children import countable
from parityflow.readers.histories.columns.keys import KEY
from parityflow.readers.histories.columns.numbers import number
from parityflow.readers.histories.population import selection
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Layout
from parityflow.schemas.notices import caution

_LARGEST_DELIVERY = 9
# Any history of pregnancies has more losses than this, so fewer blanks are lost answers.
_FEW = 0.02


def _stated(rows: Table, count: Column, layout: Layout) -> tuple[pl.Expr, pl.Expr]:
    """The number that each row states, and whether it is blank. A code for "not stated" is neither."""
    is_code = selection.fitting(rows, count, (*layout.birth_rows.count_not_stated, *UNKNOWNS).__contains__)
    stated = pl.when(~is_code).then(number(rows, count, layout.decimal))
    return stated, stated.is_null() & ~is_code


def babies(rows: Table, count: Column | None, blank_count: int, layout: Layout) -> pl.Expr:
    """A delivery with an unknown number of babies counts as one."""
    if count is None:
        return pl.lit(1, pl.Int32)
    stated, blank = _stated(rows, count, layout)
    fix = "If it is a code, list it as count_not_stated under [birth_rows]."
    rows.refuse(count, ~countable(stated) | (stated > _LARGEST_DELIVERY), f"not a number of babies. {fix}")
    return pl.when(blank).then(blank_count).otherwise(stated.fill_null(1)).cast(pl.Int32)


def blank_count(
    events: Table,
    count: Column,
    date: Column,
    where: Mapping[Column, Sequence[object]],
    children: pl.LazyFrame | None,
    layout: Layout,
    messages: Messages,
) -> int:
    """What a blank count stands for, from all the rows of the table and each woman's stated number of `children`."""
    if layout.birth_rows.blank_count is not None:
        return layout.birth_rows.blank_count
    stated, blank = _stated(events, count, layout)
    kept = selection.fitting_all(events, where) if where else pl.lit(True)
    rows = events.rows.filter(selection.filled(events, date)).select(KEY, stated=stated, blank=blank, kept=kept)
    dated = rows.collect()
    births, others = dated.filter("kept"), dated.filter(~pl.col("kept"))
    blanks = int(births["blank"].sum())
    # A column that is filled only for twins, or a filter that has taken out the losses, leaves nothing in doubt.
    only_twins = not (births["stated"] <= 1).any()
    without_losses = others.height > blanks / 2 and (others["stated"] > 0).sum() < others.height / 10
    if not blanks or only_twins or without_losses:
        return 1
    seen = f"{blanks:,} of the {births.height:,} dated rows have no number of live births in column '{count.name}'"
    if children is not None and (agreed := _agreeing_with(children, births)) is not None:
        messages.notes.append(f"{seen}. They count as {agreed}, which agrees with the women's numbers of children.")
        return agreed
    fix = (
        "Under [birth_rows] in a survey file, set blank_count = 0 if they are lost pregnancies, or blank_count = 1 if "
        "they are births."
    )
    if blanks > max(_FEW * births.height, 1):
        raise InputError(f"{seen}. {fix}")
    messages.warn(caution, "blank_count", f"{seen}, and each counts as one birth. {fix}")
    return 1


def _agreeing_with(children: pl.LazyFrame, births: pl.DataFrame) -> int | None:
    """The reading of the blanks that gives most of their women the number of children that they state."""
    own = births.group_by(KEY).agg(blanks=pl.sum("blank"), others=pl.col("stated").fill_null(~pl.col("blank")).sum())
    women = own.filter(pl.col("blanks") > 0).join(children.drop_nulls().unique(KEY).collect(), on=KEY)
    for reading in (1, 0):
        if (women["others"] + reading * women["blanks"] == women["children"]).sum() > 0.7 * women.height:
            return reading
    return None
