"""Birth probabilities by age and parity, and their Markov chain (Rosenberg and Thomas)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from parityflow.models.shared.checks import amounts, within
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

LAST_STATE = 7


@dataclass(frozen=True)
class AgeParityModel:
    """The defaults are the paper's estimates for all its cohorts of American women."""

    spacing: float = 1.83
    """Lambda: the years of age that each birth offsets."""
    menarche: float = 8.58
    """m1."""
    menopause: float = 39.41
    """m2."""
    scale: tuple[float, ...] = (0.209,)
    """A, for each parity from 0. The last serves all higher ones."""

    def __post_init__(self) -> None:
        within(self.spacing, "spacing (lambda), in years,", -20, 20)
        if not (np.isfinite([self.menarche, self.menopause]).all() and self.menarche < self.menopause):
            raise InputError(f"menarche (m1, {self.menarche:g}) must come before menopause (m2, {self.menopause:g}).")
        amounts(self.scale, "the scale (A)")

    def probability(self, age: ArrayLike, parity: ArrayLike) -> Floats:
        """Equation 1, the chance of a birth within the year. Ages and parities broadcast."""
        ages, parities = np.asarray(age, dtype=np.float64), np.asarray(parity, dtype=np.float64)
        amounts(ages.ravel(), "ages")
        if (amounts(parities.ravel(), "parities") % 1).any():
            raise InputError("parities must be whole numbers.")
        scale = np.array(self.scale)[np.minimum(parities, len(self.scale) - 1).astype(np.intp)]
        return bounded(ages - self.spacing * parities, self.menarche, self.menopause - self.menarche, scale)


def bounded(net_age: Floats, menarche: float, span: float, scale: Floats) -> Floats:
    """Equation 1 in terms of age less lambda times parity."""
    unused = (net_age - menarche) / span
    curve = np.clip(scale * np.log(1 / np.where(unused > 0, unused, 1)), 0, 1)
    return np.where(unused > 0, curve, scale > 0)


def per_ever_married(rates: ArrayLike, married: ArrayLike) -> Floats:
    """Rates by age, or by age and parity, over the share ever married at each age. NaN where that share is 0."""
    given = amounts(rates, "the rates", dimensions=2 if np.ndim(rates) > 1 else 1, gaps=True)
    shares = amounts(married, "the shares ever married", most=1)
    if len(shares) != len(given):
        raise InputError(f"there are rates for {len(given)} ages, but shares ever married for {len(shares)}.")
    return np.asarray((given.T / np.where(shares > 0, shares, np.nan)).T)


def parity_chain(probabilities: ArrayLike, repeats: ArrayLike | None = None) -> Floats:
    """The shares of women at parities 0 to 7+, as each age begins and once more at the end. All start childless.

    `probabilities` has a row for each consecutive age and a column for each parity from 0, the last of which serves
    higher ones too. `repeats`, of the same shape, is the chance of a further birth in the year of reaching a parity.
    """
    first = amounts(probabilities, "birth probabilities", most=1, dimensions=2)
    again = np.zeros_like(first) if repeats is None else amounts(repeats, "repeats", most=1, dimensions=2)
    if again.shape != first.shape:
        raise InputError("repeats must have the same ages and parities as the birth probabilities.")
    columns = np.minimum(np.arange(LAST_STATE), first.shape[1] - 1)
    shares = np.zeros((len(first) + 1, LAST_STATE + 1))
    shares[0, 0] = 1
    for age in range(len(first)):
        arriving = 0.0
        for parity, column in enumerate(columns):
            p, q_e = first[age, column], again[age, column]
            shares[age + 1, parity] = shares[age, parity] * (1 - p) + arriving * (1 - q_e)
            arriving = shares[age, parity] * p + arriving * q_e
        shares[age + 1, -1] = shares[age, -1] + arriving
    return shares
