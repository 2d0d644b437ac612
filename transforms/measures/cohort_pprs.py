"""Cohort parity progression ratios: as observed at the interview, and projected to the end of childbearing."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import BIRTHS, FINISHED_FROM
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import by_cohort
from parityflow.transforms.measures.batch import Batch, Table, axis, long
from parityflow.transforms.measures.by_cohort import AGE_AT_INTERVIEW, SMALL_COHORT
from parityflow.transforms.measures.measure import Contribution, Measure
from parityflow.transforms.spells import ENTERED
from parityflow.transforms.variance.intervals import bounds
from parityflow.transforms.variance.scores import rates

_OBSERVED, _RECENT = "cohort ratios", "recent rates by age and parity"
_YEARS = 5
# The rows of _RECENT: those at a parity as a year of age begins, those who reach it in the year, and those at it now.
_FROM_THE_START, _ARRIVING, _AT_INTERVIEW = range(3)
_AGE = pl.col("age")


def measures(analysis: Analysis) -> list[Measure]:
    if not analysis.makes("cohort_pprs"):
        return []
    progressions = [name for name in BIRTHS if name in analysis.survey.progression_names]
    ages, counted = by_cohort.lower_bounds(analysis), by_cohort.in_a_cohort(analysis)
    reached = Contribution(
        counted,
        [by_cohort.cohort_of(AGE_AT_INTERVIEW).alias("row"), pl.col("had_b").cast(pl.Int8).alias("events")],
        lambda patterns: patterns.with_columns(segment=0, exposure=1),
    )
    now = Contribution(
        counted & ~pl.col("had_b"),
        [AGE_AT_INTERVIEW.alias("segment")],
        lambda patterns: patterns.with_columns(row=_AT_INTERVIEW, events=0, exposure=1),
    )
    return [
        Measure(_OBSERVED, len(ages), 1, [reached], lambda ratio: ratio, progressions),
        Measure(_RECENT, 3, int(ages[-1]) + 5, [_last_years(analysis), now], progressions=progressions),
    ]


def _last_years(analysis: Analysis) -> Contribution:
    """Years count back from her interview, so that the projection starts where her history ends."""
    interview, year = pl.col("interview_month"), pl.col("year")

    def years_ago(month: pl.Expr) -> pl.Expr:
        return (month - interview) // 12 if analysis.survey.by_month else month // 12 - interview // 12

    def events_and_exposure(patterns: pl.LazyFrame) -> pl.LazyFrame:
        lived = patterns.join(pl.LazyFrame({"year": range(-_YEARS, 0)}), how="cross")
        row = pl.when(year == pl.col("entered")).then(_ARRIVING).otherwise(_FROM_THE_START)
        return lived.filter(year.is_between("entered", "left")).with_columns(
            row=row, segment=_AGE + year, events=year == pl.col("left"), exposure=1
        )

    entered = years_ago(pl.col("start")).clip(lower_bound=-_YEARS - 1).alias("entered")
    left = years_ago(pl.col("end")).fill_null(0).alias("left")
    chosen = by_cohort.in_a_cohort(analysis) & ENTERED & (left >= -_YEARS)
    return Contribution(chosen, [AGE_AT_INTERVIEW, entered, left], events_and_exposure)


def births_to_come(recent: Floats) -> Floats:
    """[group, parity, age at interview]: the women who will yet leave each parity, at the last five years' rates."""
    q = rates(recent[:, :, :_AT_INTERVIEW])
    # An empty cell borrows from all the mothers of its age.
    q = np.nan_to_num(np.where(np.isnan(q), rates(recent[:, 1:, :_AT_INTERVIEW].sum(axis=1, keepdims=True)), q))
    women = recent[:, :, _AT_INTERVIEW, 1].copy()
    births = np.zeros_like(women)
    for age in range(women.shape[-1]):
        arriving: Array | float = 0.0
        for parity in range(women.shape[1]):
            at_parity = women[:, parity, : age + 1]
            leaving = (
                at_parity * q[:, parity, _FROM_THE_START, age, None] + arriving * q[:, parity, _ARRIVING, age, None]
            )
            at_parity += arriving - leaving
            births[:, parity, : age + 1] += leaving
            arriving = leaving
    return births


def tables(batch: Batch) -> Iterator[Table]:
    ages, progressions = by_cohort.lower_bounds(batch.analysis), batch.measures[_OBSERVED].progressions
    weight, women = (batch.array(_OBSERVED, amount)[..., 0] for amount in ("weight", "women"))
    to_come = np.add.reduceat(births_to_come(batch.array(_RECENT)), ages, axis=-1)
    arriving = np.concatenate([np.zeros_like(to_come[:, :1]), to_come[:, :-1]], axis=1)
    ppr = by_cohort.share(weight[..., 0], weight[..., 1])
    projected = np.minimum(by_cohort.share(weight[..., 0] + to_come, weight[..., 1] + arriving), 1)

    # A projection needs the childless, who will enter later, and older women, whose rates it borrows.
    lacks_childless = batch.lacks_factor | (batch.analysis.survey.sample == "mothers")
    is_age_group = batch.by_group_and_period(pl.any_horizontal("age_group", "selected")).all(axis=1)
    projected[lacks_childless | is_age_group] = np.nan
    if progressions[0] == BIRTHS[0]:
        ppr[batch.lacks_factor, 0] = np.nan
    values = {
        "ppr": np.minimum(ppr, 1),
        "se": batch.se(_OBSERVED, len(progressions), len(ages)),
        "projected_ppr": projected,
        "women": women[..., 1].astype(np.int64),
        "small": women[..., 1] < SMALL_COHORT,
    }
    axes = [batch.labels, axis("age", ages), axis("progression", progressions)]
    has_women = women[:, 0, :, 1, None] > 0
    table = long(axes, has_women, **{name: array.swapaxes(1, 2) for name, array in values.items()})
    yield "cohort_pprs", table.with_columns(*bounds("ppr", "logit"), finished=_AGE >= FINISHED_FROM)
