"""From a survey's sums to its tables."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from typing import Any

import polars as pl

from parityflow.schemas.arrays import Floats
from parityflow.schemas.names import FIRST_AGE, GROUP, PERIOD, TFR_METHODS
from parityflow.schemas.outputs import OUTPUTS
from parityflow.schemas.tables import TABLES
from parityflow.transforms import order
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import MEASURE_FILES, measures_of
from parityflow.transforms.measures.batch import Batch
from parityflow.transforms.measures.totals import ByGroup
from parityflow.transforms.population.coverage import is_partial, too_old_to_be_seen
from parityflow.transforms.variance.intervals import bounds

Each = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]
Tables = dict[str, pl.DataFrame]

_NUMBERS_AT_ONCE = 2_000_000
# The warnings, and the rules between tables, read these even if --tables does not publish them.
_ALWAYS_KEPT = (
    "edits",
    "entries",
    "late_entries",
    "rates",
    "pprs",
    "components",
    "tfr",
    "asfr",
    "mean_ages",
    "quality",
)


def measure_tables(
    totals: Mapping[str, ByGroup], errors: Mapping[str, Floats], coverage: pl.DataFrame, analysis: Analysis, each: Each
) -> Tables:
    """The tables of every measure, made a few groups at a time, which keeps their arrays small."""
    measures, groups = measures_of(analysis), analysis.grouping.groups.height
    largest = max((math.prod(measure.shape) for measure in measures.values()), default=1)
    step = max(_NUMBERS_AT_ONCE // largest, 1)
    slices = [slice(start, min(start + step, groups)) for start in range(0, groups, step)]
    batches = [Batch(analysis, some, measures, totals, errors, coverage) for some in slices]
    jobs = [(file, batch) for file in MEASURE_FILES if file.measures(analysis) for batch in batches]
    parts: dict[str, list[pl.DataFrame]] = {}
    for name, table in chain.from_iterable(each(lambda job: list(job[0].tables(job[1])), jobs)):
        parts.setdefault(name, []).append(table)
    return {name: pl.concat(frames) for name, frames in parts.items()}


def combined(by_the_paper: Tables, measured: Tables, coverage: pl.DataFrame, analysis: Analysis) -> Tables:
    """Both sets of tables. The paper's estimates get their errors, and the age-based TFRs join the parity ones."""
    pprs, components, tfr = (order.widened(by_the_paper[name]).collect() for name in ("pprs", "components", "tfr"))
    joined = ("recomputed_pprs", "recomputed_tfr", "tfr", "mean_ages")
    beside = {name: order.widened(measured[name]).collect() for name in joined if name in measured}
    beside.setdefault("recomputed_pprs", pprs.with_columns(se=pl.col("ppr")).clear())
    beside.setdefault("recomputed_tfr", tfr.with_columns(se=pl.col("tfr")).clear())
    tfr = _with_errors(tfr, beside["recomputed_tfr"], "method").with_columns(bounds("tfr", "plain"))
    if (
        analysis.survey.observation
        and analysis.survey.observation.earlier_births_unknown
        and analysis.timeline.observed_since
    ):
        # Only intervals begun under observation count, so the first years lack the long ones.
        too_soon = pl.col("last_year") - analysis.timeline.observed_since < analysis.settings.max_duration
        pprs = pprs.with_columns(pl.col("truncated") | too_soon)
    ages = order.widened(coverage).select(*GROUP, *PERIOD, "oldest_age", "youngest_age", "selected").collect()
    pprs = pprs.join(ages.drop("oldest_age"), on=[*GROUP, *PERIOD]).with_columns(
        partial=is_partial(pl.col("progression"))
    )
    if "asfr" in measured:
        beside["asfr"] = _flag_rates_by_age(order.widened(measured["asfr"]).collect(), ages, analysis)
    return (
        by_the_paper
        | measured
        | beside
        | {
            "pprs": _with_errors(pprs, beside["recomputed_pprs"], "progression").with_columns(bounds("ppr", "logit")),
            "components": _with_additive(components, beside.get("mean_ages")),
            "tfr": _with_age_methods(tfr, beside.get("tfr"), coverage, analysis),
        }
    )


def published(tables: Tables, analysis: Analysis) -> dict[str, pl.LazyFrame]:
    """Every wanted table with its published columns and order, and the working tables as they are."""
    if analysis.settings.methods:
        tables = _of_some_methods(tables, analysis)
    frames = {name: order.widened(table) for name, table in tables.items() if name not in TABLES}
    for name in (name for name in TABLES if name in _ALWAYS_KEPT or name in analysis.wanted):
        if name in tables and not OUTPUTS[name].made_in_order:
            frames[name] = order.in_order(name, tables[name], analysis)
        else:
            frames[name] = order.as_published(name, tables.get(name))
    return frames


def _of_some_methods(tables: Tables, analysis: Analysis) -> Tables:
    """A method that was not asked for may have been computed on the way to another, or to another table."""
    others = [method for method in TFR_METHODS if not analysis.settings.asks_for(method)]
    kept = {}
    for name, table in tables.items():
        if name != "decomposition" or "parity" not in others:
            named_by = next((column for column in ("method", "measure") if column in table.columns), None)
            kept[name] = table.filter(~pl.col(named_by).cast(pl.String).is_in(others)) if named_by else table
    return kept


def _flag_rates_by_age(asfr: pl.DataFrame, ages: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    age = pl.col("age")
    cut_short = (pl.col("to_age") < age + 5) | analysis.counts_part_of_life
    return asfr.join(ages, on=[*GROUP, *PERIOD], maintain_order="left").with_columns(
        truncated=too_old_to_be_seen(age), partial=(pl.col("youngest_age") > age) | pl.col("selected") | cut_short
    )


def _with_errors(estimates: pl.DataFrame, recomputed: pl.DataFrame, key: str) -> pl.DataFrame:
    keys = [*GROUP, key, *PERIOD]
    return estimates.join(recomputed.select(*keys, "se"), on=keys, how="left")


def _with_additive(components: pl.DataFrame, mean_ages: pl.DataFrame | None) -> pl.DataFrame:
    if mean_ages is None:
        return components.with_columns(additive=pl.lit(None, pl.Float64), partial=False)
    keys = [*GROUP, *PERIOD, "order"]
    return components.join(mean_ages.select(*keys, "additive", "partial"), on=keys, how="left")


def _with_age_methods(
    by_parity: pl.DataFrame, by_age: pl.DataFrame | None, coverage: pl.DataFrame, analysis: Analysis
) -> pl.DataFrame:
    """The age-based rows take `oldest_age` and, if parity is known, `small` from their group's parity row."""
    partial = (
        (pl.col("youngest_age") > FIRST_AGE)
        | pl.any_horizontal("age_group", "selected")
        | bool(analysis.settings.max_entry_age)
    )
    flags = order.widened(coverage).select(*GROUP, *PERIOD, partial=partial).collect()
    by_parity = by_parity.with_columns(to_age=pl.lit(None, pl.Int64)).join(flags, on=[*GROUP, *PERIOD])
    if by_age is None:
        return by_parity
    shared = by_parity.filter(method="parity").select(
        *GROUP, *PERIOD, pl.col("small") & analysis.survey.parity_known, "oldest_age"
    )
    return pl.concat(
        [by_parity, by_age.join(shared, on=[*GROUP, *PERIOD]).with_columns(capped=False).select(by_parity.columns)]
    )
