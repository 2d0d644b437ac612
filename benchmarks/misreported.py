"""Surveys of a simulated population at several dates, whose recent births are displaced, omitted or heaped."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from populations import INTERVIEW

BIRTHS = pl.col(r"^birth_\d+$")


class Fault(NamedTuple):
    displaced: float = 0
    """The share of the cut-off year's births that are moved back a year."""
    omitted: float = 0
    """The share left out of all those from the cut-off on."""
    omitted_at_last: float = 0
    """A further share, which grows year by year to this in the last."""
    heaped: float = 0
    """The share of the births beside a year that ends in 0 or 5 that are moved to it."""
    odd_years: float = 0
    """The share of the births of odd years that are put in the year before."""
    cut_off: int = 5
    """In years before the survey."""


def surveys(
    everyone: pl.DataFrame, years_ago: Sequence[int], faults: Sequence[Fault], women: int, seed: int
) -> dict[str, pl.DataFrame]:
    """Each has about this many women under 50, in clusters of its own. They are named by their year."""
    rng = np.random.default_rng(seed)
    clusters, by_year = rng.permutation(everyone["cluster"].max() + 1), {}
    for own_clusters, ago, fault in zip(np.array_split(clusters, len(faults)), years_ago, faults, strict=True):
        interview = INTERVIEW - 12 * ago
        eligible = everyone.filter((interview - pl.col("born")).is_between(12 * 15, 12 * 50 - 1))
        drawn = own_clusters[: round(women * len(clusters) / eligible.height)]
        asked = eligible.filter(pl.col("cluster").is_in(drawn.tolist())).with_columns(interviewed=interview)
        by_year[str(1900 + (interview - 1) // 12)] = reported(asked, fault, rng)
    return by_year


def reported(women: pl.DataFrame, fault: Fault, rng: np.random.Generator) -> pl.DataFrame:
    """The women must share one month of interview. Births after it are dropped."""
    interview, dates = women["interviewed"][0], women.select(BIRTHS).to_numpy().astype(float)
    dates[dates > interview] = np.nan

    def drawn(chance: float | np.ndarray) -> np.ndarray:
        return rng.random(dates.shape) < chance

    year, cut_off = (dates - 1) // 12, (interview - 1) // 12 - fault.cut_off
    dates += 12 * drawn(fault.heaped) * ((year % 5 == 4) * (dates + 12 <= interview) * 1.0 - (year % 5 == 1))
    dates -= 12 * (drawn(fault.displaced) & (year == cut_off))
    since_cut_off = (dates - 1) // 12 - cut_off + 1
    dates[(since_cut_off > 0) & drawn(fault.omitted + fault.omitted_at_last * np.minimum(since_cut_off, 5) / 5)] = (
        np.nan
    )
    if fault.odd_years:
        dates -= 12 * (drawn(fault.odd_years) & (year % 2 == 1))
    dates.sort(axis=1)
    births = pl.DataFrame(dates, women.select(BIRTHS).columns, nan_to_null=True).fill_nan(None).cast(pl.Int32)
    return women.with_columns(births).with_columns(children=(~np.isnan(dates)).sum(axis=1))
