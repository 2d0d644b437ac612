"""The ratios and parity TFRs once more, in the form that their sampling errors need.

`parity/` subtracts exits from entries. Here each spell is followed through its years at risk, which gives events and
exposure by cluster. Both must give the same estimates, or nothing is published: see schemas/tables/recomputed.py.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array
from parityflow.schemas.names import CHAINED, PARITY_METHODS, PERIOD
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.at_risk import YEAR_A, YEAR_B, years_at_risk
from parityflow.transforms.measures.batch import Batch, Table, axis, long
from parityflow.transforms.measures.measure import Contribution, Derived, Measure, or_zero, unless_empty
from parityflow.transforms.parity.ratios import LAST_INTERVAL_FROM_OWN_BIRTH
from parityflow.transforms.spells import ENTERED
from parityflow.transforms.variance.scores import rates

FIRST, LATER, PARITY_TFR = "ratios from her own birth", "later ratios", "parity TFRs"
# Taking a cluster away by subtraction can leave a ratio of 1 this far short, and its tail is then no less endless.
_ROUNDING = 1e-9


def progression_ratio(q: Array) -> Array:
    """Equation 1."""
    return unless_empty(q, 1 - (1 - or_zero(q)).prod(axis=-1))


def parity_totals(ratios: Array) -> Array:
    """Equations 2 and 3: from the CHAINED ratios to the TFRs of PARITY_METHODS."""
    married, first_in_marriage, first, later = (ratios[..., n] for n in (0, 1, 2, -1))
    reached = np.cumprod(or_zero(ratios[..., 3:-1]), axis=-1)
    per_mother = 1 + reached.sum(axis=-1)
    later = or_zero(later)
    tail = reached[..., -1] * later / np.where(later.real < 1 - _ROUNDING, 1 - later, np.nan)
    starts = [first * per_mother, married * first_in_marriage * per_mother, first_in_marriage * per_mother]
    return np.stack([*starts, first * (per_mother + tail)], axis=-1)


def measures(analysis: Analysis) -> list[Measure | Derived]:
    if "pprs" not in analysis.wanted:
        return []
    declared: list[Measure | Derived] = []
    for name, from_own_birth, longest in [
        (FIRST, True, LAST_INTERVAL_FROM_OWN_BIRTH),
        (LATER, False, analysis.settings.max_duration),
    ]:
        if progressions := [p.name for p in analysis.survey.progressions if p.from_own_birth == from_own_birth]:
            at_risk = [_at_risk_by_interval(analysis, longest)]
            rows = analysis.timeline.periods.height
            declared.append(Measure(name, rows, longest + 1, at_risk, progression_ratio, progressions, contrasted=[""]))
    if "0_to_1" in analysis.survey.progression_names and analysis.survey.lists_every_order:
        inputs = [(FIRST if name in ("birth_to_marriage", "0_to_1") else LATER, name) for name in CHAINED]
        declared.append(Derived(PARITY_TFR, inputs, parity_totals, PARITY_METHODS))
    return declared


def _at_risk_by_interval(analysis: Analysis, longest: int) -> Contribution:
    timeline = analysis.timeline

    def events_and_exposure(patterns: pl.LazyFrame) -> pl.LazyFrame:
        spells = patterns.with_columns(year_b=pl.col("year_a") + pl.col("length"))
        years = years_at_risk(spells, pl.lit(timeline.first_year), pl.col("year_a") + longest)
        return timeline.in_periods(years.with_columns(segment="interval", events="event", exposure=1), pl.col("year"))

    # An open spell, and one that closes past the longest interval that counts, add the same.
    length = pl.min_horizontal(YEAR_B - YEAR_A, longest + 1).alias("length")
    in_the_years = (timeline.last_year >= YEAR_A) & (YEAR_A + length >= timeline.first_year)
    return Contribution(ENTERED & pl.col("eligible") & in_the_years, [YEAR_A, length], events_and_exposure)


def tables(batch: Batch) -> Iterator[Table]:
    """`recomputed_pprs` and `recomputed_tfr`, which are not published. Their errors go beside the paper's estimates."""
    periods, parts = batch.periods.select(PERIOD), []
    ratios: dict[str, Array] = {}
    for measure in (batch.measures[name] for name in (FIRST, LATER) if name in batch.measures):
        ppr = progression_ratio(rates(batch.array(measure.name)))[..., 0]
        if measure.name == FIRST:
            ppr[batch.lacks_factor] = np.nan
        ratios |= dict(zip(measure.progressions, ppr.swapaxes(0, 1), strict=True))
        axes = [batch.labels, axis("progression", measure.progressions), periods]
        parts.append(long(axes, ppr=ppr, se=batch.se(measure.name, measure.tables, measure.rows)))
    yield "recomputed_pprs", pl.concat(parts)
    if "0_to_1" in ratios and batch.analysis.survey.lists_every_order:
        chained = np.stack([ratios.get(name, ratios["0_to_1"] * np.nan) for name in CHAINED], axis=-1)
        se = batch.se(PARITY_TFR, periods.height, len(PARITY_METHODS))
        yield "recomputed_tfr", long([*batch.axes, axis("method", PARITY_METHODS)], tfr=parity_totals(chained), se=se)
