"""From entries and exits to q_E and q_x."""

from collections.abc import Mapping, Sequence

import polars as pl

from parityflow.schemas.survey import Progression
from parityflow.schemas.tables import GROUP, PERIOD
from parityflow.transforms.counts import known_sum
from parityflow.transforms.timeline import Timeline

LAST_INTERVAL_FROM_OWN_BIRTH = 50

_COHORT = [*GROUP, "progression", "round", "year"]
# All-women factors make counts fractional, so "no one" has to allow for rounding.
_NO_ONE = 1e-6


def last_intervals(progressions: Sequence[Progression], max_duration: int) -> dict[str, int]:
    """The longest interval that counts in each progression's ratio."""
    return {p.name: LAST_INTERVAL_FROM_OWN_BIRTH if p.from_own_birth else max_duration for p in progressions}


def _cohort_years(
    entries: pl.DataFrame, exits: pl.DataFrame, last_year: int, last_interval: Mapping[str, int]
) -> pl.LazyFrame:
    """One row per cohort and interval with anyone at risk: the weight that exits, and the weight that stays."""
    longest = pl.min_horizontal(pl.col("progression").replace_strict(last_interval), last_year - pl.col("year"))
    leaving = exits.lazy().rename({"women": "leavers", "weight": "events"})
    gone = pl.col("leavers_so_far") - pl.col("leavers")
    # Subtracting weights leaves dust, so the counts decide whether anyone stays.
    stayers = (
        pl.when(pl.col("all_women") - pl.col("leavers_so_far") < _NO_ONE)
        .then(0.0)
        .otherwise((pl.col("weight") - pl.col("events_so_far")).clip(lower_bound=0))
    )
    return (
        entries.lazy()
        .with_columns(interval=pl.int_ranges(0, longest + 1))
        .explode("interval")
        .join(leaving, on=[*_COHORT, "interval"], how="left", maintain_order="left")
        .with_columns(pl.col("leavers", "events").fill_null(0))
        .with_columns(pl.col("leavers", "events").cum_sum().over(_COHORT).name.suffix("_so_far"))
        .with_columns(stayers=stayers, women=pl.col("women") - gone, woman_years=pl.col("all_women") - gone)
        .filter(pl.coalesce("woman_years", "women") > _NO_ONE)
    )


def rates(
    entries: pl.DataFrame, exits: pl.DataFrame, timeline: Timeline, last_interval: Mapping[str, int]
) -> pl.DataFrame:
    """One row per period and interval with anyone at risk. A period pools its years before dividing."""
    interval = pl.col("interval")
    return (
        timeline.in_periods(_cohort_years(entries, exits, timeline.last_year, last_interval), pl.col("year") + interval)
        .group_by(*GROUP, "progression", "row", "interval")
        .agg(pl.sum("events", "women"), stayers=known_sum("stayers"), woman_years=known_sum("woman_years"))
        # Built up from its parts, the denominator cannot round to less than the numerator.
        .with_columns(at_risk=pl.col("events") + pl.col("stayers"))
        .with_columns(
            symbol=pl.when(interval == 0).then(pl.lit("q_E")).otherwise(pl.format("q_{}", interval - 1)),
            q=pl.when(pl.col("at_risk") == 0).then(0.0).otherwise(pl.col("events") / pl.col("at_risk")),
        )
        .with_columns(pl.lit(timeline.periods[end]).gather(pl.col("row")) for end in PERIOD)
        .collect()
    )
