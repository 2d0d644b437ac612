"""The run's clock and periods, and the years that each survey of a pool covers."""

from dataclasses import dataclass

import polars as pl

from parityflow.schemas.settings import Clock
from parityflow.transforms import dates


@dataclass(frozen=True)
class Timeline:
    clock: Clock
    periods: pl.DataFrame
    """In the order of publication. A period's place in it is its `row` in totals."""
    rounds: pl.DataFrame
    """For each survey: `round`, the years `since` and `until` which it counts, and the month of its `fieldwork`."""

    @property
    def first_year(self) -> int:
        return int(self.periods.select(pl.min("first_year")).item())

    @property
    def last_year(self) -> int:
        return int(self.periods.select(pl.max("last_year")).item())

    def in_periods(self, rows: pl.LazyFrame, year: pl.Expr) -> pl.LazyFrame:
        """Each row once for every period that holds its year, if its survey covers that year."""
        years = self.periods.with_row_index("row").select(
            pl.col("row").cast(pl.Int32), lived=pl.int_ranges("first_year", pl.col("last_year") + 1, dtype=pl.Int32)
        )
        covered = self.rounds.select("round", "since", "until").join(years.explode("lived"), how="cross")
        covered = covered.filter(pl.col("lived").is_between("since", "until")).select("round", "lived", "row")
        return rows.with_columns(lived=year.cast(pl.Int32)).join(covered.lazy(), on=["round", "lived"])


def month(date: pl.Expr, clock: Clock, bare: bool = True) -> pl.Expr:
    """A running count of months on the clock: floor division by 12 gives the year."""
    return dates.months(date, bare) - (1 if clock == "calendar" else dates.months(pl.col("interviewed"), bare))
