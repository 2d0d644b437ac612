"""Schedules from registered births (Feeney 1983, footnotes 11, 13 and 15), and past births made whole."""

import numpy as np

from parityflow.models.indirect.model import MODEL_RATES
from parityflow.models.projection.model import entrants
from parityflow.models.schedules.model import Schedules, schedule_of, schedules
from parityflow.models.shared.checks import within
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

MODEL_INTERVALS = schedule_of(np.array(MODEL_RATES))


def maternity(by_age: Floats, totals: Floats, registered: float) -> Floats:
    """Births per person born, by age reached in the last year of `totals`, which they make `registered` births.

    `by_age` is that year's births by the mother's completed age, from 0. `totals` has a year more than it has ages.
    """
    reaching = np.convolve(by_age[: np.flatnonzero(by_age).max(initial=0) + 1], [0.5, 0.5])
    if not reaching.any():
        raise InputError("there are no births by age of mother.")
    born = totals[::-1][: len(reaching)]
    for age in np.flatnonzero((reaching > 0) & (born == 0)):
        raise InputError(f"there are mothers aged {age}, but no births {age} years before.")
    return np.asarray(reaching / np.where(born > 0, born, 1) * registered / reaching.sum())


def registered_schedules(past: Floats, first_births_by_age: Floats, shape: Floats, open_ended: bool) -> Schedules:
    """The schedules that reproduce the last year of `past`, order by order.

    `past` is births by year and order, oldest year first. `first_births_by_age` is the last year's, by completed age
    from 0. `shape` is that of every later schedule. `open_ended` says that the last order takes in all later ones.
    """
    rows = [maternity(first_births_by_age, past.sum(axis=1), past[-1, 0])]
    projected = shape @ entrants(past, open_ended)[::-1][: len(shape)]
    for parity in range(1, past.shape[1]):
        if past[-1, parity] and not projected[parity]:
            raise InputError(f"there are births of order {parity + 1}, but none of order {parity} to lead to them.")
        rows.append(shape * past[-1, parity] / (projected[parity] or 1))
    return schedules(rows, open_ended)


def completed(by_order: Floats, totals: Floats, years: int, growth: float) -> Floats:
    """Births by order for at least `years` years, with NaN filled in.

    Totals grow at the rate `growth` up to the first known one, and run straight across gaps. A year that lacks
    orders takes their shares from the years around it.
    """
    within(growth, "the growth rate of earlier births, as a proportion,", -0.2, 0.2)
    earlier = max(years - len(totals), 0)
    time = np.arange(-earlier, len(totals))
    known = np.flatnonzero(~np.isnan(totals))
    filled = np.interp(time, known, totals[known]) * np.exp(growth * np.minimum(time - known[0], 0))
    whole = np.flatnonzero(by_order.sum(axis=1) > 0)
    shares = by_order[whole] / by_order[whole].sum(axis=1, keepdims=True)
    births = filled[:, None] * np.column_stack([np.interp(time, whole, share) for share in shares.T])
    births[earlier + whole] = by_order[whole]
    return np.asarray(births)


def regrouped(births: Floats, open_ended: bool, target: Schedules) -> Floats:
    """Births with one order for each schedule. An open last order is split as in a stationary population."""
    have, want = births.shape[1], len(target.psi)
    if have >= want:
        return np.column_stack([births[:, : want - 1], births[:, want - 1 :].sum(axis=1)])
    shares = np.cumprod(np.append(1.0, target.ratios[have:] * open_ended))
    if target.open_ended:
        shares[-1] /= 1 - target.ratios[-1]
    return np.column_stack([births[:, :-1], np.outer(births[:, -1], shares / shares.sum())])
