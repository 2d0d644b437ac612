"""Spells whose dates are lost or reversed pass their weight to similar spells whose dates are usable."""

import numpy as np
import polars as pl

from parityflow.transforms.corrections.cells import Cells, quotient
from parityflow.transforms.variance.arrays import summing

_AGE_GROUP = pl.col("age_group")
CLASSES = [
    [_AGE_GROUP, pl.col("year_a")],
    [_AGE_GROUP, pl.col("year_b")],
    [_AGE_GROUP],
    [_AGE_GROUP // 2],
    [],
]
"""What "similar" means, from the closest match to the loosest. The progression, and whether B happened, always match.

A spell that has lost one date usually has the other, which says when it was. Matching on it keeps the loss of early
births from being made good in recent years.
"""


def reweighted(spells: Cells) -> Cells:
    """The usable cells. Each lost spell's weight goes to the first of its classes that has any."""
    keys, usable = spells.keys.with_row_index("cell"), spells.keys["usable"].to_numpy()
    if usable.all():
        return spells
    donors, lost = spells.weights[usable], spells.weights[~usable]
    raised = np.ones_like(donors)
    for shared in CLASSES:
        if not lost.any():
            break
        # A spell that lacks the date of these classes waits for the next ones.
        number = keys.select(pl.min("cell").over("progression", "had_b", *shared).rank("dense") - 1).to_series()
        of_donor, of_lost = number.to_numpy()[usable], number.to_numpy()[~usable]
        available = summing(of_donor, number.n_unique()) @ donors
        waiting = keys.filter(~pl.col("usable")).select(
            pl.any_horizontal(False, *(key.is_null() for key in shared[1:]))
        )
        placed = lost * (available[of_lost] > 0) * ~waiting.to_numpy()
        raised += quotient(summing(of_lost, len(available)) @ placed, available)[of_donor]
        lost = lost - placed
    return Cells(spells.keys.filter("usable"), donors * raised)
