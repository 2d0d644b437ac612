"""From a survey's sums to its tables."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from typing import Any

import polars as pl

from parityflow.schemas.arrays import Floats
from parityflow.schemas.names import FIRST_AGE, GROUP, PERIOD
from parityflow.schemas.tables import TABLES
from parityflow.transforms import order
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import MEASURES, measures_of
from parityflow.transforms.measures.batch import Batch, Table
from parityflow.transforms.measures.totals import ByGroup
from parityflow.transforms.variance.intervals import bounds

Each = Callable[[Callable[[Any], list[Table]], list[Any]], Iterable[list[Table]]]
Tables = dict[str, pl.DataFrame]

_NUMBERS_AT_ONCE = 2_000_000


def measure_tables(
    totals: Mapping[str, ByGroup], errors: Mapping[str, Floats], analysis: Analysis, each: Each
) -> Tables:
    """The tables of every measure, made a few groups at a time, which keeps their arrays small."""
    measures, groups = measures_of(analysis), analysis.grouping.groups.height
    step = max(_NUMBERS_AT_ONCE // max(math.prod(measure.shape) for measure in measures.values()), 1)
    slices = [slice(start, min(start + step, groups)) for start in range(0, groups, step)]
    batches = [Batch(analysis, some, measures, totals, errors) for some in slices]
    jobs = [(file, batch) for file in MEASURES if file.measures(analysis) for batch in batches]
    parts: dict[str, list[pl.DataFrame]] = {}
    for name, table in chain.from_iterable(each(lambda job: list(job[0].tables(job[1])), jobs)):
        parts.setdefault(name, []).append(table)
    return {name: pl.concat(frames) for name, frames in parts.items()}


def published(by_the_paper: Tables, measured: Tables, analysis: Analysis) -> dict[str, pl.LazyFrame]:
    """Every wanted table with its published columns and order, and the recomputed ones for validation."""
    own = by_the_paper | {
        name: order.widened(by_the_paper[name]).collect(engine="in-memory") for name in ("pprs", "components", "tfr")
    }
    joined = ("recomputed_pprs", "recomputed_tfr", "tfr", "mean_ages")
    beside = {name: order.widened(measured[name]).collect(engine="in-memory") for name in joined if name in measured}
    beside.setdefault("recomputed_tfr", own["tfr"].with_columns(se=pl.col("tfr")).clear())
    own["pprs"] = _with_errors(own["pprs"], beside["recomputed_pprs"], "progression").with_columns(
        bounds("ppr", "logit")
    )
    own["tfr"] = _with_errors(own["tfr"], beside["recomputed_tfr"], "method").with_columns(bounds("tfr", "plain"))
    own["tfr"] = _with_age_methods(own["tfr"], beside.get("tfr"), analysis)
    own["components"] = _with_additive(own["components"], beside.get("mean_ages"))
    found = {
        name: order.in_order(name, own[name], analysis) if name in own else order.as_published(name, measured.get(name))
        for name in TABLES
        if analysis.wants(name)
    }
    return found | {name: beside[name].lazy() for name in ("recomputed_pprs", "recomputed_tfr")}


def _with_errors(estimates: pl.DataFrame, recomputed: pl.DataFrame, key: str) -> pl.DataFrame:
    keys = [*GROUP, key, *PERIOD]
    return estimates.join(recomputed.select(*keys, "se"), on=keys, how="left")


def _with_additive(components: pl.DataFrame, mean_ages: pl.DataFrame | None) -> pl.DataFrame:
    if mean_ages is None:
        return components.with_columns(additive=pl.lit(None, pl.Float64), partial=False)
    keys = [*GROUP, *PERIOD, "order"]
    return components.join(mean_ages.select(*keys, "additive", "partial"), on=keys, how="left")


def _with_age_methods(by_parity: pl.DataFrame, by_age: pl.DataFrame | None, analysis: Analysis) -> pl.DataFrame:
    """The age-based rows take `oldest_age` and, if parity is known, `small` from their group's parity row."""
    lacks_young = analysis.timeline.periods.select(*PERIOD, partial=pl.col("youngest_age") > FIRST_AGE)
    by_parity = by_parity.with_columns(to_age=pl.lit(None, pl.Int64)).join(lacks_young, on=PERIOD)
    if by_age is None:
        return by_parity
    shared = by_parity.filter(method="parity").select(
        *GROUP, *PERIOD, pl.col("small") & analysis.survey.parity_known, "oldest_age"
    )
    return pl.concat([by_parity, by_age.join(shared, on=[*GROUP, *PERIOD]).select(by_parity.columns)])
