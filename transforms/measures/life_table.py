"""The life table of an interval, with a constant hazard in each three months (Rodríguez, Birth intervals)."""

from typing import Any

import numpy as np

from parityflow.schemas.arrays import Array

SEGMENT_MONTHS = 3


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
