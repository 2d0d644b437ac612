"""Checks of the data's quality. They count, without weights, and alter nothing."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import polars as pl

from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.names import CHECKS, GROUP
from parityflow.schemas.survey import MAX_BIRTHS, TOTAL, Status, Survey, birth
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.misreporting.births import CalendarCounts
from parityflow.transforms.misreporting.one_survey import USUAL_CUT_OFF
from parityflow.transforms.misreporting.suspects import Fieldwork
from parityflow.transforms.parity.coding import status
from parityflow.transforms.parity.ratios import last_intervals
from parityflow.transforms.population import dates

_COLUMNS = [*GROUP, "check", "detail", "count", "out_of"]
_OPEN_ORDER = 5
_BORN, _INTERVIEWED, _DATE, _PREVIOUS = map(pl.col, ("born", "interviewed", "date", "previous"))


class _Check(NamedTuple):
    """What each woman or birth adds to the count and to its base."""

    name: str
    detail: str
    found: pl.Expr
    out_of: pl.Expr


def counts(women: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """One row per subgroup and check. Those of a survey's parts add up."""
    survey = analysis.survey
    orders = range(1, max(survey.most_births, 1) + 1)
    births = pl.concat(
        women.lazy()
        .drop_nulls(birth(order))
        .select(
            "subgroup",
            _BORN,
            _INTERVIEWED,
            date=birth(order),
            previous=birth(order - 1) if order > 1 else pl.lit(NOT_STATED, pl.Int32),
        )
        for order in orders
    )
    with_count = women.lazy().with_columns(dated=pl.sum_horizontal(_dated(pl.col(birth(order))) for order in orders))
    of_women = [*_own_dates(women.columns), *_families(survey, women.columns), *_heaping(survey), *_sexes(survey)]
    return pl.concat([_summed(births, _births(survey)), _summed(with_count, of_women)], rechunk=True)


def _summed(rows: pl.LazyFrame, checks: Iterable[_Check]) -> pl.DataFrame:
    numbered = dict(enumerate(checks))
    amounts = {f"count {n}": check.found for n, check in numbered.items()}
    amounts |= {f"out_of {n}": check.out_of for n, check in numbered.items()}
    sums = (
        rows.select("subgroup", **amounts)
        .group_by("subgroup")
        .sum()
        .cast(dict.fromkeys(amounts, pl.Int64))
        .collect(engine="streaming")
    )
    return pl.concat(
        sums[["subgroup", f"count {n}", f"out_of {n}"]]
        .rename({f"count {n}": "count", f"out_of {n}": "out_of"})
        .with_columns(check=pl.lit(check.name), detail=pl.lit(check.detail))
        for n, check in numbered.items()
    )


def quality(counts: Sequence[pl.DataFrame], exits: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """One row per group, check and detail."""
    of_women = analysis.grouping.add_up(pl.concat(counts, how="diagonal_relaxed"), ["check", "detail"]).sort("detail")
    parts = [_while_reading(analysis.survey), of_women, _past_cutoff(exits, analysis)]
    share = pl.when(pl.col("out_of") > 0).then(pl.col("count") / pl.col("out_of"))
    per_100_others = pl.when(share < 1).then(100 * share / (1 - share))
    unit = pl.col("check").replace_strict({name: check.unit for name, check in CHECKS.items()}, return_dtype=pl.String)
    scale = pl.col("check").replace_strict({"age_heaping": 500, "birth_displacement": 200}, default=1)
    types = dict.fromkeys(_COLUMNS[:4], pl.String) | dict.fromkeys(_COLUMNS[4:], pl.Int64)
    return pl.concat(part.select(pl.col(name).cast(types[name]) for name in _COLUMNS) for part in parts).with_columns(
        value=pl.when(unit.is_in(["share", "index"]))
        .then(share * scale)
        .when(unit == "ratio")
        .then(per_100_others)
        .otherwise("count")
        .cast(pl.Float64),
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


def _dated(date: pl.Expr) -> pl.Expr:
    return date != NOT_STATED


def _dates(date: pl.Expr, event: str) -> Iterator[_Check]:
    yield _Check("dates_year_only", event, dates.lacks_month(date), _dated(date))
    if event != "interviewed":
        yield _Check("dates_not_stated", event, date == NOT_STATED, date.is_not_null())


def _own_dates(staged: Collection[str]) -> Iterator[_Check]:
    for event in ("born", "interviewed", "married"):
        if event in staged:
            yield from _dates(pl.col(event), event)
        if f"imputed_{event}" in staged:
            yield _Check("dates_imputed", event, pl.col(f"imputed_{event}"), _dated(pl.col(event)))


def _births(survey: Survey) -> Iterator[_Check]:
    yield from _dates(_DATE, "births")
    with_age = _dated(_DATE) & _dated(_BORN)
    # Adding 100 to a staged date adds a year.
    yield _Check("births_before_age_10", TOTAL, with_age & dates.before(_DATE, _BORN + 1000), with_age)
    yield _Check("births_after_age_50", TOTAL, with_age & dates.before(_BORN + 5000, _DATE), with_age)
    yield _Check("births_after_interview", TOTAL, dates.before(_INTERVIEWED, _DATE), _dated(_DATE))
    if survey.by_month:
        known = _dated(_DATE) & _dated(_PREVIOUS) & ~dates.lacks_month(_DATE) & ~dates.lacks_month(_PREVIOUS)
        gap = dates.months(_DATE) - dates.months(_PREVIOUS)
        yield _Check("intervals_of_1_to_6_months", TOTAL, known & gap.is_between(1, 6), known)


def displacement(calendar: CalendarCounts, fieldwork: Sequence[Fieldwork]) -> pl.DataFrame:
    """The counts for the year of each survey's cut-off, `year 5`, and for the one before it, `year 6`."""
    cut_off = pl.lit(pl.Series([one.cut_off for one in fieldwork], dtype=pl.Int32)).gather(pl.col("survey_number"))
    back, count = cut_off + USUAL_CUT_OFF - pl.col("year"), pl.col("count")
    checks = [
        _Check("birth_displacement", f"year {year}", count * (back == year), count * ((back - year).abs() == 1))
        for year in (USUAL_CUT_OFF, USUAL_CUT_OFF + 1)
    ]
    return _summed(calendar.births.lazy(), checks) if fieldwork else pl.DataFrame()


def _families(survey: Survey, staged: Collection[str]) -> Iterator[_Check]:
    dated, children = pl.col("dated"), pl.col("children")
    if "imputed_births" in staged:
        yield _Check("dates_imputed", "births", pl.col("imputed_births"), dated)
    if "children" in survey.columns:
        yield _Check("fewer_dated_births_than_children", TOTAL, dated < children, children.is_not_null())
        yield _Check("more_dated_births_than_children", TOTAL, dated > children, children.is_not_null())
    if survey.has_marriages:
        first, married = pl.col(birth(1)), pl.col("married")
        mother, early = first.is_not_null(), status(married, first) == Status.REVERSED
        for detail, fits in [("before marriage", early), ("never married", married.is_null())]:
            yield _Check("first_births_outside_marriage", detail, mother & fits, mother)


def _sexes(survey: Survey) -> Iterator[_Check]:
    """The boys, out of the births whose sex is known."""
    every = (1 << MAX_BIRTHS) - 1
    orders = {f"order {order}": 1 << (order - 1) for order in range(1, _OPEN_ORDER)} if survey.parity_known else {}
    if orders:
        orders[f"order {_OPEN_ORDER}+"] = every - sum(orders.values())
    for detail, bits in ({TOTAL: every} | orders).items() if survey.has_sexes else ():
        boys, girls = ((pl.col(sex) & pl.lit(bits, pl.Int64)).bitwise_count_ones() for sex in ("boys", "girls"))
        yield _Check("sex_ratio_at_birth", detail, boys, boys + girls)


def _heaping(survey: Survey) -> Iterator[_Check]:
    """Whipple's index, over as many of the blocks 23-27, 28-32 ... 58-62 as the sample covers."""
    last = min((survey.oldest - 2) // 5 * 5 + 2, 62)
    if last > 23 and "born" in survey.columns and not survey.observation:
        age = dates.age(_BORN, _INTERVIEWED)
        counted = ~dates.not_stated(_BORN) & age.is_between(23, last)
        yield _Check("age_heaping", f"ages 23 to {last}", counted & (age % 5 == 0), counted)


def _past_cutoff(exits: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    last_interval = last_intervals(analysis.survey.progressions, analysis.settings.max_duration)
    past = pl.col("interval") > pl.col("progression").replace_strict(last_interval, return_dtype=pl.Int64)
    return (
        exits.filter(pl.col("year") + pl.col("interval") >= analysis.timeline.first_year)
        .group_by(*GROUP, pl.col("progression").alias("detail"))
        .agg(count=(pl.col("women") * past).sum(), out_of=pl.sum("women"))
        .sort("detail")
        .with_columns(check=pl.lit("events_past_cutoff"))
    )
