"""From schedules to the tables of their stable population."""

from pathlib import Path

import numpy as np
import polars as pl

from parityflow.models.schedules.options import ScheduleOptions
from parityflow.models.schedules.sources import sourced
from parityflow.models.schedules.tables import by_order, order_labels, progression_names, schedules_table
from parityflow.models.shared.checks import refuse_unused
from parityflow.models.shared.result import ModelResult, frame
from parityflow.models.stable.model import stable_population
from parityflow.readers.formats.source import Messages


def stable_tables(source: Path, options: ScheduleOptions, births: Path | None = None) -> ModelResult:
    """The tables `summary`, `orders`, `schedules` and `net_maternity`."""
    messages = Messages()
    found = sourced(source, births, options, messages)
    if not found.registered:
        refuse_unused("is for registered births by age", births=births, year=options.year, backcast=options.backcast)
    made = found.schedules
    stable = stable_population(made)
    others = {"baseline": found.baseline if found.old_timing else None, "lotka": found.maternity}
    models = {"parity": stable} | {name: stable_population(one) for name, one in others.items() if one}
    summary = pl.DataFrame(
        [{"model": name, "nrr": one.nrr, "r": one.r, "mean_age": one.mean_age} for name, one in models.items()]
    )
    orders = frame(
        {
            "order": order_labels(made),
            "progression": progression_names(made),
            "ppr": made.ratios,
            "mean_interval": np.where(made.ratios > 0, made.mean_intervals, np.nan),
            "discounted": stable.discounted_ratios,
            "preston": stable.preston_ratios,
            "share": stable.order_shares,
            "preston_share": stable.preston_shares,
        }
    )
    messages.notes.append("0_to_1 is mothers per person born, boys included, and so about half the ratio per woman.")
    phi = stable.net_maternity
    by_age = {"age": np.arange(phi.shape[1]), "phi": phi.sum(axis=0)} | by_order(made, phi.T)
    tables = {
        "summary": summary,
        "orders": orders,
        "schedules": schedules_table(made),
        "net_maternity": frame(by_age).filter(pl.col("phi").cum_sum() > 0),
    }
    figures = {"nrr": stable.nrr, "r": stable.r, "mean_age": stable.mean_age}
    return ModelResult(tables, messages, figures | {"order_shares": stable.order_shares.tolist()})
