"""The rule for the TFR by age. It takes births and women alone, and knows nothing of parity.

Age is in completed years, month by month, as in the plain `age` TFR. Without months it is her age as the year begins.
"""

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array, Floats
from parityflow.schemas.names import FIRST_AGE, LAST_AGE
from parityflow.transforms.corrections.cells import FROM_A_BIRTH, Cells, quotient
from parityflow.transforms.corrections.counts import Counts
from parityflow.transforms.corrections.standard import (
    LEVEL_EVENTS,
    MARGIN_EVENTS,
    ROUNDS,
    StandardAndLevel,
    shrunk,
)
from parityflow.transforms.corrections.window import Window

AGES = range(FIRST_AGE, LAST_AGE + 1)


def observed(
    spells: Cells, women: Cells, years: range, by_month: bool, early_years_too: bool = False, ages: range = AGES
) -> Counts:
    """Births and woman-years by age. With `early_years_too` she also counts before her first year that is reported."""
    first_year = pl.lit(years[0]) if early_years_too else pl.max_horizontal("from_year", years[0])
    last_year = pl.min_horizontal("to_year", years[-1])
    year = pl.col("year_a").cast(pl.Int32)
    age = pl.col("age_at_a").cast(pl.Int32) if by_month else year - pl.col("cohort") - 1
    # Every birth starts a spell.
    births = spells.numbered.filter(
        pl.col("progression") >= FROM_A_BIRTH.start,
        age.is_between(ages[0], ages[-1]),
        year.is_between(first_year, last_year),
    )
    exposure = np.zeros((len(ages), len(years), women.weights.shape[1]))
    spans = women.numbered.drop_nulls("born_month").with_columns(first=first_year, last=last_year)
    for (first, last), alike in spans.partition_by("first", "last", as_dict=True).items():
        counts = (np.array(years) >= first) & (np.array(years) <= last)
        weights = women.weights[alike["cell"].to_numpy()]
        exposure += _woman_years(alike["born_month"].to_numpy(), weights, years, by_month, ages) * counts[:, None]
    return Counts(spells.summed(births.with_columns(age=age, year=year), {"age": ages, "year": years}), exposure)


def in_completed_years(as_the_year_begins: Counts, spells: Cells, women: Cells, years: range) -> Counts:
    """For dates without months. A woman who is x as the year begins spends half of it at x, and half at x + 1.

    Left as they are, the rates of those who begin the year at 15 to 19 would overstate the adolescent rate.
    """
    year_younger = observed(spells, women, years, by_month=False, ages=range(AGES[0] - 1, AGES[0]))
    pairs = [(year_younger.events, as_the_year_begins.events), (year_younger.exposure, as_the_year_begins.exposure)]
    return Counts(*((np.concatenate([first, others[:-1]]) + others) / 2 for first, others in pairs))


def standard_and_level(oldest: Counts, national_standard: Floats | None) -> StandardAndLevel:
    """Steps 1 to 3, from the oldest cohorts: a standard as [age, replicate], and levels as [year, replicate]."""
    level = np.ones(oldest.events.shape[1:])
    births_by_age, births_by_year = oldest.events.sum(axis=1), oldest.events.sum(axis=0)
    for _ in range(ROUNDS):
        at_level = np.einsum("ayr,yr->ar", oldest.exposure, level)
        if national_standard is None:
            standard = quotient(births_by_age, at_level)
        else:
            standard = national_standard * shrunk(births_by_age, at_level * national_standard, MARGIN_EVENTS)
        level = shrunk(births_by_year, np.einsum("ayr,ar->yr", oldest.exposure, standard), LEVEL_EVENTS)
    return StandardAndLevel(standard, level)


def projected(sizes: Floats, rates: StandardAndLevel, window: Window, by_month: bool) -> Counts:
    """Step 5: each missing cohort is born evenly through its year, and has births at standard x level."""
    each_month = np.arange(12 * window.missing_cohorts.start, 12 * window.missing_cohorts.stop)
    exposure = _woman_years(each_month, np.repeat(sizes / 12, 12, axis=0), window.years, by_month)
    return Counts(exposure * rates.standard[:, None] * rates.level[-len(window.years) :], exposure)


def _woman_years(born: Array, weights: Floats, years: range, by_month: bool, ages: range = AGES) -> Floats:
    """[age, year, replicate], of the women born in these months."""
    if not by_month:
        born = 12 * (born // 12 + 1)
    # A woman born in January of year Y - x is x for all of year Y, and a month less for each month's difference.
    cohorts = np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1)
    lived = np.maximum(12 - abs(born - 12 * cohorts[:, None]), 0) / 12 @ weights
    return np.asarray(lived[np.array(years) - np.array(ages)[:, None] - cohorts[0]])
