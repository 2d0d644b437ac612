"""Counting women once, and the edits, entries and exits tables that are sums of that count."""

import polars as pl

from parityflow.schemas.settings import Settings
from parityflow.schemas.survey import Status, Survey
from parityflow.schemas.tables import GROUP
from parityflow.transforms.groups import Grouping
from parityflow.transforms.status import coded
from parityflow.transforms.timeline import Timeline

_CODES = ["round", "status", "year", "interval"]
_COHORT = [*GROUP, "progression", "year"]


def cell_counts(women: pl.LazyFrame, survey: Survey, settings: Settings) -> pl.DataFrame:
    """One row per unit, progression, status, year of A and interval. Those of a file's parts can be added."""
    sums = {"women": pl.len().cast(pl.Int64), "weight": pl.sum("weight")}
    for factor in filter(None, survey.factors):
        sums[f"{factor}_women"] = pl.sum(factor)
        sums[f"{factor}_weight"] = (pl.col(factor) * pl.col("weight")).sum()
    counts = [
        coded(women, progression, settings)
        .group_by("unit", *_CODES)
        .agg(**sums)
        .with_columns(pl.col("status", "year", "interval").cast(pl.Int64), progression=pl.lit(progression.name))
        for progression in survey.progressions
    ]
    return pl.concat(pl.collect_all(counts))


def tally(counts: pl.DataFrame, grouping: Grouping) -> pl.DataFrame:
    """The same by group. `all_women` and `all_weight` carry all-women factors, where those apply."""
    survey = grouping.survey
    inflated = [p.name for p in survey.progressions if p.from_own_birth and survey.ever_married]

    def with_factor(amount: str) -> pl.Expr:
        own = [pl.when(pl.col("factor") == name).then(f"{name}_{amount}") for name in filter(None, survey.factors)]
        applies = pl.col("progression").is_in(inflated)
        return pl.when(applies).then(pl.coalesce(*own, pl.lit(None, pl.Float64))).otherwise(amount)

    sums = grouping.add_up(counts, ["progression", *_CODES])
    sums = sums.with_columns(all_women=with_factor("women"), all_weight=with_factor("weight"))
    return sums.select(*GROUP, "progression", *_CODES, "women", "weight", "all_women", "all_weight")


def known_sum(column: str) -> pl.Expr:
    """The sum, or null where the amounts are unknown: Polars would call that zero."""
    return pl.when(pl.col(column).null_count() == 0).then(pl.sum(column))


def edits(tally: pl.DataFrame) -> pl.DataFrame:
    """One row per progression and status."""
    return tally.group_by(*GROUP, "progression", "status").agg(pl.sum("women", "weight"))


def _by_last_year(tally: pl.DataFrame, year: pl.Expr, timeline: Timeline) -> pl.DataFrame:
    return tally.filter(year <= pl.col("round").replace_strict(timeline.rounds["round"], timeline.rounds["until"]))


def entries(tally: pl.DataFrame, timeline: Timeline, *also_by: str) -> pl.DataFrame:
    """One row per year of A."""
    return (
        _by_last_year(tally, pl.col("year"), timeline)
        .group_by(*_COHORT, *also_by)
        .agg(pl.sum("women"), weight=known_sum("all_weight"), all_women=known_sum("all_women"))
    )


def exits(tally: pl.DataFrame, timeline: Timeline, *also_by: str) -> pl.DataFrame:
    """One row per year of A and interval to B. A B in the survey's own part year is not reported."""
    closed = _by_last_year(tally.filter(status=Status.CLOSED.value), pl.col("year") + pl.col("interval"), timeline)
    return closed.group_by(*_COHORT, "interval", *also_by).agg(pl.sum("women", "weight"))
