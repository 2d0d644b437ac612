"""Which years a sample's women are seen in, and how old they were then."""

from collections.abc import Sequence

import polars as pl

from parityflow.schemas.layout import first_month
from parityflow.schemas.names import PERIOD
from parityflow.schemas.options import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms.population import dates

# By default a site's series starts once it observes this share of the most that it ever does.
_UNDER_WAY = 0.05
_WOMEN, _COHORT = pl.col("women"), pl.col("cohort")


def counted(women: pl.LazyFrame, survey: Survey, settings: Settings) -> pl.DataFrame:
    """The `women` by survey, `cohort` and month of `interview`, and by the first and last year that each is seen whole.

    `from_year` is null where she is seen from birth.
    """
    born, clock = pl.col("born"), settings.clock
    unless_present = {"survey_number": pl.lit(0), "observed_from": pl.lit(None, pl.Int32)}
    women = women.with_columns(**{k: v for k, v in unless_present.items() if k not in women.collect_schema()})
    cells = women.group_by(*unless_present, "born", "interviewed").len("women").collect(engine="streaming")
    # An interview dated by its year alone may be in January.
    interviewed = pl.max_horizontal("interviewed", pl.col("interviewed") // 100 * 100 + 1)
    return cells.select(
        "survey_number",
        "women",
        cohort=pl.when(~dates.not_stated(born)).then(dates.year(born, clock)),
        interview=dates.month(interviewed, clock) if clock == "calendar" else pl.lit(0),
        from_year=dates.first_whole_year(pl.col("observed_from")),
    ).with_columns(to_year=pl.col("interview") // 12 - 1)


def oldest_cohort(women: pl.Expr) -> pl.Expr:
    """The 99th percentile by nearest rank, from rows of `cohort` and their women that start with the youngest."""
    count = women.cast(pl.Int64)
    return _COHORT.filter(100 * count.cum_sum() >= 99 * count.sum()).first()


def surveys(cells: pl.DataFrame, survey: Survey, settings: Settings) -> pl.DataFrame:
    """For each survey, the columns of `Timeline.surveys` but `from_year`; and the first year that it `can_start` in."""
    rounds, to_year = survey.rounds or [survey], pl.col("to_year")
    cohorts = (
        cells.sort("cohort", descending=True, nulls_last=True)
        .group_by("survey_number")
        .agg(
            interviewed_first=_WOMEN.filter(to_year == to_year.min()).sum(),
            quarter_through=to_year.sort(descending=True)
            .filter(4 * _WOMEN.sort_by(to_year, descending=True).cum_sum() >= _WOMEN.sum())
            .first(),
            last_completed=to_year.max(),
            earliest_born=_COHORT.min(),
            latest_born=_COHORT.max(),
            oldest_born=oldest_cohort(_WOMEN * _COHORT.is_not_null()),
        )
        .sort("survey_number")
    )
    spans = [_span(cells.filter(survey_number=number), one, settings) for number, one in enumerate(rounds)]
    bounds = pl.DataFrame(spans, dict.fromkeys(("can_start", "to_year", "fieldwork"), pl.Int32), orient="row")
    return pl.concat([cohorts, bounds], how="horizontal").cast(pl.Int32)


def _span(cells: pl.DataFrame, survey: Survey, settings: Settings) -> tuple[int | None, int, int]:
    """The first year that can be reported, if there is a limit; the last; and the month in which fieldwork starts."""
    year, month = divmod(first_month(survey.fieldwork[0]), 100)
    fieldwork = 12 * year + month - 1 if settings.clock == "calendar" else 0
    listed_from = _first_year_listed(survey, settings)
    if not survey.observation:
        return listed_from, fieldwork // 12 - 1, fieldwork
    by_end = cells.sort("to_year", descending=True)
    to_year = by_end.filter(2 * _WOMEN.cum_sum() >= _WOMEN.sum())["to_year"][0]
    by_year = observed_by_year(cells)
    enough = 0 if settings.first_year is not None else _UNDER_WAY * _WOMEN.max()
    under_way = by_year.filter(enough < _WOMEN).select(pl.min("year")).item() if cells["from_year"].count() else None
    to_year = max(to_year, settings.last_year or to_year)
    return max(filter(None, [listed_from, under_way]), default=None), to_year, max(fieldwork, 12 * to_year + 12)


def observed_by_year(cells: pl.DataFrame) -> pl.DataFrame:
    """The `women` who are observed through each `year` that has any."""
    spans = cells.group_by("to_year", from_year=pl.coalesce("from_year", _COHORT.min())).agg(_WOMEN.sum())
    years = spans.filter(pl.col("from_year") <= pl.col("to_year")).select(
        _WOMEN, year=pl.int_ranges("from_year", pl.col("to_year") + 1)
    )
    return years.explode("year").group_by("year").sum()


def _first_year_listed(survey: Survey, settings: Settings) -> int | None:
    """The first year whose births are all listed, if the earlier ones are not."""
    if survey.births_from is None:
        return None
    year, month = divmod(survey.births_from, 100)
    if settings.clock == "calendar":
        return year + (month > 1)
    first_interview = first_month(survey.fieldwork[0])
    return -((12 * (first_interview // 100 - year) + first_interview % 100 - month) // 12)


def ages(cells: pl.DataFrame, periods: pl.DataFrame, survey: Survey, by: Sequence[str] = ()) -> pl.DataFrame:
    """One row per period, and per value of `by`, in whose first year anyone counts.

    `oldest_age` and `youngest_age` are as it begins, and `youngest_at_the_end` as its last year does. Those born in
    year Y - x - 1 are x years old as year Y begins, as in the paper's q_x.
    """
    keys = [*by, "survey_number", "cohort", "from_year", "to_year"]
    crossed = (
        cells.lazy()
        .drop_nulls("cohort")
        .group_by(keys)
        .agg(_WOMEN.sum())
        .join(periods.lazy().select(PERIOD), how="cross")
    )
    at_first, at_last = (pl.col(end).is_between("from_year", "to_year") for end in PERIOD)
    # Where any round gives a TFR, the ages are those behind it.
    has_tfr = ~pl.col("survey_number").is_in(survey.rounds_without_tfr)
    return (
        crossed.filter(at_first | at_last)
        .sort("cohort", descending=True)
        .group_by(*by, *PERIOD, "survey_number")
        .agg(
            oldest=pl.when(at_first.any()).then(oldest_cohort(_WOMEN * at_first)),
            youngest=_COHORT.filter(at_first).max(),
            youngest_at_last=_COHORT.filter(at_last).max(),
        )
        .filter(has_tfr | ~(has_tfr & pl.col("oldest").is_not_null()).any().over(*by, *PERIOD))
        .group_by(*by, *PERIOD)
        .agg(pl.min("oldest"), pl.max("youngest", "youngest_at_last"))
        .drop_nulls("oldest")
        .select(
            *by,
            *PERIOD,
            oldest_age=(pl.col("first_year") - pl.col("oldest") - 1).clip(lower_bound=0),
            youngest_age=pl.col("first_year") - pl.col("youngest") - 1,
            youngest_at_the_end=pl.col("last_year") - pl.coalesce("youngest_at_last", "youngest") - 1,
        )
        .collect()
    )
