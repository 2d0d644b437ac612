"""The years that are fitted, and the period as a covariate. It is the only one that changes within a spell."""

import polars as pl

from parityflow.models.regression.options import Rows
from parityflow.schemas.errors import InputError
from parityflow.schemas.requests import PERIOD

_YEARS = 5
Periods = dict[str, tuple[int, int]]
"""By label, the first and last year of each."""


def years_fitted(years: pl.DataFrame, rows: Rows, by_period: bool) -> pl.DataFrame:
    """Of a timeline's single years. By period, they hold two, and any earlier ones that start without truncation."""
    if rows.first_year is not None:
        return years
    if not by_period:
        return years.tail(_YEARS)
    year = pl.col("first_year")
    starts = years.filter((year.max() + 1 - year) % rows.period == 0, ~pl.col("truncated"))["first_year"]
    return years.filter(year >= min([*starts, years["first_year"][-1] + 1 - 2 * rows.period]))


def periods_of(years: pl.DataFrame, width: int) -> Periods:
    """Counted back from the last year. Each is named by the years in it that a survey covers."""
    year = pl.col("first_year")
    bounds = years.group_by((year.max() - year).floordiv(width).alias("back")).agg(a=year.min(), b=year.max())
    periods = {_label(first, last): (first, last) for first, last in bounds.sort("a")["a", "b"].rows()}
    if len(periods) < 2:
        raise InputError(
            f"--on period: there is only the period {next(iter(periods))}. Give an earlier --first-year or a shorter "
            "--period."
        )
    return periods


def _label(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}" if first < 0 else f"{first}-{last}"


def split(spells: pl.DataFrame, periods: Periods) -> pl.DataFrame:
    """A row for each spell and period in which it is at risk."""
    parts = (
        spells.with_columns(
            pl.col("first_year").clip(lower_bound=first),
            pl.col("last_year").clip(upper_bound=last),
            pl.lit(label, pl.Enum(list(periods))).alias(PERIOD),
        ).filter(pl.col("first_year") <= pl.col("last_year"))
        for label, (first, last) in periods.items()
    )
    return pl.concat(parts)
