"""Projection of births by order, in cohort form and in period form, and Lotka's for comparison (Feeney 1983)."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from parityflow.models.schedules.model import Schedules, quotient, rates_of, staying
from parityflow.models.shared.checks import amounts, within
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

MOST_YEARS = 2000
_ROUNDING = 1e-12


def project(
    schedules: Schedules,
    births: ArrayLike,
    years: int,
    form: Literal["cohort", "period"] = "cohort",
    before: Schedules | None = None,
    born: ArrayLike | None = None,
) -> Floats:
    """Births by year and order for the `years` that follow `births`.

    `births` has a row for each past year, oldest first, and a column for each order from 1, one per schedule.
    Its rows add up to all births, so the last column takes in any later orders. Earlier years count as having none.
    `before` is the schedules that held in the past, if they differ. `born` is each past year's total, if the rows
    leave out the births to women who can have no more.
    """
    within(years, "the number of years", 1, MOST_YEARS)
    if form not in ("cohort", "period"):
        raise InputError(f"the form must be 'cohort' or 'period', not {form!r}.")
    past = amounts(births, "past births", dimensions=2)
    for given in (schedules, before or schedules):
        if past.shape[1] != len(given.psi):
            raise InputError(f"past births have {past.shape[1]} orders, but there are {len(given.psi)} schedules.")
    width = max(schedules.psi.shape[1], (before or schedules).psi.shape[1])
    # Column d is the cohort that reaches duration d in the first projected year.
    cohorts = np.zeros((len(schedules.psi), width))
    entering = entrants(past, schedules.open_ended)
    if born is not None:
        totals = amounts(born, "past totals")
        if len(totals) != len(past):
            raise InputError(f"there are {len(totals)} past totals for {len(past)} years of births.")
        entering[:, 0] = totals
    cohorts[:, 1 : len(past) + 1] = entering[::-1][: width - 1].T
    if before is not None:
        cohorts = _retimed(cohorts, before, schedules)
    with np.errstate(over="ignore", invalid="ignore"):
        projected = (_by_cohort if form == "cohort" else _by_period)(schedules, cohorts, years)
    if not np.isfinite(projected).all():
        raise InputError("the births grow past any number that can be held. Project fewer years.")
    return projected


def lotka(maternity: Floats) -> Schedules:
    """Lotka's model is the case of one birth order, with net maternity as its schedule (equation 5)."""
    return Schedules(maternity[None, :])


def entrants(births: Floats, open_ended: bool) -> Floats:
    """From births by order to those who enter each parity. Everyone born enters parity 0."""
    entering = np.concatenate([births.sum(axis=-1, keepdims=True), births[..., :-1]], axis=-1)
    if open_ended:
        entering[..., -1] += births[..., -1]
    return entering


def _retimed(cohorts: Floats, before: Schedules, after: Schedules) -> Floats:
    """The cohorts that have as many births to come on the new timing as these had on the old."""
    width = cohorts.shape[1]
    due, share = cohorts * _yet_to_progress(before, width), _yet_to_progress(after, width)
    # Those already past the end of a shortened schedule join its last duration, and so have their births at once.
    for parity, last in enumerate((share > _ROUNDING).sum(axis=1) - 1):
        due[parity, last], due[parity, last + 1 :] = due[parity, last:].sum(), 0
    return quotient(due, share)[:, : after.psi.shape[1]]


def _yet_to_progress(schedules: Schedules, width: int) -> Floats:
    """Of those who ever have the next birth, the share who have it at each duration or later."""
    remaining = quotient(np.cumsum(schedules.psi[:, ::-1], axis=1)[:, ::-1], schedules.ratios[:, None])
    remaining[schedules.ratios == 0] = 1
    return np.pad(remaining, ((0, 0), (0, width - remaining.shape[1])))


def _by_cohort(schedules: Schedules, cohorts: Floats, years: int) -> Floats:
    """Equation 2: each parity cohort, at its original size, times the schedule."""
    births = np.zeros((years, len(cohorts)))
    for year in range(years):
        earlier = (cohorts[:, 1:] * schedules.psi[:, 1:]).sum(axis=1)
        births[year] = _with_repeats(earlier, schedules.psi[:, 0], schedules.open_ended)
        cohorts[:, 0] = entrants(births[year], schedules.open_ended)
        cohorts = np.roll(cohorts, 1, axis=1)
    return births


def _by_period(schedules: Schedules, cohorts: Floats, years: int) -> Floats:
    """Women by parity and years since their last birth, carried forward by rates."""
    # A ratio above 1 counts later births too: all of its women progress, each with that many births.
    births_each = np.maximum(schedules.ratios, 1)
    rates = np.array([rates_of(row) for row in schedules.psi / births_each[:, None]])
    women = cohorts * np.array([staying(row) for row in rates])
    births = np.zeros((years, len(women)))
    for year in range(years):
        earlier = births_each * (women[:, 1:] * rates[:, 1:]).sum(axis=1)
        births[year] = _with_repeats(earlier, births_each * rates[:, 0], schedules.open_ended)
        women[:, 0] = entrants(births[year], schedules.open_ended)
        women = np.roll(women * (1 - rates), 1, axis=1)
    return births


def _with_repeats(earlier: Floats, same_year: Floats, open_ended: bool) -> Floats:
    """Add the births to women who entered their parity this same year, lowest order first."""
    births = earlier.copy()
    for parity in range(1, len(births)):
        births[parity] += same_year[parity] * births[parity - 1]
    if open_ended:
        births[-1] /= 1 - same_year[-1]
    return births
