"""Lost dates: a spell whose dates are not stated or are reversed passes its weight to similar, usable spells."""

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
    keys, is_usable = spells.numbered, spells.keys["usable"].to_numpy()
    if is_usable.all():
        return spells
    usable, still_lost = spells.weights[is_usable], spells.weights[~is_usable]
    raised_by = np.ones_like(usable)
    for matched_on in CLASSES:
        if not still_lost.any():
            break
        # The classes are numbered from 0, in the order of their first cells.
        classes = keys.select(pl.min("cell").over("progression", "had_b", *matched_on).rank("dense") - 1).to_series()
        class_of_usable, class_of_lost = classes.to_numpy()[is_usable], classes.to_numpy()[~is_usable]
        usable_in_class = summing(class_of_usable, classes.n_unique()) @ usable
        # A spell cannot be matched on a year that it has lost. Women of unknown age are an age group like any other.
        years = matched_on[1:]
        has_the_year = keys.filter(~is_usable).select(pl.all_horizontal(True, *(year.is_not_null() for year in years)))
        passed_on = still_lost * (usable_in_class[class_of_lost] > 0) * has_the_year.to_numpy()
        lost_in_class = summing(class_of_lost, classes.n_unique()) @ passed_on
        raised_by += quotient(lost_in_class, usable_in_class)[class_of_usable]
        still_lost = still_lost - passed_on
    return Cells(spells.keys.filter("usable"), usable * raised_by)
