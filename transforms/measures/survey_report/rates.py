"""The current rates, of the 1 to 36 months before each interview, and the rates of five-year periods before it."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from parityflow.schemas.arrays import Array
from parityflow.schemas.names import CURRENT_MONTHS, FIRST_AGE, LAST_AGE, YEARS_BEFORE
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.measures import by_age, by_cohort
from parityflow.transforms.measures.asfr import GENERAL_RATE_TO_AGE, age_groups
from parityflow.transforms.measures.batch import Batch
from parityflow.transforms.measures.measure import Contribution, Measure, total
from parityflow.transforms.measures.survey_report import sample
from parityflow.transforms.measures.survey_report.rows import Figure
from parityflow.transforms.measures.survey_report.sample import MONTHS_OLD, Ages
from parityflow.transforms.parity.flags import SMALL_EXPOSURE
from parityflow.transforms.spells import DATED_BIRTHS
from parityflow.transforms.variance.scores import gradient

_CURRENT, _MOMENTS, _TRENDS, _CASES = "report_rates", "report_moments", "report_trends", "report_cases"
_BOUNDS = age_groups(LAST_AGE + 1)
_GROUPS = len(_BOUNDS) - 1
# The current rates' segments are the age groups and then the general rate. Their estimates end with the TFR.
_GENERAL, _TFR = _GROUPS, _GROUPS + 1
_AMOUNTS = 2 * (_GROUPS + 1)
_OLD, _SEGMENT = pl.col("months_old"), pl.col("segment")
_AGE_GROUP = _SEGMENT.is_between(0, _GROUPS - 1)


def measures(analysis: Analysis) -> list[Measure]:
    if not analysis.makes("survey_report", "current_fertility"):
        return []
    women = sample.women(analysis)
    hers = [MONTHS_OLD, sample.hers("born_lately"), sample.hers("born_in_her_age_group")]
    before = ((pl.col("interview_month") - pl.col("start") - 1) // 60).alias("row")
    age_group = ((pl.col("start") - pl.col("born_month")) // 60 - FIRST_AGE // 5).alias("segment")
    births = Contribution(
        DATED_BIRTHS & by_cohort.of_latest_survey(analysis) & before.is_between(0, len(YEARS_BEFORE) - 1),
        [before, age_group],
        lambda patterns: patterns.filter(_AGE_GROUP).with_columns(events=1, exposure=0),
    )
    by_period = [births, Contribution(women, [MONTHS_OLD], _exposure_by_period)]
    moments = [Measure(_MOMENTS, 1, _AMOUNTS**2, [Contribution(women, hers, _products)])]
    return [
        Measure(_CURRENT, 1, _GROUPS + 1, [Contribution(women, hers, _current)], _rates_and_tfr),
        Measure(_TRENDS, len(YEARS_BEFORE), _GROUPS, by_period, np.asarray),
        Measure(_CASES, len(YEARS_BEFORE) + 1, _TFR + 1, [Contribution(women, [MONTHS_OLD], _cases)]),
        *(moments if analysis.has_errors else []),
    ]


def _rates_and_tfr(rates: Array) -> Array:
    return np.concatenate([rates, total(rates[..., :_GROUPS], 5)], axis=-1)


def _lived(patterns: pl.LazyFrame, months_before: pl.Expr | int, months: int) -> pl.LazyFrame:
    """A line for each of the two age groups in which she can have spent the `months` that end `months_before`."""
    end = _OLD - months_before
    last, in_last = (end - 1) // 60 - FIRST_AGE // 5, ((end - 1) % 60 + 1).clip(upper_bound=months)
    both = [
        patterns.with_columns(segment=last, exposure=in_last / 12, is_last=True),
        patterns.with_columns(segment=last - 1, exposure=(months - in_last) / 12, is_last=False),
    ]
    return pl.concat(both).filter(pl.col("exposure") > 0)


def _current(patterns: pl.LazyFrame) -> pl.LazyFrame:
    """The general rate has the births before age 15 too, and the exposure from 15 to 44."""
    in_last = pl.col("born_in_her_age_group")
    lived = _lived(patterns, 0, CURRENT_MONTHS).select(
        "pattern",
        _SEGMENT,
        "exposure",
        row=0,
        events=pl.when("is_last").then(in_last).otherwise(pl.col("born_lately") - in_last),
    )
    is_general = _SEGMENT.is_between(0, (GENERAL_RATE_TO_AGE - FIRST_AGE) // 5 - 1)
    general = lived.filter(_SEGMENT < _GROUPS).with_columns(pl.col("exposure") * is_general, segment=_GENERAL)
    return pl.concat([lived.filter(_AGE_GROUP), general], how="vertical_relaxed")


def _products(patterns: pl.LazyFrame) -> pl.LazyFrame:
    """Of each two of her events and exposures. Their sums give the variance of a simple random sample of women."""
    lines = _current(patterns)
    amounts = pl.concat(
        lines.select("pattern", place=_SEGMENT + side * (_GROUPS + 1), amount=pl.col(name).cast(pl.Float64))
        for side, name in enumerate(["events", "exposure"])
    ).filter(pl.col("amount") > 0)
    return amounts.join(amounts, on="pattern", maintain_order="left_right").select(
        "pattern",
        row=0,
        segment=pl.col("place") * _AMOUNTS + pl.col("place_right"),
        events=pl.col("amount") * pl.col("amount_right"),
        exposure=0,
    )


def _exposure_by_period(patterns: pl.LazyFrame) -> pl.LazyFrame:
    rows = patterns.join(pl.LazyFrame({"row": range(len(YEARS_BEFORE))}), how="cross")
    return _lived(rows, 60 * pl.col("row"), 60).filter(_AGE_GROUP).with_columns(events=0)


def _cases(patterns: pl.LazyFrame) -> pl.LazyFrame:
    """Counts the women behind each rate: a row for each five-year period, and a last one for the current rates."""
    lived = _lived(patterns, 0, CURRENT_MONTHS).filter(_AGE_GROUP).with_columns(row=len(YEARS_BEFORE))
    general = lived.filter(_SEGMENT < (GENERAL_RATE_TO_AGE - FIRST_AGE) // 5).with_columns(segment=_GENERAL)
    each = [_exposure_by_period(patterns), lived, general, lived.with_columns(segment=_TFR)]
    lines = pl.concat((one.select("pattern", "row", "segment") for one in each), how="vertical_relaxed")
    return lines.unique(maintain_order=True).with_columns(events=1, exposure=0)


def current(batch: Batch, ages: Ages) -> Iterator[Figure]:
    weight, _, all_women = (amount[:, 0, 0] for amount in batch.amounts(_CURRENT))
    values, se = batch.estimates(_CURRENT)[:, 0, 0], batch.se(_CURRENT, _TFR + 1)
    cases, years = batch.array(_CASES, "women")[:, 0, -1, 0], all_women[:, 1].round(6)
    variance = np.full_like(values, np.nan)
    if _MOMENTS in batch.measures:
        slopes = gradient(_rates_and_tfr, weight)
        moments = batch.array(_MOMENTS)[:, 0, 0, 0].reshape(-1, _AMOUNTS, _AMOUNTS)
        mean_weight = by_cohort.share(batch.array(_CASES)[:, 0, -1, 0], cases)
        variance = mean_weight * (slopes * (moments @ slopes)).sum(axis=1)
    flags = by_age.tfr_flags(batch, values[:, None, :_GROUPS] * 5, years[:, None, :_GROUPS], _BOUNDS[1:])
    lacking = _is_no_population(batch)

    def figure(indicator: str, category: str, place: int, small: Array, partial: Array, cut: bool = False) -> Figure:
        value, error, random, women = (one[:, place] for one in (values, se, variance, cases))
        return Figure(indicator, category, value, error, random, women, small, lacking | partial, cut)

    for place, age in enumerate(_BOUNDS[:-1]):
        if age < ages.end:
            is_cut = age + 5 + CURRENT_MONTHS / 12 > ages.end
            yield figure("asfr", f"{age}-{age + 4}", place, years[:, place] < SMALL_EXPOSURE, age < ages.first, is_cut)
    for indicator, place, end, small in [
        ("tfr", _TFR, LAST_AGE + 1, flags["fragile"][:, 0]),
        ("gfr", _GENERAL, GENERAL_RATE_TO_AGE, years[:, _GENERAL] < SMALL_EXPOSURE),
    ]:
        unexposed = (years[:, : (end - FIRST_AGE) // 5] == 0).any(axis=1)
        yield figure(indicator, "all", place, small, unexposed | (ages.first > FIRST_AGE or ages.end < end))


def trends(batch: Batch, ages: Ages) -> Iterator[Figure]:
    """A period's oldest age group is truncated: the women who were at its end are too old for the survey."""
    values, se = batch.estimates(_TRENDS)[:, 0], batch.se(_TRENDS, len(YEARS_BEFORE), _GROUPS)
    cases, years = batch.array(_CASES, "women")[:, 0, :, 0], batch.amounts(_TRENDS).all_women[:, 0, :, 1].round(6)
    lacking, listed = _is_no_population(batch), batch.analysis.survey.latest.months_listed
    for row, (indicator, before) in enumerate(YEARS_BEFORE.items()):
        for place, age in enumerate(_BOUNDS[:-1]):
            if age + before < ages.end and 12 * (before + 5) <= listed:
                yield Figure(
                    indicator,
                    f"{age}-{age + 4}",
                    values[:, row, place],
                    se[:, row, place],
                    np.nan,
                    cases[:, row, place],
                    small=years[:, row, place] < SMALL_EXPOSURE,
                    partial=lacking | (age + before < ages.first),
                    truncated=age + before + 10 > ages.end,
                )


def _is_no_population(batch: Batch) -> Array:
    """The group is picked by age, marriage or motherhood, and so its past rates are those of no one age group."""
    latest = batch.periods["last_year"].arg_max()
    return batch.by_group_and_period(pl.any_horizontal("age_group", "selected"))[:, latest]
