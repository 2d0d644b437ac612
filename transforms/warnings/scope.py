"""Whom and which years the estimates describe, where an option or the sample narrows that."""

from collections.abc import Iterator

import polars as pl

from parityflow.schemas.names import AGE_METHODS, FIRST_AGE, PARITY_METHODS
from parityflow.schemas.notices import Notice, caution
from parityflow.schemas.options import Settings
from parityflow.schemas.outputs import ALL_ENTRY_AGES, ALL_MONTHS, KNOWN_PARITY, WHOLE_LIVES
from parityflow.schemas.plan import ALL_WOMEN, Plan
from parityflow.schemas.survey import Survey
from parityflow.transforms.analysis import Analysis

_BASES = ("", "corrected_", "smoothed_")


def notices(plan: Plan, analysis: Analysis) -> Iterator[Notice]:
    yield from _restrictions(plan, analysis.settings)
    yield from _observation(plan, analysis)
    yield from _lacking_the_young(analysis)
    yield from _rounds_without_tfr(analysis.survey)
    yield from _long_fieldwork(analysis)
    yield from _missing_periods(analysis)


def _restrictions(plan: Plan, settings: Settings) -> Iterator[Notice]:
    totals = [f"{basis}tfr" for basis in _BASES]
    by_age = plan.methods(AGE_METHODS, totals)
    by_parity = plan.methods(PARITY_METHODS, totals) or any(plan.gives(f"{basis}pprs") for basis in _BASES)
    if settings.to_age < Settings().to_age and by_age:
        yield caution(
            "to_age",
            f"The age-based TFRs count births before age {settings.to_age} only, and so are not whole TFRs. "
            "Give that age wherever you quote them.",
        )
    if settings.max_duration < Settings().max_duration and by_parity:
        yield caution(
            "max_duration",
            f"The ratios count only intervals of up to {settings.max_duration} year(s), so they and the TFRs are "
            "lower than the whole ones. Give that limit wherever you quote them.",
        )
    if settings.max_entry_age is not None and by_parity:
        yield caution(
            ALL_ENTRY_AGES.code,
            f"The ratios describe intervals begun before age {settings.max_entry_age}, and are not corrected. They "
            "serve to compare years; the TFRs chained from them are not the population's, and are flagged as partial.",
        )
    if sides := [f"{word} {event}" for word, event in [("from", settings.since), ("before", settings.until)] if event]:
        yield caution(
            ALL_MONTHS.code,
            f"Only each woman's months {' and '.join(sides)} count, so the run gives the rates by age "
            "alone. Their sum, the `age` TFR, is that of a woman who stays in that state from 15 to 49. It is flagged "
            "as partial: never quote it as the population's TFR.",
        )


def _observation(plan: Plan, analysis: Analysis) -> Iterator[Notice]:
    survey, timeline = analysis.survey, analysis.timeline
    if not (observation := survey.observation):
        return
    if timeline.in_part:
        what = "stays" if observation.returns else "women"
        yield caution(
            WHOLE_LIVES.code,
            f"Of the {survey.women:,} {what}, {timeline.leaving / survey.women:.1%} end their observation before the "
            f"end of {timeline.last_year}, and {timeline.entering / survey.women:.1%} begin it after the start of "
            f"{timeline.first_year}. The estimates assume that leaving and entering are unrelated to having a birth. "
            "If women move to give birth, the estimates are biased: say so where you quote them.",
        )
    if observation.returns:
        counted = (
            "in every rate by age" if observation.earlier_births_unknown else "only in asfr, gfr and the `age` TFR"
        )
        yield caution(
            "returns",
            f"Women left and came back {observation.returns:,} times. The time between is not counted. Her parity "
            f"after a return is unknown, so those stays count {counted}. In the tables' counts of women, each stay is "
            f"one.",
        )
    if observation.earlier_births_unknown and not analysis.counts_part_of_life:
        by_age = " Quote the rates by age." * any(plan.gives(table, None, ALL_WOMEN) for table in ("asfr", "tfr"))
        yield caution(
            KNOWN_PARITY.code,
            "Births before each woman's entry are not listed, so her parity is unknown, and so are 0_to_1 and the "
            f"parity TFRs.{by_age} A ratio is given only from observed births whose order is stated, and is flagged "
            f"as truncated until the site has been observed for {analysis.settings.max_duration} years.",
        )


def _lacking_the_young(analysis: Analysis) -> Iterator[Notice]:
    lacking = analysis.timeline.periods.filter(pl.col("youngest_age") > FIRST_AGE)
    if lacking.height and analysis.survey.sample != "mothers":
        yield caution(
            "lacks_youngest",
            f"The sample lacks the youngest women of periods that start in {lacking['first_year'].min()!s} or later.",
            "Do not quote the figures that are flagged as partial.",
            f"By the last, no one in it was under {lacking['youngest_age'].max()!s}. That biases their TFRs, "
            "their mean ages, and the ratios and rates of the ages that are lacking.",
        )


def _rounds_without_tfr(survey: Survey) -> Iterator[Notice]:
    if lacking := survey.rounds_without_tfr:
        without, others = (
            ", ".join(str(one.label) for number, one in enumerate(survey.rounds) if (number in lacking) == side)
            for side in (True, False)
        )
        yield caution(
            "rounds_without_tfr",
            f"The TFRs, first births and rates by age rest on {others} alone, for lack of the childless in {without}.",
            "Say so where you quote them.",
            "The ratios from one birth to the next rest on every survey. An all-women factor, named under [factors], "
            "would let a survey of ever-married women count in everything.",
        )


def _long_fieldwork(analysis: Analysis) -> Iterator[Notice]:
    survey, timeline = analysis.survey, analysis.timeline
    if timeline.to_each_interview:
        yield caution(
            "to_each_interview",
            f"Each woman counts in the calendar years that she completed, so {timeline.last_year} rests on those "
            f"interviewed in {timeline.last_year + 1} or later. That assumes that the order of fieldwork is unrelated "
            "to fertility, which fails if it went region by region.",
        )
    elif not (survey.observation or analysis.settings.last_year):
        within_reach = timeline.surveys.select(pl.max("quarter_through")).item()
        if within_reach > timeline.last_year:
            yield caution(
                "long_fieldwork",
                f"The series ends in {timeline.last_year}, the year before the first interview, though a quarter of "
                f"the women or more completed {within_reach}. To count each up to her own interview, give "
                f"--last-year {within_reach}. That assumes that the order of fieldwork is unrelated to fertility.",
            )


def _missing_periods(analysis: Analysis) -> Iterator[Notice]:
    settings, periods = analysis.settings, analysis.timeline.periods
    widths = set(periods["last_year"] - periods["first_year"] + 1)
    for width in sorted({*settings.period, settings.rolling or settings.period[0]} - widths):
        room = "" if analysis.survey.births_from else " An earlier --first-year would make room."
        yield caution("no_period_fits", f"No {width}-year period fits in the years reported.{room}")
