"""Births that come a row each, in any order: linked to their mothers, and laid out as one column per birth."""

from dataclasses import dataclass, replace

import polars as pl

from parityflow.readers.formats.source import ROW, Column, Messages, Table
from parityflow.readers.histories.children import deliveries, sexes
from parityflow.readers.histories.children.births import Slots
from parityflow.readers.histories.children.stated_children import countable
from parityflow.readers.histories.columns import keys
from parityflow.readers.histories.columns.keys import KEY
from parityflow.readers.histories.columns.numbers import number
from parityflow.readers.histories.dates.reader import DateReader
from parityflow.readers.histories.population import selection
from parityflow.readers.layouts.names import Names
from parityflow.readers.layouts.roles import DateSource, Roles, date_source
from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Layout
from parityflow.schemas.notices import fault
from parityflow.schemas.survey import MAX_BIRTHS

SEVERAL_ROUNDS = "If the file holds several rounds or waves, name their column as `survey` under [columns]."


@dataclass(frozen=True)
class BirthRoles:
    key: list[Column]
    survey: Column | None
    date: DateSource
    single: dict[str, Column]
    where: dict[Column, tuple[object, ...]]
    blank_is_birth: bool
    sexes: list[Column]
    """A column for each baby of a delivery."""
    entries: dict[Column, tuple[object, ...]]
    exits: dict[Column, tuple[object, ...]]
    blank_count: int = 1
    """The number of babies of a row whose count is blank."""

    @property
    def ordering(self) -> Column | None:
        return self.single.get("order") or self.single.get("sequence")

    def needed(self) -> list[Column]:
        columns = [
            *self.key,
            self.survey,
            *self.date,
            *self.single.values(),
            *self.sexes,
            *self.where,
            *self.entries,
            *self.exits,
        ]
        return list(dict.fromkeys(filter(None, columns)))

    def described(self) -> dict[str, str]:
        named = {"id": "+".join(c.name for c in self.key), "date": self.date.name}
        return {f"births {role}": name for role, name in (named | {r: c.name for r, c in self.single.items()}).items()}


def find_birth_roles(names: Names, women: Roles, layout: Layout, written: Layout) -> BirthRoles:
    spec, insisted = layout.birth_rows, written.birth_rows.model_fields_set
    assert spec.date is not None
    key = names.require_key(spec.id or "+".join(column.name for column in women.key), "the mother's id")
    keys.refuse_unlike(women.key, key)
    single = {
        role: names.require(name, f"{role} under [birth_rows]")
        for role in ("order", "sequence", "count", "imputed")
        if (name := getattr(spec, role)) and (role in insisted or names.find(name))
    }
    if "sequence" in insisted and "order" not in insisted:
        single.pop("order", None)
    where, entries, exits = (
        {
            names.require(name, f"`{role}` under [birth_rows]"): tuple[object, ...](codes)
            for name, codes in getattr(spec, role).items()
        }
        for role in ("where", "observed_from", "observed_to")
    )
    if (entries or exits) and not where:
        raise InputError(
            'a table of events needs the code of a birth under [birth_rows], as in where = { code = "DLV" }.'
        )
    sexes = [
        names.require(name, "sex under [birth_rows]")
        for name in spec.sex or ()
        if "sex" in insisted or names.find(name)
    ]
    survey = names.find(women.single["survey"].name) if "survey" in women.single else None
    # A preset's word is not enough: without an order or a count, a blank row may as well be a loss or a spare slot.
    vouched_for = "blank_is_not_stated" in insisted or "order" in single or "children" in women.single or bool(where)
    date = date_source(names, spec.date, "the dates of births")
    return BirthRoles(key, survey, date, single, where, spec.blank_is_not_stated and vouched_for, sexes, entries, exits)


def keyed(women: Table, births: Table, roles: Roles, birth_roles: BirthRoles) -> tuple[Table, Table]:
    """Both tables with a column KEY."""
    own = [*roles.key, roles.single["survey"]] if birth_roles.survey else roles.key
    hers = [*birth_roles.key, birth_roles.survey] if birth_roles.survey else birth_roles.key
    return keys.matching(women, own, births, hers)


def refuse_repeated_women(women: Table, roles: Roles) -> None:
    repeated = pl.col(KEY).is_not_null() & ~pl.col(KEY).is_first_distinct()
    problem = "a duplicate id, so births cannot be matched to their mother. Give each woman her own, or name more "
    problem += 'columns under [columns], as in id = ["household", "line"]. '
    women.refuse(roles.key[-1], repeated, problem + SEVERAL_ROUNDS)


def without_a_woman(births: Table, women: Table, roles: BirthRoles, of_persons: bool) -> int:
    """Where one table of persons is both the women and the births, a blank mother is an unknown parent."""
    births = births.where(pl.col(KEY).is_not_null()) if of_persons else births
    rows = births.rows.select(pl.len()).collect().item()
    count: int = births.rows.join(women.rows, on=KEY, how="anti").select(pl.len()).collect().item()
    if count == rows:
        raise InputError(
            f"no birth has the id of a woman (column '{roles.key[-1].name}'). Check that both files are of one survey."
        )
    return count


def with_slots(
    women: pl.LazyFrame,
    births: Table,
    roles: BirthRoles,
    layout: Layout,
    shift: int,
    historical: bool,
    messages: Messages,
) -> tuple[pl.LazyFrame, Slots]:
    """The women with their births as further columns, oldest first, and with `orders_stated`."""
    births = replace(
        births, rows=births.rows.join(women.select(KEY, "children", "born", "interviewed"), on=KEY).collect().lazy()
    )
    dates = DateReader(births, {"births": [roles.date]}, layout.dates, shift, messages, historical)
    date = dates.staged(roles.date)
    ordering = roles.ordering
    order = number(births, ordering, layout.decimal) if ordering else pl.lit(None, pl.Float64)
    flag = roles.single.get("imputed")
    imputed = selection.imputed(births, flag, layout.imputed.reported) if flag else pl.lit(False)
    babies = deliveries.babies(births, roles.single.get("count"), roles.blank_count, layout)
    of_babies = {f"sex_{baby}": sex for baby, sex in enumerate(sexes.read(births, roles.sexes))}
    own = {"date": date, "order": order, "imputed": imputed, "babies": babies, **of_babies}
    rows = births.rows.select(KEY, ROW, "children", **own).collect()
    rows = _without_placeholders(rows, women, roles.blank_is_birth)
    if roles.blank_is_birth:
        rows = _with_undated_births(rows, "order" in roles.single, messages)
    elif blank := rows.filter(pl.col("children").ne_missing(0))["date"].null_count():
        messages.warn(
            fault,
            "undated_birth_rows",
            f"{blank:,} rows of births have no date, and are taken as no birth unless a later one or the number of "
            "children shows otherwise. If they are births, set blank_is_not_stated = true under [birth_rows].",
        )
    rows = rows.filter(pl.col("date").is_not_null(), pl.col("babies") > 0)
    if "order" in roles.single:
        rows = rows.with_columns(order=pl.when(countable(pl.col("order"))).then("order"))
    if ordering:
        repeated = pl.col("order").is_not_null() & ~pl.struct(KEY, "order").is_first_distinct()
        replace(births, rows=rows.sort(ROW).lazy()).refuse(
            ordering,
            repeated,
            "a duplicate of another birth's mother and order. Remove repeated rows and give twins an order each, "
            "or set order = false under [birth_rows] to sort by date.",
        )
    rows = _placed(rows, "order" in roles.single and "count" not in roles.single, messages)
    most = rows.select(pl.max("place").fill_null(1)).item()
    if most > MAX_BIRTHS:
        raise InputError(f"a woman has {most:,} births, and the limit is {MAX_BIRTHS}. Check the column of ids.")
    sex = pl.coalesce(*(pl.when(pl.col("baby") == baby).then(name) for baby, name in enumerate(of_babies)), None)

    def by_place(name: str) -> dict[str, pl.Expr]:
        return {f"listed_{name}_{n}": pl.when(pl.col("place") == n).then(name).max() for n in range(1, most + 1)}

    listed, of_listed = by_place("date"), by_place("sex") if of_babies else {}
    wide = (
        rows.with_columns(sex=sex)
        .group_by(KEY)
        .agg(
            **listed,
            **of_listed,
            imputed_births=(pl.col("imputed") & (pl.col("date") > 0)).sum(),
            orders_stated=pl.col("place").eq_missing(pl.col("order")).all() & ("order" in roles.single),
        )
    )
    slots = Slots(list(map(pl.col, listed)), sexes=list(map(pl.col, of_listed)))
    return women.join(wide.lazy(), on=KEY, how="left", maintain_order="left"), slots


def _without_placeholders(rows: pl.DataFrame, women: pl.LazyFrame, blank_is_birth: bool) -> pl.DataFrame:
    """A join gives each childless woman one blank row, far more often than dates are lost from other rows."""
    blank, alone = pl.col("date").is_null(), pl.col(KEY).is_unique()
    if not rows["date"].null_count() or rows[KEY].n_unique() < women.select(pl.len()).collect().item():
        return rows
    placeholder = alone & blank & pl.col("order").is_null() & pl.col("children").is_null()
    count, share, lost = rows.select(
        count=placeholder.sum(), share=placeholder.sum() / alone.sum().clip(1), lost=blank.filter(~alone).mean()
    ).row(0)
    is_a_habit = share > 0.1 + 2 * (lost or 0) and (count >= 10 or not blank_is_birth)
    return rows.filter(~placeholder) if is_a_habit else rows


def _with_undated_births(rows: pl.DataFrame, has_orders: bool, messages: Messages) -> pl.DataFrame:
    """A row with no date is a birth, unless it lacks the order that her others have or she has too few children."""
    blank = pl.col("date").is_null()
    if not rows["date"].null_count():
        return rows
    possible = blank & pl.col("order").is_not_null() if has_orders else blank
    room = pl.col("children") - (pl.col("babies") * ~blank).sum().over(KEY)
    fits = ((pl.col("babies") * possible).cum_sum().over(KEY) <= room).fill_null(True)
    rows = rows.sort("order", ROW, nulls_last=True)
    rows = rows.with_columns(date=pl.when(possible & fits).then(NOT_STATED).otherwise("date"))
    if spare := rows["date"].null_count():
        messages.notes.append(
            f"{spare:,} rows with no date are no births: they have no order, or exceed her number of children."
        )
    return rows


def _placed(rows: pl.DataFrame, order_is_parity: bool, messages: Messages) -> pl.DataFrame:
    """Adds `place`, the birth's order. Dates decide it only for a mother whose orders are not all given."""
    order, date = pl.col("order"), pl.col("date")
    rows = rows.with_columns(order=pl.when(order.null_count().over(KEY) == 0).then(order))
    if count := rows.filter(order.is_null())[KEY].n_unique():
        said = f"The births of {count:,} women have no order, and are sorted by date, with undated ones last."
        if rows["order"].count():
            messages.warn(fault, "missing_birth_orders", said)
        else:
            messages.notes.append(said)
    rows = rows.sort(KEY, order, date == NOT_STATED, date)
    rows = rows.with_columns(baby=pl.int_ranges("babies")).explode("baby")
    rank = pl.int_range(1, pl.len() + 1).over(KEY)
    if not order_is_parity or (rows["order"] == 0).any():
        return rows.with_columns(place=rank)
    # A gap in her orders is a birth with no row, unless her number of children leaves no room for it.
    has_room = (order.max().over(KEY) <= pl.col("children")).fill_null(order.is_not_null())
    return rows.with_columns(place=pl.when(has_room).then(order.cast(pl.Int64)).otherwise(rank))
