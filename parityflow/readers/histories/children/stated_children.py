"""Her stated number of children, and how far it may add undated births to those that are listed."""

from collections.abc import Sequence

import polars as pl

from parityflow.readers.formats.source import Messages
from parityflow.schemas.notices import fault
from parityflow.schemas.survey import MAX_BIRTHS

# Where more of the mothers than this lack births, it is the list that is at fault.
_A_FEW = 0.1
# Unlisted births that are this share of an order move its ratio.
_TELLING = 0.1
_ORDERS = range(2, 10)


def countable(number: pl.Expr) -> pl.Expr:
    return number.is_between(0, MAX_BIRTHS) & (number == number.floor())


def stated_children(rows: pl.LazyFrame, children: pl.Expr | None, messages: Messages) -> pl.Expr:
    if children is None:
        return pl.lit(None, pl.Int32)
    if codes := rows.select((~countable(children)).sum()).collect(engine="streaming").item():
        messages.warn(
            fault,
            "uncountable_children",
            f"The number of children of {codes:,} women is not a whole number from 0 to {MAX_BIRTHS}. "
            "It is taken for a missing-value code, and their listed births are used.",
        )
    return pl.when(countable(children)).then(children).cast(pl.Int32, strict=False)


def credited(
    rows: pl.LazyFrame, last_slot: pl.Expr, slots: int, orders: Sequence[pl.Expr], messages: Messages
) -> pl.Expr:
    """Her number of children or, if a few women's unlisted births would decide a ratio, her listed births.

    The count stands where it is all that is known of her, and where the file has no room for more of her births.
    """
    children = pl.col("children")
    if not rows.select(children.count()).collect(engine="streaming").item():
        return children
    listed = pl.max_horizontal(last_slot, *(pl.when(countable(order)).then(order) for order in orders)).cast(pl.Int32)
    in_doubt = ((children > listed) & last_slot.is_between(1, slots - 1)).fill_null(False)
    cells = rows.group_by("children", listed=listed, in_doubt=in_doubt).len().collect(engine="streaming")
    doubted = cells.filter("in_doubt")

    def women(among: pl.DataFrame, *conditions: pl.Expr) -> int:
        return int(among.filter(*conditions)["len"].sum())

    def is_driven(order: int) -> bool:
        everyone = women(cells, pl.max_horizontal("children", "listed") >= order)
        return women(doubted, children >= order, pl.col("listed") < order) > _TELLING * everyone

    count = int(doubted["len"].sum())
    if count > _A_FEW * women(cells, pl.col("listed") > 0) or not any(map(is_driven, _ORDERS)):
        return children
    unlisted = doubted.select(((children - pl.col("listed")) * pl.col("len")).sum()).item()
    messages.warn(
        fault,
        "children_beyond_births",
        f"{count:,} mothers state {unlisted:,} more children than they have births listed. As undated births, those "
        "would decide the ratios of the higher orders, so only the listed births count. If the others are real, "
        "list each with NS for its date.",
    )
    return pl.when(in_doubt).then(listed).otherwise(children)
