"""Women are summed once, at the cross of all groupings. Every dimension's groups are sums of those cells."""

from collections.abc import Mapping, Sequence

import polars as pl

from parityflow.schemas.survey import TOTAL, Dimension, Survey
from parityflow.schemas.tables import GROUP

SURVEY = "survey"


def label(dimension: Dimension) -> pl.Expr:
    return pl.concat_str(dimension.columns, separator=" + ") if dimension.columns else pl.lit(TOTAL)


def finest(rows: pl.LazyFrame, survey: Survey, keys: Sequence[str], sums: Mapping[str, pl.Expr]) -> pl.DataFrame:
    keys = [*survey.group_columns, *keys]
    return (rows.group_by(keys).agg(**sums) if keys else rows.select(**sums)).collect(engine="streaming")


def add_up(cells: pl.DataFrame, dimension: Dimension, survey: Survey, keys: Sequence[str]) -> pl.DataFrame:
    """One row per group and key. The dimension's own columns stay, since they order its groups."""
    named = cells.with_columns(dimension=pl.lit(dimension.name))
    sums = named.group_by("dimension", *dimension.columns, *keys).agg(pl.exclude(survey.group_columns).sum())
    return sums.with_columns(group=label(dimension))


def by_dimension(cells: pl.DataFrame, survey: Survey, keys: Sequence[str]) -> pl.DataFrame:
    return pl.concat(add_up(cells, dimension, survey, keys).drop(dimension.columns) for dimension in survey.dimensions)


def by_survey(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Several surveys' tables as one, with the survey as a grouping that crosses the others. There is no total."""
    is_total = pl.col("dimension") == TOTAL
    stacked = pl.concat(
        table.with_columns(
            dimension=pl.when(is_total).then(pl.lit(SURVEY)).otherwise(f"{SURVEY}+" + pl.col("dimension")),
            group=pl.when(is_total).then(pl.lit(survey)).otherwise(f"{survey} + " + pl.col("group")),
        )
        for survey, table in tables.items()
    )
    return stacked.sort(pl.int_range(pl.len()).min().over(GROUP[0]), maintain_order=True)
