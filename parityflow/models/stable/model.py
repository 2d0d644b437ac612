"""The stable population that constant parity progression schedules lead to (Feeney 1983, equations 3 to 8)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter

from parityflow.models.schedules.model import Schedules
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

_NEGLIGIBLE = 1e-13
_LONGEST_TAIL = 1000


@dataclass(frozen=True)
class StablePopulation:
    nrr: float
    """The net reproduction rate."""
    r: float
    """The yearly growth rate, as a proportion."""
    mean_age: float
    """The mean of the net maternity function."""
    order_shares: Floats
    """The share of each year's births that is of order 1, 2 and so on."""
    discounted_ratios: Floats
    """By parity: equation 7, the ratio of a year's births of the next order to those of this."""
    preston_ratios: Floats
    """Preston's approximation to those: the ratio times exp(-r * mean interval)."""
    preston_shares: Floats
    """The shares by order that Preston's approximation gives."""
    net_maternity: Floats
    """By order and by age reached in the year, from 0: births per person born (equation 4)."""


def stable_population(schedules: Schedules) -> StablePopulation:
    """The growth rate, net maternity and shares of births by order that these schedules lead to."""
    r = growth_rate(schedules)
    by_order = _per_person(schedules.ratios, schedules.open_ended)
    ages = np.cumsum(schedules.mean_intervals)
    if schedules.open_ended:
        ages[-1] += schedules.mean_intervals[-1] * schedules.ratios[-1] / (1 - schedules.ratios[-1])
    discounted = _discounted(schedules, r)
    preston = schedules.ratios * np.exp(-r * schedules.mean_intervals)
    approximate = _per_person(preston, schedules.open_ended)
    return StablePopulation(
        nrr=float(by_order.sum()),
        r=r,
        mean_age=float(by_order @ ages / by_order.sum()),
        order_shares=_per_person(discounted, schedules.open_ended),
        discounted_ratios=discounted,
        preston_ratios=preston,
        preston_shares=approximate / approximate.sum(),
        net_maternity=net_maternity(schedules),
    )


def net_maternity(schedules: Schedules) -> Floats:
    """By order and age. Nothing ends it at 50, because the model knows duration and not age."""
    parities, width = schedules.psi.shape
    phi = np.zeros((parities, parities * width + _LONGEST_TAIL * schedules.open_ended))
    phi[0, :width] = schedules.psi[0]
    for parity in range(1, parities):
        phi[parity] = np.convolve(phi[parity - 1], schedules.psi[parity])[: phi.shape[1]]
    if schedules.open_ended:
        # Births of the open order beget more of the same.
        phi[-1] = lfilter([1.0], np.eye(width)[0] - schedules.psi[-1], phi[-1])
    total = phi.sum(axis=0)
    return phi[:, : np.flatnonzero(total > _NEGLIGIBLE * total.max())[-1] + 1]


def growth_rate(schedules: Schedules) -> float:
    """The root of equation 6, written by equation 8 as: the shares of the birth orders add up to 1."""

    def excess(r: float) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            total = np.nansum(_per_person(_discounted(schedules, r), schedules.open_ended))
        # Bounded, since the sum is infinite wherever an open-ended order feeds itself faster than r.
        return float(0.5 - 1 / (1 + total))

    if not excess(-1) > 0 > excess(1):
        raise InputError("these schedules give a growth rate beyond 100% a year. Check their scale and durations.")
    return float(brentq(excess, -1, 1, xtol=1e-15))


def _discounted(schedules: Schedules, r: float) -> Floats:
    return np.asarray(schedules.psi @ np.exp(-r * np.arange(schedules.psi.shape[1])))


def _per_person(ratios: Floats, open_ended: bool) -> Floats:
    births: Floats = np.asarray(np.cumprod(ratios))
    if open_ended and births[-1]:
        births[-1] = births[-1] / (1 - ratios[-1]) if ratios[-1] < 1 else np.inf
    return births
