"""The rule of docs/corrections.md, for one group of one survey."""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from parityflow.schemas.arrays import Floats
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections import by_age, counts, lost_dates, stand_ins
from parityflow.transforms.corrections.cells import Cells, GroupCells, quotient
from parityflow.transforms.corrections.counts import BothCounts, Counts
from parityflow.transforms.corrections.standard import standard_and_level
from parityflow.transforms.corrections.window import Window


class Correction(NamedTuple):
    corrected: Counts
    """The sum of the next two. It alone has the replicates."""
    observed: Counts
    """With lost dates made good."""
    stand_ins: Counts
    standard: Floats
    """As in `Standards`."""

    @classmethod
    def of(cls, observed: Counts, stand_ins: Counts, standard: Floats) -> "Correction":
        return cls(observed + stand_ins, observed.without_replicates(), stand_ins.without_replicates(), standard)


class Standards(NamedTuple):
    by_interval: Floats
    """[progression, interval, age, replicate]"""
    by_age: Floats
    """[age, replicate]"""


class Corrections(NamedTuple):
    by_interval: Correction
    by_age: Correction

    @property
    def counts(self) -> BothCounts:
        return BothCounts(self.by_interval.corrected, self.by_age.corrected)

    @property
    def observed(self) -> BothCounts:
        return BothCounts(self.by_interval.observed, self.by_age.observed)

    @property
    def stand_ins(self) -> BothCounts:
        return BothCounts(self.by_interval.stand_ins, self.by_age.stand_ins)

    @property
    def standards(self) -> Standards:
        return Standards(self.by_interval.standard, self.by_age.standard)


def uncorrected(group: GroupCells, window: Window, analysis: Analysis) -> BothCounts:
    """What the rule starts from: the counts behind the plain estimates."""
    return BothCounts(
        counts.observed(group.spells, window.years, counts.last_intervals(analysis.settings.max_duration)),
        by_age.observed(group.spells, group.women, window.years, analysis.survey.by_month),
    )


def corrections(group: GroupCells, window: Window, analysis: Analysis, national: Standards | None) -> Corrections:
    """A group's standards start from the `national` ones, which are those of all the survey's women."""
    spells = lost_dates.reweighted(group.spells)
    return Corrections(
        _by_interval(spells, group, window, analysis, national.by_interval if national else None),
        _by_age(spells, group, window, analysis, national.by_age if national else None),
    )


def _by_interval(
    spells: Cells, group: GroupCells, window: Window, analysis: Analysis, national: Floats | None
) -> Correction:
    last_interval = counts.last_intervals(analysis.settings.max_duration)
    rates = standard_and_level(Cells(spells.keys, spells.weights / group.mean_weight), window, national)
    # Women of unknown age are in the ratios, though they are in no cohort.
    for_unknown_ages = quotient(group.women.total, group.women.where(pl.col("born_month").is_not_null()).total)
    childless_share = stand_ins.childless_brides(spells, window)
    return Correction.of(
        observed=counts.observed(spells, window.years, last_interval),
        stand_ins=_stand_ins(
            lambda sizes: stand_ins.projected(sizes * for_unknown_ages, rates, window, childless_share, last_interval),
            group,
            window,
        ),
        standard=rates.standard,
    )


def _by_age(
    spells: Cells, group: GroupCells, window: Window, analysis: Analysis, national: Floats | None
) -> Correction:
    by_month, cohorts = analysis.survey.by_month, window.standard_cohorts
    oldest = by_age.observed(
        spells.where(pl.col("cohort").is_in(cohorts)),
        group.women.where((pl.col("born_month") // 12).is_in(cohorts)),
        window.level_years,
        by_month,
        early_years_too=True,
    )
    at_mean_weight_one = Counts(oldest.events / group.mean_weight, oldest.exposure / group.mean_weight)
    rates = by_age.standard_and_level(at_mean_weight_one, national)
    return Correction.of(
        observed=by_age.observed(spells, group.women, window.years, by_month),
        stand_ins=_stand_ins(lambda sizes: by_age.projected(sizes, rates, window, by_month), group, window),
        standard=rates.standard,
    )


def _stand_ins(projected: Callable[[Floats], Counts], group: GroupCells, window: Window) -> Counts:
    """Steps 4 and 5. If a year ended after some women were interviewed, its stand-ins are for the others alone."""
    total = projected(stand_ins.sizes(group.women, window, group.mean_weight))
    for place, year in enumerate(window.years):
        if (group.women.keys["to_year"] < year).any():
            fewer = projected(stand_ins.sizes(group.women.where(pl.col("to_year") >= year), window, group.mean_weight))
            total.events[..., place, :] = fewer.events[..., place, :]
            total.exposure[..., place, :] = fewer.exposure[..., place, :]
    return total
