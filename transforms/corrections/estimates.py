"""Each group's corrected ratios and TFRs. A pool's surveys are corrected one by one, and then added."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np

from parityflow.schemas.arrays import Array, Floats, Mask
from parityflow.schemas.names import BIRTHS, CHAINED, FIRST_AGE, PARITY_METHODS
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections import counts
from parityflow.transforms.corrections.cells import quotient
from parityflow.transforms.corrections.counts import BothCounts, Counts
from parityflow.transforms.corrections.errors import CORRECTED_MEASURES
from parityflow.transforms.corrections.rule import Corrections
from parityflow.transforms.corrections.window import Window, in_periods
from parityflow.transforms.measures.asfr import age_groups
from parityflow.transforms.measures.ppr_errors import parity_totals, progression_ratio

_SMALL_SHARE = 0.01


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
    plain: Floats
    """[period, measure, replicate]: how far each replicate moves the plain estimates, for errors.py."""
    plain_risk_sets: Counts
    """By period. They must be those of the table `rates`."""
    by_survey: dict[Window, Floats]
    """For a pool, [year, measure]: the estimates from each survey alone."""


def corrected(
    steps: Mapping[Window, Corrections], plain: Mapping[Window, BothCounts], in_sets: Mask, analysis: Analysis
) -> Corrected:
    """From one group's corrections and plain counts, in each survey."""
    settings, periods = analysis.settings, analysis.timeline.periods
    last_interval = counts.last_intervals(settings.max_duration)
    ages = age_groups(settings.to_age) if analysis.survey.by_month else np.arange(FIRST_AGE, settings.to_age + 1)

    def pooled(of_survey: Callable[[Window], Counts]) -> Counts:
        return reduce(operator.add, (of_survey(one).by_period(in_periods(periods, one.years)) for one in steps))

    def estimates(by_interval: Counts, by_age: Counts) -> Floats:
        by_measure = _by_parity(by_interval, last_interval) | {"age": _age_tfr(by_age, ages)}
        return np.stack([by_measure[name] for name in CORRECTED_MEASURES], axis=1)

    observed = pooled(lambda window: steps[window].by_interval.observed)
    stand_ins = pooled(lambda window: steps[window].by_interval.stand_ins)
    observed_by_age = pooled(lambda window: steps[window].by_age.observed)
    stand_ins_by_age = pooled(lambda window: steps[window].by_age.stand_ins)
    with_stand_ins = estimates(observed + stand_ins, observed_by_age + stand_ins_by_age)

    parity_tfr = with_stand_ins[:, CORRECTED_MEASURES.index("parity"), 0]
    without_stand_ins = _by_parity(observed.without_replicates(), last_interval)["parity"][:, 0]
    of_observed = _events(observed, observed_by_age, last_interval, settings.to_age)
    of_stand_ins = _events(stand_ins, stand_ins_by_age, last_interval, settings.to_age)

    # A linearised error is the jackknife's in the limit, as each replicate drops less and less of its set.
    share = 1 if analysis.jackknife else _SMALL_SHARE
    risk_sets = pooled(lambda window: plain[window].by_interval)
    of_plain = estimates(risk_sets.dropping(share), pooled(lambda window: plain[window].by_age).dropping(share))
    return Corrected(
        estimates=with_stand_ins,
        borrowed=quotient(of_stand_ins, of_observed + of_stand_ins),
        moved=without_stand_ins / np.where(parity_tfr > 0, parity_tfr, np.nan) - 1,
        in_sets=in_sets,
        plain=(of_plain - of_plain[..., :1]) / share,
        plain_risk_sets=risk_sets.without_replicates(),
        by_survey={
            window: estimates(*(one.without_replicates() for one in of_survey.counts))[..., 0]
            for window, of_survey in steps.items()
            if analysis.survey.rounds
        },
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
    events["parity_open"] = events["parity"] + events["8plus_to_next"]
    events["age"] = by_age.events[: to_age - FIRST_AGE, :, 0].sum(axis=0)
    return np.stack([events[name] for name in CORRECTED_MEASURES], axis=1)
