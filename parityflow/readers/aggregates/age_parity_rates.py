"""Rates by age and parity: the Human Fertility Database's mi, pft and cft files, or a long table."""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from parityflow.readers.aggregates import classes
from parityflow.readers.aggregates.classes import Span
from parityflow.readers.aggregates.grid import Grid
from parityflow.readers.aggregates.schedule_tables import parity_label, single_age
from parityflow.readers.formats.source import Column
from parityflow.schemas.errors import InputError

_LAYOUT = "a column 'age', and either m1x, m2x and so on, or the columns 'parity' and 'q'"
# A cell of a few women can have a rate above 1, but not many cells can.
_MOST_ABOVE_ONE = 0.1


@dataclass(frozen=True)
class AgeParityRates:
    cells: pl.DataFrame
    """`year` and `cohort` (null where unknown), `age`, `parity`, `q` and `women` (null where not given)."""
    open_ended: bool
    """The last parity takes in all higher ones."""


def age_parity_rates(grid: Grid) -> AgeParityRates:
    age = grid.require("age", _LAYOUT)
    grid.check_country()
    year, cohort, parity = map(grid.find, ("year", "cohort", "parity"))
    grid = grid.without_totals(age, year, cohort, parity)
    figures: dict[Column, Span | None] = {grid.require("q", _LAYOUT): None} if parity else dict(_rate_columns(grid))
    rates = grid.numbers(list(figures))
    if (rates > 1).sum() > _MOST_ABOVE_ONE * (rates > 0).sum():
        raise InputError("many of its rates are above 1. Give them per woman, not per 100 or per 1,000.")
    unknown = [None] * len(rates)
    ages = grid.labels(age, single_age, "a single year of age")
    years = grid.labels(year, classes.whole, "a single year") if year else unknown
    cohorts = grid.labels(cohort, classes.whole, "a single year") if cohort else unknown
    parities = grid.labels(parity, parity_label, "a parity, such as 2 or 4+") if parity else [Span(0, 0)] * len(rates)
    keys = zip(years, cohorts, ages, (span.first for span in parities), strict=True)
    grid.each_once(age, keys, "year or cohort, age and parity")
    women = grid.find("women") if parity else None

    spans = {span or stated for span in figures.values() for stated in parities}
    highest = max(span.first for span in spans)
    for missing in sorted(set(range(highest + 1)) - {span.first for span in spans}):
        raise InputError(f"it has no rates for parity {missing}, which lead to births of order {missing + 1}.")
    for span in [span for span in spans if span.last is None and span.first < highest]:
        raise InputError(f"parity {span.first}+ is open-ended but not the last. Remove the + or the later parities.")
    cells = pl.concat(
        pl.DataFrame(
            {
                "year": pl.Series(years, dtype=pl.Int64),
                "cohort": pl.Series(cohorts, dtype=pl.Int64),
                "age": ages,
                "parity": [(span or stated).first for stated in parities],
                "q": values,
                "women": grid.filled(women, counts=True) if women else np.full(len(rates), np.nan),
            }
        )
        for span, values in zip(figures.values(), rates.T, strict=True)
    )
    cells = cells.fill_nan(None).with_columns(cohort=pl.coalesce("cohort", pl.col("year") - pl.col("age")))
    return AgeParityRates(cells, Span(highest, None) in spans)


def _rate_columns(grid: Grid) -> dict[Column, Span]:
    """Each column's parity, one less than the birth order in its name. Probabilities come before rates."""
    for letter in "qm":
        found = {
            column: Span(int(match[1]) - 1, None if match[2] else int(match[1]) - 1)
            for column in grid.columns
            if (match := re.fullmatch(rf"{letter}([1-9]\d?)(p|\+)?x", classes.words(column.name).replace(" ", "")))
        }
        if len({span.first for span in found.values()}) < len(found):
            raise InputError("two of its columns of rates are for the same birth order. Remove one.")
        if found:
            if letter == "m":
                grid.reading.messages.notes.append("The conditional rates are taken as probabilities, unconverted.")
            return found
    raise InputError(f"no column holds rates by parity. The table needs {_LAYOUT}.")
