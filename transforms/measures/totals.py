"""From spells to each measure's events and exposure, by cluster and by group."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures.measure import Contribution, Measure
from parityflow.transforms.variance.arrays import Matrix, summing
from parityflow.transforms.variance.exposure import ClusterTotals, PatternCounts

ByGroup = dict[str, Matrix]
"""For each amount, a row per group and progression."""
ByCluster = dict[str | None, list[ClusterTotals]]
"""For each all-women factor, the weighted totals of each contribution: a row per progression and `cluster_subgroup`."""


@dataclass(frozen=True)
class Totals:
    by_group: ByGroup
    by_cluster: ByCluster


def totals(measure: Measure, spells: pl.DataFrame, subgroup: Array, analysis: Analysis) -> Totals:
    """`subgroup` holds that of each `cluster_subgroup`."""
    summed = Totals({}, {factor: [] for factor in analysis.survey.factors})
    subgroups, table = analysis.grouping.subgroups.height, np.arange(measure.tables)[:, None]
    in_subgroups = summing((table * subgroups + subgroup).ravel(), measure.tables * subgroups)
    for contribution in measure.contributions:
        records, fields = _records(measure, contribution, spells, len(subgroup), analysis)
        shape = measure.tables * len(subgroup), measure.rows, measure.segments
        counts = PatternCounts(fields, records["owner"].to_numpy(), contribution.events_and_exposure, shape)
        for factor in analysis.survey.factors:
            in_groups = _in_groups(measure, factor, analysis)
            by_amount = {name: counts.totals(amount) for name, amount in _amounts(records, factor, analysis).items()}
            summed.by_cluster[factor].append(by_amount["weight"])
            add_to(summed.by_group, {name: in_groups @ part.added_by(in_subgroups) for name, part in by_amount.items()})
    return summed


def add_to(sums: ByGroup, more: Mapping[str, Matrix]) -> None:
    for amount, matrix in more.items():
        sums[amount] = sums[amount] + matrix if amount in sums else matrix


def _records(
    measure: Measure, contribution: Contribution, spells: pl.DataFrame, cluster_subgroups: int, analysis: Analysis
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The spells that contribute, with the row of the totals that is their `owner`; and their patterns."""
    chosen, owner = spells.lazy().filter(contribution.spells), pl.col("cluster_subgroup")
    if measure.progressions:
        places = {name: place for place, name in enumerate(measure.progressions)}
        starts = [places.get(name, -1) * cluster_subgroups for name in analysis.survey.progression_names]
        start = pl.lit(pl.Series(starts, dtype=pl.Int32)).gather(pl.col("progression").to_physical())
        chosen, owner = chosen.filter(start >= 0), start + owner
    carried = ["weight", "implied", *filter(None, analysis.survey.factors)]
    records = chosen.select(*carried, "from_year", "to_year", *contribution.pattern, owner=owner).collect(
        engine="in-memory"
    )
    return records, records.drop(*carried, "owner")


def _amounts(records: pl.DataFrame, factor: str | None, analysis: Analysis) -> dict[str, Array]:
    """What each record counts for: its `weight`, as a woman who was asked, and as never-married women `implied`."""
    weight, asked = records["weight"].to_numpy(), (~records["implied"]).to_numpy()
    if not any(analysis.survey.factors):
        return {"weight": weight, "women": asked}
    implied = ~asked * (records[factor].to_numpy() - 1 if factor else 0.0)
    return {"weight": weight * (asked + implied), "women": asked, "implied": implied}


def _in_groups(measure: Measure, factor: str | None, analysis: Analysis) -> Matrix:
    """The matrix that adds the subgroups up to those groups that use this all-women factor."""
    grouping, table = analysis.grouping, np.arange(measure.tables)[:, None]
    return sum(
        summing((grouping.places(dimension) * measure.tables + table).ravel(), grouping.groups.height * measure.tables)
        for dimension in analysis.survey.dimensions
        if dimension.factor == factor
    )
