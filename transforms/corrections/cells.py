"""The spells and the women, summed by subgroup, set of clusters and what the correction needs to know of them.

A cell is all the spells, or all the women, that agree in those things. Its weight in each replicate is all that the
rule ever takes of them, so a survey of any size comes down to some thousands of cells.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.schemas.arrays import Array, Floats, Mask
from parityflow.schemas.names import CHAINED
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.at_risk import YEAR_B, has_lost_date
from parityflow.transforms.spells import ENTERED
from parityflow.transforms.variance.arrays import Matrix, adding
from parityflow.transforms.variance.replicates import replicated

# In a cell, and in every array, a progression is its place in CHAINED.
MARRIAGE, FIRST_IN_MARRIAGE, FIRST_BIRTH = map(CHAINED.index, ("birth_to_marriage", "marriage_to_1", "0_to_1"))
FROM_OWN_BIRTH = [MARRIAGE, FIRST_BIRTH]
FROM_A_BIRTH = slice(CHAINED.index("1_to_2"), None)
_WHEN_SHE_COUNTS = ["survey_number", "from_year", "to_year"]


@dataclass(frozen=True)
class Cells:
    keys: pl.DataFrame
    weights: Floats
    """[cell, replicate]"""

    @property
    def numbered(self) -> pl.DataFrame:
        return self.keys.with_row_index("cell")

    @property
    def total(self) -> Floats:
        """[replicate]"""
        return np.asarray(self.weights.sum(axis=0))

    def where(self, fits: pl.Expr) -> "Cells":
        kept = self.keys.select(fits.fill_null(False)).to_series()
        return self if kept.all() else Cells(self.keys.filter(kept), self.weights[kept.to_numpy()])

    def summed(self, rows: pl.DataFrame, axes: Mapping[str, range]) -> Floats:
        """[*axes, replicate]: each row adds the weight of its `cell` at the place that its other columns name."""
        shape = tuple(map(len, axes.values()))
        places = np.ravel_multi_index(
            [rows[name].to_numpy().astype(np.intp) - axes[name].start for name in axes], shape
        )
        sums = adding(rows["cell"].to_numpy(), np.asarray(places), len(self.weights), math.prod(shape)) @ self.weights
        return np.asarray(sums).reshape(*shape, self.weights.shape[1])


class GroupCells(NamedTuple):
    spells: Cells
    women: Cells
    """With the never-married whom an all-women factor implies."""
    respondents: Cells
    """Those who were asked, each counted as one."""
    respondents_weights: Cells
    squared_weights: Cells

    def of_survey(self, number: int) -> "GroupCells":
        return GroupCells(*(cells.where(pl.col("survey_number") == number) for cells in self))

    @property
    def mean_weight(self) -> Floats:
        """[replicate]. Weights are divided by it wherever they stand for a number of women or events."""
        count = self.respondents.total
        return np.where(count > 0, quotient(self.respondents_weights.total, count), 1)

    @property
    def weight_per_woman(self) -> float:
        """The sum of the squared weights over their sum. Amounts divided by it vary as counts do (Kish 1965)."""
        weights = self.respondents_weights.total[0]
        return float(self.squared_weights.total[0] / weights) if weights else 1.0

    @property
    def in_sets(self) -> Mask:
        """Which sets of clusters hold any of the women."""
        count = self.respondents.total
        return np.asarray(count[1:] < count[0])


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
    """`spells` include those of the never-married, and `clusters` holds the cluster of each `cluster_subgroup`."""
    weight, of_a_woman = pl.col("weight"), [*_WHEN_SHE_COUNTS, "born_month"]
    raised = {_weight_with(factor): weight * (pl.col(factor) if factor else 1) for factor in analysis.survey.factors}
    of_spells = {name: pl.when("implied").then(total - weight).otherwise(weight) for name, total in raised.items()}
    cluster, keys = pl.lit(clusters).gather(pl.col("cluster_subgroup")), _keys_of_a_spell(analysis)
    chained = spells.lazy().select("subgroup", cluster=cluster, **keys, **of_spells).drop_nulls("progression").collect()
    of_respondents = {"respondents": pl.lit(1.0), "respondents_weights": weight, "squared_weights": weight**2}
    counted = women.select("subgroup", "cluster", *of_a_woman, **of_respondents, **raised)
    return Tabulation(_tally(chained, list(keys), analysis), _tally(counted, of_a_woman, analysis))


def _weight_with(factor: str | None) -> str:
    return f"weight with {factor}" if factor else "weight"


def _keys_of_a_spell(analysis: Analysis) -> dict[str, pl.Expr]:
    """`cohort` is her year of birth, and `age_group` hers at the interview. A date that is lost leaves nulls."""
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
        # A first birth before marriage is usable, and yet enters no risk set.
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
    firsts = hashes.unique("hash", keep="first", maintain_order=True)
    places = firsts.select("hash", place=pl.int_range(pl.len(), dtype=pl.Int32))
    return keys[firsts["row"]], hashes.join(places, on="hash", maintain_order="left")["place"].to_numpy()


class SurveyCells:
    """The tabulations of all a survey's parts, from which any group's cells can be had."""

    def __init__(self, parts: Sequence[Tabulation], analysis: Analysis) -> None:
        self._spells, self._women = (_Tallies(tallies, analysis.set_count) for tallies in zip(*parts, strict=True))
        self._members = analysis.grouping.members.partition_by("place", as_dict=True)

    def of_group(self, place: int) -> GroupCells:
        members = self._members[place,]
        subgroups, weight = members["subgroup"].to_numpy(), _weight_with(members["factor"][0])
        of_women = (self._women.cells(subgroups, amount) for amount in (weight, *GroupCells._fields[2:]))
        return GroupCells(self._spells.cells(subgroups, weight), *of_women)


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


def quotient(above: Floats, below: Floats) -> Floats:
    """Zero where there is nothing to divide by."""
    return np.asarray(above / np.where(below > 0, below, np.inf))
