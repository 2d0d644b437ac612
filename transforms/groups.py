"""Women are summed once, at the cross of all groupings. Every dimension's groups are sums of those cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from parityflow.models.summaries import Array
from parityflow.schemas.names import GROUP
from parityflow.schemas.survey import TOTAL, Dimension, Survey
from parityflow.transforms.records import Records
from parityflow.transforms.sums import numbered

SURVEY = "survey"


def label(dimension: Dimension) -> pl.Expr:
    return pl.concat_str(dimension.columns, separator=" + ") if dimension.columns else pl.lit(TOTAL)


def cells(women: pl.LazyFrame, survey: Survey) -> pl.DataFrame:
    """One row for each cross of groups that holds a woman, numbered as `cell`."""
    if not survey.group_columns:
        return pl.DataFrame({"cell": [0]}, {"cell": pl.Int32})
    return (
        women.select(survey.group_columns)
        .unique()
        .collect(engine="streaming")
        .sort(pl.all())
        .with_row_index("cell")
        .cast({"cell": pl.Int32})
    )


@dataclass(frozen=True)
class Grouping:
    cells: pl.DataFrame
    survey: Survey

    @cached_property
    def members(self) -> pl.DataFrame:
        """One row per dimension and cell, with its group, that group's place in `groups`, and its `factor`."""
        labelled = pl.concat(
            self.cells.sort(*dimension.columns, "cell").select(
                "cell",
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

    def places(self, dimension: Dimension) -> Array:
        """For each cell, the place of its group."""
        return self.members.filter(dimension=dimension.name).sort("cell")["place"].to_numpy().astype(np.intp)

    def cell_of(self, women: pl.DataFrame) -> Array:
        columns = self.survey.group_columns
        if not columns:
            return np.zeros(women.height, np.int32)
        codes = [np.concatenate([table[c].to_physical().to_numpy() for table in (self.cells, women)]) for c in columns]
        return numbered(codes)[0][self.cells.height :]

    def add_up(self, sums: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        """From rows by `cell` and keys to rows by group and keys, with the group's `factor`."""
        by_place = self.members.lazy().select("cell", "place").join(sums.lazy(), on="cell").drop("cell")
        named = self.members.lazy().drop("cell").unique("place")
        return by_place.group_by("place", *keys).sum().join(named, on="place").drop("place").collect()


def in_units(women: Records, by_cluster: bool) -> tuple[Records, pl.DataFrame]:
    """The women in the order of their `unit`, and the units. A unit is a cell or, for errors, a cluster's share of one.

    Each woman's `cell` becomes its place among the cells of `held_cells(units)`.
    """
    keys = ["cell", "cluster"] if by_cluster else ["cell"]
    unit, example = numbered([women[key] for key in keys])
    units = pl.DataFrame({key: women[key][example] for key in [*keys, *(["stratum"] if by_cluster else [])]})
    # Up to 16 bits, NumPy sorts by counting.
    order = np.argsort(unit.astype(np.min_scalar_type(len(example))), kind="stable")
    unit, place = unit[order], numbered([units["cell"].to_numpy()])[0]
    return women.take(order).with_columns(unit=unit, cell=place[unit]), units


def held_cells(units: pl.DataFrame) -> Array:
    return units["cell"].unique(maintain_order=True).to_numpy()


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
