"""Comparing the surveys of a pool in the years that two of them cover."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import polars as pl

from parityflow.schemas.names import PERIOD


class Overlap(NamedTuple):
    earlier: str
    later: str
    periods: list[tuple[int, int]]
    """Each shared year, and all of them together."""


def overlaps(surveys: pl.DataFrame, names: Sequence[str]) -> list[Overlap]:
    pairs = []
    for earlier, later in combinations(surveys.sort("fieldwork", "survey_number").iter_rows(named=True), 2):
        first, last = max(earlier["from_year"], later["from_year"]), min(earlier["to_year"], later["to_year"])
        if first <= last:
            periods = list(dict.fromkeys([*((year, year) for year in range(first, last + 1)), (first, last)]))
            pairs.append(Overlap(names[earlier["survey_number"]], names[later["survey_number"]], periods))
    return pairs


def overlap(pairs: Sequence[Overlap], by_survey: Mapping[str, pl.DataFrame], groups: pl.DataFrame) -> pl.DataFrame:
    """One row per group, pair of surveys, measure and shared period. The samples are independent."""
    folded = pl.col("group").str.to_lowercase()
    keys = ["dimension", "folded", "measure", *PERIOD]
    tables = []
    for earlier, later, periods in pairs:
        one, other = (by_survey[name].with_columns(folded=folded).drop("group") for name in (earlier, later))
        shared = pl.DataFrame(periods, PERIOD, orient="row")
        both = one.join(shared, on=PERIOD, maintain_order="left").join(other, on=keys, maintain_order="left")
        tables.append(
            both.with_columns(
                earlier=pl.lit(earlier),
                later=pl.lit(later),
                earlier_estimate="estimate",
                later_estimate="estimate_right",
                difference=pl.col("estimate_right") - pl.col("estimate"),
                se=(pl.col("se") ** 2 + pl.col("se_right") ** 2).sqrt(),
                small=pl.col("small") | pl.col("small_right"),
                truncated=pl.any_horizontal("truncated", "truncated_right", "partial", "partial_right"),
            )
        )
    named = groups.cast(pl.String).with_columns(folded=folded)
    return named.join(pl.concat(tables), on=["dimension", "folded"], maintain_order="left_right")
