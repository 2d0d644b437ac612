"""From a file of annual births by order to indirect ratios."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from parityflow.models.indirect import model
from parityflow.models.schedules.model import rates_of
from parityflow.models.shared.checks import refuse_unused, within
from parityflow.models.shared.result import ModelResult, frame, opened, progression
from parityflow.models.shared.run_choice import run_group
from parityflow.models.shared.year_spans import listed, runs_of
from parityflow.readers.aggregates.birth_counts import BirthCounts, birth_counts
from parityflow.readers.aggregates.grid import Reading
from parityflow.readers.aggregates.schedule_tables import interval_schedules, open_intervals
from parityflow.readers.formats.source import Messages
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

SHORT_SERIES = 10


def indirect_tables(
    births: Path,
    *,
    country: str | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    burn_in: int = 5,
    overall_ratios: Sequence[float] | None = None,
    standard: Path | None = None,
    group: str | None = None,
    period: str | None = None,
    initial: Path | None = None,
    decimal: str | None = None,
) -> ModelResult:
    """The tables `pprs`, `rates` and `open_intervals`."""
    within(burn_in, "--burn-in", 0, 1000)
    messages = Messages()
    reading = Reading(messages, country, decimal)
    with opened(births, reading) as grid:
        counts = birth_counts(grid).between(first_year, last_year)
        stretches = _stretches(counts, messages)
    standards = _standards(standard, group, period, list(stretches), reading)
    if overall_ratios is not None:
        if len(overall_ratios) != len(stretches):
            names = ", ".join(map(progression, stretches))
            raise InputError(f"--overall-ratios needs {len(stretches)} value(s), one for each of {names}.")
        for parity, ratio in zip(stretches, overall_ratios, strict=True):
            standards[parity] = model.standard_rates(ratio, standards.get(parity, model.MODEL_RATES))
    waiting = {}
    if initial is not None:
        with opened(initial, reading) as grid:
            waiting = open_intervals(grid, counts.first_year)
        if lacking := [parity for parity in stretches if parity not in waiting]:
            messages.warnings.append(f"{initial} has no women of parity {listed(lacking)}, which start stationary.")

    parts = []
    for parity, years in [(one, years) for one in stretches for years in stretches[one]]:
        entering, leaving = counts.by_order[np.array(years) - counts.first_year, parity - 1 : parity + 1].T
        start = waiting.get(parity) if years[0] == counts.first_year else None
        estimate = model.indirect_ratios(entering, leaving, standards.get(parity), start)
        _caution(estimate, model.overall_ratio(entering, leaving), parity, years, messages)
        if start is not None and len(start) < len(np.trim_zeros(estimate.standard, "b")) - 1:
            messages.warnings.append(f"{initial} has no women of parity {parity} past duration {len(start) - 1}.")
        parts.append(_tables(estimate, parity, years, burn_in))
    tables = {name: pl.concat(part[name] for part in parts).sort("year", maintain_order=True) for name in parts[0]}
    if tables["pprs"]["burn_in"].all():
        messages.warnings.append("Every year is burn-in: the ratios reflect the starting guess as much as the births.")
    return ModelResult(tables, messages)


def _stretches(counts: BirthCounts, messages: Messages) -> dict[int, list[range]]:
    """For each parity, the runs of years that have births of its order and of the next."""
    closed = counts.by_order.shape[1] - counts.open_ended
    known = ~np.isnan(counts.by_order)
    found = {
        parity: runs_of(counts.first_year + np.flatnonzero(known[:, parity - 1] & known[:, parity]))
        for parity in range(1, closed)
    }
    found = {parity: stretches for parity, stretches in found.items() if stretches}
    if not found:
        raise InputError("a ratio needs first and second births in the same year, neither of them open-ended.")
    if counts.open_ended:
        messages.notes.append(f"Order {closed + 1} is open-ended, so the last ratio is {progression(closed - 1)}.")
    else:
        messages.notes.append(f"Order {closed} is taken to hold no later births. If it does, label it {closed}+.")
    if (gaps := np.flatnonzero(np.isnan(counts.by_order[:, :closed].sum(axis=1)))).size:
        messages.warnings.append(
            f"Births of one order or more are missing in {listed(counts.first_year + gaps)}. "
            "The ratios that need them are left out, and start afresh after the gap."
        )
    if short := [year for each in found.values() for years in each if len(years) < SHORT_SERIES for year in years]:
        messages.warnings.append(
            f"The series of {listed(short)} is under {SHORT_SERIES} years long, which is too short to trust."
        )
    return found


def _standards(
    source: Path | None, group: str | None, period: str | None, parities: list[int], reading: Reading
) -> dict[int, Floats]:
    """The standard rates that a run or a schedules file has for these parities."""
    if source is None or not source.is_dir():
        refuse_unused("chooses the rows of a run given as --standard", group=group, period=period)
    if source is None:
        return {}
    found: dict[int, Floats | None]
    if source.is_dir():
        run = run_group(source, group).period(period)
        found, name = {parity: run.rates(progression(parity)) for parity in parities}, str(run)
        run.caution([*map(progression, parities)], reading.messages)
    else:
        with opened(source, reading) as grid:
            given = {parity: psi for parity, psi in interval_schedules(grid).items() if parity in parities}
            for parity in [parity for parity, psi in given.items() if psi.sum() > 1]:
                raise InputError(f"the schedule of parity {parity} adds up to more than 1. Scale it down.")
        found, name = {parity: rates_of(psi) for parity, psi in given.items()}, str(source)
    usable = {parity: rates for parity, rates in found.items() if rates is not None and rates.any()}
    reading.messages.notes.append(f"The standard schedules come from {name}.")
    if lacking := [progression(parity) for parity in parities if parity not in usable]:
        reading.messages.warnings.append(f"{name} has no births for {', '.join(lacking)}: the model rates stand in.")
    return usable


def _caution(estimate: model.IndirectRatios, overall: float, parity: int, years: range, messages: Messages) -> None:
    name = progression(parity)
    if overall > 1:
        messages.warnings.append(
            f"In {listed(years)} there are {overall:.3f} births of order {parity + 1} for each of order {parity}. "
            f"If order {parity + 1} takes in later ones, label it {parity + 1}+: {name} is then not a true ratio."
        )
    if np.isnan(estimate.ppr).any():
        messages.warnings.append(
            f"{name} has no estimate in {listed(years[0] + np.flatnonzero(np.isnan(estimate.ppr)))}: no one is at "
            "risk, or the births would need a rate above 1. Check the counts and the standard. Burn-in starts again."
        )


def _tables(estimate: model.IndirectRatios, parity: int, years: range, burn_in: int) -> dict[str, pl.DataFrame]:
    places = np.arange(len(years))
    restarts = np.maximum.accumulate(np.where(np.append(False, np.isnan(estimate.ppr[:-1])), places, 0))
    name = pl.lit(progression(parity)).alias("progression")
    pprs = frame({"year": years, "ppr": estimate.ppr, "ratio": estimate.ratio, "burn_in": places - restarts < burn_in})
    width = len(estimate.standard)
    rates = frame(
        {
            "year": np.repeat(years, width),
            "interval": np.tile(np.arange(width), len(years)),
            "symbol": ["q_E", *(f"q_{duration}" for duration in range(width - 1))] * len(years),
            "standard": np.tile(estimate.standard, len(years)),
            "at_risk": estimate.at_risk.ravel(),
            "q": estimate.rates.ravel(),
        }
    )
    waiting = rates.filter(pl.col("interval") > 0).select("year", duration=pl.col("interval") - 1, women="at_risk")
    tables = {"pprs": pprs, "rates": rates, "open_intervals": waiting}
    return {key: table.select("year", name, pl.exclude("year")) for key, table in tables.items()}
