"""The self-editing tabulation, and the edits, entries and exits tables (Feeney and Yu 1987, appendix)."""

from collections.abc import Sequence

import polars as pl

from parityflow.schemas.names import GROUP
from parityflow.schemas.survey import Status
from parityflow.transforms.parity.coding import INTERVAL_CODES
from parityflow.transforms.sums import ordered_sum

COHORT = [*GROUP, "progression", "year"]
"""The women who had A in one year."""
KEPT_APART = ["from_year", "to_year", "magnitude"]
"""What splits a cohort until its risk sets are taken. In most surveys these are the same for every woman.

`from_year` and `to_year` are the first and last year in which she counts, and differ between the surveys of a pool.
`to_year` is the year before her survey's earliest interview, and `from_year` the first that is reported from it. In a
panel they are the first and last year in which she is observed from January to December. `magnitude` is the power of
10,000 nearest to her weight: tiny weights would be lost in rounding when large ones are subtracted.
"""
CELL = ["progression", "year", "status", "interval", "eligible", *KEPT_APART]
_WOMEN = pl.len().cast(pl.Int64).alias("women")


def tabulation(coded: pl.LazyFrame, by: Sequence[str], amounts: Sequence[str]) -> pl.LazyFrame:
    """The women by Y_a, status and interval: one row per cell, with its number of `women` and its sums of weights.

    The three tables below are sums of this one. `eligible` is true for everyone, except that under --max-entry-age N
    it is false where she had A at age N or later.
    """
    return coded.group_by(*by, *CELL).agg(_WOMEN, ordered_sum(pl.col(amounts)))


def without_a(women: pl.LazyFrame, a: str, by: Sequence[str], amounts: Sequence[str]) -> pl.LazyFrame:
    """The tabulation's cell for those who did not have A: status 5 and interval 99.

    At the higher orders they are nearly everyone, and all alike, so they are counted without being coded one by one.
    """
    counted = women.filter(pl.col(a).is_null()).group_by(by).agg(_WOMEN, ordered_sum(pl.col(amounts)))
    return counted.with_columns(status=Status.NOT_ENTERED.value, interval=INTERVAL_CODES[Status.NOT_ENTERED])


def edits(tabulated: pl.DataFrame) -> pl.DataFrame:
    """One row per progression and status: the extent of errors and omissions in the data."""
    return tabulated.group_by(*GROUP, "progression", "status").agg(ordered_sum(pl.col("women", "weight")))


def entries(tabulated: pl.DataFrame) -> pl.DataFrame:
    """One row per year of A, summed over statuses 1 and 2. The survey's own, unfinished year is left out.

    The `weight` of an entry is its `all_weight`. That differs only in a survey of ever-married women, where it adds
    the never-married, who enter at their own birth and have no exit.
    """
    entered = pl.col("status").is_in([Status.CLOSED, Status.OPEN])
    return (
        tabulated.filter(entered, "eligible", pl.col("year") <= pl.col("to_year"))
        .group_by(*COHORT, *KEPT_APART)
        .agg(pl.sum("women"), weight=known_sum("all_weight"), all_women=known_sum("all_women"))
    )


def exits(tabulated: pl.DataFrame) -> pl.DataFrame:
    """One row per year of A and interval, without the intervals 96 to 99 or a B in the survey's unfinished year."""
    # The paper deletes those four codes. Status 1 picks the same cells, even if a mistyped date makes 96 real years.
    has_exit = pl.col("status") == Status.CLOSED
    return (
        tabulated.filter(has_exit, "eligible", pl.col("year") + pl.col("interval") <= pl.col("to_year"))
        .group_by(*COHORT, *KEPT_APART, "interval")
        .agg(ordered_sum(pl.col("women", "weight")))
    )


def whole_cohorts(table: pl.DataFrame) -> pl.DataFrame:
    """Entries or exits as they are published, summed over what was kept apart."""
    amounts = [name for name in ("women", "weight", "all_women") if name in table]
    return table.group_by(pl.exclude(*KEPT_APART, *amounts)).agg(map(known_sum, amounts))


def known_sum(column: str) -> pl.Expr:
    """The sum, or null where the amounts are unknown: Polars would call that zero."""
    return pl.when(pl.col(column).null_count() == 0).then(ordered_sum(pl.col(column)))
