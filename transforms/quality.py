"""Checks of the data's quality. They count, without weights, and alter nothing."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from parityflow.models.summaries import Array
from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.names import CHECKS, GROUP
from parityflow.schemas.survey import TOTAL, Status, Survey, birth
from parityflow.transforms import dates
from parityflow.transforms.groups import Grouping
from parityflow.transforms.histories import Histories
from parityflow.transforms.records import NEVER, Records
from parityflow.transforms.status import status

_COLUMNS = [*GROUP, "check", "detail", "count", "out_of"]


class _Check(NamedTuple):
    """What each woman or birth adds to the count and to its base."""

    name: str
    detail: str
    found: Array
    out_of: Array


def cell_counts(histories: Histories, cells: Array, staged: Sequence[str]) -> pl.DataFrame:
    """Rows by cell and check, to be added. The women are in the order of `cells`, and have the `staged` columns."""
    sums: dict[tuple[str, str], Array] = {}
    for rows, checks in _checks(histories, staged):
        bounds = np.searchsorted(rows["cell"], np.arange(len(cells) + 1, dtype=np.int32))
        held = np.flatnonzero(sizes := np.diff(bounds))
        for check in checks:
            *amounts, checked = sums.setdefault((check.name, check.detail), np.zeros((3, len(cells)), np.int64))
            checked += sizes
            for total, amount in zip(amounts, (check.found, check.out_of), strict=True):
                if amount.any():
                    total[held] += np.add.reduceat(amount, bounds[held], dtype=np.int32)
    names, details = ([word for word in words for _ in cells] for words in zip(*sums, strict=True))
    count, out_of, checked = np.concatenate(list(sums.values()), axis=1)
    columns = {"cell": np.tile(cells, len(sums)), "check": names, "detail": details, "count": count, "out_of": out_of}
    return pl.DataFrame(columns).filter(checked > 0)


def _checks(histories: Histories, staged: Sequence[str]) -> Iterator[tuple[Records, list[_Check]]]:
    """Each birth order is checked among those who reach it, who are few."""
    survey, women, bare = histories.survey, histories.everyone, histories.bare
    dated = np.zeros(women.size, np.int8)
    for order in range(1, max(survey.most_births, 1) + 1):
        dated += _dated(women[birth(order)])
        mothers = histories.had(birth(order))
        date = mothers[birth(order)]
        previous = mothers[birth(order - 1)] if order > 1 else np.full_like(date, NOT_STATED)
        yield mothers, [*_births(survey, mothers, date, previous, bare), *_displacement(survey, mothers, date)]
    yield women, [*_own_dates(women, staged), *_families(survey, women, dated, staged, bare)]
    yield women, list(_heaping(survey, women, bare))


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


def _dated(date: Array) -> Array:
    return np.asarray((date != NOT_STATED) & (date != NEVER))


def _dates(date: Array, event: str) -> Iterator[_Check]:
    yield _Check("dates_year_only", event, dates.lacks_month(date), _dated(date))
    if event != "interviewed":
        yield _Check("dates_not_stated", event, date == NOT_STATED, date != NEVER)


def _own_dates(women: Records, staged: Sequence[str]) -> Iterator[_Check]:
    for event in ("born", "interviewed", "married"):
        if event in staged:
            yield from _dates(women[event], event)
        if f"imputed_{event}" in staged:
            yield _Check("dates_imputed", event, women[f"imputed_{event}"], _dated(women[event]))


def _births(survey: Survey, mothers: Records, date: Array, previous: Array, bare: bool) -> Iterator[_Check]:
    born, dated = mothers["born"], _dated(date)
    yield from _dates(date, "births")
    with_age = dated & _dated(born)
    # Adding 100 to a staged date adds a year.
    yield _Check("births_before_age_10", TOTAL, with_age & dates.before(date, born + 1000, bare), with_age)
    yield _Check("births_after_age_50", TOTAL, with_age & dates.before(born + 5000, date, bare), with_age)
    yield _Check("births_after_interview", TOTAL, dates.before(mothers["interviewed"], date, bare), dated)
    if survey.by_month:
        known = dated & _dated(previous)
        if bare:
            known &= ~dates.lacks_month(date) & ~dates.lacks_month(previous)
        gap = dates.months(date, bare=False) - dates.months(previous, bare=False)
        yield _Check("intervals_of_1_to_6_months", TOTAL, known & (gap >= 1) & (gap <= 6), known)


def _families(survey: Survey, women: Records, dated: Array, staged: Sequence[str], bare: bool) -> Iterator[_Check]:
    if "imputed_births" in staged:
        yield _Check("dates_imputed", "births", women["imputed_births"], dated)
    if "children" in survey.columns:
        children, stated = women["children"], women["children"] != NEVER
        yield _Check("fewer_dated_births_than_children", TOTAL, stated & (dated < children), stated)
        yield _Check("more_dated_births_than_children", TOTAL, dated > children, stated)
    if survey.has_marriages:
        first, married = women[birth(1)], women["married"]
        mother, early = first != NEVER, status(married, first, women["interviewed"], bare) == Status.REVERSED.value
        for detail, fits in [("before marriage", early), ("never married", married == NEVER)]:
            yield _Check("first_births_outside_marriage", detail, mother & fits, mother)


def _heaping(survey: Survey, women: Records, bare: bool) -> Iterator[_Check]:
    """Whipple's index, over as many of the blocks 23-27, 28-32 ... 58-62 as the sample covers."""
    last = min((survey.oldest - 2) // 5 * 5 + 2, 62)
    if last > 23 and "born" in survey.columns:
        age = dates.age(women["born"], women["interviewed"], bare)
        counted = women["age_known"] & (age >= 23) & (age <= last)
        yield _Check("age_heaping", f"ages 23 to {last}", counted & (age // 5 * 5 == age), counted)


def _displacement(survey: Survey, mothers: Records, date: Array) -> Iterator[_Check]:
    years = np.array([int(one.fieldwork[0][:4]) for one in survey.rounds or [survey]], np.int32)
    back = (years[mothers["round"]] if survey.rounds else years[0]) - date // 100
    for year in (5, 6):
        yield _Check("birth_displacement", f"year {year}", back == year, (back == year - 1) | (back == year + 1))


def _past_cutoff(exits: pl.DataFrame, first_year: int, last_interval: Mapping[str, int]) -> pl.DataFrame:
    past = pl.col("interval") > pl.col("progression").replace_strict(last_interval, return_dtype=pl.Int64)
    return (
        exits.filter(pl.col("year") + pl.col("interval") >= first_year)
        .group_by(*GROUP, pl.col("progression").alias("detail"), maintain_order=True)
        .agg(count=(pl.col("women") * past).sum(), out_of=pl.sum("women"))
        .with_columns(check=pl.lit("events_past_cutoff"))
    )
