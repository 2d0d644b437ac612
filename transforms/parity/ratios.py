"""The period parity progression ratio (Feeney and Yu 1987, equation 1)."""

from collections.abc import Sequence

import polars as pl

from parityflow.schemas.names import GROUP, PERIOD
from parityflow.schemas.survey import Progression

LAST_INTERVAL_FROM_OWN_BIRTH = 50
RATIO = [*GROUP, "progression", *PERIOD]


def last_intervals(progressions: Sequence[Progression], max_duration: int) -> dict[str, int]:
    """The last interval in the product of equation 1, which the paper leaves open.

    It is --max-duration, by default 10, which is q_9. From a woman's own birth it is 50, which is q_49.
    """
    return {p.name: LAST_INTERVAL_FROM_OWN_BIRTH if p.from_own_birth else max_duration for p in progressions}


def pprs(rates: pl.DataFrame) -> pl.DataFrame:
    """One row per progression and period in which anyone was at risk. Equation 1: 1 - (1 - q_E)(1 - q_0)(1 - q_1)...

    An interval at which no one was at risk has no q, and drops out of the product.
    """
    q = pl.col("q")
    ppr = 1 - (1 - q).sort_by("interval").product()
    # A q is null only in a survey of ever-married women that does not say how many never married.
    return rates.group_by(RATIO).agg(ppr=pl.when(q.null_count() == 0).then(ppr))
