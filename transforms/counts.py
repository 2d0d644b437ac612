"""Counting women once, and the edits, entries and exits tables that are sums of that count."""

import polars as pl

from parityflow.schemas.settings import Settings
from parityflow.schemas.survey import Dimension, Progression, Status, Survey
from parityflow.schemas.tables import GROUP
from parityflow.transforms.groups import add_up, finest
from parityflow.transforms.status import coded

_CODES = ["status", "year", "interval"]
_COHORT = [*GROUP, "progression", "year"]


def tally(women: pl.LazyFrame, survey: Survey, settings: Settings) -> pl.DataFrame:
    """One row per group, progression, status, year of A and interval, in the order of publication.

    `all_women` and `all_weight` are `women` and `weight` with all-women factors, where those apply.
    Every figure is a sum, so the tallies of parts of a file can be added.
    """
    cells_of = {p: _finest_cells(women, p, survey, settings) for p in survey.progressions}
    return pl.concat(
        pl.concat(_add_up(cells, dimension, progression, survey) for progression, cells in cells_of.items())
        .sort([*dimension.columns, "dimension"], maintain_order=True)
        .drop(dimension.columns)
        for dimension in survey.dimensions
    )


def _finest_cells(women: pl.LazyFrame, progression: Progression, survey: Survey, settings: Settings) -> pl.DataFrame:
    sums = {"women": pl.len().cast(pl.Int64), "weight": pl.sum("weight")}
    if progression.from_own_birth:
        for factor in filter(None, {dimension.factor for dimension in survey.dimensions}):
            sums[f"{factor}_women"] = pl.sum(factor)
            sums[f"{factor}_weight"] = (pl.col(factor) * pl.col("weight")).sum()
    return finest(coded(women, progression, settings), survey, _CODES, sums).with_columns(pl.col(_CODES).cast(pl.Int64))


def _add_up(cells: pl.DataFrame, dimension: Dimension, progression: Progression, survey: Survey) -> pl.DataFrame:
    def with_factor(amount: str) -> pl.Expr:
        if not (survey.ever_married and progression.from_own_birth):
            return pl.col(amount).cast(pl.Float64)
        return pl.col(f"{dimension.factor}_{amount}") if dimension.factor else pl.lit(None, pl.Float64)

    return (
        add_up(cells, dimension, survey, _CODES)
        .with_columns(progression=pl.lit(progression.name))
        .with_columns(all_women=with_factor("women"), all_weight=with_factor("weight"))
        .select(*dimension.columns, *GROUP, "progression", *_CODES, "women", "weight", "all_women", "all_weight")
        .sort(_CODES)
    )


def known_sum(column: str) -> pl.Expr:
    """The sum, or null where the amounts are unknown: Polars would call that zero."""
    return pl.when(pl.col(column).null_count() == 0).then(pl.sum(column))


def edits(tally: pl.DataFrame) -> pl.DataFrame:
    """One row per progression and status."""
    return tally.group_by(*GROUP, "progression", "status").agg(pl.sum("women", "weight"))


def entries(tally: pl.DataFrame, last_year: int) -> pl.DataFrame:
    """One row per year of A."""
    return (
        tally.filter(pl.col("year") <= last_year)
        .group_by(_COHORT)
        .agg(pl.sum("women"), weight=known_sum("all_weight"), all_women=known_sum("all_women"))
    )


def exits(tally: pl.DataFrame, last_year: int) -> pl.DataFrame:
    """One row per year of A and interval to B. A B in the survey's own part year is not reported."""
    closed = tally.filter(pl.col("year") + pl.col("interval") <= last_year, status=Status.CLOSED.value)
    return closed.group_by(*_COHORT, "interval").agg(pl.sum("women", "weight"))
