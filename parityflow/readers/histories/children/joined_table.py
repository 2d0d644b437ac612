"""One table that has a row for each birth or pregnancy, and repeats the woman's own columns on each."""

from dataclasses import replace

import polars as pl

from parityflow.readers.formats.source import ROW, Messages, Table
from parityflow.readers.histories.children import deliveries
from parityflow.readers.histories.children.birth_rows import SEVERAL_ROUNDS, BirthRoles
from parityflow.readers.histories.columns.keys import KEY
from parityflow.readers.histories.population import selection
from parityflow.readers.layouts.roles import Roles
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Layout
from parityflow.schemas.notices import caution


def filled_in(table: Table, roles: Roles, messages: Messages) -> Table:
    """People often type a woman's own columns on one of her rows, and only her id on the others."""
    born = roles.events["born"].date if "born" in roles.events else roles.single["age"]
    has_her_columns = selection.filled(table, born)
    lacking = ~has_her_columns & has_her_columns.any().over(KEY) & pl.col(KEY).is_not_null()
    if not table.rows.select(lacking.any()).collect().item():
        return table
    messages.notes.append("Some rows leave the woman's own columns blank, and take them from another row of hers.")
    own = [
        pl.when(lacking & ~selection.filled(table, column))
        .then(pl.col(column.key).filter(has_her_columns).first().over(KEY))
        .otherwise(pl.col(column.key))
        .alias(column.key)
        for column in roles.needed()
    ]
    return replace(table, rows=table.rows.with_columns(own).collect().lazy())


def women_of(table: Table, roles: Roles) -> Table:
    """One row for each woman."""
    table.refuse(roles.key[-1], pl.col(KEY).is_null(), "the mother's id is blank. Fill it in.")
    first = table.rows.sort(ROW).unique(KEY, keep="first", maintain_order=True).collect()
    if first.height == table.rows.select(pl.len()).collect().item() > 1:
        raise InputError(
            "it has no columns of births, and no woman has more than one row. Name the file of births after this one, "
            "or map the columns of births under [columns] in a survey file."
        )
    beside = replace(table, rows=table.rows.join(first.lazy(), on=KEY, suffix="_first"))
    for column in roles.needed():
        if column not in roles.key:
            differs = pl.col(column.key).ne_missing(pl.col(f"{column.key}_first"))
            beside.refuse(
                column,
                differs,
                f"it differs from an earlier row with the same id. Give each woman her own id. {SEVERAL_ROUNDS}",
            )
    return replace(table, rows=first.lazy())


def is_the_childs(table: Table, column_key: str) -> bool:
    """A column that varies among one woman's rows cannot be about her."""
    kinds = table.rows.group_by(KEY).agg(kinds=pl.col(column_key).drop_nulls().n_unique())
    return bool(kinds.select((pl.col("kinds") > 1).any()).collect().item())


def mothers_of_pregnancies(table: Table, birth_roles: BirthRoles, layout: Layout, messages: Messages) -> Table:
    """The table as it is if it holds all women, and only its mothers if it holds only those who were ever pregnant.

    Women whose every pregnancy was lost are a small part of the childless, and must not pass for all of them.
    """
    if birth_roles.where:
        is_birth = selection.fitting_all(table, birth_roles.where)
    else:
        is_birth = pl.any_horizontal(
            selection.filled(table, c) for c in [birth_roles.date.date, birth_roles.ordering] if c
        )
    lost = _lost_by_its_count(table, is_birth, birth_roles, layout)
    if lost is not None:
        is_birth &= ~lost
    rows = table.rows.with_columns(is_birth=is_birth).with_columns(mother=pl.col("is_birth").any().over(KEY)).collect()
    women = rows.group_by(KEY).agg(pl.first("mother"), other_rows=(~pl.col("is_birth")).any())
    mothers = women.filter("mother")
    if mothers.height in (0, women.height):
        return table
    with_losses = mothers["other_rows"].sum() / mothers.height
    if lost is not None:
        all_women = False
    elif with_losses > 0.9:
        # Nearly everyone has such a row, so it is a spare slot or the woman's own record.
        all_women = True
    elif birth_roles.where:
        # A woman who was never pregnant has a kind of row that mothers hardly have.
        kind = [column.key for column in birth_roles.where]
        kinds = rows.filter(~pl.col("is_birth")).group_by(kind).agg(pl.mean("mother"), pl.len())
        no_outcome = ~pl.any_horizontal(selection.filled(table, column) for column in birth_roles.where)
        childless = (women.height - mothers.height) / 2
        all_women = kinds.filter(no_outcome | ((pl.col("mother") < 0.1) & (pl.col("len") >= childless))).height > 0
    else:
        share = 1 - mothers.height / women.height
        all_women = mothers["other_rows"].sum() < 10 or share > min(5 * with_losses, max(0.15, with_losses))
    if all_women:
        return table
    messages.warn(
        caution,
        "rows_of_pregnancies",
        f"The rows are taken for pregnancies, so women who were never pregnant are missing. The "
        f"{women.height - mothers.height:,} women with no live birth are left out too. If the file does hold all "
        'women, set sample = "all_women" in a survey file.',
    )
    return replace(table, rows=rows.filter("mother").drop("is_birth", "mother").lazy())


def _lost_by_its_count(table: Table, kept: pl.Expr, birth_roles: BirthRoles, layout: Layout) -> pl.Expr | None:
    """True of the pregnancies with no live birth, if there are some and nearly every woman has a dated pregnancy."""
    if (count := birth_roles.single.get("count")) is None:
        return None
    dated = selection.filled(table, birth_roles.date.date)
    lost = kept & dated & (deliveries.babies(table.where(kept), count, birth_roles.blank_count, layout) == 0)
    women = table.rows.select(KEY, lost=lost, dated=dated).group_by(KEY).agg(pl.col("lost", "dated").any()).collect()
    return lost if women["lost"].any() and women["dated"].sum() > 0.99 * women.height else None
