"""Checks of the data's quality. They count, without weights, and alter nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from parityflow.schemas.survey import TOTAL, Status, Survey, birth
from parityflow.schemas.tables import CHECKS, GROUP
from parityflow.transforms import dates
from parityflow.transforms.groups import Grouping
from parityflow.transforms.status import status

_COLUMNS = [*GROUP, "check", "detail", "count", "out_of"]


@dataclass(frozen=True)
class _Check:
    """What one woman adds to the count and to its base."""

    name: str
    detail: str
    count: pl.Expr
    out_of: pl.Expr


def cell_counts(women: pl.LazyFrame, survey: Survey) -> pl.DataFrame:
    """One row per unit and check of the women themselves. Those of a file's parts can be added."""
    checks = [*_dates(survey, women.collect_schema().names()), *_births(survey), *_ages(survey)]
    sums = {f"{part}_{n}": getattr(c, part).sum() for n, c in enumerate(checks) for part in ("count", "out_of")}
    totals = women.group_by("unit").agg(**sums).collect().cast({pl.selectors.exclude("unit"): pl.Int64})
    return pl.concat(
        totals.select("unit", check=pl.lit(c.name), detail=pl.lit(c.detail), count=f"count_{n}", out_of=f"out_of_{n}")
        for n, c in enumerate(checks)
    )


def quality(
    counts: pl.DataFrame, exits: pl.DataFrame, grouping: Grouping, first_year: int, last_interval: Mapping[str, int]
) -> pl.DataFrame:
    """One row per group, check and detail."""
    of_women = grouping.add_up(counts, ["check", "detail"]).sort("detail")
    parts = [_while_reading(grouping.survey), of_women, _past_cutoff(exits, first_year, last_interval)]
    share = pl.when(pl.col("out_of") > 0).then(pl.col("count") / pl.col("out_of"))
    unit = pl.col("check").replace_strict({name: check.unit for name, check in CHECKS.items()}, return_dtype=pl.String)
    scale = pl.col("check").replace_strict({"age_heaping": 500, "birth_displacement": 200}, default=1)
    return pl.concat([part.select(_COLUMNS) for part in parts], how="vertical_relaxed").with_columns(
        pl.col("count", "out_of").cast(pl.Int64),
        value=pl.when(unit.is_in(["share", "index"])).then(share * scale).otherwise("count").cast(pl.Float64),
        unit=unit,
    )


def _while_reading(survey: Survey) -> pl.DataFrame:
    """Rows that were never staged belong to no group."""
    everyone = survey.women + sum(survey.left_out.values())
    left_out = {TOTAL: everyone - survey.women, **survey.left_out}
    rows: list[tuple[str, str, int, int | None]] = [("women_left_out", *item, everyone) for item in left_out.items()]
    if survey.births_without_a_woman is not None:
        rows.append(("birth_rows_without_a_woman", TOTAL, survey.births_without_a_woman, None))
    frame = pl.DataFrame(rows, schema=_COLUMNS[2:], orient="row")
    return frame.with_columns(**dict.fromkeys(GROUP, pl.lit(TOTAL)))


def _birth_dates(survey: Survey) -> list[pl.Expr]:
    return [pl.col(birth(order)) for order in range(1, max(survey.most_births, 2) + 1)]


def _dates(survey: Survey, staged: list[str]) -> Iterator[_Check]:
    events = {event: [pl.col(event)] for event in ("born", "interviewed", "married") if event in staged}
    for event, columns in (events | {"births": _birth_dates(survey)}).items():
        stated = pl.sum_horizontal(date > 0 for date in columns)
        if f"imputed_{event}" in staged:
            yield _Check("dates_imputed", event, pl.col(f"imputed_{event}"), stated)
        yield _Check("dates_year_only", event, pl.sum_horizontal(map(dates.lacks_month, columns)), stated)
        if event != "interviewed":
            happened = pl.sum_horizontal(date.is_not_null() for date in columns)
            yield _Check("dates_not_stated", event, happened - stated, happened)


def _births(survey: Survey) -> Iterator[_Check]:
    births, born = _birth_dates(survey), pl.col("born")
    dated = pl.sum_horizontal(date > 0 for date in births)
    with_age = dated * (born > 0)
    # Adding 100 to a staged date adds a year.
    early = [(date > 0) & (born > 0) & dates.before(date, born + 1000) for date in births]
    late = [(born > 0) & dates.before(born + 5000, date) for date in births]
    yield _Check("births_before_age_10", TOTAL, pl.sum_horizontal(early), with_age)
    yield _Check("births_after_age_50", TOTAL, pl.sum_horizontal(late), with_age)
    future = [dates.before(pl.col("interviewed"), date) for date in births]
    yield _Check("births_after_interview", TOTAL, pl.sum_horizontal(future), dated)

    if survey.by_month:
        months = [pl.when(date > 0, ~dates.lacks_month(date)).then(dates.months(date)) for date in births]
        gaps = [later - earlier for earlier, later in pairwise(months)]
        short = pl.sum_horizontal(gap.is_between(1, 6) for gap in gaps)
        yield _Check("intervals_of_1_to_6_months", TOTAL, short, pl.sum_horizontal(gap.is_not_null() for gap in gaps))
    if "children" in survey.columns:
        children = pl.col("children")
        yield _Check("fewer_dated_births_than_children", TOTAL, dated < children, children.is_not_null())
        yield _Check("more_dated_births_than_children", TOTAL, dated > children, children.is_not_null())
    if survey.has_marriages:
        mother, standing = births[0].is_not_null(), status(pl.col("married"), births[0])
        for detail, code in [("before marriage", Status.REVERSED), ("never married", Status.NOT_ENTERED)]:
            yield _Check("first_births_outside_marriage", detail, mother & (standing == code), mother)


def _ages(survey: Survey) -> Iterator[_Check]:
    age = dates.age_at_interview()
    years = [int(first[:4]) for first, _ in [one.fieldwork for one in survey.rounds or [survey]]]
    survey_year = pl.lit(pl.Series(years, dtype=pl.Int32)).gather(pl.col("round")) if survey.rounds else years[0]
    # Whipple's index, over as many of the blocks 23-27, 28-32 ... 58-62 as the sample covers.
    last = min((survey.oldest - 2) // 5 * 5 + 2, 62)
    if last > 23 and "born" in survey.columns:
        counted = age.is_between(23, last)
        yield _Check("age_heaping", f"ages 23 to {last}", counted & (age % 5 == 0), counted)

    def births_in(years_before: int) -> pl.Expr:
        return pl.sum_horizontal(date // 100 == survey_year - years_before for date in _birth_dates(survey))

    for back in (5, 6):
        yield _Check("birth_displacement", f"year {back}", births_in(back), births_in(back - 1) + births_in(back + 1))


def _past_cutoff(exits: pl.DataFrame, first_year: int, last_interval: Mapping[str, int]) -> pl.DataFrame:
    past = pl.col("interval") > pl.col("progression").replace_strict(last_interval, return_dtype=pl.Int64)
    return (
        exits.filter(pl.col("year") + pl.col("interval") >= first_year)
        .group_by(*GROUP, pl.col("progression").alias("detail"), maintain_order=True)
        .agg(count=(pl.col("women") * past).sum(), out_of=pl.sum("women"))
        .with_columns(check=pl.lit("events_past_cutoff"))
    )
