"""The spells and the women, summed by subgroup, set of clusters and what the correction needs to know of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats
from parityflow.schemas.names import CHAINED
from parityflow.schemas.survey import Status
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.variance.replicates import replicated

FROM_OWN_BIRTH = [CHAINED.index("birth_to_marriage"), CHAINED.index("0_to_1")]
FROM_A_BIRTH = slice(CHAINED.index("1_to_2"), None)
SPELL = ["progression", "cohort", "age_group", "year_a", "age_at_a", "year_b", "had_b", "usable", "enters"]
"""`progression` is a place in CHAINED, `cohort` her year of birth, and `age_group` hers at the interview."""

_OWNER = ["subgroup", "set", "survey_number"]


class Tabulation(NamedTuple):
    """Both tables have a column of weights for each all-women factor, and `women` also their count and `own_weight`."""

    spells: pl.DataFrame
    women: pl.DataFrame


def weight_column(factor: str | None) -> str:
    return f"weight with {factor}" if factor else "weight"


def tabulation(women: pl.DataFrame, spells: pl.DataFrame, clusters: pl.Series, analysis: Analysis) -> Tabulation:
    """`spells` include those of the never-married, and `clusters` holds the cluster of each `cluster_subgroup`."""
    weight, factors = pl.col("weight"), analysis.survey.factors
    of_set = her_set = pl.lit(0, pl.Int8)
    if analysis.sets is not None:
        her_set = pl.lit(pl.Series(analysis.sets)).gather(pl.col("cluster"))
        of_set = pl.lit(pl.Series(analysis.sets[clusters.to_numpy()])).gather(pl.col("cluster_subgroup"))
    raised = {weight_column(factor): weight * (pl.col(factor) if factor else 1) for factor in factors}
    by_birth = women.lazy().with_columns(set=her_set).group_by(*_OWNER, "born_month", "since", "until")
    counted = by_birth.agg(
        women=pl.len(), own_weight=weight.sum(), **{name: own.sum() for name, own in raised.items()}
    ).collect()

    status, born = pl.col("status"), pl.col("born_month")
    places = [CHAINED.index(name) if name in CHAINED else None for name in analysis.survey.progression_names]
    # A first birth before marriage is no lost date. It counts among the usable spells, and enters no risk set.
    premarital = (status == Status.REVERSED) & (pl.col("progression") == "marriage_to_1")
    year_b = pl.when(status == Status.CLOSED).then(pl.col("year") + pl.col("interval")).otherwise(pl.col("end") // 12)
    cells = (
        spells.lazy()
        .filter(analysis.can_be_corrected)
        .select(
            "subgroup",
            pl.col("survey_number").cast(pl.Int16),
            "had_b",
            set=of_set,
            progression=pl.lit(pl.Series(places, dtype=pl.Int8)).gather(pl.col("progression").to_physical()),
            cohort=(born // 12).cast(pl.Int16),
            age_group=((pl.col("interview_month") - born) // 60).cast(pl.Int16),
            year_a=(pl.col("start") // 12).cast(pl.Int16),
            age_at_a=((pl.col("start") - born) // 12).cast(pl.Int16),
            year_b=year_b.cast(pl.Int16),
            usable=(status <= Status.OPEN) | (premarital if analysis.survey.has_marriages else False),
            enters=status <= Status.OPEN,
            **{name: pl.when("implied").then(own - weight).otherwise(weight) for name, own in raised.items()},
        )
    )
    return Tabulation(cells.drop_nulls("progression").group_by(*_OWNER, *SPELL).sum().collect(), counted)


@dataclass(frozen=True)
class Cells:
    """One group's cells in one survey, with their weight in every replicate."""

    keys: pl.DataFrame
    weights: Floats
    """[cell, replicate]"""


def cells_of(rows: pl.DataFrame, keys: Sequence[str], weight: str, sets: int) -> Cells:
    distinct = rows.select(keys).unique().sort(keys)
    cell = rows.join(distinct.with_row_index("cell"), on=keys, nulls_equal=True, maintain_order="left")["cell"]
    return Cells(
        distinct, replicated(cell.to_numpy(), rows["set"].to_numpy(), rows[weight].to_numpy(), distinct.height, sets)
    )


def quotient(above: Floats, below: Floats) -> Floats:
    """Zero where there is nothing to divide by."""
    return np.asarray(above / np.where(below > 0, below, np.inf))
