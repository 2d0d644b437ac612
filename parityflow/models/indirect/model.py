"""Period parity progression ratios from annual births by order (Feeney's note on indirect estimation)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from parityflow.models.schedules.model import checked_standard, rates_of, ratio_of, schedule_of, staying
from parityflow.models.shared.checks import amounts, within
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

# Table 1: q_E and q_0 to q_9 where nearly every woman goes on to another birth.
MODEL_RATES = (0.005, 0.17, 0.335, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 0.25, 0.0)
MODEL_RATIO = ratio_of(np.array(MODEL_RATES))


@dataclass(frozen=True)
class IndirectRatios:
    """By year. `rates` and `at_risk` have a column for E, and then one for each completed year in the parity."""

    ppr: Floats
    """NaN where no one is at risk, or where a rate would have to pass 1."""
    ratio: Floats
    """Observed births over those that the standard projects."""
    projected: Floats
    """The births that the standard projects."""
    rates: Floats
    """The standard, scaled to give the observed births."""
    at_risk: Floats
    """The year's entrants, and then the open-interval distribution as the year begins."""
    standard: Floats
    """q_E, q_0 and so on, the same for all years."""


def standard_rates(ratio: float, model: ArrayLike = MODEL_RATES) -> Floats:
    """The rates that give `ratio` and have the model's distribution of closed intervals (table 1)."""
    within(ratio, "an overall ratio", 0, 1)
    intervals = schedule_of(checked_standard(model))
    return rates_of(intervals * ratio / intervals.sum())


def overall_ratio(entering: Floats, leaving: Floats) -> float:
    return float(leaving.sum() / entering.sum()) if entering.any() else np.nan


def indirect_ratios(
    births: ArrayLike, next_births: ArrayLike, standard: ArrayLike | None = None, initial: ArrayLike | None = None
) -> IndirectRatios:
    """Ratios from the births of one order and of the next, in consecutive years (table 3).

    `standard` is q_E, q_0 and so on. By default it is the model's, at the series' overall ratio.
    `initial` is women by completed years in the parity as the series begins. By default it is stationary (table 2),
    as it is again after any year whose births the women at risk cannot supply.
    """
    entering, leaving = amounts(births, "births"), amounts(next_births, "births of the next order")
    if len(entering) != len(leaving):
        raise InputError(f"there are {len(entering)} years of births, but {len(leaving)} of the next order.")
    if standard is None:
        overall = overall_ratio(entering, leaving)
        standard = standard_rates(overall) if 0 < overall < MODEL_RATIO else MODEL_RATES
    base = checked_standard(standard)
    waiting = None
    if initial is not None:
        # Women past the standard's last duration are no longer at risk.
        waiting = np.append(amounts(initial, "the open-interval distribution"), np.zeros(len(base)))[: len(base) - 1]

    ratio = np.full(len(entering), np.nan)
    rates = np.full((len(entering), len(base)), np.nan)
    at_risk = np.empty_like(rates)
    for year, entrants in enumerate(entering):
        at_risk[year] = entrants * staying(base) if waiting is None else np.append(entrants, waiting)
        if projected := at_risk[year] @ base:
            ratio[year] = leaving[year] / projected
        if ratio[year] * base.max() <= 1:
            rates[year] = ratio[year] * base
            waiting = (at_risk[year] * (1 - rates[year]))[:-1]
        else:
            waiting = None if leaving[year] else at_risk[year, :-1]
    return IndirectRatios(1 - np.prod(1 - rates, axis=1), ratio, at_risk @ base, rates, at_risk, base)
