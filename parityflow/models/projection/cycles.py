"""The waves in growth-corrected births as a population nears stability (Feeney 1983, tables 1 and 2)."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import argrelmax, argrelmin

from parityflow.schemas.arrays import Floats

# A turn must beat this many years on each side, a quarter of a generation, so that a ripple is not a wave.
_REACH = 6
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Cycle:
    peak_year: int
    trough_year: int
    peak: float
    trough: float
    difference: float
    percent: float
    """The difference, as a percentage of the mean of peak and trough."""
    contraction: float | None
    """The difference over that of the cycle before."""
    length: int | None
    """Years from this cycle's first turn to the next cycle's."""


def growth_corrected(births: Floats, r: float) -> Floats:
    """`births` starts in the base year."""
    return np.asarray(births * np.exp(-r * np.arange(len(births))))


def cycles(corrected: Floats, base_year: int) -> list[Cycle]:
    """Turns are paired from the first, be it a peak or a trough."""
    turns = _turns(corrected)
    found: list[Cycle] = []
    for place in range(0, len(turns) - 1, 2):
        trough, peak = sorted(turns[place : place + 2], key=lambda turn: corrected[turn])
        high, low = float(corrected[peak]), float(corrected[trough])
        if high - low <= _ROUNDING * high:
            break
        found.append(
            Cycle(
                peak_year=base_year + peak,
                trough_year=base_year + trough,
                peak=high,
                trough=low,
                difference=high - low,
                percent=200 * (high - low) / (high + low),
                contraction=(high - low) / found[-1].difference if found else None,
                length=turns[place + 2] - turns[place] if place + 2 < len(turns) else None,
            )
        )
    return found


def _turns(series: Floats) -> list[int]:
    """Peaks and troughs by turns. Of two peaks with no trough between them, the higher stands."""
    signs = {int(place): 1 for place in argrelmax(series, order=_REACH)[0]}
    signs |= {int(place): -1 for place in argrelmin(series, order=_REACH)[0]}
    turns: list[int] = []
    # The step from observed to projected births is no wave, so the first projected year cannot be a turn.
    for place in sorted(signs.keys() - {1}):
        if not turns or signs[place] != signs[turns[-1]]:
            turns.append(place)
        elif signs[place] * (series[place] - series[turns[-1]]) > 0:
            turns[-1] = place
    return turns
