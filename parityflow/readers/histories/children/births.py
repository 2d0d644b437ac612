"""From a file's birth slots to one column per birth order."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import polars as pl

from parityflow.readers.formats.source import Messages
from parityflow.readers.histories.children import sexes
from parityflow.readers.histories.children.stated_children import countable, credited
from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.notices import fault
from parityflow.schemas.survey import birth

_A_HABIT = 10


class Slots(NamedTuple):
    """A file's columns for each listed birth."""

    dates: Sequence[pl.Expr]
    orders: Sequence[pl.Expr] = ()
    sexes: Sequence[pl.Expr] = ()
    newest_first: bool = False


def by_order(rows: pl.LazyFrame, listed: Slots, sort: bool, messages: Messages) -> tuple[pl.LazyFrame, int]:
    """`rows`, which have `children`, with `listed` and birth_1, birth_2 and so on, and how many of those there are.

    Births keep the order that the source reports: sorting them by date would hide status 3. A birth that
    must have happened, because a later one did or her number of children says so, is not stated.
    """
    slots, orders, of_slots, newest_first = listed
    numbers = range(1, len(slots) + 1)
    slot = {n: pl.col(f"slot_{n}") for n in numbers}
    rows = rows.with_columns(date.alias(f"slot_{n}") for n, date in enumerate(slots, start=1))
    rows = _without_fillers(rows, slot, messages)
    sex = {n: pl.col(f"slot_sex_{n}") for n in numbers[: len(of_slots)]}
    rows = rows.with_columns(pl.when(slot[n].is_not_null()).then(of_slots[n - 1]).alias(f"slot_sex_{n}") for n in sex)
    if sort:
        rows, orders, newest_first = _sorted(rows, slot, sex), [], False
        messages.notes.append("Each woman's births are sorted by date, with undated ones last.")
    rows = rows.with_columns(listed=pl.sum_horizontal(date.is_not_null() for date in slot.values()).cast(pl.Int8))
    filled = [slot[n].is_not_null().cast(pl.Int16) * n for n in numbers]
    rows = rows.with_columns(credited=credited(rows, pl.max_horizontal(filled), len(slots), orders, messages))
    rows = rows.with_columns(births=pl.max_horizontal(pl.col("credited").fill_null(0).cast(pl.Int16), *filled))
    # Newest first, the slots count back from her last birth, so any that are missing are her earliest.
    places = {n: pl.col("births") + 1 - n if newest_first else pl.lit(n) for n in numbers}
    if orders and _only_repeat_the_places(rows, slot, orders, places):
        orders = []
    if orders:
        rows = _with_reported_orders(rows, slot, orders, places, messages)
        places = {n: pl.col(f"place_{n}") for n in numbers}
    if sex:
        rows = rows.with_columns(**sexes.as_bits(list(sex.values()), list(places.values())))

    def fact(of_all: pl.Expr) -> int:
        return int(rows.select(of_all).collect(engine="streaming").item() or 0)

    if orders:
        most = fact(pl.max("births"))
    else:
        # Column by column from the last, which reads far less than woman by woman.
        most = fact(pl.max("credited"))
        most = next((n for n in reversed(numbers[most:]) if fact(slot[n].count())), most)

    def date_of(order: int) -> pl.Expr:
        found: list[pl.Expr]
        if orders or newest_first:
            found = [pl.when(places[n] == order).then(slot[n]) for n in numbers]
        else:
            found = [slot[order]] if order in slot else []
        undated = pl.when(pl.col("births") >= order).then(pl.lit(NOT_STATED, pl.Int32))
        return pl.coalesce(*found, undated).alias(birth(order))

    return rows.with_columns(map(date_of, range(1, most + 1))), most


def _without_fillers(rows: pl.LazyFrame, slot: dict[int, pl.Expr], messages: Messages) -> pl.LazyFrame:
    """Empties the undated slots beyond her number of children, if the file makes a habit of filling them."""
    last_dated = pl.max_horizontal((date > 0).cast(pl.Int16) * n for n, date in slot.items()).fill_null(0)
    filler = {n: (date == NOT_STATED) & (pl.col("children") < n) for n, date in slot.items()}
    count = rows.select(pl.any_horizontal(filler.values()).sum()).collect(engine="streaming").item()
    if count < _A_HABIT:
        return rows
    messages.warn(
        fault,
        "fillers_in_birth_slots",
        f"{count:,} women have a code for a date not stated in more slots than they have children. Those slots are "
        "taken as empty. If the code always means that there was no birth, list it as did_not_happen under [dates].",
    )
    return rows.with_columns(
        pl.when(~(filler[n] & (last_dated < n)).fill_null(False)).then(date).alias(f"slot_{n}")
        for n, date in slot.items()
    )


def _sorted(rows: pl.LazyFrame, slot: dict[int, pl.Expr], sex: dict[int, pl.Expr]) -> pl.LazyFrame:
    """Oldest first, then the undated, then the empty slots. Each child's sex rides along as a last digit."""
    last = 10**8
    keys = (date.replace(NOT_STATED, last) * 10 + (sex[n].fill_null(0) if n in sex else 0) for n, date in slot.items())
    rows = rows.with_columns(sorted=pl.concat_list(keys).list.sort(nulls_last=True))
    return rows.with_columns(
        *((pl.col("sorted").list.get(n - 1) // 10).replace(last, NOT_STATED).alias(f"slot_{n}") for n in slot),
        *((pl.col("sorted").list.get(n - 1) % 10).alias(f"slot_sex_{n}") for n in sex),
    )


def _only_repeat_the_places(
    rows: pl.LazyFrame, slot: dict[int, pl.Expr], orders: Sequence[pl.Expr], places: dict[int, pl.Expr]
) -> bool:
    """They do in most files, which spares comparing each order with every other."""
    same = [order.eq_missing(pl.when(slot[n].is_not_null()).then(places[n])) for n, order in enumerate(orders, start=1)]
    same.append(pl.col("births") == pl.max_horizontal(0, "credited", *orders))
    return bool(rows.select(pl.all_horizontal(same).all()).collect(engine="streaming").item())


def _with_reported_orders(
    rows: pl.LazyFrame,
    slot: dict[int, pl.Expr],
    orders: Sequence[pl.Expr],
    places: dict[int, pl.Expr],
    messages: Messages,
) -> pl.LazyFrame:
    """Adds each slot's `place_n`: its reported order, unless hers are missing or repeat."""
    rows = rows.with_columns(
        pl.when(countable(order) & (order > 0)).then(order).cast(pl.Int32, strict=False).alias(f"order_{n}")
        for n, order in enumerate(orders, start=1)
    )
    order = {n: pl.col(f"order_{n}") for n in slot}
    missing = [slot[n].is_not_null() & order[n].is_null() for n in slot]
    repeated = [order[m] == order[n] for m, n in combinations(slot, 2)]
    rows = rows.with_columns(by_slot=pl.any_horizontal(*missing, *repeated).fill_null(False))
    if count := rows.select(pl.sum("by_slot")).collect(engine="streaming").item():
        messages.warn(
            fault,
            "unusable_birth_orders",
            f"The birth orders of {count:,} women are missing or repeat. Their births keep the order of the columns.",
        )
    return rows.with_columns(
        *(pl.when("by_slot").then(places[n]).otherwise(order[n]).alias(f"place_{n}") for n in slot),
        orders_stated=~pl.col("by_slot"),
        births=pl.when("by_slot").then("births").otherwise(pl.max_horizontal(0, "credited", *order.values())),
    )
