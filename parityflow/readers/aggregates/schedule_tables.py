"""Users' schedules: parity progression, open intervals, values by age, and paths of the first-birth ratio."""

import re
from itertools import pairwise

import numpy as np

from parityflow.readers.aggregates import classes
from parityflow.readers.aggregates.classes import Span
from parityflow.readers.aggregates.grid import Grid
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError


def parity_label(text: str) -> Span | None:
    """A parity, or a progression such as 1_to_2 from it."""
    found = re.fullmatch(r"(\d+)_to_(\d+)", text.strip().lower())
    span = classes.order(found[1] if found and int(found[2]) == int(found[1]) + 1 else text)
    return span if span and span.last in (None, span.first) else None


def _by_parity(grid: Grid, role: str, counts: bool) -> dict[Span, Floats]:
    """Each parity's values by duration from 0."""
    layout = f"the columns parity, duration and {role}"
    parity, duration, value = (grid.require(name, layout) for name in ("parity", "duration", role))
    grid = grid.without_totals(parity, duration)
    parities = grid.labels(parity, parity_label, "a parity, such as 2 or 7+")
    durations = np.array(grid.labels(duration, classes.count, f"a whole number of years from 0 to {classes.OLDEST}"))
    firsts = np.array([span.first for span in parities])
    grid.each_once(duration, zip(firsts, durations, strict=True), "parity and duration")
    values = grid.filled(value, counts, np.inf if counts else 1)
    found: dict[Span, Floats] = {}
    for span in sorted(set(parities), key=lambda span: span.first):
        rows = firsts == span.first
        if any(other.first == span.first for other in found):
            raise InputError(f"parity {span.first} is written both with and without a +. Use one.")
        found[span] = np.bincount(durations[rows], values[rows]).astype(np.float64)
        _warn_of_holes(grid, durations[rows].tolist(), f"Parity {span.first} has no row for duration")
    return found


def _warn_of_holes(grid: Grid, places: list[int], start: str) -> None:
    if holes := sorted(set(range(min(places), max(places))) - set(places)):
        grid.reading.messages.warnings.append(f"{start} {', '.join(map(str, holes))}. It counts as 0.")


def interval_schedules(grid: Grid) -> dict[int, Floats]:
    """psi by parity, for uses that need only some parities."""
    return {span.first: psi for span, psi in _by_parity(grid, "psi", counts=False).items()}


def progression_schedules(grid: Grid) -> tuple[list[Floats], bool]:
    """psi for each parity from 0, and whether the last is open-ended."""
    found = _by_parity(grid, "psi", counts=False)
    for parity, span in enumerate(found):
        if span.first != parity:
            raise InputError(f"it has no schedule for parity {parity}. Parities start at 0, for first births by age.")
        if span.last is None and parity < len(found) - 1:
            raise InputError(f"parity {parity}+ is open-ended but not the last. Remove the + or the later parities.")
    return list(found.values()), list(found)[-1].last is None


def open_intervals(grid: Grid, year: int) -> dict[int, Floats]:
    """Women by parity and completed years in it, as `year` begins."""
    if column := grid.find("year"):
        grid = grid.without_totals(column)
        years = grid.labels(column, classes.whole, "a single year")
        if year not in years:
            raise InputError(f"it has no distribution for the start of {year}, the first year of the births.")
        grid = grid.keep(one == year for one in years)
    found = _by_parity(grid, "women", counts=True)
    return {span.first: women for span, women in found.items() if span.last is not None}


def by_single_age(grid: Grid, role: str) -> Floats:
    """Proportions by age from 0."""
    age, value = (grid.require(name, f"the columns age and {role}") for name in ("age", role))
    grid = grid.without_totals(age)
    ages = grid.labels(age, single_age, "a single year of age")
    grid.each_once(age, ages, "age")
    _warn_of_holes(grid, ages, "There is no row for age")
    return np.bincount(ages, grid.filled(value, most=1)).astype(np.float64)


def single_age(text: str) -> int | None:
    span = classes.age(text)
    return span.first if span and span.first == span.last else None


def ever_married(grid: Grid) -> tuple[Floats, Floats, int]:
    """The middle of each age or age group, the share ever married there, and the youngest age covered."""
    age, value = (grid.require(name, "the columns age and married") for name in ("age", "married"))
    grid = grid.without_totals(age)
    spans = grid.labels(age, classes.age, "an age or an age group")
    grid.each_once(age, spans, "age")
    middles = np.array([(span.first + (span.last or span.first)) / 2 for span in spans])
    rising = np.argsort(middles)
    return middles[rising], grid.filled(value, most=1)[rising], min(spans).first


def ratio_path(grid: Grid) -> tuple[int, Floats]:
    """The first year, and the ratio in it and in each that follows."""
    year, ratio = (grid.require(name, "the columns year and ratio") for name in ("year", "ratio"))
    grid = grid.without_totals(year)
    years = grid.labels(year, classes.whole, "a single year")
    grid.each_once(year, years, "year")
    for one, following in pairwise(sorted(years)):
        if following > one + 1:
            raise InputError(f"it has no ratio for {one + 1}. Give one for every year.")
    return min(years), grid.filled(ratio, most=1)[np.argsort(years)]
