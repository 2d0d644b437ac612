"""The series of past births that schedules and projections need, and what is said of the years it lacks."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from parityflow.models.schedules import registered
from parityflow.models.schedules.options import ScheduleOptions
from parityflow.models.shared.result import opened
from parityflow.models.shared.year_spans import listed
from parityflow.readers.aggregates.birth_counts import BirthCounts, birth_counts
from parityflow.readers.aggregates.grid import Reading
from parityflow.readers.formats.source import Messages
from parityflow.schemas.arrays import Floats
from parityflow.schemas.errors import InputError

# Of a result that rests on births that were filled in: above the first share it is said, above the second refused.
_FILLED_WARNS, _FILLED_REFUSES = 0.0005, 0.05


def past_births(path: Path, options: ScheduleOptions, reading: Reading) -> BirthCounts:
    """The series up to its base year, which must have every order."""
    with opened(path, reading) as grid:
        counts = birth_counts(grid)
        if options.year is not None and not counts.first_year <= options.year <= counts.last_year:
            raise InputError(f"it has no year {options.year}. It runs from {counts.first_year} to {counts.last_year}.")
        counts = counts.between(None, options.year)
        if not counts.by_order[-1].sum() > 0:
            raise InputError(f"it lacks births by order in {counts.last_year}. Choose another base year with --year.")
    return counts


def whole_births(counts: BirthCounts, years: int, backcast: float | None) -> tuple[Floats, Sequence[Floats]]:
    """Births by order for `years` years or more, and marks on the years whose total or orders are filled in."""
    past = registered.completed(counts.by_order, counts.totals, years, backcast or 0)
    unknown = np.isnan(counts.totals), np.isnan(counts.by_order.sum(axis=1))
    return past, [np.append(np.ones(len(past) - len(marks)), marks) for marks in unknown]


def judge_filling(counts: BirthCounts, share: float, what: str, backcast: float | None, messages: Messages) -> None:
    known = listed(counts.first_year + np.flatnonzero(~np.isnan(counts.totals)))
    ordered = listed(counts.first_year + np.flatnonzero(~np.isnan(counts.by_order).any(axis=1)))
    has = f"The births cover {known}" + ("" if ordered == known else f" (by order, {ordered})")
    if share > _FILLED_REFUSES and backcast is None:
        raise InputError(
            f"{has}, and up to {share:.0%} of {what} rests on other years. Add those years, for which totals do when "
            "they are over ten years back, or fill them in with --backcast and the yearly growth of earlier births, "
            "such as --backcast 0."
        )
    if share > _FILLED_WARNS:
        messages.warnings.append(
            f"{has}, and up to {share:.1%} of {what} rests on other years. They are filled in: earlier ones at a "
            f"growth rate of {backcast or 0:g}, and gaps along a straight line."
        )
