"""Schedules and their birth orders, as tables show them."""

import numpy as np
import polars as pl

from parityflow.models.schedules.model import Schedules
from parityflow.models.shared.result import progression
from parityflow.schemas.arrays import Floats


def order_labels(made: Schedules) -> list[str]:
    last = len(made.psi)
    return [f"{order}+" if made.open_ended and order == last else str(order) for order in range(1, last + 1)]


def progression_names(made: Schedules) -> list[str]:
    names = [progression(parity) for parity in range(len(made.psi))]
    return [*names[:-1], f"{len(names) - 1}plus_to_next"] if made.open_ended else names


def by_order(made: Schedules, values: Floats) -> dict[str, Floats]:
    names = [f"order_{order.replace('+', 'plus')}" for order in order_labels(made)]
    return dict(zip(names, values.T, strict=True))


def schedules_table(made: Schedules) -> pl.DataFrame:
    """As a schedules file has them, from each parity's first birth to its last."""
    rows = []
    for parity, psi in enumerate(made.psi):
        label = f"{parity}+" if made.open_ended and parity == len(made.psi) - 1 else str(parity)
        used = np.flatnonzero(psi) if psi.any() else [0]
        rows += [(label, duration, float(psi[duration])) for duration in range(used[0], used[-1] + 1)]
    return pl.DataFrame(rows, schema=["parity", "duration", "psi"], orient="row")
