"""From entries and exits to the rates q_E and q_x (Feeney and Yu 1987, appendix).

Those who had A in year Y are at interval k in year Y + k. Interval 0 gives q_E. As year Y + k begins, they had A
between k - 1 and k years ago, so interval k gives q_x for x = k - 1.
"""

from collections.abc import Mapping

import polars as pl

from parityflow.schemas.names import GROUP, PERIOD
from parityflow.transforms.parity.tables import COHORT, KEPT_APART, known_sum
from parityflow.transforms.sums import ordered_sum

# All-women factors make counts fractional, so "no one" has to allow for rounding.
_NO_ONE = 1e-6


def risk_sets(entries: pl.DataFrame, exits: pl.DataFrame, last_interval: Mapping[str, int]) -> pl.LazyFrame:
    """One row per cohort and interval at which anyone is at risk, up to each progression's last interval.

    The numerator, `events`, is the cell of the exits table. The denominator, `at_risk`, is the cohort's entries less
    its exits at the earlier intervals. `women` and `woman_years` are that denominator without the weights.
    """
    cohort = [*COHORT, *KEPT_APART]
    last = pl.min_horizontal(pl.col("progression").replace_strict(last_interval), pl.col("to_year") - pl.col("year"))
    cells = (
        entries.lazy()
        .with_columns(interval=pl.int_ranges(0, last + 1, dtype=pl.Int32))
        .explode("interval")
        .join(
            exits.lazy().rename({"women": "leaving", "weight": "events"}),
            on=[*cohort, "interval"],
            how="left",
            maintain_order="left",
        )
        .with_columns(pl.col("leaving", "events").fill_null(0))
        .with_columns(pl.col("leaving", "events").cum_sum().over(cohort).name.suffix("_so_far"))
    )
    left_earlier = pl.col("leaving_so_far") - pl.col("leaving")
    # Subtracting weights leaves rounding error, so the counts decide whether anyone stays. If no one does, q is 1.
    all_leave = pl.col("all_women") - pl.col("leaving_so_far") < _NO_ONE
    staying = pl.when(all_leave).then(0.0).otherwise(pl.col("weight") - pl.col("events_so_far"))
    return cells.with_columns(
        at_risk=staying + pl.col("events"),
        women=pl.col("women") - left_earlier,
        woman_years=pl.col("all_women") - left_earlier,
    ).filter(pl.coalesce("woman_years", "women") > _NO_ONE)


def rates(risk_sets: pl.LazyFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """One row per period and interval, with q. A period of several years adds them up before it divides."""
    interval, year_at_risk = pl.col("interval"), pl.col("year_at_risk")
    each_year = pl.int_ranges("first_year", pl.col("last_year") + 1, dtype=pl.Int32)
    years = periods.lazy().select(*PERIOD, year_at_risk=each_year).explode("year_at_risk")
    return (
        risk_sets.with_columns(year_at_risk=pl.col("year") + interval)
        .filter(year_at_risk >= pl.col("from_year"))
        .join(years, on="year_at_risk")
        .group_by(*GROUP, "progression", *PERIOD, "interval")
        .agg(ordered_sum(pl.col("events", "women")), known_sum("at_risk"), known_sum("woman_years"))
        .with_columns(
            symbol=pl.when(interval == 0).then(pl.lit("q_E")).otherwise(pl.format("q_{}", interval - 1)),
            q=pl.col("events") / pl.col("at_risk"),
        )
        .collect(engine="in-memory")
    )
