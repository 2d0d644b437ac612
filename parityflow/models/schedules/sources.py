"""Parity progression schedules from a file, a run or registered births, and a scenario on top of them."""

from dataclasses import dataclass
from pathlib import Path

from parityflow.models.projection.model import lotka
from parityflow.models.schedules import registered
from parityflow.models.schedules.model import (
    ROUNDING,
    SEX_RATIO,
    Schedules,
    mothers_per_birth,
    scenario,
    schedule_of,
    schedules,
)
from parityflow.models.schedules.options import ScheduleOptions
from parityflow.models.schedules.past_births import judge_filling, past_births, whole_births
from parityflow.models.shared.checks import numbers_in, refuse_unused
from parityflow.models.shared.result import opened, progression
from parityflow.models.shared.run_choice import run_group
from parityflow.models.stable.model import stable_population
from parityflow.readers.aggregates.birth_counts import births_by_age
from parityflow.readers.aggregates.grid import Grid, Reading
from parityflow.readers.aggregates.schedule_tables import by_single_age, interval_schedules, progression_schedules
from parityflow.readers.formats.source import Messages
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError, about

_RUN_PARITIES = 8
_OPEN = "8plus_to_next"
_YOUNGEST_MEAN_AGE = 15


@dataclass(frozen=True)
class Sourced:
    baseline: Schedules
    schedules: Schedules
    """The baseline itself, unless there is a scenario."""
    old_timing: Schedules | None
    """A scenario's ratios on the baseline's timing."""
    maternity: Schedules | None
    """Lotka's model, if net maternity was measured by age and not derived from the schedules."""
    registered: bool


def sourced(source: Path, births: Path | None, options: ScheduleOptions, messages: Messages) -> Sourced:
    """`births` is the series that goes with registered births by age, if they are not their own."""
    reading = Reading(messages, options.country, options.decimal)
    maternity, by_age = None, False
    if source.is_dir():
        refuse_unused("is for registered births", intervals=options.intervals)
        baseline = _from_run(source, options, messages)
    else:
        refuse_unused(
            "is for a run: a file's figures are already per person born",
            sex_ratio=options.sex_ratio,
            survival=options.survival,
        )
        refuse_unused("is for a run: in a file, label the last class with a +", open_ended=options.open_ended)
        if options.intervals is None or not options.intervals.is_dir():
            refuse_unused("chooses the rows of a run", group=options.group, period=options.period)
        with opened(source, reading) as grid:
            by_age = bool(grid.find("age")) and not grid.find("psi")
            given = None if by_age else schedules(*progression_schedules(grid))
        if given is None:
            baseline, maternity = _from_registers(source, grid, births, options)
        else:
            refuse_unused("is for registered births", intervals=options.intervals)
            baseline = given
    _caution(baseline, messages)
    if options.maternity is not None:
        with opened(options.maternity, reading) as grid:
            maternity = lotka(schedules([by_single_age(grid, "phi")]).psi[0])
    if (options.later, options.longer, options.fewer) == (None, None, None):
        return Sourced(baseline, baseline, None, maternity, by_age)
    refuse_unused("cannot follow a scenario, which changes the schedules by parity", maternity=options.maternity)
    later, longer = options.later or 0, 1 if options.longer is None else options.longer
    fewer = [1.0] if options.fewer is None else numbers_in(options.fewer, "--fewer")
    messages.notes.append(
        f"Scenario: first births {abs(later):g} years {'earlier' if later < 0 else 'later'}, "
        f"intervals times {longer:g}, ratios from 0_to_1 on times {', '.join(f'{factor:g}' for factor in fewer)}."
    )
    made = scenario(baseline, later, longer, fewer)
    if fewer[0] > 1 and made.ratios[0] > mothers_per_birth(options.sex_ratio or SEX_RATIO, options.survival or 1):
        messages.warnings.append(
            f"--fewer raises 0_to_1 to {made.ratios[0]:.3f} mothers per person born, boys included, "
            "which is more than one first birth for every woman."
        )
    return Sourced(baseline, made, scenario(baseline, fewer=fewer), None, by_age)


def _from_run(path: Path, options: ScheduleOptions, messages: Messages) -> Schedules:
    run = run_group(path, options.group).period(options.period)
    sex_ratio = SEX_RATIO if options.sex_ratio is None else options.sex_ratio
    survival = 1 if options.survival is None else options.survival
    rows = [schedule_of(run.required("0_to_1")) * mothers_per_birth(sex_ratio, survival)]
    names = [*map(progression, range(_RUN_PARITIES)), _OPEN]
    while len(rows) < len(names) and (rates := run.rates(names[len(rows)])) is not None:
        rows.append(schedule_of(rates))
    tail = rows.pop() if len(rows) == len(names) else None
    if len(rows) < _RUN_PARITIES and rows[-1].any():
        messages.warnings.append(f"{run} has no one at risk of {names[len(rows)]}, so births end at order {len(rows)}.")
    if tail is not None and options.open_ended:
        rows.append(tail)
    with about(run):
        made = schedules(rows, open_ended=len(rows) == len(names))
    eighth = stable_population(made).order_shares[-1]
    if tail is not None and not options.open_ended and eighth * tail.sum() > 0.005:
        messages.warnings.append(
            f"Births end at the eighth, as in the run's parity TFR. Ninth births would add {eighth * tail.sum():.1%}, "
            "and later ones more: --open-ended counts them."
        )
    run.caution(names[: len(rows)], messages)
    deaths = f"survival {survival:g}" if survival < 1 else "no deaths, so the NRR is a gross rate (see --survival)"
    messages.notes.append(f"The schedules come from {run}, with {sex_ratio:g} boys per girl and {deaths}.")
    return made


def _from_registers(
    source: Path, by_age: Grid, births: Path | None, options: ScheduleOptions
) -> tuple[Schedules, Schedules | None]:
    messages = by_age.reading.messages
    if births is None and not by_age.find("year"):
        raise InputError(f"{source}: births by age need the series of births by order too. Give it with --births.")
    counts = past_births(births or source, options, by_age.reading)
    with about(source):
        first, total = births_by_age(by_age, counts.last_year)
    shape, origin = _intervals(options, by_age.reading)
    years = max(len(first) + 1, 0 if total is None else len(total) + 1, len(shape))
    with about(births or source):
        past, filled = whole_births(counts, years, options.backcast)
        made = registered.registered_schedules(past, first, shape, counts.open_ended)
        # Parity 0 needs only the totals of earlier years, and the later parities need their orders.
        shares = [_share(made.psi[0], filled[0]), _share(shape, filled[1]) * (len(made.psi) > 1)]
        judge_filling(counts, max(shares), "a schedule", options.backcast, messages)
        phi = None if total is None else lotka(registered.maternity(total, past.sum(axis=1), past[-1].sum()))
    messages.notes.append(f"The schedules reproduce the births of {counts.last_year}, with intervals from {origin}.")
    if not counts.open_ended:
        messages.notes.append(f"No order is open-ended, so births end at order {len(made.psi)}.")
    return made, phi


def _share(schedule: Floats, filled: Floats) -> float:
    reach = min(len(schedule), len(filled))
    return float(schedule[:reach] @ filled[::-1][:reach] / schedule.sum())


def _intervals(options: ScheduleOptions, reading: Reading) -> tuple[Floats, str]:
    if options.intervals is None:
        return registered.MODEL_INTERVALS, "the model rates"
    if options.intervals.is_dir():
        run = run_group(options.intervals, options.group).period(options.period)
        run.caution(["1_to_2"], reading.messages)
        return schedule_of(run.required("1_to_2")), str(run)
    with opened(options.intervals, reading) as grid:
        shape = interval_schedules(grid).get(1)
        if shape is None or not shape.any():
            raise InputError("it has no schedule for parity 1, which gives the birth intervals their shape. Add it.")
    return shape, str(options.intervals)


def _caution(made: Schedules, messages: Messages) -> None:
    if made.ratios[0] > 0.5:
        messages.warnings.append(
            f"Parity 0 adds up to {made.ratios[0]:.3f} mothers per person born, boys included. "
            f"If it is per woman, divide it by 1 + the sex ratio, about {1 + SEX_RATIO:g}."
        )
    if made.mean_intervals[0] < _YOUNGEST_MEAN_AGE:
        messages.warnings.append(
            f"The mean age at first birth is {made.mean_intervals[0]:.1f}. Parity 0's duration should be her age."
        )
    if len(made.psi) > 1 and made.ratios[-1] > 1 + ROUNDING:
        messages.warnings.append(
            f"The ratio {progression(len(made.psi) - 1)} is {made.ratios[-1]:.4f}, above 1. "
            f"That is right only if order {len(made.psi)} stands for all later births too."
        )
