"""The estimates that rates imply. Each works along the last axis, where NaN is a cell with no exposure.

They accept complex rates, which is how `variance` takes their derivatives.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

SEGMENT_MONTHS = 3
# Taking a cluster away by subtraction can leave a ratio of 1 this far short, and its tail is then no less endless.
_ROUNDING = 1e-9


def _or_zero(rates: Array) -> Array:
    return np.where(np.isnan(rates), 0, rates)


def _unless_empty(rates: Array, estimate: Array) -> Array:
    return np.where(np.isnan(rates).all(axis=-1), np.nan, estimate)[..., None]


def progression_ratio(q: Array) -> Array:
    return _unless_empty(q, 1 - (1 - _or_zero(q)).prod(axis=-1))


def total(rates: Array, widths: Array | float = 1.0) -> Array:
    return _unless_empty(rates, (_or_zero(rates) * widths).sum(axis=-1))


def parity_totals(ratios: Array) -> Array:
    """From p_M, p_M1, p_0, p_1 to p_7 and the open ratio, to the four parity TFRs in their published order."""
    married, first_in_marriage, first, later = (ratios[..., n] for n in (0, 1, 2, -1))
    reached = np.cumprod(_or_zero(ratios[..., 3:-1]), axis=-1)
    per_mother = 1 + reached.sum(axis=-1)
    later = _or_zero(later)
    tail = reached[..., -1] * later / np.where(later.real < 1 - _ROUNDING, 1 - later, np.nan)
    starts = [first * per_mother, married * first_in_marriage * per_mother, first_in_marriage * per_mother]
    return np.stack([*starts, first * (per_mother + tail)], axis=-1)


def segment_of(month: Any) -> Any:
    """Segments end at 3.5, 6.5 months and so on: the middle of a month is where its events are taken to fall."""
    return (month - 1) // SEGMENT_MONTHS * (month > 0)


def segment_ends(horizon: int) -> Array:
    return np.asarray(SEGMENT_MONTHS * np.arange(1, segment_of(horizon) + 2) + 0.5)


def _starts_and_widths(horizon: int) -> tuple[Array, Array]:
    cuts = np.minimum([0, *segment_ends(horizon)], horizon)
    return cuts[:-1], np.diff(cuts)


def birth_function(hazard: Array, horizon: int) -> Array:
    """The share who have progressed by each month from 0 to the horizon. NaN from the first empty segment on."""
    starts, widths = _starts_and_widths(horizon)
    months = np.arange(horizon + 1)
    segment = segment_of(months)
    before = np.cumsum(hazard * widths, axis=-1) - hazard * widths
    return np.asarray(-np.expm1(-before[..., segment] - hazard[..., segment] * (months - starts[segment])))


def quantum_and_tempo(hazard: Array, horizon: int) -> Array:
    """The quantum, and the mean, median and trimean interval of those who progress by the horizon."""
    starts, widths = _starts_and_widths(horizon)
    # Tables are many and segments few, and NumPy is quickest with the long axis last.
    rate = np.ascontiguousarray(hazard.reshape(-1, len(starts)).T)
    steps, tables = rate * widths[:, None], np.arange(rate.shape[1])
    cumulated = np.zeros((len(starts) + 1, len(tables)), rate.dtype)
    for segment, step in enumerate(steps):
        np.add(cumulated[segment], step, out=cumulated[segment + 1])
    survival = np.exp(-cumulated)
    quantum = 1 - survival[-1]
    some = np.where(quantum.real > 0, quantum, np.nan)

    nonzero = np.where(positive := rate.real > 0, rate, 1)
    entering = survival[:-1]
    lived = np.where(positive, (entering - survival[1:]) / nonzero, entering * widths[:, None] * (1 - steps / 2))
    mean = (lived.sum(axis=0) - horizon * survival[-1]) / some

    def quartile(share: float) -> Array:
        needed = -np.log(1 - share * some)
        segment = (cumulated[1:-1].real < needed.real).sum(axis=0, dtype=np.int16)
        return np.asarray(starts[segment] + (needed - cumulated[segment, tables]) / nonzero[segment, tables])

    first, median, third = map(quartile, (0.25, 0.5, 0.75))
    estimates = np.stack([quantum, mean, median, (first + 2 * median + third) / 4], axis=-1)
    return estimates.reshape(*hazard.shape[:-1], 4)


def births_by_parity_table(q: Array) -> Array:
    """Births per woman in a life table by age and parity, from q as [..., age, parity, interval].

    Interval 0 is the year in which the parity is reached, so a woman can rise by several in one year. The last
    parity and the last interval are open-ended.
    """
    *others, ages, parities, intervals = q.shape
    women = np.zeros((*others, parities, intervals))
    women[..., 0, 1] = 1
    births = np.zeros(others)
    for age in range(ages):
        leaving = (women * q[..., age, :, :]).sum(axis=-1)
        women *= 1 - q[..., age, :, :]
        arriving = np.zeros(others)
        for parity in range(1, parities):
            again = q[..., age, parity, 0]
            arriving = arriving + leaving[..., parity - 1]
            if parity < parities - 1:
                births += arriving
                women[..., parity, 0], arriving = arriving * (1 - again), arriving * again
            else:
                women[..., parity, 0] = arriving + leaving[..., parity]
                # Where every arrival had another birth, the series has no sum: count that one birth.
                births += women[..., parity, 0] / np.where(again < 1, 1 - again, 0.5)
        women[..., -2] += women[..., -1]
        women = np.concatenate([np.zeros_like(women[..., :1]), women[..., :-1]], axis=-1)
    return births
