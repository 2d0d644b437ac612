"""Parity progression schedules (Feeney 1983), their rates, and "later, longer, fewer" scenarios."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from parityflow.models.shared.checks import amounts, within
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

SEX_RATIO = 1.05
# Schedules printed to four places can add up to a hair over 1.
ROUNDING = 1e-3


@dataclass(frozen=True)
class Schedules:
    """Build one with `schedules`, which checks it."""

    psi: Floats
    """By parity and duration: the share of a parity cohort whose next birth falls that many calendar years on.
    Parity 0 is a share of all persons born, boys included, and its duration is age reached in the year."""
    open_ended: bool = False
    """The last schedule also serves every higher parity, so the last birth order means "and later"."""

    @property
    def ratios(self) -> Floats:
        """Each schedule's sum, which is its parity progression ratio."""
        return np.asarray(self.psi.sum(axis=1))

    @property
    def mean_intervals(self) -> Floats:
        """Each schedule's mean duration, or 0 for a parity that no one leaves."""
        return quotient(self.psi @ np.arange(self.psi.shape[1]), self.ratios)


def schedules(psi: Iterable[ArrayLike], open_ended: bool = False) -> Schedules:
    """One list for each parity from 0, each starting at duration 0. They may differ in length."""
    rows = [amounts(row, f"psi of parity {parity}", most=1) for parity, row in enumerate(psi)]
    if not rows or not rows[0].any():
        raise InputError("parity 0 has no first births, so no one is ever born. Give its schedule by age.")
    if rows[0][0]:
        raise InputError("parity 0 has first births at duration 0. Its duration is the mother's age, such as 15 to 49.")
    width = max(map(len, rows))
    made = Schedules(np.array([np.pad(row, (0, width - len(row))) for row in rows]), open_ended)
    # A closed last schedule may pass 1, since it can stand for all the later births too (footnote 15).
    for parity in np.flatnonzero(made.ratios[:-1] > 1 + ROUNDING):
        raise InputError(
            f"the schedule of parity {parity} adds up to {made.ratios[parity]:.4g}, "
            "but no more than all of its women can have another birth."
        )
    if open_ended and (len(rows) < 2 or made.ratios[-1] > 1 - ROUNDING):
        raise InputError(
            "an open-ended last schedule must follow parity 0 and add up to less than 1, or births never stop. "
            f"It adds up to {made.ratios[-1]:.4g}."
        )
    return made


def quotient(top: Floats, bottom: Floats) -> Floats:
    """0 where the denominator is not positive."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.asarray(np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0))


def staying(rates: Floats) -> Floats:
    """The share of a cohort that is still in its parity as each duration begins."""
    return np.cumprod(np.append(1.0, 1 - rates[:-1]))


def ratio_of(rates: Floats) -> float:
    return float(1 - np.prod(1 - rates))


def schedule_of(rates: Floats) -> Floats:
    return rates * staying(rates)


def rates_of(schedule: Floats) -> Floats:
    """The inverse of `schedule_of`."""
    return np.minimum(quotient(schedule, 1 - np.append(0.0, np.cumsum(schedule)[:-1])), 1)


def checked_standard(rates: ArrayLike) -> Floats:
    checked = amounts(rates, "the standard's rates", most=1)
    if not checked.any():
        raise InputError("the standard's rates are all 0, so no multiple of them gives any births.")
    return checked


def mothers_per_birth(sex_ratio: float, survival: float = 1.0) -> float:
    """Turns a first-birth schedule per woman into one per person born (footnote 13)."""
    within(sex_ratio, "the sex ratio, in boys per girl,", 0.5, 2)
    within(survival, "survival, the share of girls who live to bear children,", 0.01, 1)
    return survival / (1 + sex_ratio)


def scenario(baseline: Schedules, later: float = 0, longer: float = 1, fewer: ArrayLike = 1) -> Schedules:
    """First births `later` years on, birth intervals `longer` times as long, and ratios times `fewer`.

    `fewer` is one factor, or one for each parity from 0, of which the last repeats.
    """
    within(later, "later, in years,", -15, 25)
    within(longer, "longer, a factor,", 0.2, 5)
    factors = amounts(np.atleast_1d(fewer), "fewer")
    if len(factors) > len(baseline.psi):
        raise InputError(f"fewer has {len(factors)} factors, but there are only {len(baseline.psi)} schedules.")
    factors = np.pad(factors, (0, len(baseline.psi) - len(factors)), mode="edge")
    for parity in np.flatnonzero((factors > 1) & (factors * baseline.ratios > 1)):
        raise InputError(f"fewer would raise the ratio of parity {parity} above 1. Give a smaller factor.")

    durations = np.arange(baseline.psi.shape[1], dtype=np.float64)
    rows = [_moved(baseline.psi[0], np.maximum(durations + later, 1)[:, None])]
    # Each year is smeared as it stretches, or doubling would leave every odd duration empty. Twins stay at 0.
    smear = max(longer - 1, 0) * np.outer(durations > 0, np.linspace(-0.99, 0.99, 100))
    rows += [_moved(row, longer * durations[:, None] + smear) for row in baseline.psi[1:]]
    return schedules([row * factor for row, factor in zip(rows, factors, strict=True)], baseline.open_ended)


def _moved(schedule: Floats, places: Floats) -> Floats:
    """Each value is shared among its row of `places`, and then between whole years so as to keep the mean."""
    below = np.floor(places).astype(np.intp)
    share = schedule[:, None] / places.shape[1]
    moved = np.zeros(below.max() + 2)
    np.add.at(moved, below, share * (1 + below - places))
    np.add.at(moved, below + 1, share * (places - below))
    return np.minimum(moved[: np.flatnonzero(moved).max(initial=0) + 1], 1)
