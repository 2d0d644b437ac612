"""Women are summed once, by subgroup: the cross of all groupings. Every dimension's groups are sums of those."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from parityflow.schemas.names import GROUP
from parityflow.schemas.survey import SONS, TOTAL, Dimension, Survey
from parityflow.transforms.population import sons
from parityflow.transforms.sums import ordered_sum

SURVEY = "survey"


def label(dimension: Dimension) -> pl.Expr:
    return pl.concat_str(dimension.parts, separator=" + ") if dimension.parts else pl.lit(TOTAL)


def subgroups(women: pl.LazyFrame, survey: Survey) -> pl.DataFrame:
    """One row for each cross of groups that holds a woman, numbered as `subgroup`."""
    if not (survey.group_columns or survey.by_sons):
        return pl.DataFrame({"subgroup": [0]}, {"subgroup": pl.Int32})
    crosses = sons.crosses(women, survey) if survey.by_sons else women.select(survey.group_columns)
    return (
        crosses.unique()
        .collect(engine="streaming")
        .sort(pl.all())
        .with_row_index("subgroup")
        .cast({"subgroup": pl.Int32})
    )


@dataclass(frozen=True)
class Grouping:
    subgroups: pl.DataFrame
    survey: Survey

    @cached_property
    def members(self) -> pl.DataFrame:
        """One row per dimension and subgroup, with its group, that group's `place` in `groups`, and its `factor`."""
        labelled = pl.concat(
            self.subgroups.sort(*dimension.parts, "subgroup").select(
                "subgroup",
                dimension=pl.lit(dimension.name),
                group=label(dimension),
                factor=pl.lit(dimension.factor, pl.String),
            )
            for dimension in self.survey.dimensions
        )
        # Sums and joins are far quicker by category than by text.
        labelled = labelled.cast({name: pl.Enum(labelled[name].unique(maintain_order=True)) for name in GROUP})
        places = labelled.select(GROUP).unique(maintain_order=True).with_row_index("place")
        return labelled.join(places, on=GROUP, maintain_order="left")

    @cached_property
    def groups(self) -> pl.DataFrame:
        """The total first, then each dimension's groups in the order of their codes."""
        return self.members.select(GROUP).unique(maintain_order=True)

    @cached_property
    def with_empty_areas(self) -> pl.DataFrame:
        """The same as text, and after each map's areas those that have no woman."""
        groups = self.groups.cast(pl.String)
        areas = [(one.name, area) for one in self.survey.dimensions for area in one.neighbours or ()]
        every = pl.concat([groups, pl.DataFrame(areas, groups.schema, orient="row")]).unique(maintain_order=True)
        return in_order_of_dimension(every)

    @cached_property
    def lacks_factor(self) -> NDArray[np.bool_]:
        """By group: its women are ever married, and nothing says how many others there are."""
        lacking = self.members.unique("place", maintain_order=True)["factor"].is_null()
        return (lacking & self.survey.ever_married).to_numpy()

    @cached_property
    def by_sons(self) -> NDArray[np.bool_]:
        names = [dimension.name for dimension in self.survey.dimensions if dimension.by_sons]
        return self.groups["dimension"].is_in(names).to_numpy()

    def places(self, dimension: Dimension) -> NDArray[np.intp]:
        """For each subgroup, the place of its group."""
        return self.members.filter(dimension=dimension.name).sort("subgroup")["place"].to_numpy().astype(np.intp)

    def numbered(self, women: pl.DataFrame, by_cluster: bool) -> pl.DataFrame:
        """The women with their `subgroup`, in the order of `cluster_subgroup`: a cluster's share of a subgroup."""
        if self.survey.by_sons:
            women = women.with_columns(sons.up_to("born").alias(SONS))
        place = self._place(by_cluster)
        ordered = self._with_subgroup(women).sort(place, maintain_order=True)
        return ordered.with_columns(cluster_subgroup=place.rle_id().cast(pl.Int32))

    def with_sons(
        self, spells: pl.DataFrame, firsts: pl.DataFrame, by_cluster: bool
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The spells, each in the subgroup of its own sons; and `firsts`, a row for each `cluster_subgroup`."""
        clusters = firsts.select("cluster", "stratum")[spells["cluster_subgroup"]]
        spells = self._with_subgroup(pl.concat([spells.drop("subgroup"), clusters], how="horizontal"))
        spells = spells.with_columns(cluster_subgroup=(self._place(by_cluster).rank("dense") - 1).cast(pl.Int32))
        return spells, spells.unique("cluster_subgroup").sort("cluster_subgroup").select(firsts.columns)

    def _with_subgroup(self, rows: pl.DataFrame) -> pl.DataFrame:
        columns = self.subgroups.drop("subgroup").columns
        return (
            rows.join(self.subgroups, on=columns, maintain_order="left") if columns else rows.with_columns(subgroup=0)
        )

    def _place(self, by_cluster: bool) -> pl.Expr:
        return pl.col("cluster").cast(pl.Int64) * by_cluster * self.subgroups.height + pl.col("subgroup")

    def add_up(self, sums: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        """From rows by `subgroup` and keys to rows by group and keys, with the group's `factor`."""
        by_place = self.members.lazy().select("subgroup", "place").join(sums.lazy(), on="subgroup").drop("subgroup")
        named = self.members.lazy().drop("subgroup").unique("place")
        added = by_place.group_by("place", *keys).agg(ordered_sum(pl.all()))
        return added.join(named, on="place").drop("place").collect(engine="in-memory")


def in_order_of_dimension(groups: pl.DataFrame) -> pl.DataFrame:
    """Each dimension's rows together, where its first one stood."""
    return groups.with_row_index().sort(pl.col("index").min().over("dimension"), maintain_order=True).drop("index")


def tiny_groups(edits: pl.DataFrame) -> pl.DataFrame:
    """Those of too few women to show: under 10, or under 25 among groups that are on average ten times as large."""
    # A group of sons counts its fullest progression.
    alike = edits.filter(pl.col("dimension") != TOTAL).group_by(*GROUP, "progression", maintain_order=True)
    counts = alike.agg(pl.sum("women")).group_by(GROUP, maintain_order=True).agg(pl.max("women"))
    women = pl.col("women")
    return counts.filter(women < (women.mean().over("dimension") / 10).clip(10, 25)).select(GROUP)


def within_survey(survey: str, group: tuple[str, str]) -> tuple[str, str]:
    """A group of one survey, as `by_survey` names it."""
    dimension, label = group
    return (SURVEY, survey) if dimension == TOTAL else (f"{SURVEY}+{dimension}", f"{survey} + {label}")


def by_survey(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Several surveys' tables as one, with the survey as a grouping that crosses the others. There is no total."""
    is_total = pl.col("dimension") == TOTAL

    def within(survey: str, group: str, is_total: pl.Expr) -> pl.Expr:
        return pl.when(is_total).then(pl.lit(survey)).otherwise(f"{survey} + " + pl.col(group)).alias(group)

    return pl.concat(
        table.with_columns(
            within(survey, "group", is_total),
            *([within(survey, "versus_group", pl.col("versus_group") == TOTAL)] if "versus_group" in table else []),
            dimension=pl.when(is_total).then(pl.lit(SURVEY)).otherwise(f"{SURVEY}+" + pl.col("dimension")),
        )
        for survey, table in tables.items()
    )
