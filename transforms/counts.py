"""Counting women once, and the edits, entries and exits tables that are sums of that count."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from parityflow.models.summaries import Array
from parityflow.schemas.names import GROUP
from parityflow.schemas.survey import Status
from parityflow.transforms.groups import Grouping
from parityflow.transforms.histories import Histories
from parityflow.transforms.records import NEVER, Records
from parityflow.transforms.sums import known_sum, sum_by
from parityflow.transforms.timeline import Timeline

_CODES = ["round", "status", "year", "interval"]
_COHORT = [*GROUP, "progression", "year"]
_NO_YEAR = -NEVER


def cell_counts(histories: Histories, cells: Array) -> pl.DataFrame:
    """One row per cell, progression, status, year of A and interval. Those of a file's parts can be added.

    `cells` holds the survey's number for each of the part's.
    """
    parts = []
    for position, sums in _sums(histories):
        unset = {"progression": position, "round": 0, "year": _NO_YEAR, "interval": 0}
        parts.append({name: np.full(len(sums["rows"]), value, np.int32) for name, value in unset.items()} | sums)
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    counts = pl.DataFrame(columns | {"cell": cells[columns["cell"]]}).rename({"rows": "women"})
    return counts.with_columns(pl.col("year").replace(_NO_YEAR, None))


def _sums(histories: Histories) -> Iterator[tuple[int, dict[str, Array]]]:
    survey, everyone = histories.survey, histories.everyone

    def sums(rows: Records, **keys: Array) -> dict[str, Array]:
        amounts = {"weight": rows["weight"]}
        for factor in filter(None, survey.factors):
            amounts |= {f"{factor}_women": rows[factor], f"{factor}_weight": rows[factor] * rows["weight"]}
        return sum_by({name: rows[name] for name in ["cell", *(["round"] if survey.rounds else [])]} | keys, amounts)

    # One pass serves status 5 of every progression: few patterns of missing events occur.
    starts = {p.pairs[0][0] for p in survey.progressions if not p.open_ended}
    lacking = sums(everyone, **{f"no {a}": everyone[a] == NEVER for a in starts})
    patterns = {a: lacking.pop(f"no {a}") == 1 for a in starts}
    for position, progression in enumerate(survey.progressions):
        [spells] = histories.spells([position])
        year, closed = spells["start"] // 12, spells["status"] == Status.CLOSED.value
        # A bare year placed at mid-year can land ahead of the event that it follows, which makes the interval 0.
        interval = np.maximum(spells["end"] // 12 - year, 0) * closed
        yield position, sums(spells, status=spells["status"], year=year, interval=interval)
        if spells.size < (coded := histories.coded(position)).size:
            others = coded.where(~histories.enters(position))
            yield position, sums(others, status=others["status"])
        if not progression.open_ended:
            own = {name: column[patterns[progression.pairs[0][0]]] for name, column in lacking.items()}
            yield position, own | {"status": np.full(len(own["rows"]), Status.NOT_ENTERED.value, np.int32)}


def group_counts(counts: pl.DataFrame, grouping: Grouping) -> pl.DataFrame:
    """The same by group. `all_women` and `all_weight` carry all-women factors, where those apply."""
    survey = grouping.survey
    inflated = [p.name for p in survey.progressions if p.from_own_birth and survey.ever_married]

    def with_factor(amount: str) -> pl.Expr:
        own = [pl.when(pl.col("factor") == name).then(f"{name}_{amount}") for name in filter(None, survey.factors)]
        applies = pl.col("progression").is_in(inflated)
        return pl.when(applies).then(pl.coalesce(*own, pl.lit(None, pl.Float64))).otherwise(amount)

    sums = grouping.add_up(counts, ["progression", *_CODES]).with_columns(
        pl.col("status", "year", "interval").cast(pl.Int64),
        progression=pl.lit(pl.Series(survey.progression_names, dtype=pl.Categorical)).gather(pl.col("progression")),
    )
    sums = sums.with_columns(all_women=with_factor("women"), all_weight=with_factor("weight"))
    # Sums and joins are far quicker by category than by text.
    return sums.select(
        pl.col(GROUP).cast(pl.Categorical), "progression", *_CODES, "women", "weight", "all_women", "all_weight"
    )


def edits(counts: pl.DataFrame) -> pl.DataFrame:
    """One row per progression and status."""
    return counts.group_by(*GROUP, "progression", "status").agg(pl.sum("women", "weight"))


def _by_last_year(counts: pl.DataFrame, year: pl.Expr, timeline: Timeline) -> pl.DataFrame:
    return counts.filter(year <= pl.col("round").replace_strict(timeline.rounds["round"], timeline.rounds["until"]))


def entries(counts: pl.DataFrame, timeline: Timeline) -> pl.DataFrame:
    """One row per round and year of A."""
    return (
        _by_last_year(counts, pl.col("year"), timeline)
        .group_by(*_COHORT, "round")
        .agg(pl.sum("women"), weight=known_sum("all_weight"), all_women=known_sum("all_women"))
    )


def exits(counts: pl.DataFrame, timeline: Timeline) -> pl.DataFrame:
    """One row per round, year of A and interval to B. A B in the survey's own part year is not reported."""
    closed = _by_last_year(counts.filter(status=Status.CLOSED.value), pl.col("year") + pl.col("interval"), timeline)
    return closed.select(*_COHORT, "round", "interval", "women", "weight")


def pooled(by_round: pl.DataFrame) -> pl.DataFrame:
    """Entries or exits, summed over the surveys of a pool."""
    amounts = [name for name in ("women", "weight", "all_women") if name in by_round]
    return by_round.group_by(pl.exclude("round", *amounts)).agg(map(known_sum, amounts))
