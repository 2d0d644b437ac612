"""Counting women once, and the edits, entries and exits tables that are sums of that count."""

import polars as pl

from parityflow.models.variance import Indices
from parityflow.schemas.survey import Status
from parityflow.schemas.tables import GROUP
from parityflow.transforms.groups import Grouping
from parityflow.transforms.histories import Histories
from parityflow.transforms.status import interval
from parityflow.transforms.sums import sum_by
from parityflow.transforms.timeline import Timeline

_CODES = ["round", "status", "year", "interval"]
_NOT_ENTERED = pl.lit(Status.NOT_ENTERED.value, pl.Int8)
_COHORT = [*GROUP, "progression", "year"]


def cell_counts(histories: Histories, cell_of: Indices) -> pl.DataFrame:
    """One row per cell, progression, status, year of A and interval. Those of a file's parts can be added."""
    survey, standing = histories.survey, pl.col("status")
    amounts = {"weight": pl.col("weight")}
    for factor in filter(None, survey.factors):
        amounts |= {f"{factor}_women": pl.col(factor), f"{factor}_weight": pl.col(factor) * pl.col("weight")}

    def sums(rows: pl.DataFrame, fits: pl.Expr | bool = True, **keys: pl.Expr) -> pl.DataFrame:
        chosen = rows.lazy().filter(fits).select("unit", "round", **keys, **amounts).collect(engine="in-memory")
        return sum_by(chosen.with_columns(unit=cell_of.take(chosen["unit"].to_numpy())), ["unit", "round", *keys])

    parts = []
    for position, (progression, coded) in enumerate(zip(survey.progressions, histories.coded, strict=True)):
        # A date that is not stated would stretch the range of years, so those who stay out are summed apart.
        enters, year_a = histories.enters(position), pl.col("start") // 12
        years = {"year": year_a, "year_b": (pl.col("end") // 12).fill_null(year_a)}
        own = [sums(coded, enters, status=standing, **years), sums(coded, ~enters, status=standing)]
        if not progression.open_ended:
            own.append(sums(histories.staged, pl.col(progression.pairs[0][0]).is_null(), status=_NOT_ENTERED))
        parts += [part.with_columns(progression=pl.lit(progression.name)) for part in own]
    return pl.concat(parts, how="diagonal_relaxed").select(
        "round",
        "progression",
        *amounts,
        pl.col("status", "year").cast(pl.Int64),
        cell="unit",
        women="rows",
        interval=interval(standing, pl.col("year"), pl.col("year_b")).cast(pl.Int64),
    )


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
