"""The run's clock and periods, and the years that each survey of a pool covers."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from parityflow.schemas.settings import Clock


@dataclass(frozen=True)
class Timeline:
    clock: Clock
    periods: pl.DataFrame
    """In the order of publication. A period's place in it is its `row` in totals."""
    rounds: pl.DataFrame
    """For each survey: `round`, the years `since` and `until` which it counts, the month of its `fieldwork`, and
    how many women were `interviewed_first`, in the year that it began."""

    @cached_property
    def first_year(self) -> int:
        return int(self.periods.select(pl.min("first_year")).item())

    @cached_property
    def last_year(self) -> int:
        return int(self.periods.select(pl.max("last_year")).item())

    @cached_property
    def _covered(self) -> pl.DataFrame:
        years = self.periods.with_row_index("row").select(
            pl.col("row").cast(pl.Int32), lived=pl.int_ranges("first_year", pl.col("last_year") + 1, dtype=pl.Int32)
        )
        covered = self.rounds.select("round", "since", "until").join(years.explode("lived"), how="cross")
        return covered.filter(pl.col("lived").is_between("since", "until")).select("round", "lived", "row")

    def in_periods(self, rows: pl.LazyFrame, year: pl.Expr) -> pl.LazyFrame:
        """Each row once for every period that holds its year, if its survey covers that year."""
        return rows.with_columns(lived=year.cast(pl.Int32)).join(self._covered.lazy(), on=["round", "lived"])
