"""The risk sets behind the corrected ratios: those of the reweighted spells, and those of the stand-ins."""

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import CHAINED
from parityflow.transforms.corrections.cells import FROM_OWN_BIRTH, Cells, quotient
from parityflow.transforms.corrections.standard import Reach
from parityflow.transforms.measures.ppr_errors import progression_ratio
from parityflow.transforms.parity.ratios import LAST_INTERVAL_FROM_OWN_BIRTH
from parityflow.transforms.variance.arrays import adding


def last_intervals(max_duration: int) -> Array:
    last = np.full(len(CHAINED), max_duration)
    last[FROM_OWN_BIRTH] = LAST_INTERVAL_FROM_OWN_BIRTH
    return last


def observed(spells: Cells, reach: Reach, intervals: int) -> Floats:
    """[events or at risk, progression, interval, corrected year, replicate]"""
    year, year_a = pl.col("year"), pl.col("year_a").cast(pl.Int32)
    first = pl.max_horizontal(year_a, reach.since)
    last = pl.min_horizontal("year_b", year_a + intervals - 1, reach.until)
    years = reach.until + 1 - reach.since
    lived = (
        spells.keys.with_row_index("cell")
        .filter("enters", first <= last)
        .with_columns(year=pl.int_ranges(first, last + 1, dtype=pl.Int32))
        .explode("year")
        .select(
            "cell",
            place=(pl.col("progression").cast(pl.Int32) * intervals + year - year_a) * years + year - reach.since,
            exit=year.eq_missing(pl.col("year_b")),
        )
    )
    size = len(CHAINED) * intervals * years
    both = pl.concat([lived.filter("exit"), lived.with_columns(pl.col("place") + size)])
    sums = adding(both["cell"].to_numpy(), both["place"].to_numpy(), len(spells.weights), 2 * size) @ spells.weights
    return np.asarray(sums.reshape(2, len(CHAINED), intervals, years, -1))


def married_first(spells: Cells, reach: Reach) -> Floats:
    """The share of the oldest cohorts' brides who had not yet had a birth."""
    brides = (pl.col("progression") == CHAINED.index("marriage_to_1")) & (pl.col("cohort") < reach.oldest.stop)
    chosen = spells.keys.select(all=brides, childless=brides & pl.col("enters")).fill_null(False)
    everyone, childless = (spells.weights[column.to_numpy()].sum(axis=0) for column in chosen)
    return quotient(childless, everyone)


def ratios(risk_sets: Floats, last: Array) -> Floats:
    """Equation 1. The risk sets are by period where `observed` has years. Gives [period, replicate, progression]."""
    found = []
    for events, at_risk, longest in zip(*risk_sets, last, strict=True):
        q = events[: longest + 1] / np.where(at_risk[: longest + 1] > 0, at_risk[: longest + 1], np.nan)
        found.append(progression_ratio(np.moveaxis(np.minimum(q, 1), 0, -1)))
    return np.concatenate(found, axis=-1)
