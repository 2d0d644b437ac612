"""Each group's corrected ratios and TFRs. A pool's surveys are corrected one by one, and then added."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from parityflow.schemas.arrays import Array, Floats, Mask
from parityflow.schemas.names import BIRTHS, CHAINED, CORRECTED_METHODS, FIRST_AGE, PARITY_METHODS
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections import counts, rule
from parityflow.transforms.corrections.cells import GroupCells, SurveyCells, Tabulation, quotient
from parityflow.transforms.corrections.counts import Counts
from parityflow.transforms.corrections.rule import Corrections
from parityflow.transforms.corrections.window import Window, windows
from parityflow.transforms.measures.asfr import age_groups
from parityflow.transforms.measures.ppr_errors import parity_totals, progression_ratio

CORRECTED_MEASURES = [*CHAINED, *CORRECTED_METHODS]


@dataclass(frozen=True)
class Corrected:
    """One group's results. They are NaN where there is none."""

    estimates: Floats
    """[period, measure, replicate]"""
    borrowed: Floats
    """[period, measure]: the stand-ins' share of the events."""
    moved: Floats
    """[period]: the parity TFR without the stand-ins, over that with them, less 1."""
    in_sets: Mask
    """Which sets of clusters hold any of its women."""
    uncorrected: Counts
    """Its risk sets by period before any reweighting or stand-in, which must be those of the table `rates`."""


def corrected(
    parts: Sequence[Tabulation], wanted: Mask, analysis: Analysis, each: Callable[[Any, Any], Iterable[Corrected]]
) -> dict[int, Corrected]:
    """By the place of each `wanted` group. `each` is `map`, or a function that does the same in threads."""
    if not wanted.any():
        return {}
    cells, surveys = SurveyCells(parts, analysis), windows(analysis)
    national: dict[Window, Corrections] = {}

    def of_group(place: int) -> Corrected:
        group = cells.of_group(place)
        by_survey = {
            window: rule.corrections(group.of_survey(window.survey_number), window, analysis, national.get(window))
            for window in surveys
        }
        if place == 0:
            national.update(by_survey)
        return _estimates(group, by_survey, analysis)

    # All women come first, since every group starts from their standards.
    of_all = {0: of_group(0)} if wanted[0] else {}
    groups = [int(place) for place in np.flatnonzero(wanted) if place]
    return of_all | dict(zip(groups, each(of_group, groups), strict=True))


def _estimates(group: GroupCells, by_survey: Mapping[Window, Corrections], analysis: Analysis) -> Corrected:
    settings, periods = analysis.settings, analysis.timeline.periods
    last_interval = counts.last_intervals(settings.max_duration)

    def pooled(of_survey: Callable[[Window], Counts]) -> Counts:
        return reduce(operator.add, (of_survey(one).by_period(one.in_periods(periods)) for one in by_survey))

    def uncorrected(window: Window) -> Counts:
        spells = group.of_survey(window.survey_number).spells.without_replicates()
        return counts.observed(spells, window.years, last_interval)

    observed = pooled(lambda window: by_survey[window].by_interval.observed)
    stand_ins = pooled(lambda window: by_survey[window].by_interval.stand_ins)
    observed_by_age = pooled(lambda window: by_survey[window].by_age.observed)
    stand_ins_by_age = pooled(lambda window: by_survey[window].by_age.stand_ins)

    ages = age_groups(settings.to_age) if analysis.survey.by_month else np.arange(FIRST_AGE, settings.to_age + 1)
    estimates = _by_parity(observed + stand_ins, last_interval)
    estimates["age"] = _age_tfr(observed_by_age + stand_ins_by_age, ages)
    without_stand_ins = _by_parity(observed.without_replicates(), last_interval)["parity"]
    with_them = np.where(estimates["parity"] > 0, estimates["parity"], np.nan)
    of_observed = _events(observed, observed_by_age, last_interval, settings.to_age)
    of_stand_ins = _events(stand_ins, stand_ins_by_age, last_interval, settings.to_age)
    return Corrected(
        estimates=np.stack([estimates[name] for name in CORRECTED_MEASURES], axis=1),
        borrowed=quotient(of_stand_ins, of_observed + of_stand_ins),
        moved=without_stand_ins[:, 0] / with_them[:, 0] - 1,
        in_sets=group.in_sets,
        uncorrected=pooled(uncorrected),
    )


def _by_parity(risk_sets: Counts, last_interval: Array) -> dict[str, Floats]:
    """Equations 1 to 3: each ratio and parity TFR as [period, replicate]."""
    ratios = []
    for events, at_risk, last in zip(risk_sets.events, risk_sets.exposure, last_interval, strict=True):
        q = events[: last + 1] / np.where(at_risk[: last + 1] > 0, at_risk[: last + 1], np.nan)
        ratios.append(progression_ratio(np.moveaxis(np.minimum(q, 1), 0, -1))[..., 0])
    totals = np.moveaxis(parity_totals(np.stack(ratios, axis=-1)), -1, 0)
    return dict(zip([*CHAINED, *PARITY_METHODS], [*ratios, *totals], strict=True))


def _age_tfr(by_age: Counts, bounds: Array) -> Floats:
    """[period, replicate]. `bounds` are the exact ages that bound the age groups."""
    births, exposure = (
        np.add.reduceat(amount[: bounds[-1] - FIRST_AGE], bounds[:-1] - FIRST_AGE)
        for amount in (by_age.events, by_age.exposure)
    )
    total = np.tensordot(np.diff(bounds), quotient(births, exposure), axes=1)
    return np.where(exposure.any(axis=0), total, np.nan)


def _events(by_interval: Counts, by_age: Counts, last_interval: Array, to_age: int) -> Floats:
    """[period, measure]: the events behind each estimate."""
    events = {
        name: by_interval.events[place, : last_interval[place] + 1, :, 0].sum(axis=0)
        for place, name in enumerate(CHAINED)
    }
    events["parity"] = np.sum([events[name] for name in BIRTHS], axis=0)
    events["age"] = by_age.events[: to_age - FIRST_AGE, :, 0].sum(axis=0)
    return np.stack([events[name] for name in CORRECTED_MEASURES], axis=1)
