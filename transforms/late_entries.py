"""Entries and exits where each woman has her own years, with the two tables that complete them.

A cohort's risk set at interval k is its entries, plus its late entries up to k, less its exits before k and its
withdrawals up to k.
"""

import polars as pl

from parityflow.schemas.survey import Status
from parityflow.transforms.parity.tables import COHORT, known_sum

_YEAR, _FROM_YEAR, _TO_YEAR = pl.col("year"), pl.col("from_year"), pl.col("to_year")
_OBSERVED = (pl.col("status") <= Status.OPEN) & pl.col("eligible") & (pl.max_horizontal(_YEAR, _FROM_YEAR) <= _TO_YEAR)
_EXIT = pl.when(pl.col("status") == Status.CLOSED).then(_YEAR + pl.col("interval"))


def as_observed(entries: pl.DataFrame, exits: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Without the events that came before her first whole year. Those gave only her parity and her interval."""
    return entries.filter(_YEAR >= _FROM_YEAR), exits.filter(_YEAR + pl.col("interval") >= _FROM_YEAR)


def late_entries(tabulated: pl.DataFrame) -> pl.DataFrame:
    """One row per cohort and interval."""
    return _at_risk_in(tabulated.filter(_OBSERVED, _YEAR < _FROM_YEAR), _FROM_YEAR)


def withdrawals(tabulated: pl.DataFrame, last_year: int) -> pl.DataFrame:
    """One row per cohort and interval. Those after the last year reported are left out."""
    return _at_risk_in(tabulated.filter(_OBSERVED, last_year > _TO_YEAR), _TO_YEAR + 1)


def _at_risk_in(cells: pl.DataFrame, year: pl.Expr) -> pl.DataFrame:
    """Those who have not had B as this year begins. The never-married whom a factor implies never have it."""
    gone = (year > _EXIT).fill_null(False)
    staying = cells.select(
        *COHORT,
        interval=year - _YEAR,
        women=pl.col("women") * ~gone,
        weight=(pl.col("all_weight") - pl.col("weight") * gone).clip(0),
    )
    sums = staying.group_by(*COHORT, "interval").agg(pl.sum("women"), known_sum("weight"))
    return sums.filter((pl.col("women") > 0) | (pl.col("weight") > 0))
