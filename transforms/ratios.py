"""Period parity progression ratios, and the components and totals that chain them (equations 1 to 3)."""

import operator
from collections.abc import Sequence
from itertools import accumulate

import polars as pl

from parityflow.schemas.names import BIRTH_TO_BIRTH, BIRTHS, GROUP, PERIOD
from parityflow.transforms.sums import known_sum

SMALL_EXPOSURE = 125
SMALL_CELL = 5
FRAGILE_SHARE, LONG_TAIL = 0.1, 0.25
CHAINED = ["birth_to_marriage", "marriage_to_1", *BIRTHS, "8plus_to_next"]

_ROW = [*GROUP, *PERIOD]


def pprs(rates: pl.DataFrame, groups: pl.DataFrame, progressions: Sequence[str], periods: pl.DataFrame) -> pl.DataFrame:
    """One row per group, progression and period, null where no one was at risk."""
    q = pl.col("q")
    estimates = rates.group_by(*_ROW, "progression").agg(
        ppr=pl.when(q.null_count() == 0).then(1 - (1 - q).sort_by("interval").product()),
        woman_years=known_sum("woman_years"),
        women=pl.sum("women"),
        forced=((q == 1) & (pl.col("women") < SMALL_CELL)).any(),
    )
    estimates = estimates.cast({pl.Categorical: pl.String})
    exposure = pl.coalesce("woman_years", "women").round(6)
    return (
        groups.join(pl.DataFrame({"progression": progressions}), how="cross")
        .join(periods.select(*PERIOD, "oldest_age", "truncated"), how="cross")
        .join(estimates, on=[*_ROW, "progression"], how="left")
        .with_columns(woman_years=pl.when(pl.col("women").is_null()).then(0.0).otherwise("woman_years"))
        .with_columns(small=(exposure < SMALL_EXPOSURE) | pl.col("forced"))
        .drop("women", "forced")
    )


def _side_by_side(pprs: pl.DataFrame) -> pl.DataFrame:
    """One row per group and period, with a column for each ratio. Without `0_to_1` there are no rows."""
    progression = pl.col("progression")

    def any_small(*of: str) -> pl.Expr:
        return pl.col("small").filter(progression.is_in(of)).any()

    return (
        pprs.filter((progression == "0_to_1").any())
        .group_by(*_ROW, "oldest_age", "truncated")
        .agg(
            *(pl.col("ppr").filter(progression == name).first().alias(name) for name in CHAINED),
            small=any_small("0_to_1", "1_to_2"),
            small_marriage=any_small("birth_to_marriage"),
            small_first_birth=any_small("marriage_to_1"),
            small_tail=any_small("8plus_to_next"),
        )
    )


def _chain(first_birth: pl.Expr) -> list[pl.Expr]:
    """The shares who reach orders 1 to 8. A null ratio ends the chain."""
    return list(accumulate([first_birth, *map(pl.col, BIRTH_TO_BIRTH)], operator.mul))


def _total(first_birth: pl.Expr) -> pl.Expr:
    return pl.when(first_birth.is_not_null()).then(pl.sum_horizontal(_chain(first_birth)))


def components(pprs: pl.DataFrame) -> pl.DataFrame:
    """One row per group, period and birth order."""
    ratios = _side_by_side(pprs)
    return pl.concat(
        ratios.with_columns(order=pl.lit(order, pl.Int64), multiplicative=share).select(
            *_ROW, "order", "multiplicative"
        )
        for order, share in enumerate(_chain(pl.col("0_to_1")), start=1)
    )


def _ends_early(first_birth: pl.Expr) -> pl.Expr:
    """A null ratio ends the chain while many women are still in it, so the total is too low."""
    shares = _chain(first_birth)
    return shares[-1].is_null() & (pl.coalesce(reversed(shares)) > FRAGILE_SHARE)


def tfr(pprs: pl.DataFrame) -> pl.DataFrame:
    """One row per group, period and method."""
    direct, married, later = pl.col("0_to_1"), pl.col("marriage_to_1"), pl.col("8plus_to_next")
    # Each method's total, and when it is fragile in a way that `small` does not see.
    methods = {"parity": (_total(direct), _ends_early(direct))}
    if "marriage_to_1" in pprs["progression"]:
        via_marriage, thin = pl.col("birth_to_marriage") * married, pl.col("small_first_birth")
        methods["parity_via_marriage"] = (
            _total(via_marriage),
            _ends_early(via_marriage) | thin | pl.col("small_marriage"),
        )
        methods["parity_marital"] = _total(married), _ends_early(married) | thin
    tail = (_chain(direct)[-1] * later / (1 - later)).fill_null(0)
    open_ended = pl.when(later.ne_missing(1) & ~pl.col("truncated")).then(_total(direct) + tail)
    methods["parity_open"] = (
        open_ended,
        _ends_early(direct) | (tail > pl.when("small_tail").then(FRAGILE_SHARE).otherwise(LONG_TAIL) * open_ended),
    )
    ratios = _side_by_side(pprs)
    return pl.concat(
        ratios.with_columns(
            method=pl.lit(method), tfr=total, fragile=total.is_not_null() & fragile.fill_null(False)
        ).select(*_ROW, "method", "tfr", "small", "oldest_age", "truncated", "fragile")
        for method, (total, fragile) in methods.items()
    )
