"""From schedules and past births to the tables of a projection."""

from dataclasses import asdict
from pathlib import Path
from typing import Literal

import numpy as np
import polars as pl

from parityflow.models.projection.cycles import cycles, growth_corrected
from parityflow.models.projection.model import lotka, project
from parityflow.models.projection.surveyed import Past, counted_births
from parityflow.models.schedules.model import Schedules, quotient
from parityflow.models.schedules.options import ScheduleOptions
from parityflow.models.schedules.past_births import judge_filling, past_births, whole_births
from parityflow.models.schedules.registered import regrouped
from parityflow.models.schedules.sources import Sourced, sourced
from parityflow.models.schedules.tables import by_order, schedules_table
from parityflow.models.shared.checks import refuse_unused
from parityflow.models.shared.result import ModelResult, frame
from parityflow.models.shared.run_choice import run_group
from parityflow.models.stable.model import growth_rate, net_maternity
from parityflow.readers.aggregates.birth_counts import BirthCounts
from parityflow.readers.aggregates.grid import Reading
from parityflow.readers.formats.source import Messages
from parityflow.schemas.errors import InputError, about

_JUMP = 0.1
_CYCLES = pl.Schema(
    {
        "model": pl.String(),
        **dict.fromkeys(["peak_year", "trough_year"], pl.Int64()),
        **dict.fromkeys(["peak", "trough", "difference", "percent", "contraction"], pl.Float64()),
        "length": pl.Int64(),
    }
)


def projection_tables(
    source: Path,
    births: Path | None,
    years: int,
    options: ScheduleOptions,
    form: Literal["cohort", "period"] = "cohort",
) -> ModelResult:
    """The tables `births`, `cycles` and `schedules`."""
    messages = Messages()
    if births is None and not source.is_dir():
        raise InputError(f"{source}: only a run has its own past births. Give a file of births by order after it.")
    found = sourced(source, births, options, messages)
    # Fewer later births make net maternity younger, which Lotka's cohorts must not take for a change of timing.
    made, before = found.schedules, found.old_timing
    by_age = found.maternity or _as_lotka(made)
    if births is None:
        refuse_unused("is for a file of births", backcast=options.backcast, country=options.country)
        past = counted_births(run_group(source, options.group), found.baseline, options, messages)
    else:
        counts = past_births(births, options, Reading(messages, options.country, options.decimal))
        with about(births):
            reach = max(one.psi.shape[1] for one in (made, found.baseline, by_age))
            past = _past(counts, found, reach, options.backcast, messages)
    _caution_on_a_jump(found.baseline, past, messages)
    messages.notes.append("This is a scenario at fixed rates, with no migration. It is not a forecast.")
    projected = project(made, past.by_order, years, form, before, past.born)
    totals = past.born[:, None]
    series = {
        "parity": projected.sum(axis=1),
        "lotka": project(by_age, totals, years, before=before and _as_lotka(before))[:, 0],
    }
    rates = {"parity": growth_rate(made), "lotka": growth_rate(by_age)}
    corrected = {name: growth_corrected(np.append(totals[-1], series[name]), rates[name]) for name in series}
    columns = {
        "year": past.base_year + 1 + np.arange(years),
        "total": series["parity"],
        **by_order(made, projected),
        "growth_corrected": corrected["parity"][1:],
        "lotka": series["lotka"],
        "lotka_growth_corrected": corrected["lotka"][1:],
    }
    waves = [{"model": name, **asdict(one)} for name in series for one in cycles(corrected[name], past.base_year)]
    if found.maternity is None:
        messages.notes.append("Lotka's projection uses the net maternity that the schedules imply.")
    tables = {
        "births": frame(columns),
        "cycles": pl.DataFrame(waves, schema=_CYCLES),
        "schedules": schedules_table(made),
    }
    figures = {"base_year": past.base_year, "base_births": totals[-1].item()}
    return ModelResult(tables, messages, figures | {"r": rates["parity"], "lotka_r": rates["lotka"]})


def _as_lotka(made: Schedules) -> Schedules:
    return lotka(net_maternity(made).sum(axis=0))


def _past(counts: BirthCounts, found: Sourced, years: int, backcast: float | None, messages: Messages) -> Past:
    """The births as the schedules need them, with a word on whatever had to be assumed."""
    baseline = found.baseline
    whole, (no_total, no_orders) = whole_births(counts, years, backcast)
    past = regrouped(whole, counts.open_ended, baseline)
    have, want = whole.shape[1], len(baseline.psi)
    if have < want and counts.open_ended:
        messages.notes.append(f"Past births of order {have} and later are split as in a stationary population.")
    elif have < want:
        messages.warnings.append(
            f"The births end at order {have} and the schedules at {want}, so past births of later orders count as "
            f"none. If order {have} takes them in, label it {have}+. If not, add a total."
        )

    # The projection is linear in past births, so leaving some out shows what rests on them. Putting a year's
    # births all in the last order keeps its total and drops its parity cohorts.
    known = past * (1 - no_orders[:, None])
    known[:, -1] += past.sum(axis=1) * no_orders * (1 - no_total)
    horizon = baseline.psi.shape[1]
    with_all, without = (project(baseline, one, horizon).sum(axis=1) for one in (past, known))
    share = float(quotient(np.abs(with_all - without), with_all).max())
    judge_filling(counts, share, "a projected year's births", backcast, messages)
    return Past(past, past.sum(axis=1), counts.last_year)


def _caution_on_a_jump(baseline: Schedules, past: Past, messages: Messages) -> None:
    if abs(jump := project(baseline, past.by_order, 1, born=past.born).sum() / past.born[-1] - 1) > _JUMP:
        messages.warnings.append(
            f"Before any scenario, the schedules give {abs(jump):.0%} {'more' if jump > 0 else 'fewer'} births in "
            f"{past.base_year + 1} than there were in {past.base_year}: they do not describe that year."
        )
