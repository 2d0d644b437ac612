"""From women to tables. `estimate` does it all in memory; a run calls the same steps on a survey's parts."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import polars as pl

from parityflow.schemas.options import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms import quality, results, sampling_errors
from parityflow.transforms.analysis import Analysis, analysis_of
from parityflow.transforms.measures import measures_of
from parityflow.transforms.measures.totals import ByGroup, add_to, totals
from parityflow.transforms.parity.method import parity_tables
from parityflow.transforms.parity.tables import tabulation, without_a
from parityflow.transforms.sampling_errors import Clusters
from parityflow.transforms.spells import spells, with_never_married


def estimate(
    women: pl.DataFrame, survey: Survey, settings: Settings, tables: Collection[str] | None = None
) -> dict[str, pl.DataFrame]:
    """The tables of a staged survey by name, with the recomputed ratios that validation needs."""
    analysis = analysis_of(women.lazy(), survey, settings, tables=tables)
    sums, clusters = tabulate(women, analysis)
    squares = []
    if analysis.has_errors:
        squares = [sampling_errors.squares(clusters, sampling_errors.fits(sums.totals, analysis), analysis)]
    return {name: table.collect(engine="in-memory") for name, table in make_tables(sums, squares, analysis).items()}


@dataclass(frozen=True)
class Sums:
    """All that the estimates need of some women. Those of a survey's parts add up."""

    tabulation: pl.DataFrame
    """The paper's, by subgroup."""
    checks: pl.DataFrame
    totals: dict[str, ByGroup]
    """Each measure's events and exposure."""


def tabulate(women: pl.DataFrame, analysis: Analysis) -> tuple[Sums, Clusters]:
    """The only step that reads women. For sampling errors they must be whole clusters."""
    women = analysis.grouping.numbered(women, by_cluster=analysis.has_errors)
    firsts = women.filter(pl.col("cluster_subgroup").diff().fill_null(1) > 0).select("subgroup", "cluster", "stratum")
    begun = spells(women, analysis)
    tabulated = _tabulation(women, begun, analysis)
    begun = with_never_married(begun, analysis)
    by_group, by_cluster = {}, {}
    for name, measure in measures_of(analysis).items():
        own = totals(measure, begun, firsts["subgroup"].to_numpy(), analysis)
        by_group[name] = own.by_group
        if measure.formula and analysis.has_errors:
            by_cluster[name] = own.by_cluster
    return Sums(tabulated, quality.counts(women, analysis), by_group), Clusters(firsts, by_cluster)


def _tabulation(women: pl.DataFrame, spells: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """Beside the weights it sums each all-women factor, alone and times the weight."""
    factors = list(filter(None, analysis.survey.factors))
    raised = {f"{factor}_weight": pl.col(factor) * pl.col("weight") for factor in factors}
    by, amounts = ["subgroup"], ["weight", *factors, *raised]
    begun = tabulation(spells.lazy().with_columns(**raised), by, amounts).collect(engine="streaming")
    others = [
        without_a(women.lazy().with_columns(**raised), progression.pairs[0][0], by, amounts)
        .with_columns(progression=pl.lit(progression.name, analysis.progression_type))
        .collect(engine="in-memory")
        for progression in analysis.survey.progressions
        if not progression.open_ended
    ]
    return pl.concat([begun, *others], how="diagonal_relaxed", rechunk=True)


def add_up(parts: Iterable[Sums]) -> Sums:
    tabulations, checks = [], []
    by_group: dict[str, ByGroup] = {}
    for part in parts:
        tabulations.append(part.tabulation)
        checks.append(part.checks)
        for name, own in part.totals.items():
            add_to(by_group.setdefault(name, {}), own)
    return Sums(pl.concat(tabulations), pl.concat(checks), by_group)


def make_tables(
    sums: Sums, squares: Iterable[sampling_errors.Squares], analysis: Analysis, each: results.Each = map
) -> dict[str, pl.LazyFrame]:
    """`each` is `map`, or a function that does the same in threads."""
    by_the_paper = parity_tables(sums.tabulation, analysis)
    measured = results.measure_tables(sums.totals, sampling_errors.standard_errors(squares, analysis), analysis, each)
    checks = quality.quality(sums.checks, by_the_paper["exits"], analysis)
    return results.published(by_the_paper | {"quality": checks}, measured, analysis)
