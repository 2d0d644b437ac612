"""Checks of the data's quality. They count, without weights, and alter nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import polars as pl

from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.names import CHECKS, GROUP
from parityflow.schemas.survey import TOTAL, Survey, birth
from parityflow.transforms import dates
from parityflow.transforms.groups import Grouping

_COLUMNS = [*GROUP, "check", "detail", "count", "out_of"]


@dataclass(frozen=True)
class _Check:
    """What one woman or birth adds to the count and to its base."""

    name: str
    detail: str
    count: pl.Expr
    out_of: pl.Expr


def cell_counts(women: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """Rows by cell and check, to be added. Each birth order is checked among those who reach it, who are few."""
    bare = survey.dates_by_year > 0
    births = [pl.col(birth(order)) for order in range(1, max(survey.most_births, 1) + 1)]
    each_birth = pl.concat(
        women.lazy()
        .filter(date.is_not_null())
        .select("cell", "round", "born", "interviewed", date=date, previous=previous)
        for previous, date in pairwise([pl.lit(None, pl.Int32), *births])
    )
    dated = pl.sum_horizontal((date > 0).cast(pl.Int8) for date in births)
    of_women = [*_own_dates(women.columns, bare), *_families(survey, women.columns, bare), *_heaping(survey, bare)]
    of_births = [*_births(survey, bare), *_displacement(survey)]
    return pl.concat([_sums(women.lazy().with_columns(dated=dated), of_women), _sums(each_birth, of_births)])


def _sums(rows: pl.LazyFrame, checks: Sequence[_Check]) -> pl.DataFrame:
    amounts = {f"{part}_{n}": getattr(c, part) for n, c in enumerate(checks) for part in ("count", "out_of")}
    totals = rows.select("cell", **amounts).group_by("cell").sum().cast(pl.Int64).collect(engine="in-memory")
    return pl.concat(
        totals.select(
            pl.col("cell").cast(pl.Int32),
            check=pl.lit(c.name),
            detail=pl.lit(c.detail),
            count=f"count_{n}",
            out_of=f"out_of_{n}",
        )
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


def _dates(date: pl.Expr, event: str, bare: bool) -> Iterator[_Check]:
    yield _Check("dates_year_only", event, dates.lacks_month(date) if bare else date == 0, date > 0)
    if event != "interviewed":
        yield _Check("dates_not_stated", event, date == NOT_STATED, date.is_not_null())


def _own_dates(staged: Sequence[str], bare: bool) -> Iterator[_Check]:
    for event in ("born", "interviewed", "married"):
        if event in staged:
            yield from _dates(pl.col(event), event, bare)
        if f"imputed_{event}" in staged:
            yield _Check("dates_imputed", event, pl.col(f"imputed_{event}"), pl.col(event) > 0)


def _births(survey: Survey, bare: bool) -> Iterator[_Check]:
    date, previous, born = pl.col("date"), pl.col("previous"), pl.col("born")
    yield from _dates(date, "births", bare)
    with_age = (date > 0) & (born > 0)
    # Adding 100 to a staged date adds a year.
    yield _Check("births_before_age_10", TOTAL, with_age & dates.before(date, born + 1000, bare), with_age)
    yield _Check("births_after_age_50", TOTAL, with_age & dates.before(born + 5000, date, bare), with_age)
    yield _Check("births_after_interview", TOTAL, dates.before(pl.col("interviewed"), date, bare), date > 0)
    if survey.by_month:
        known = (date > 0) & (previous > 0)
        if bare:
            known &= ~dates.lacks_month(date) & ~dates.lacks_month(previous)
        gap = dates.months(date, bare=False) - dates.months(previous, bare=False)
        yield _Check("intervals_of_1_to_6_months", TOTAL, known & gap.is_between(1, 6), known)


def _families(survey: Survey, staged: Sequence[str], bare: bool) -> Iterator[_Check]:
    dated, children, first = pl.col("dated"), pl.col("children"), pl.col(birth(1))
    if "imputed_births" in staged:
        yield _Check("dates_imputed", "births", pl.col("imputed_births"), dated)
    if "children" in survey.columns:
        yield _Check("fewer_dated_births_than_children", TOTAL, dated < children, children.is_not_null())
        yield _Check("more_dated_births_than_children", TOTAL, dated > children, children.is_not_null())
    if survey.has_marriages:
        mother, married = first.is_not_null(), pl.col("married")
        early = dates.before(first, married, bare) & ~dates.not_stated(first, bare) & ~dates.not_stated(married, bare)
        for detail, fits in [("before marriage", early), ("never married", married.is_null())]:
            yield _Check("first_births_outside_marriage", detail, mother & fits, mother)


def _heaping(survey: Survey, bare: bool) -> Iterator[_Check]:
    """Whipple's index, over as many of the blocks 23-27, 28-32 ... 58-62 as the sample covers."""
    age, last = dates.age_at_interview(bare), min((survey.oldest - 2) // 5 * 5 + 2, 62)
    if last > 23 and "born" in survey.columns:
        counted = age.is_between(23, last)
        yield _Check("age_heaping", f"ages 23 to {last}", counted & (age % 5 == 0), counted)


def _displacement(survey: Survey) -> Iterator[_Check]:
    years = [int(one.fieldwork[0][:4]) for one in survey.rounds or [survey]]
    survey_year = pl.lit(pl.Series(years, dtype=pl.Int32)).gather(pl.col("round")) if survey.rounds else years[0]
    back = survey_year - pl.col("date") // 100
    for year in (5, 6):
        yield _Check("birth_displacement", f"year {year}", back == year, (back - year).abs() == 1)


def _past_cutoff(exits: pl.DataFrame, first_year: int, last_interval: Mapping[str, int]) -> pl.DataFrame:
    past = pl.col("interval") > pl.col("progression").replace_strict(last_interval, return_dtype=pl.Int64)
    return (
        exits.filter(pl.col("year") + pl.col("interval") >= first_year)
        .group_by(*GROUP, pl.col("progression").alias("detail"), maintain_order=True)
        .agg(count=(pl.col("women") * past).sum(), out_of=pl.sum("women"))
        .with_columns(check=pl.lit("events_past_cutoff"))
    )
