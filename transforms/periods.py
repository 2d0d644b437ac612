"""Which years are reported, how they are pooled, and how old the sample's oldest women were then."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from parityflow.schemas.dates import written
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import first_month
from parityflow.schemas.options import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms import dates

TRUNCATED_BELOW = 40
REPORTED_FROM = 30


@dataclass(frozen=True)
class Timeline:
    periods: pl.DataFrame
    """In the order of publication: the bounds of each, its `oldest_age` and `youngest_age`, `truncated`, and
    `rolling`, which is true of the overlapping periods that only --rolling adds."""
    surveys: pl.DataFrame
    """One row for each survey of a pool, or for the only one: its `survey_number`, the years `since` and `until`
    which it counts, the month of its `fieldwork`, how many women were `interviewed_first`, in its first year,
    and the years of birth of its women: `earliest_born`, `latest_born` and the 99th percentile, `oldest_born`."""
    in_part: bool = False
    """Some women are not observed from their birth to the end of the last period."""

    @cached_property
    def first_year(self) -> int:
        return int(self.periods.select(pl.min("first_year")).item())

    @cached_property
    def last_year(self) -> int:
        return int(self.periods.select(pl.max("last_year")).item())

    def of_her_survey(self, column: str) -> pl.Expr:
        """For each woman, the value that `surveys` holds for hers."""
        if self.surveys.height == 1:
            return pl.lit(self.surveys[column].item(), pl.Int32).alias(column)
        return pl.lit(self.surveys[column]).gather(pl.col("survey_number"))

    def in_periods(self, rows: pl.LazyFrame, year: pl.Expr) -> pl.LazyFrame:
        """Each row that counts in this year, once for every period that holds it. `row` numbers that period."""
        each_year = pl.int_ranges("first_year", pl.col("last_year") + 1, dtype=pl.Int32)
        years = self.periods.lazy().select(row=pl.int_range(pl.len(), dtype=pl.Int32), lived=each_year).explode("lived")
        counting = rows.with_columns(lived=year.cast(pl.Int32)).filter(pl.col("lived").is_between("since", "until"))
        return counting.join(years, on="lived")


def oldest_cohort(women: pl.Expr) -> pl.Expr:
    """The 99th percentile by nearest rank, from rows of `cohort` and their women that start with the youngest."""
    count = women.cast(pl.Int64)
    return pl.col("cohort").filter(100 * count.cum_sum() >= 99 * count.sum()).first()


def _surveys(women: pl.LazyFrame, settings: Settings) -> pl.DataFrame:
    """For each survey: its last whole year, and the years of birth of its oldest woman and its 99th percentile."""
    born, clock = pl.col("born"), settings.clock
    if "survey_number" not in women.collect_schema():
        women = women.with_columns(survey_number=0)
    pairs = women.group_by("survey_number", "born", "interviewed").len().collect(engine="streaming")
    pairs = pairs.with_columns(cohort=pl.when(~dates.not_stated(born)).then(dates.year(born, clock)))
    count = pl.col("len") * pl.col("cohort").is_not_null()
    # An interview dated by its year alone may be in January.
    interviewed = pl.max_horizontal("interviewed", pl.col("interviewed") // 100 * 100 + 1)
    fieldwork = (dates.month(interviewed, clock) if clock == "calendar" else pl.lit(0)).min()
    year = interviewed // 100
    return (
        pairs.sort("cohort", descending=True, nulls_last=True)
        .group_by("survey_number")
        .agg(
            fieldwork=fieldwork,
            until=fieldwork // 12 - 1,
            interviewed_first=pl.col("len").filter(year == year.min()).sum(),
            earliest_born=pl.min("cohort"),
            latest_born=pl.max("cohort"),
            oldest_born=oldest_cohort(count),
        )
        .cast(pl.Int32)
        .sort("survey_number")
    )


def _first_whole_year(survey: Survey, settings: Settings) -> int | None:
    """The first year whose births are all listed, if the earlier ones are not."""
    if survey.births_from is None:
        return None
    year, month = divmod(survey.births_from, 100)
    if settings.clock == "calendar":
        return year + (month > 1)
    first_interview = first_month(survey.fieldwork[0])
    return -((12 * (first_interview // 100 - year) + first_interview % 100 - month) // 12)


def timeline(
    women: pl.LazyFrame, survey: Survey, settings: Settings, years: Sequence[tuple[int, int]] = ()
) -> Timeline:
    """The periods that the settings ask for and the women can fill, or else those of `years`."""
    # A sample of young women still gets its latest period, flagged.
    since = pl.min_horizontal(pl.col("oldest_born") + REPORTED_FROM + 1, pl.col("until") + 1 - min(settings.period))
    if settings.first_year is not None:
        if settings.first_year < 0 and settings.clock == "calendar":
            raise InputError("--first-year is negative. Give a calendar year, or add --clock interview.")
        # In a pool, only the survey that sees furthest back is stretched.
        reach = pl.when(since == since.min()).then("earliest_born").otherwise(since)
        since = pl.max_horizontal(reach, min(max(settings.first_year, -9999), 9999))
    listed_from = pl.Series([_first_whole_year(own, settings) for own in survey.rounds or [survey]], dtype=pl.Int32)
    surveys = _surveys(women, settings).with_columns(since=pl.max_horizontal(since, pl.lit(listed_from)))
    first, last = surveys.select(pl.min("since"), pl.max("until")).row(0)
    covered = {year for since, until in surveys.select("since", "until").rows() for year in range(since, until + 1)}
    bounds = list(years) or [
        (start, start + width - 1)
        for width in settings.period
        for start in reversed(range(last + 1 - width, first - 1, -width))
        if covered.issuperset(range(start, start + width))
    ]
    if not bounds and survey.births_from:
        raise InputError(
            f"It lists every birth only from {written(survey.births_from)}, and no period of {min(settings.period)} "
            "whole year(s) fits after that. Give a shorter --period, or use a file with every birth."
        )
    if not bounds:
        raise InputError(
            f"No period of {min(settings.period)} year(s) fits between {first} and {last}, the last whole "
            f"year on the {settings.clock} clock. Give an earlier --first-year or a shorter --period."
        )
    width = 0 if years else settings.rolling or 0
    overlapping = [(start, start + width - 1) for start in range(first, last + 2 - width) if width]
    added = [(start, end) for start, end in overlapping if covered.issuperset(range(start, end + 1))]
    rows = [(*ends, ends not in bounds) for ends in dict.fromkeys([*bounds, *added])]
    if added:
        rows.sort(key=lambda row: (row[1] - row[0], row[0]))
    # Those born in year Y - x - 1 are x years old as year Y begins, as in the paper's q_x.
    oldest_age = (pl.col("first_year") - pl.col("oldest_born") - 1).clip(lower_bound=0)
    periods = (
        pl.DataFrame(rows, schema=["first_year", "last_year", "rolling"], orient="row")
        .join(surveys, how="cross", maintain_order="left")
        .filter(pl.col("first_year").is_between("since", "until"))
        .group_by("first_year", "last_year", "rolling", maintain_order=True)
        .agg(oldest_age=oldest_age.max(), youngest_age=(pl.col("first_year") - pl.col("latest_born") - 1).min())
        .with_columns(truncated=pl.col("oldest_age") < TRUNCATED_BELOW)
    )
    return Timeline(periods, surveys)
