"""Women observed for part of their lives: when each enters and leaves, and which of her births are then known.

The staged `interviewed` is the end of her observation, so everything that stops at an interview stops there.
"""

from collections.abc import Mapping, Sequence

import polars as pl

from parityflow.readers.formats.source import Messages, Table
from parityflow.readers.layouts.roles import Roles
from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.errors import InputError
from parityflow.schemas.notices import caution, fault
from parityflow.schemas.survey import birth
from parityflow.transforms.population.dates import before, from_months, months, not_stated

_FROM, _TO, _END = pl.col("observed_from"), pl.col("observed_to"), pl.col("interviewed")
_ENOUGH_TO_TELL = 40
STILL_THERE = (
    "If they were still observed when the records end, give that date as `interviewed` under [columns] in a survey "
    'file, as in interviewed = "2015-06".'
)


def with_bounds(events: Mapping[str, pl.Expr], table: Table, roles: Roles) -> dict[str, pl.Expr]:
    """The events, with `interviewed` brought forward to `observed_to`. A blank one means that she never left."""
    moves = {"observed_from": pl.col("first_entry"), "observed_to": pl.col("last_exit")} if roles.has_moves else {}
    events = {"observed_from": pl.lit(None, pl.Int32), **moves, **events}
    if "observed_from" in roles.events:
        problem = (
            "the start of her observation is not stated. Give it, or leave it blank if she is observed from birth."
        )
        table.refuse(roles.events["observed_from"].date, events["observed_from"] == NOT_STATED, problem)
    if "observed_to" in roles.events:
        problem = (
            "the end of her observation is not stated. Give the date at which she was last seen. If the code means "
            "that she never left, list it as did_not_happen under [dates] in a survey file."
        )
        table.refuse(roles.events["observed_to"].date, events["observed_to"] == NOT_STATED, problem)
    if "observed_to" in events:
        left = pl.when(events["observed_to"] > 0).then(events["observed_to"])
        seen = pl.when(events["interviewed"] > 0).then(events["interviewed"]) if "interviewed" in events else left
        if "interviewed" not in events and "observed_to" in roles.events:
            table.refuse(roles.events["observed_to"].date, left.is_null(), f"her observation has no end. {STILL_THERE}")
        events |= {
            "observed_to": left,
            "interviewed": pl.when(before(seen, left)).then(seen).otherwise(pl.coalesce(left, seen)),
        }
    return events


def until_she_left(women: pl.LazyFrame, events: Sequence[str], most_births: int) -> pl.LazyFrame:
    """An event after `observed_to` has not happened, and nor has any birth of a later order."""

    def too_late(event: str) -> pl.Expr:
        return before(_TO, pl.col(event)).fill_null(False)

    orders = range(1, most_births + 1)
    first_lost = pl.coalesce(
        *(pl.when(too_late(birth(order))).then(order) for order in orders), pl.lit(most_births + 1)
    )
    own = [event for event in events if event not in ("born", "interviewed", "observed_from", "observed_to")]
    kept = pl.col("first_lost") - 1
    return (
        women.with_columns(first_lost=first_lost)
        .with_columns(
            *(pl.when(~too_late(event)).then(event) for event in own),
            *(pl.when(kept >= order).then(birth(order)) for order in orders),
            pl.col("^(boys|girls)$") % pl.lit(2, pl.Int64).pow(kept),
            pl.col("children", "listed").clip(upper_bound=pl.when(kept < most_births).then(kept).otherwise(100)),
        )
        .drop("first_lost")
    )


def with_true_orders_only(women: pl.LazyFrame, messages: Messages) -> pl.LazyFrame:
    """Where earlier births are unknown, orders that all start at 1 only number the births that were seen."""
    firsts = women.filter("orders_stated").select(pl.len(), later=(pl.col(birth(1)) == NOT_STATED).sum())
    mothers, later = firsts.collect().row(0)
    if mothers < _ENOUGH_TO_TELL or later > mothers / 20:
        return women
    messages.warn(
        caution,
        "orders_of_seen_births",
        "Nearly every woman's first listed birth has order 1, so the orders count only the births that were seen, and "
        "are not used.",
    )
    return women.with_columns(orders_stated=False)


def warn_of_empty_stays(women: pl.LazyFrame, messages: Messages) -> None:
    if count := women.select(before(_END, _FROM).sum()).collect(engine="streaming").item():
        messages.warn(
            fault,
            "stays_end_before_start",
            f"The observation of {count:,} women ends before it starts, so they count in no year. Check those dates.",
        )


def with_dividing_date(women: pl.LazyFrame, event: str, side: str, messages: Messages) -> pl.LazyFrame:
    """Adds `since_date` or `until_date`: the first month that follows the event, or null if she did not have it.

    A birth itself belongs to the time before it. A woman whose date is not stated must still fall on one side or the
    other, so that the two add up. She borrows from the woman most like her the time from the event to her first birth
    or, if she has none, her age at the event.
    """
    date, born, first = pl.col(event), pl.col("born"), pl.col(birth(1))
    dated, early, undated = (0, 0, 0)
    if event in women.collect_schema():
        counts = {"a": ~not_stated(date), "b": (date > 0) & before(date, born), "c": not_stated(date)}
        dated, early, undated = women.select(**{k: own.sum() for k, own in counts.items()}).collect().row(0)
    if early >= dated / 2:
        found = (
            "most of its dates come before the woman's own birth, as ages would" if dated else "no woman has its date"
        )
        raise InputError(
            f"--{side} needs the date of an event, and {found}. Name married, a birth or a column of dates."
        )
    month = months(date)
    if undated:
        messages.warn(
            caution,
            "undated_events_imputed",
            f"For --{side}, {undated:,} women had the event at a date not stated. Each is given the timing of the "
            f"woman most like her, which the errors do not allow for.",
        )
        is_mother = (~not_stated(first)).fill_null(False)
        anchor = months(pl.when(is_mother).then(first).otherwise(born))
        likeness = [months(pl.when(is_mother).then(first).otherwise(_END)) - months(born), born, _END, date]
        gap = pl.when(~not_stated(date)).then(month - anchor)
        borrowed = gap.forward_fill().backward_fill().over(is_mother, order_by=likeness).fill_null(gap.median())
        month = pl.when(not_stated(date)).then(anchor + borrowed.cast(pl.Int32)).otherwise(month)
    return women.with_columns(from_months(month + event.startswith("birth_")).alias(f"{side}_date"))
