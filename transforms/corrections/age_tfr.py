"""The births and exposure by age behind the corrected `age` TFR. Its standard and level know nothing of parity.

Age is in completed years, month by month, as in the plain `age` TFR. Without months it is her age as the year begins.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import FIRST_AGE, LAST_AGE
from parityflow.transforms.corrections.cells import FROM_A_BIRTH, Cells, quotient
from parityflow.transforms.corrections.standard import LEVEL_EVENTS, MARGIN_EVENTS, ROUNDS, Reach, shrunk
from parityflow.transforms.variance.arrays import adding

AGES = np.arange(FIRST_AGE, LAST_AGE + 1)


class ByAge(NamedTuple):
    observed: Floats
    stand_ins: Floats
    """Both are [births or exposure, age, corrected year, replicate]."""
    standard: Floats
    """[age, replicate]"""


def by_age(
    spells: Cells,
    women: Cells,
    sizes: Floats,
    reach: Reach,
    by_month: bool,
    mean_weight: Floats,
    borrowed: Floats | None,
) -> ByAge:
    """`spells` are reweighted, and `sizes` are those of the missing cohorts."""
    years, corrected = np.array(reach.years), slice(reach.since - reach.years.start, None)
    born = women.keys["born_month"].to_numpy()
    oldest = np.isin(born // 12, reach.oldest)
    exposure = _exposure(born[oldest], women.weights[oldest], years, by_month) / mean_weight
    births = _births(spells, pl.col("cohort").is_in(reach.oldest), years, by_month) / mean_weight

    level = np.ones(births.shape[1:])
    for _ in range(ROUNDS):
        at_level = np.einsum("ayr,yr->ar", exposure, level)
        if borrowed is None:
            standard = quotient(births.sum(axis=1), at_level)
        else:
            standard = borrowed * shrunk(births.sum(axis=1), at_level * borrowed, MARGIN_EVENTS)
        level = shrunk(births.sum(axis=0), np.einsum("ayr,ar->yr", exposure, standard), LEVEL_EVENTS)

    years = years[corrected]
    each_month = np.arange(12 * reach.missing.start, 12 * reach.missing.stop)
    missing = _exposure(each_month, np.repeat(sizes / 12, 12, axis=0), years, by_month)
    observed = (
        _births(spells, pl.col("cohort").is_not_null(), years, by_month),
        _exposure(born, women.weights, years, by_month),
    )
    return ByAge(np.stack(observed), np.stack([missing * standard[:, None] * level[corrected], missing]), standard)


def _exposure(born: Array, weights: Floats, years: Array, by_month: bool) -> Floats:
    """[age, year, replicate]: the woman-years of those born in these months."""
    if not by_month:
        born = 12 * (born // 12 + 1)
    # A woman born in January of year Y - x is x for all of year Y, and a month less for each month's difference.
    cohorts = np.arange(years[0] - LAST_AGE, years[-1] - FIRST_AGE + 1)
    lived = np.maximum(12 - abs(born - 12 * cohorts[:, None]), 0) / 12 @ weights
    return np.asarray(lived[years - AGES[:, None] - cohorts[0]])


def _births(spells: Cells, chosen: pl.Expr, years: Array, by_month: bool) -> Floats:
    """[age, year, replicate]. Every birth starts a spell."""
    year = pl.col("year_a").cast(pl.Int32)
    age = pl.col("age_at_a").cast(pl.Int32) if by_month else year - pl.col("cohort") - 1
    births = (
        spells.keys.with_row_index("cell")
        .filter(chosen, pl.col("progression") >= FROM_A_BIRTH.start)
        .filter(age.is_between(FIRST_AGE, LAST_AGE), year.is_between(years[0], years[-1]))
        .select("cell", place=(age - FIRST_AGE) * len(years) + year - years[0])
    )
    sums = adding(births["cell"].to_numpy(), births["place"].to_numpy(), len(spells.weights), len(AGES) * len(years))
    return np.asarray((sums @ spells.weights).reshape(len(AGES), len(years), -1))


def tfr(sums: Floats, bounds: Array) -> Floats:
    """From [births or exposure, age, ...] and the exact ages that bound the age groups."""
    births, exposure = np.add.reduceat(sums[:, : bounds[-1] - FIRST_AGE], bounds[:-1] - FIRST_AGE, axis=1)
    total = np.tensordot(np.diff(bounds), quotient(births, exposure), axes=1)
    return np.where(exposure.any(axis=0), total, np.nan)
