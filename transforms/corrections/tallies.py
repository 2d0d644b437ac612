"""From a survey's spells and women to each group's cells. This is bookkeeping, and no step of the rule.

A large survey is tallied in parts, each of whole clusters. A subgroup is the women who agree in every grouping, so any
group is a sum of subgroups.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.schemas.arrays import Array
from parityflow.schemas.names import CHAINED
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.at_risk import YEAR_B, has_lost_date
from parityflow.transforms.corrections.cells import Cells, GroupCells
from parityflow.transforms.spells import ENTERED
from parityflow.transforms.variance.arrays import Matrix
from parityflow.transforms.variance.replicates import replicated

_WHEN_SHE_COUNTS = ["survey_number", "from_year", "to_year"]
_OF_RESPONDENTS = {
    "respondents": pl.lit(1.0),
    "respondents_weights": pl.col("weight"),
    "squared_weights": pl.col("weight") ** 2,
}


class Tally(NamedTuple):
    """Some records, sorted into cells."""

    keys: pl.DataFrame
    amounts: dict[str, Matrix]
    """For each amount, [subgroup, cell and set]."""


class Tabulation(NamedTuple):
    """One part of a survey. Both tallies have a weight for each all-women factor."""

    spells: Tally
    women: Tally


def tabulation(women: pl.DataFrame, spells: pl.DataFrame, clusters: pl.Series, analysis: Analysis) -> Tabulation:
    """`spells` include those `implied` by all-women factors. `clusters` has the cluster of each `cluster_subgroup`."""
    weight, of_a_woman = pl.col("weight"), [*_WHEN_SHE_COUNTS, "born_month"]
    raised = {_weight_with(factor): weight * (pl.col(factor) if factor else 1) for factor in analysis.survey.factors}
    of_spells = {name: pl.when("implied").then(total - weight).otherwise(weight) for name, total in raised.items()}
    cluster, keys = pl.lit(clusters).gather(pl.col("cluster_subgroup")), _keys_of_a_spell(analysis)
    chained = spells.lazy().select("subgroup", cluster=cluster, **keys, **of_spells).drop_nulls("progression").collect()
    counted = women.select("subgroup", "cluster", *of_a_woman, **_OF_RESPONDENTS, **raised)
    return Tabulation(_tally(chained, list(keys), analysis), _tally(counted, of_a_woman, analysis))


def _weight_with(factor: str | None) -> str:
    return f"weight with {factor}" if factor else "weight"


def _keys_of_a_spell(analysis: Analysis) -> dict[str, pl.Expr]:
    """As cells.py lists them."""
    born = pl.col("born_month")
    places = [CHAINED.index(name) if name in CHAINED else None for name in analysis.survey.progression_names]
    return {name: pl.col(name) for name in _WHEN_SHE_COUNTS} | {
        "progression": pl.lit(pl.Series(places, dtype=pl.Int8)).gather(pl.col("progression").to_physical()),
        "cohort": born // 12,
        "age_group": (pl.col("interview_month") - born) // 60,
        "year_a": pl.col("start") // 12,
        "age_at_a": (pl.col("start") - born) // 12,
        "year_b": pl.coalesce(YEAR_B, pl.col("end") // 12),
        "had_b": pl.col("had_b"),
        "usable": ~has_lost_date(analysis.survey),
        "enters": ENTERED & pl.col("eligible"),
    }


def _tally(records: pl.DataFrame, keys: Sequence[str], analysis: Analysis) -> Tally:
    distinct, cell = _numbered(records.select(keys))
    sets = max(analysis.set_count, 1)
    of_set = 0 if analysis.sets is None else analysis.sets[records["cluster"].to_numpy()]
    places = records["subgroup"].to_numpy(), cell * sets + of_set
    shape = analysis.grouping.subgroups.height, distinct.height * sets
    amounts = records.drop("subgroup", "cluster", *keys)
    return Tally(distinct, {one.name: sparse.csr_array((one.to_numpy(), places), shape=shape) for one in amounts})


def _numbered(keys: pl.DataFrame) -> tuple[pl.DataFrame, Array]:
    """The distinct rows, and each row's place among them. Their 64-bit hashes stand for them."""
    hashes = keys.hash_rows().to_frame("hash").with_row_index("row")
    first_alike = hashes.select(pl.first("row").over("hash")).to_series()
    is_first = first_alike == hashes["row"]
    return keys.filter(is_first), is_first.cum_sum().cast(pl.Int32).gather(first_alike).to_numpy() - 1


class SurveyCells:
    """The tabulations of all a survey's parts, from which any group's cells can be had."""

    def __init__(self, parts: Sequence[Tabulation], analysis: Analysis) -> None:
        self._spells, self._women = (_Tallies(tallies, analysis.set_count) for tallies in zip(*parts, strict=True))
        self._members = analysis.grouping.members.partition_by("place", as_dict=True)

    def of_group(self, place: int) -> GroupCells:
        members = self._members[place,]
        subgroups, weight = members["subgroup"].to_numpy(), _weight_with(members["factor"][0])
        return GroupCells(
            spells=self._spells.cells(subgroups, weight),
            women=self._women.cells(subgroups, weight),
            **{amount: self._women.cells(subgroups, amount) for amount in _OF_RESPONDENTS},
        )


class _Tallies:
    def __init__(self, parts: Iterable[Tally], sets: int) -> None:
        self._parts, self._sets = list(parts), sets
        self._keys, cell = _numbered(pl.concat(part.keys for part in self._parts))
        self._cells = np.split(cell, np.cumsum([part.keys.height for part in self._parts]))

    def cells(self, subgroups: Array, amount: str) -> Cells:
        sets = max(self._sets, 1)
        by_set, used = np.zeros(self._keys.height * sets), np.zeros(self._keys.height, bool)
        for part, cells in zip(self._parts, self._cells, strict=False):
            amounts = part.amounts[amount][subgroups]
            place, of_set = np.divmod(amounts.indices, sets)
            cell = cells[place].astype(np.intp)
            # NumPy takes a path ten times as slow for an array whose type came out of a pickle.
            np.add.at(by_set, cell * sets + of_set, amounts.data.view(np.float64))
            used[cell] = True
        by_set = by_set.reshape(-1, sets)[used]
        return Cells(self._keys.filter(used), replicated(by_set) if self._sets else by_set)
