"""Which years are reported, how they are pooled, and how old the sample's oldest women were then."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from parityflow.schemas.dates import written
from parityflow.schemas.errors import InputError
from parityflow.schemas.names import FIRST_AGE, PERIOD, USUAL_YEARS
from parityflow.schemas.options import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms.population import sample_years

TRUNCATED_BELOW = 40
REPORTED_FROM = 30
_LONGEST_FIELDWORK = 5


@dataclass(frozen=True)
class Timeline:
    periods: pl.DataFrame
    """In the order of publication: the bounds of each, its ages as sample_years.py gives them, `truncated`, and
    `rolling`, which is true of the overlapping periods that only --rolling adds."""
    surveys: pl.DataFrame
    """One row for each survey of a pool, or for the only one: its `survey_number`, the years `from_year` and `to_year`
    which it counts, the month of its `fieldwork`, how many women were `interviewed_first`, in its first year,
    the last year that a quarter of them completed, `quarter_through`, and that any did, `last_completed`,
    and the years of birth of its women: `earliest_born`, `latest_born` and the 99th percentile, `oldest_born`."""
    every_period: pl.DataFrame
    """The same for the periods of a smoothed series: these, each single year and each run of five years."""
    to_each_interview: bool = False
    """--last-year lies within the fieldwork, so each woman counts up to the last year that she completed."""
    in_part: bool = False
    """Some women are not observed through all the years reported, so the sample is not that of one interview."""
    observed_since: int | None = None
    """The first year in which many are observed, if they are not from birth."""
    entering: int = 0
    leaving: int = 0
    """How many women start to be observed after the first year reported has begun, and stop before the last ends."""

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

    def by_period(self, rows: pl.LazyFrame, year: pl.Expr) -> pl.LazyFrame:
        """Each row once for every period that holds this year. `row` numbers that period."""
        each_year = pl.int_ranges("first_year", pl.col("last_year") + 1, dtype=pl.Int32)
        years = self.periods.lazy().select(row=pl.int_range(pl.len(), dtype=pl.Int32), lived=each_year).explode("lived")
        return rows.with_columns(lived=year.cast(pl.Int32)).join(years, on="lived")

    def in_periods(self, rows: pl.LazyFrame, year: pl.Expr) -> pl.LazyFrame:
        """The same, for the rows that count in this year."""
        return self.by_period(rows.filter(year.is_between("from_year", "to_year")), year)


def timeline(
    women: pl.LazyFrame, survey: Survey, settings: Settings, years: Sequence[tuple[int, int]] = ()
) -> Timeline:
    """The periods that the settings ask for and the women can fill, or else those of `years`."""
    cells = sample_years.counted(women, survey, settings)
    surveys = sample_years.surveys(cells, survey, settings).with_columns(from_year=_first_year_counted(settings))
    latest_whole_year = surveys.select(pl.max("to_year")).item()
    to_each_interview = not survey.observation and (settings.last_year or latest_whole_year) > latest_whole_year
    if to_each_interview:
        surveys = surveys.with_columns(to_year=pl.min_horizontal("last_completed", settings.last_year))
    counting = cells.join(
        surveys.select("survey_number", "from_year", "to_year"), on="survey_number", suffix="_of_survey"
    ).with_columns(
        from_year=pl.max_horizontal("from_year", "from_year_of_survey"),
        to_year="to_year" if survey.observation else pl.min_horizontal("to_year", "to_year_of_survey"),
    )
    rows = [(*bounds, False) for bounds in years] or _periods(surveys, counting, survey, settings)
    periods = _with_ages(rows, counting, survey)
    every_period = periods if years else _with_ages(_with_every_run(rows), counting, survey)
    if not survey.observation:
        return Timeline(periods, surveys, every_period, to_each_interview)

    (first, last), to_year = periods.select(pl.min("first_year"), pl.max("last_year")).row(0), pl.col("to_year")
    late = pl.col("from_year") > pl.max_horizontal(first, pl.col("cohort") + FIRST_AGE)
    early = (to_year.min() < last) | (to_year.max() - to_year.min() > _LONGEST_FIELDWORK)
    in_part = bool(survey.rounds or survey.observation.returns or cells.select(late.any() | early).item())
    if not in_part:
        surveys = surveys.with_columns(to_year=pl.lit(cells["to_year"].min(), pl.Int32))
    entering, leaving = (cells.filter(moves)["women"].sum() for moves in (pl.col("from_year") > first, to_year < last))
    return Timeline(
        periods,
        surveys,
        every_period,
        False,
        in_part,
        surveys.select(pl.min("can_start")).item(),
        int(entering),
        int(leaving),
    )


def _with_ages(rows: Sequence[tuple[int, int, bool]], cells: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    periods = pl.DataFrame(rows, schema=[*PERIOD, "rolling"], orient="row")
    periods = periods.join(sample_years.ages(cells, periods, survey), on=PERIOD, maintain_order="left")
    return periods.with_columns(truncated=pl.col("oldest_age") < TRUNCATED_BELOW)


def _with_every_run(rows: Sequence[tuple[int, int, bool]]) -> list[tuple[int, int, bool]]:
    """So that a period which was quoted is still there when the next survey has moved the last year."""
    years = {year for first, last, _ in rows for year in range(first, last + 1)}
    runs = [range(first, first + width) for width in (1, USUAL_YEARS) for first in years]
    rolling = {(run[0], run[-1]): True for run in runs if years.issuperset(run)} | {row[:2]: row[2] for row in rows}
    return [(*ends, rolling[ends]) for ends in sorted(rolling, key=lambda ends: (ends[1] - ends[0], ends[0]))]


def _first_year_counted(settings: Settings) -> pl.Expr:
    """The first year that each survey counts."""
    # A sample of young women still gets its latest period, flagged.
    from_year = pl.min_horizontal(
        pl.col("oldest_born") + REPORTED_FROM + 1, pl.col("to_year") + 1 - min(settings.period)
    )
    if settings.first_year is not None:
        if settings.first_year < 0 and settings.clock == "calendar":
            raise InputError("--first-year is negative. Give a calendar year, or add --clock interview.")
        # In a pool, only the survey that sees furthest back is stretched.
        reach = pl.when(from_year == from_year.min()).then("earliest_born").otherwise(from_year)
        from_year = pl.max_horizontal(reach, min(max(settings.first_year, -9999), 9999))
    return pl.max_horizontal(from_year, "can_start")


def _periods(
    surveys: pl.DataFrame, cells: pl.DataFrame, survey: Survey, settings: Settings
) -> list[tuple[int, int, bool]]:
    """The bounds of each, counted back from the last year, and whether only --rolling adds it."""
    covered = set(sample_years.observed_by_year(cells.drop_nulls("cohort"))["year"])
    first, last = surveys.select(pl.min("from_year"), pl.max("to_year")).row(0)
    if settings.last_year is not None:
        if settings.last_year > (latest := cells.select(pl.max("to_year")).item()):
            raise InputError(
                f"--last-year is {settings.last_year}, and the last whole year on the {settings.clock} clock is "
                f"{latest}. Give that year or an earlier one."
            )
        last = settings.last_year

    def fitting(width: int, step: int) -> list[tuple[int, int]]:
        starts = reversed(range(last + 1 - width, first - 1, -step))
        return [(start, start + width - 1) for start in starts if covered.issuperset(range(start, start + width))]

    bounds = [period for width in settings.period for period in fitting(width, width)]
    if not bounds and survey.births_from:
        raise InputError(
            f"It lists every birth only from {written(survey.births_from)}, and no period of {min(settings.period)} "
            "whole year(s) fits after that. Give a shorter --period, or use a file with every birth."
        )
    if not bounds:
        advice = "a later --last-year, " if settings.last_year is not None or survey.observation else ""
        raise InputError(
            f"No period of {min(settings.period)} year(s) fits between {first} and {last}, the last whole "
            f"year on the {settings.clock} clock. Give {advice}an earlier --first-year or a shorter --period."
        )
    every = {*bounds, *(fitting(settings.rolling, 1) if settings.rolling else [])}
    return [(*ends, ends not in bounds) for ends in sorted(every, key=lambda ends: (ends[1] - ends[0], ends[0]))]
