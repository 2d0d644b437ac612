"""Births and women by calendar year and year of birth. The counts of a survey's parts add up."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Floats
from parityflow.schemas.survey import Survey, birth
from parityflow.transforms.population import dates
from parityflow.transforms.sums import ordered_sum

YEARS_BACK = 20
AGES = range(15, 50)


class CalendarCounts(NamedTuple):
    births: pl.DataFrame
    """By `survey_number`, `subgroup`, `year` and the mother's `cohort`: their `count` and `weight`."""
    women: pl.DataFrame
    """By `survey_number`, `cohort` and month `interviewed`: their `count`, and weighted sums of them and of births."""


def calendar_counts(women: pl.DataFrame, survey: Survey) -> CalendarCounts:
    born, weight, factor = pl.col("born"), pl.col("weight"), survey.dimensions[0].factor
    rows = women.lazy().with_columns(cohort=pl.when(~dates.not_stated(born)).then(born // 100))
    birth_dates = [birth(order) for order in range(1, max(survey.most_births, 1) + 1)]
    births = pl.concat(
        rows.filter(~dates.not_stated(pl.col(date))).select(
            "survey_number", "subgroup", "cohort", weight, year=pl.col(date) // 100
        )
        for date in birth_dates
    )
    count = pl.len().cast(pl.Int64)
    return CalendarCounts(
        births.group_by(pl.exclude("weight")).agg(ordered_sum(weight), count=count).sort(pl.all()).collect(),
        rows.group_by("survey_number", "cohort", "interviewed")
        .agg(
            ordered_sum(weight),
            count=count,
            squares=ordered_sum(weight**2),
            all_women=ordered_sum(weight * pl.col(factor) if factor else weight),
            undated=ordered_sum(weight * pl.sum_horizontal(dates.not_stated(pl.col(date)) for date in birth_dates)),
        )
        .sort(pl.all())
        .collect(),
    )


def added(parts: Iterable[CalendarCounts]) -> CalendarCounts:
    return CalendarCounts(*map(pl.concat, zip(*parts, strict=True)))


@dataclass(frozen=True)
class History:
    """One survey's births and women as [year, age], scaled so that the births vary as counts do (Kish 1965)."""

    years: range
    """The whole years before its first interview in which every birth is listed."""
    births: Floats
    women: Floats
    interview_years: range
    median_interview: float
    """In years, so that 2015.5 is the start of July."""

    @property
    def survey_year(self) -> int:
        return int(self.median_interview)


def history(counts: CalendarCounts, number: int, survey: Survey) -> History:
    births, women = (table.filter(survey_number=number) for table in counts)
    interviews = women.sort("interviewed").select("count", month=dates.months(pl.col("interviewed")) - 1)
    median = interviews.filter(2 * pl.col("count").cum_sum() >= pl.sum("count"))["month"][0]
    first, last = (int(date[:4]) for date in survey.fieldwork)
    listed_from = 0 if survey.births_from is None else survey.births_from // 100 + (survey.births_from % 100 > 1)
    years = range(max(first - YEARS_BACK, listed_from), first)

    age = pl.col("year") - pl.col("cohort")
    cohorts = women.group_by("cohort").agg(ordered_sum(pl.col("all_women")))
    lived = pl.DataFrame({"year": years}, {"year": pl.Int32}).join(cohorts, how="cross")

    def by_year_and_age(rows: pl.DataFrame, amount: str) -> Floats:
        counted = rows.filter(pl.col("year").is_in(years), age.is_in(AGES))
        sums = np.zeros((len(years), len(AGES)))
        places = counted.select(pl.col("year") - years.start, age=age - AGES.start).to_numpy().T
        np.add.at(sums, tuple(places), counted[amount].to_numpy())
        return np.asarray(sums * women.select(pl.sum("weight") / pl.sum("squares")).item())

    of_births, of_women = by_year_and_age(births, "weight"), by_year_and_age(lived, "all_women")
    # Lost dates are the correction's concern, and must not make two surveys disagree.
    dated, undated = float(births["weight"].sum()), float(women["undated"].sum())
    of_women *= dated / (dated + undated) if dated else 1
    return History(years, of_births, of_women, range(first, last + 1), median / 12)
