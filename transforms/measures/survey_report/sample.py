"""What the report needs of each woman beside her spells, and which ages the sample has."""

from typing import NamedTuple

import polars as pl

from parityflow.schemas.names import CURRENT_MONTHS
from parityflow.schemas.survey import birth
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import by_cohort
from parityflow.transforms.measures.batch import Batch
from parityflow.transforms.measures.by_cohort import AGE_AT_INTERVIEW
from parityflow.transforms.measures.measure import Contribution, Measure
from parityflow.transforms.population import dates
from parityflow.transforms.spells import DATED_WOMEN
from parityflow.transforms.variance.arrays import dense, rows_of

HER_BIRTHS = ["ever_born", "born_lately", "born_in_her_age_group"]
MONTHS_OLD = (pl.col("interview_month") - pl.col("born_month")).alias("months_old")
_NAME, _AGES = "report_ages", 50
# A year of age holds one woman in 35 or so. Far fewer are strays from outside the survey's range.
_STRAYS = 0.002


class Ages(NamedTuple):
    """The exact ages between which the sample's women were interviewed."""

    first: int
    end: int


def with_her_births(women: pl.DataFrame, analysis: Analysis) -> tuple[pl.DataFrame, list[str]]:
    """With her births in all, in the months of the current rates, and in those of them spent in her last age group.

    A design effect needs each woman's own sums, which no one of her spells has. Also returns those columns' names.
    """
    if not analysis.makes("survey_report"):
        return women, []
    births = [pl.col(birth(order)) for order in range(1, max(analysis.survey.most_births, 1) + 1)]
    # Staged dates are in order of time, so two bounds for each woman save working out the month of each birth.
    interview, months_in_group = dates.months(pl.col("interviewed")), (MONTHS_OLD - 1) % 60 + 1
    starts = [interview - CURRENT_MONTHS, interview - months_in_group.clip(upper_bound=CURRENT_MONTHS)]
    bounds = dict(zip(["lately", "in_group", "end"], map(dates.from_months, [*starts, interview]), strict=True))
    dated = [dates.at_mid_year(date) for date in births]
    counts = [
        pl.sum_horizontal(picked.cast(pl.Int8) for picked in each).cast(pl.Int8)
        for each in (
            (date.is_not_null() for date in births),
            (date.is_between(pl.col("lately"), pl.col("end"), "left") for date in dated),
            (date.is_between(pl.col("in_group"), pl.col("end"), "left") for date in dated),
        )
    ]
    own = women.lazy().with_columns(**bounds).select(**dict(zip(HER_BIRTHS, counts, strict=True)))
    return women.hstack(own.collect(engine="in-memory")), HER_BIRTHS


def hers(column: str) -> pl.Expr:
    """The never-married women whom a factor implies have had no birth."""
    return (pl.col(column) * ~pl.col("implied")).alias(column)


def women(analysis: Analysis) -> pl.Expr:
    """Picks one spell for each."""
    return DATED_WOMEN & by_cohort.of_latest_survey(analysis)


def measures(analysis: Analysis) -> list[Measure]:
    by_age = Contribution(
        women(analysis),
        [AGE_AT_INTERVIEW.clip(0, _AGES - 1).alias("segment")],
        lambda patterns: patterns.with_columns(row=0, events=1, exposure=0),
    )
    return [Measure(_NAME, 1, _AGES, [by_age])]


def ages(batch: Batch) -> Ages:
    everyone = dense(rows_of(batch.totals[_NAME]["weight"], 0, 1))[0, :_AGES].cumsum()
    first = int((everyone > _STRAYS * everyone[-1]).argmax())
    return Ages(first, int(by_cohort.lower_bounds(batch.analysis)[-1]) + 5)
