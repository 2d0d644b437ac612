"""Numbers that tell clusters apart by their women alone, whatever the clusters are called and wherever they stand."""

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats
from parityflow.schemas.survey import Survey, birth

_PRIME = 2**31 - 1


def fingerprints(women: pl.LazyFrame, survey: Survey) -> Floats:
    """[kind, cluster]: one from the women's dates, then one from their weights, and one from each grouping.

    The groupings only settle ties between clusters that are otherwise the same, so they move no figure of all women.
    """
    events = [
        "born",
        "interviewed",
        *(["married"] * survey.has_marriages),
        *map(birth, range(1, survey.most_births + 1)),
    ]
    # Polars' own hash changes between its releases.
    multipliers = np.random.RandomState(0).randint(1, _PRIME, len(events)).tolist()
    dates = pl.sum_horizontal(pl.col(event).cast(pl.Int64) * by for event, by in zip(events, multipliers, strict=True))
    groups = [pl.col(column).to_physical().cast(pl.Int64).sum() for column in survey.group_columns]
    kinds = [((dates % _PRIME) ** 2 % _PRIME).sum().alias("dates"), pl.max("weight"), *groups]
    by_cluster = women.group_by("cluster").agg(kinds).collect(engine="streaming")
    # A subpopulation leaves some clusters without a woman.
    of_every_cluster = np.zeros((len(kinds), sum(survey.design.clusters_by_stratum)))
    of_every_cluster[:, by_cluster["cluster"].to_numpy()] = by_cluster.drop("cluster").to_numpy().T
    return of_every_cluster
