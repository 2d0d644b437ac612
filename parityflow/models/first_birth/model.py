"""Additive and multiplicative measures of first births as the rates change (Feeney and Yu 1987, equations 6 to 17)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from parityflow.models.schedules.model import checked_standard, rates_of, ratio_of, staying
from parityflow.models.shared.checks import amounts
from parityflow.schemas.arrays import Floats

# Feeney (1983), footnote 13: first births in 1970 per 10,000 persons born in the United States, from age 15.
_US_1970 = "47 114 209 314 408 447 443 406 371 280 227 220 171 121 85 65 49 38 29 24 20 15 11 9 6 4 4"
US_1970_RATES = rates_of(np.array(_US_1970.split(), dtype=np.float64) * 2.06 / 10_000)

# Figure 8, A to D: the ratio in the last year of equilibrium, and then in each year of its fall.
SCENARIOS = {
    "big-spike": np.linspace(0.95, 0.90, 2),
    "little-spike": np.linspace(0.95, 0.94, 2),
    "fast-linear": np.linspace(0.95, 0.90, 6),
    "slow-linear": np.linspace(0.95, 0.90, 11),
}


@dataclass(frozen=True)
class FirstBirths:
    """By year."""

    k: Floats
    """The multiple of the standard rates that gives the year's ratio."""
    multiplicative: Floats
    """The first-birth ratio, from the rates of childless women."""
    additive: Floats
    """The sum over ages of first births per woman."""


def first_birth_measures(ratios: ArrayLike, standard: ArrayLike | None = None) -> FirstBirths:
    """Both measures along a yearly path of the first-birth ratio, starting in equilibrium with its first year.

    `standard` is first-birth rates of childless women at consecutive ages, by default those of the US in 1970.
    """
    path = amounts(ratios, "the first-birth ratios", most=1)
    base = US_1970_RATES if standard is None else checked_standard(standard)
    # Solved for the highest rate, which runs from 0 to 1 as the ratio does.
    shape = base / base.max()
    highest = np.array([brentq(_shortfall, 0, 1, args=(shape, ratio), xtol=1e-15) for ratio in path])
    rates = np.outer(highest, shape)

    childless = staying(rates[0])
    additive = np.empty(len(path))
    for year, q in enumerate(rates):
        additive[year] = q @ childless
        childless = np.append(1.0, (childless * (1 - q))[:-1])
    return FirstBirths(highest / base.max(), 1 - np.prod(1 - rates, axis=1), additive)


def _shortfall(highest: float, shape: Floats, ratio: float) -> float:
    return ratio_of(highest * shape) - ratio
