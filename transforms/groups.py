"""Women are summed once, at the cross of all groupings. Every dimension's groups are sums of those cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from parityflow.models.variance import Indices
from parityflow.schemas.survey import TOTAL, Dimension, Survey
from parityflow.schemas.tables import GROUP

SURVEY = "survey"


def label(dimension: Dimension) -> pl.Expr:
    return pl.concat_str(dimension.columns, separator=" + ") if dimension.columns else pl.lit(TOTAL)


def cells(women: pl.LazyFrame, survey: Survey) -> pl.DataFrame:
    """One row for each cross of groups that holds a woman, numbered as `unit`."""
    if not survey.group_columns:
        return pl.DataFrame({"unit": [0]}, {"unit": pl.UInt32})
    return women.select(survey.group_columns).unique().collect(engine="streaming").sort(pl.all()).with_row_index("unit")


@dataclass(frozen=True)
class Grouping:
    cells: pl.DataFrame
    survey: Survey

    @cached_property
    def members(self) -> pl.DataFrame:
        """One row per dimension and cell, with its group, that group's place in `groups`, and its `factor`."""
        labelled = pl.concat(
            self.cells.sort(*dimension.columns, "unit").select(
                "unit",
                dimension=pl.lit(dimension.name),
                group=label(dimension),
                factor=pl.lit(dimension.factor, pl.String),
            )
            for dimension in self.survey.dimensions
        )
        places = labelled.select(GROUP).unique(maintain_order=True).with_row_index("place")
        return labelled.join(places, on=GROUP, maintain_order="left")

    @cached_property
    def groups(self) -> pl.DataFrame:
        """The total first, then each dimension's groups in the order of their codes."""
        return self.members.select(GROUP).unique(maintain_order=True)

    @cached_property
    def lacks_factor(self) -> np.ndarray:
        """By group: its women are ever married, and nothing says how many others there are."""
        lacking = self.members.unique("place", maintain_order=True)["factor"].is_null()
        return (lacking & self.survey.ever_married).to_numpy()

    def places(self, dimension: Dimension) -> Indices:
        """For each cell, the place of its group."""
        return self.members.filter(dimension=dimension.name).sort("unit")["place"].to_numpy().astype(np.intp)

    def with_units(self, women: pl.LazyFrame) -> pl.LazyFrame:
        columns = self.survey.group_columns
        if not columns:
            return women.with_columns(unit=pl.lit(0, pl.UInt32))
        return women.join(self.cells.lazy(), on=columns, how="left", maintain_order="left").drop(columns)

    def add_up(self, sums: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        """From rows by `unit` and keys to rows by group and keys, with the group's `factor`."""
        by_place = self.members.lazy().select("unit", "place").join(sums.lazy(), on="unit").drop("unit")
        named = self.members.lazy().drop("unit").unique("place")
        return by_place.group_by("place", *keys).sum().join(named, on="place").drop("place").collect()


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
