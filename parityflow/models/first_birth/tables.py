"""The first-birth simulation, on the paper's scenarios or the user's own path."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from parityflow.models.first_birth.model import SCENARIOS, first_birth_measures
from parityflow.models.schedules.model import SEX_RATIO, mothers_per_birth, rates_of
from parityflow.models.shared.checks import amounts, refuse_unused, within
from parityflow.models.shared.result import ModelResult, frame, opened
from parityflow.models.shared.run_choice import run_group
from parityflow.readers.aggregates.grid import Reading
from parityflow.readers.aggregates.schedule_tables import by_single_age, interval_schedules, ratio_path
from parityflow.readers.formats.source import Messages
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError, suggestion

# Every cohort that lived through a change has left the childbearing ages by then.
SCENARIO_HOLD = 35


def first_birth_tables(
    *,
    scenarios: Sequence[str] | None = None,
    ratios: Sequence[float] | None = None,
    path: Path | None = None,
    hold: int | None = None,
    standard: Path | None = None,
    group: str | None = None,
    period: str | None = None,
    sex_ratio: float | None = None,
    decimal: str | None = None,
) -> ModelResult:
    """The tables `years` and `lows`."""
    reading = Reading(Messages(), decimal=decimal)
    if sum(given is not None for given in (scenarios, ratios, path)) > 1:
        raise InputError("give only one of --scenario, --ratios and --path.")
    paths: dict[str, tuple[int, Floats]] = {}
    if path is not None:
        with opened(path, reading) as grid:
            paths["own"] = ratio_path(grid)
    elif ratios is not None:
        paths["own"] = 0, amounts(ratios, "--ratios", most=1)
    else:
        for name in scenarios or SCENARIOS:
            if name not in SCENARIOS:
                known = f" The scenarios are {', '.join(SCENARIOS)}."
                raise InputError(f"there is no scenario '{name}'.{suggestion(name, SCENARIOS)}{known}")
            paths[name] = 0, SCENARIOS[name]
    held = int(within(SCENARIO_HOLD * ("own" not in paths) if hold is None else hold, "--hold", 0, 1000))
    rates = _standard(standard, group, period, sex_ratio, reading)

    parts = []
    for name, (first_year, steps) in paths.items():
        measures = first_birth_measures(np.pad(steps, (0, held), mode="edge"), rates)
        columns = {"k": measures.k, "multiplicative": measures.multiplicative, "additive": measures.additive}
        parts.append(frame({"scenario": name, "year": first_year + np.arange(len(measures.k)), **columns}))
    years = pl.concat(parts)
    # Rounded, so that the first of several equal years is the low.
    lows = years.group_by("scenario", maintain_order=True).agg(pl.all().get(pl.col("additive").round(12).arg_min()))
    reading.messages.notes.append("These are simulated measures. Childlessness starts in equilibrium.")
    return ModelResult({"years": years, "lows": lows}, reading.messages)


def _standard(
    source: Path | None, group: str | None, period: str | None, sex_ratio: float | None, reading: Reading
) -> Floats | None:
    notes, only_psi = reading.messages.notes, "is for a schedules file given as --standard"
    if source is not None and source.is_dir():
        refuse_unused(only_psi, sex_ratio=sex_ratio)
        run = run_group(source, group).period(period)
        run.caution(["0_to_1"], reading.messages)
        notes.append(f"The standard is 0_to_1 of {run}.")
        return run.required("0_to_1")
    refuse_unused("chooses the rows of a run given as --standard", group=group, period=period)
    if source is None:
        refuse_unused(only_psi, sex_ratio=sex_ratio)
        notes.append("The standard is the first-birth rates of the United States in 1970 (Feeney 1983).")
        return None
    sex_ratio_used = SEX_RATIO if sex_ratio is None else sex_ratio
    with opened(source, reading) as grid:
        if not grid.find("psi"):
            refuse_unused(only_psi, sex_ratio=sex_ratio)
            notes.append(f"The standard is {source}.")
            return by_single_age(grid, "q")
        per_woman = interval_schedules(grid).get(0, np.zeros(1)) / mothers_per_birth(sex_ratio_used)
        if not 0 < per_woman.sum() <= 1:
            raise InputError(
                f"parity 0 gives {per_woman.sum():.3f} first births per woman. "
                "It must be there, and be per person born, boys included."
            )
    notes.append(f"The standard is parity 0 of {source}, with {sex_ratio_used:g} boys per girl.")
    return rates_of(per_woman)
