"""Each group's corrected ratios and TFRs. A pool's surveys are corrected one by one, and then added."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from parityflow.schemas.arrays import Array, Floats, Mask
from parityflow.schemas.names import BIRTHS, CHAINED, FIRST_AGE, PARITY_METHODS
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections import counts
from parityflow.transforms.corrections.cells import quotient
from parityflow.transforms.corrections.counts import BothCounts, Counts, Pooled
from parityflow.transforms.corrections.errors import CORRECTED_MEASURES
from parityflow.transforms.corrections.rule import Corrections
from parityflow.transforms.corrections.window import Window, in_periods
from parityflow.transforms.measures.asfr import age_groups
from parityflow.transforms.measures.ppr_errors import parity_totals, progression_ratio
from parityflow.transforms.parity.flags import HIGHEST_OPEN_RATIO

_DERIVATIVE_STEP = 0.01
_RARE_BIRTHS = 50


@dataclass(frozen=True)
class Corrected:
    """One group's results. They are NaN where there is none."""

    estimates: Floats
    """[period, measure, replicate]"""
    borrowed: Floats
    """[period, measure]: the stand-ins' share of the events."""
    moved: Floats
    """[period]: the parity TFR without the stand-ins, over that with them, less 1."""
    lost_dates_bias: Floats
    """[progression]: the plain ratio less that with lost dates made good, over all the years."""
    in_sets: Mask
    """Which sets of clusters hold any of its women."""
    plain_shifts: Floats
    """[period, measure, replicate]: how far each replicate moves the plain estimates, for errors.py."""
    plain_risk_sets: Counts
    """By period. They must be those of the table `rates`."""
    by_survey: dict[Window, Floats]
    """For a pool, [year, measure]: the estimates from each survey alone."""


class GroupCounts:
    """One group's counts, summed as each survey is corrected. A survey's replicates are large, and are not kept."""

    def __init__(self, years: range) -> None:
        self.years = years
        self.plain, self.corrected, self.observed, self.stand_ins = (Pooled(years) for _ in range(4))
        self.by_survey: dict[Window, BothCounts] = {}

    def add(self, window: Window, plain: BothCounts, steps: Corrections) -> None:
        self.by_survey[window] = steps.counts.without_replicates()
        sums = [self.plain, self.corrected, self.observed, self.stand_ins]
        for total, own in zip(sums, [plain, steps.counts, steps.observed, steps.stand_ins], strict=True):
            total.add(window.years, own)


def corrected(group: GroupCounts, in_sets: Mask, mean_weight: float, analysis: Analysis) -> Corrected:
    settings, years = analysis.settings, group.years
    periods, last_interval = in_periods(analysis.timeline.periods, years), counts.last_intervals(settings.max_duration)
    ages = age_groups(settings.to_age) if analysis.survey.by_month else np.arange(FIRST_AGE, settings.to_age + 1)

    def estimates(by_interval: Counts, by_age: Counts, aggregate: Callable[[Counts], Counts]) -> Floats:
        """From counts by year, which `aggregate` may first add up by period."""
        progressions = list(map(aggregate, _of_each_progression(by_interval, last_interval)))
        by_measure = _by_parity(progressions, _are_rare(progressions[-1], mean_weight))
        by_measure["age"] = _age_tfr(aggregate(by_age), ages)
        return np.stack([by_measure[name] for name in CORRECTED_MEASURES], axis=1)

    def by_period(by_year: Counts) -> Counts:
        return by_year.by_period(periods)

    with_stand_ins = estimates(*group.corrected.total, by_period)
    observed, observed_by_age = map(by_period, group.observed.total)
    stand_ins, stand_ins_by_age = map(by_period, group.stand_ins.total)
    parity_tfr = with_stand_ins[:, CORRECTED_MEASURES.index("parity"), 0]
    without_stand_ins = _by_parity(_of_each_progression(observed, last_interval))["parity"][:, 0]
    of_observed = _events(observed, observed_by_age, last_interval, settings.to_age)
    of_stand_ins = _events(stand_ins, stand_ins_by_age, last_interval, settings.to_age)

    # A linearised error is the jackknife's in the limit, as each replicate drops less and less of its set.
    share = 1 if analysis.jackknife else _DERIVATIVE_STEP
    risk_sets = group.plain.total.by_interval
    of_plain = estimates(*group.plain.total, lambda by_year: by_period(by_year).scaled_replicates(share))
    # The plain tail has no such bound, so its error cannot calibrate this one's.
    of_plain[_are_rare((observed + stand_ins)[-1, :], mean_weight)[:, 0], CORRECTED_MEASURES.index("parity_open")] = (
        np.nan
    )
    over_all_years = [
        _by_parity(
            _of_each_progression(by_year.without_replicates().by_period(np.ones((1, len(years)))), last_interval)
        )
        for by_year in (risk_sets, group.observed.total.by_interval)
    ]
    return Corrected(
        lost_dates_bias=np.array([over_all_years[0][name].item() - over_all_years[1][name].item() for name in CHAINED]),
        estimates=with_stand_ins,
        borrowed=quotient(of_stand_ins, of_observed + of_stand_ins),
        moved=without_stand_ins / np.where(parity_tfr > 0, parity_tfr, np.nan) - 1,
        in_sets=in_sets,
        plain_shifts=(of_plain - of_plain[..., :1]) / share,
        plain_risk_sets=by_period(risk_sets.without_replicates()),
        by_survey={
            window: estimates(*of_survey, Counts.without_replicates)[..., 0]
            for window, of_survey in group.by_survey.items()
            if analysis.survey.rounds
        },
    )


def _of_each_progression(by_interval: Counts, last_interval: Array) -> list[Counts]:
    """Each as [interval, year or period, replicate], up to the last interval of its product."""
    return [by_interval[place, : last + 1] for place, last in enumerate(last_interval)]


def _are_rare(after_the_eighth: Counts, mean_weight: float) -> Mask:
    """[period, 1]"""
    return np.asarray(after_the_eighth.events[..., :1].sum(axis=0) < _RARE_BIRTHS * mean_weight)


def _by_parity(progressions: Iterable[Counts], ninth_births_are_rare: Mask | bool = False) -> dict[str, Floats]:
    """Equations 1 to 3: each ratio and parity TFR as [period, replicate].

    Where ninth births are rare, one thin cell can take their ratio near 1 and make p / (1 - p) explode, in the estimate
    or in a replicate. The TFR then takes that ratio as no higher than is seen where such births are common.
    """
    ratios = []
    for risk_sets in progressions:
        q = risk_sets.events / np.where(risk_sets.exposure > 0, risk_sets.exposure, np.nan)
        ratios.append(progression_ratio(np.moveaxis(np.minimum(q, 1), 0, -1))[..., 0])
    open_ratio = np.where(ninth_births_are_rare, np.minimum(ratios[-1], HIGHEST_OPEN_RATIO), ratios[-1])
    totals = np.moveaxis(parity_totals(np.stack([*ratios[:-1], open_ratio], axis=-1)), -1, 0)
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
