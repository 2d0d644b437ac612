"""Effects, and the design matrix that they make. It knows no demography.

Cells form a table of times by rows, and each effect is a pattern over rows times a pattern over times. The matrix is
therefore never built: its products are taken one axis at a time (Currie, Durban and Eilers 2006).
"""

from collections.abc import Sequence
from enum import Enum, auto
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from parityflow.schemas.arrays import Floats, Mask


class Role(Enum):
    TREND = auto()
    SWING = auto()
    """A part of the trend that most groups do not have."""
    MISREPORTING = auto()
    CLUSTERS = auto()
    """How the clusters that were drawn differ from their group."""


class Effect(NamedTuple):
    """Each product of a column of `rows` and a column of `times` takes a normal coefficient."""

    name: str
    rows: Floats
    times: Floats
    prior_median_sd: float
    log_sd_prior_scale: float = 1.5
    """The coefficients' standard deviation has a log-normal prior, with that median and this scale."""
    role: Role = Role.TREND
    least_sd: float = 0
    episodes: Floats | None = None
    """For a swing, [episode, coefficient, column]: the root of its prior covariance if it is confined to that one."""

    @classmethod
    def of_known_sd(cls, name: str, rows: Floats, times: Floats, sd: float = 1, role: Role = Role.TREND) -> "Effect":
        """An sd of 1 is wide enough to leave the coefficients to the data."""
        return cls(name, rows, times, sd, 1e-6, role)


class _Block(NamedTuple):
    """Neighbouring effects that share one of their patterns. Its coefficients are [row pattern, time pattern]."""

    rows: Floats
    times: Floats
    effect: np.ndarray
    """The effect of each coefficient."""


class Design:
    def __init__(self, effects: Sequence[Effect]) -> None:
        self.effects = effects
        self._blocks = _blocks(effects)
        ends = list(accumulate(block.effect.size for block in self._blocks))
        self._places = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]
        self.effect = np.concatenate([block.effect.ravel() for block in self._blocks])
        """The effect of each coefficient."""

    def has_role(self, *roles: Role) -> Mask:
        """[coefficient]"""
        return np.take([effect.role in roles for effect in self.effects], self.effect)

    def log_ratios(self, coefficients: Floats) -> Floats:
        """X b, as [time, row]."""
        terms = (
            block.times @ (block.rows @ coefficients[place].reshape(block.effect.shape)).T
            for block, place in zip(self._blocks, self._places, strict=True)
        )
        return np.asarray(sum(terms))

    def scores(self, residuals: Floats) -> Floats:
        """X' r, from [..., time, row] to [..., coefficient]."""
        parts = [(residuals @ block.rows).swapaxes(-1, -2) @ block.times for block in self._blocks]
        return np.concatenate(
            [
                part.reshape(*part.shape[:-2], block.effect.size)
                for part, block in zip(parts, self._blocks, strict=True)
            ],
            axis=-1,
        )

    def information(self, weights: Floats, other: "Design | None" = None) -> Floats:
        """X' W X for weights as [time, row]; or X' W Z, where Z is the other design."""
        right = other or self
        products = np.empty((len(self.effect), len(right.effect)))
        for first, (block, place) in enumerate(zip(self._blocks, self._places, strict=True)):
            weighted = block.rows.T * weights[:, None]
            for second in range(0 if other else first, len(right._blocks)):
                product = _product(weighted, block.times, right._blocks[second])
                products[place, right._places[second]] = product
                if not other:
                    products[self._places[second], place] = product.T
        return products

    def columns(self, times: Sequence[int], kept: Mask) -> Floats:
        """X itself at these times, as [time, row, coefficient], for the coefficients that are `kept`."""
        parts = []
        for block, place in zip(self._blocks, self._places, strict=True):
            of_rows, of_times = np.nonzero(kept[place].reshape(block.effect.shape))
            parts.append(block.rows[:, of_rows] * block.times[times][:, None, of_times])
        return np.concatenate(parts, axis=-1)


def _product(weighted_rows: Floats, times: Floats, other: _Block) -> Floats:
    by_time = weighted_rows @ other.rows
    # The narrower pattern over times is the one to spread out.
    if other.times.shape[1] <= times.shape[1]:
        product = np.tensordot(times, by_time[..., None] * other.times[:, None, None], (0, 0)).transpose(1, 0, 2, 3)
    else:
        product = np.tensordot(by_time[:, :, None] * times[:, None, :, None], other.times, (0, 0))
    return np.asarray(product.reshape(by_time.shape[1] * times.shape[1], -1))


def _blocks(effects: Sequence[Effect]) -> list[_Block]:
    blocks: list[_Block] = []
    for number, effect in enumerate(effects):
        block = _Block(effect.rows, effect.times, np.full((effect.rows.shape[1], effect.times.shape[1]), number))
        if blocks and (last := blocks[-1]).times is block.times:
            blocks[-1] = _Block(np.hstack([last.rows, block.rows]), last.times, np.vstack([last.effect, block.effect]))
        elif blocks and np.array_equal(last.rows, block.rows):
            blocks[-1] = _Block(last.rows, np.hstack([last.times, block.times]), np.hstack([last.effect, block.effect]))
        elif block.effect.size:
            blocks.append(block)
    return blocks
