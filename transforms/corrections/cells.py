"""The spells and the women, summed by subgroup, set of clusters and what the correction needs to know of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import CHAINED
from parityflow.schemas.survey import Status
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.variance.arrays import Matrix
from parityflow.transforms.variance.replicates import replicated

FROM_OWN_BIRTH = [CHAINED.index("birth_to_marriage"), CHAINED.index("0_to_1")]
FROM_A_BIRTH = slice(CHAINED.index("1_to_2"), None)
_WOMAN = ["survey_number", "born_month"]


@dataclass(frozen=True)
class Cells:
    """One group's cells, with their weight in every replicate."""

    keys: pl.DataFrame
    weights: Floats
    """[cell, replicate]"""

    def where(self, fits: pl.Expr) -> "Cells":
        kept = self.keys.select(fits).to_series()
        return self if kept.all() else Cells(self.keys.filter(kept), self.weights[kept.to_numpy()])


class Tally(NamedTuple):
    """Some records, sorted into cells."""

    keys: pl.DataFrame
    amounts: dict[str, Matrix]
    """For each amount, [subgroup, cell and set]."""


class Tabulation(NamedTuple):
    """One part of a survey. Both tallies have a weight for each all-women factor."""

    spells: Tally
    women: Tally
    """These also have their count, `women`, and their `own_weight`."""


def weight_column(factor: str | None) -> str:
    return f"weight with {factor}" if factor else "weight"


def tabulation(women: pl.DataFrame, spells: pl.DataFrame, clusters: pl.Series, analysis: Analysis) -> Tabulation:
    """`spells` include those of the never-married, and `clusters` holds the cluster of each `cluster_subgroup`."""
    weight = pl.col("weight")
    raised = {weight_column(factor): weight * (pl.col(factor) if factor else 1) for factor in analysis.survey.factors}
    of_spells = {name: pl.when("implied").then(own - weight).otherwise(weight) for name, own in raised.items()}
    cluster = pl.lit(clusters).gather(pl.col("cluster_subgroup"))
    keys = _keys_of_a_spell(analysis)
    chained = spells.lazy().select("subgroup", cluster=cluster, **keys, **of_spells).drop_nulls("progression").collect()
    counted = women.select("subgroup", "cluster", *_WOMAN, women=1.0, own_weight=weight, **raised)
    return Tabulation(_tally(chained, list(keys), analysis), _tally(counted, _WOMAN, analysis))


def _keys_of_a_spell(analysis: Analysis) -> dict[str, pl.Expr]:
    """`progression` is a place in CHAINED, `cohort` her year of birth, and `age_group` hers at the interview."""
    status, born = pl.col("status"), pl.col("born_month")
    places = [CHAINED.index(name) if name in CHAINED else None for name in analysis.survey.progression_names]
    # A first birth before marriage is no lost date. It counts among the usable spells, and enters no risk set.
    premarital = (status == Status.REVERSED) & (pl.col("progression") == "marriage_to_1")
    year_b = pl.when(status == Status.CLOSED).then(pl.col("year") + pl.col("interval")).otherwise(pl.col("end") // 12)
    return {
        "survey_number": pl.col("survey_number"),
        "progression": pl.lit(pl.Series(places, dtype=pl.Int8)).gather(pl.col("progression").to_physical()),
        "cohort": born // 12,
        "age_group": (pl.col("interview_month") - born) // 60,
        "year_a": pl.col("start") // 12,
        "age_at_a": (pl.col("start") - born) // 12,
        "year_b": year_b,
        "had_b": pl.col("had_b"),
        "usable": (status <= Status.OPEN) | (premarital if analysis.survey.has_marriages else False),
        "enters": status <= Status.OPEN,
    }


def _tally(records: pl.DataFrame, keys: Sequence[str], analysis: Analysis) -> Tally:
    distinct, cell = _numbered(records.select(keys))
    sets = max(analysis.set_count, 1)
    of_set = 0 if analysis.sets is None else analysis.sets[records["cluster"].to_numpy()]
    places, shape = (
        (records["subgroup"].to_numpy(), cell * sets + of_set),
        (analysis.grouping.subgroups.height, distinct.height * sets),
    )
    amounts = records.drop("subgroup", "cluster", *keys)
    return Tally(
        distinct, {amount.name: sparse.csr_array((amount.to_numpy(), places), shape=shape) for amount in amounts}
    )


def _numbered(keys: pl.DataFrame) -> tuple[pl.DataFrame, Array]:
    """The distinct rows, and each row's place among them. Their 64-bit hashes stand for them."""
    hashes = keys.hash_rows().to_frame("hash").with_row_index("row")
    firsts = hashes.unique("hash", keep="first", maintain_order=True)
    places = firsts.select("hash", place=pl.int_range(pl.len(), dtype=pl.Int32))
    return keys[firsts["row"]], hashes.join(places, on="hash", maintain_order="left")["place"].to_numpy()


class Tallies:
    """The tallies of all a survey's parts, from which any group's cells can be had."""

    def __init__(self, parts: Iterable[Tally], sets: int) -> None:
        self._parts, self._sets = list(parts), sets
        self._keys, cell = _numbered(pl.concat(part.keys for part in self._parts))
        self._cells = np.split(cell, np.cumsum([part.keys.height for part in self._parts]))

    def of_group(self, subgroups: Array, amount: str) -> Cells:
        sets = max(self._sets, 1)
        by_set, used = np.zeros(self._keys.height * sets), np.zeros(self._keys.height, bool)
        for part, cells in zip(self._parts, self._cells, strict=False):
            own = part.amounts[amount][subgroups]
            place, of_set = np.divmod(own.indices, sets)
            cell = cells[place].astype(np.intp)
            # NumPy takes a path ten times as slow for an array whose type came out of a pickle.
            np.add.at(by_set, cell * sets + of_set, own.data.view(np.float64))
            used[cell] = True
        by_set = by_set.reshape(-1, sets)[used]
        return Cells(self._keys.filter(used), replicated(by_set) if self._sets else by_set)


def quotient(above: Floats, below: Floats) -> Floats:
    """Zero where there is nothing to divide by."""
    return np.asarray(above / np.where(below > 0, below, np.inf))
