"""Birth-interval life tables: the birth function and hazard, quantum and tempo."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from parityflow.models import summaries
from parityflow.models.variance import Floats, rates
from parityflow.schemas.names import INTERVAL_MEASURES, PERIOD
from parityflow.schemas.survey import TOTAL
from parityflow.transforms.errors import bounds
from parityflow.transforms.groups import Grouping
from parityflow.transforms.interval_series import ENTRY_AGES
from parityflow.transforms.totals import Table, Totals, axis, long

BASES = ("window", "cohort", "period")
SMALL_INTERVALS, SMALL_BIRTHS = 50, 25
# With fewer births than this, tempo rests on a segment or two, and its error would be far too small.
BIRTHS_FOR_TEMPO_ERRORS = 10


def _cohorts(periods: pl.DataFrame, window_is_truncated: bool) -> pl.DataFrame:
    """The labels of the three series' rows, one after the other."""
    first, last = map(pl.col, PERIOD)
    span = pl.when(first > 0).then(pl.format("{}-{}", first, last)).otherwise(pl.format("{} to {}", first, last))
    years = pl.when(first == last).then(first.cast(pl.String)).otherwise(span)
    window = pl.DataFrame(
        {
            "cohort": [TOTAL, *(f"aged {ages}" for ages in ENTRY_AGES)],
            "basis": ["window", *["age"] * len(ENTRY_AGES)],
            # Only the open-ended ages can lack their oldest women.
            "truncated": [False] * len(ENTRY_AGES) + [window_is_truncated],
        }
    )
    dated = [
        periods.select(*PERIOD, "truncated", cohort=f"{word} " + years, basis=pl.lit(basis))
        for basis, word in [("cohort", "begun"), ("period", "period")]
    ]
    return pl.concat([window, *dated], how="diagonal")


def life_tables(
    totals: Mapping[str, Totals],
    errors: Mapping[str, Floats],
    grouping: Grouping,
    periods: pl.DataFrame,
    horizon: int,
    groups: slice,
) -> list[Table]:
    """These groups' rows of `intervals` and `birth_function`, in the order of publication."""
    names = [grouping.survey.progressions[n].name for n in totals["window"].series.progressions]
    cohorts = _cohorts(periods, bool(periods["truncated"].all()))
    months = np.arange(horizon + 1)
    segment = summaries.segment_of(months)
    # The default selection is given month by month, and the many others at each segment's last month.
    shown = (months % summaries.SEGMENT_MONTHS == 0) | (months == horizon) | (np.arange(cohorts.height) == 0)[:, None]
    weight, women = (np.concatenate([totals[b].array(a, groups) for b in BASES], axis=2) for a in ("weight", "women"))
    hazard = rates(weight[..., :-1])
    axes = [grouping.groups[groups], pl.DataFrame({"progression": names}), cohorts]
    estimates = summaries.quantum_and_tempo(hazard, horizon)
    se = np.full(estimates.shape, np.nan)
    if errors:
        se = np.concatenate([errors[basis][groups] for basis in BASES], axis=2).reshape(estimates.shape)
    births = women[..., 0, :-1].sum(axis=-1)
    se[births < BIRTHS_FOR_TEMPO_ERRORS, 1:] = np.nan
    small = (women[..., 1, -1] < SMALL_INTERVALS) | (births < SMALL_BIRTHS)
    values = {name: estimates[..., n] for n, name in enumerate(INTERVAL_MEASURES)}
    values |= {f"{name}_se": se[..., n] for n, name in enumerate(INTERVAL_MEASURES)}
    intervals = long(axes, intervals=women[..., 1, -1], events=women[..., 0, -1], small=small, **values)
    intervals = intervals.with_columns(
        *(c for name in INTERVAL_MEASURES for c in bounds(name, "logit" if name == "quantum" else "log", f"{name}_")),
        pl.col("intervals", "events").cast(pl.Int64),
    )

    function = summaries.birth_function(hazard, horizon)
    curves = {"hazard": hazard[..., segment], "smoothed_hazard": _smoothed(weight[..., :-1])[..., segment]}
    axes = [*axes[:2], cohorts.select("cohort"), axis("month", months)]
    functions = long(axes, shown & ~np.isnan(function), birth_function=function, **curves)
    return [("intervals", intervals), ("birth_function", functions)]


def _smoothed(totals: Floats) -> Floats:
    """Each segment's events and exposure count twice, and its neighbours' once."""
    smooth = 2 * totals
    smooth[..., 1:] += totals[..., :-1]
    smooth[..., :-1] += totals[..., 1:]
    return rates(smooth)
