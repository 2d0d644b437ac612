"""What a reader must be told about age truncation and its correction, and about TFRs that are not the whole."""

from collections.abc import Iterator

import polars as pl

from parityflow.schemas.names import CHAINED, GROUP
from parityflow.schemas.survey import TOTAL
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections.estimates import NULL_BELOW_AGE
from parityflow.transforms.corrections.tables import SURVEY_TO_AGE, TRUNCATED_BELOW_AGE
from parityflow.transforms.parity.flags import CAPPED_SHARE

_MOST_NAMED = 5


def trend_warnings(tfr: pl.DataFrame, coverage: pl.DataFrame, analysis: Analysis) -> list[str]:
    periods = coverage.filter(dimension=TOTAL)
    return [
        *_selected_groups(coverage),
        *_truncation(periods, analysis),
        *_age_groups(coverage.filter(pl.col("age_group").all().over(GROUP))),
        *_not_corrected(periods, analysis),
        *_capped(tfr),
        *_sons(analysis),
    ]


def _named(rows: pl.DataFrame) -> str:
    groups = rows.select(GROUP).unique(maintain_order=True)
    names = [
        "all women"
        if dimension == TOTAL
        else f"{dimension} {group}".replace(f"{dimension} {dimension} ", f"{dimension} ")
        for dimension, group in groups.iter_rows()
    ]
    more = f"; and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return "; ".join(names[:_MOST_NAMED]) + more


def _which(periods: pl.DataFrame, chosen: pl.Expr) -> str | None:
    """These periods, as the start of a sentence."""
    latest = periods.filter(chosen).select(pl.max("first_year")).item()
    if latest is None:
        return None
    if periods.select(chosen.all()).item():
        return "Every period is"
    if periods.filter(pl.col("first_year") <= latest).select(chosen.all()).item():
        return f"Periods that start in {latest} or earlier are"
    return f"Some periods, the latest starting in {latest}, are"


def _truncation(periods: pl.DataFrame, analysis: Analysis) -> Iterator[str]:
    if not analysis.is_divided and (which := _which(periods, pl.col("truncated"))):
        advice = "Read no trend from them."
        if analysis.can_be_corrected and not analysis.settings.max_entry_age:
            lacking = "" if analysis.wants_corrected else ", which --tables left out"
            advice = f"Take the trend from the corrected tables{lacking}."
        yield (
            f"{which} flagged as truncated in the plain tables: the survey lacks the older women of those years. That "
            "lowers the TFRs by age. It raises the birth-to-birth ratios and the parity TFRs, which can pass for a "
            f"fertility decline. {advice}"
        )


def _age_groups(coverage: pl.DataFrame) -> Iterator[str]:
    if (groups := coverage.filter("age_group")).height:
        yield (
            "These groups lack the survey's oldest or younger women, as an age group or a very small one does: "
            f"{_named(groups)}. Their TFRs are not a population's, so they are flagged as partial and are not "
            "corrected. Do not quote them."
        )


def _selected_groups(coverage: pl.DataFrame) -> Iterator[str]:
    if (groups := coverage.filter("selected")).height:
        yield (
            f"These women were all married, or all mothers, at the interview, or none of them was: {_named(groups)}. "
            f"That picks them by what they did later, and can pass for a trend. Their TFRs are flagged as partial and "
            f"are not corrected, and their first births are no population's. For marital fertility, give --since "
            f"married."
        )


def _not_corrected(periods: pl.DataFrame, analysis: Analysis) -> Iterator[str]:
    survey, oldest_age = analysis.survey, pl.col("oldest_age")
    if not analysis.wants_corrected:
        return
    if analysis.is_divided:
        return
    if analysis.timeline.in_part:
        yield (
            "The corrected estimates and the measures of cohorts are left null or empty, because they need whole lives "
            "seen at one interview. Quote the plain tables, and heed their `truncated` flag."
        )
        return
    if not analysis.can_be_corrected:
        lacking = "the childless" if survey.parity_known else "their earlier births"
        yield (
            "The corrected estimates are null, because the correction follows whole cohorts of women from childhood, "
            f"and this file lacks {lacking}. Use a file with all women and all their births."
        )
        return
    if (lacks_factor := analysis.grouping.lacks_factor & ~analysis.grouping.by_sons).any():
        groups = analysis.grouping.groups.filter(pl.Series(lacks_factor))
        yield f"Without an all-women factor, the corrected estimates are null for: {_named(groups)}."
    if own := [name for name in survey.progression_names if name not in CHAINED]:
        yield f"Only the built-in progressions are corrected. Take these from the plain table: {', '.join(own)}."
    if which := _which(periods, oldest_age < NULL_BELOW_AGE):
        yield (
            f"{which} too far back to correct: the survey's oldest women were then under {NULL_BELOW_AGE}. Their "
            "corrected estimates are null. Pool an earlier survey to reach them."
        )
    if (oldest := min(own.oldest for own in survey.rounds or [survey])) < SURVEY_TO_AGE:
        yield (
            f"The survey's women are at most about {oldest}, and no correction can restore the births at older ages. "
            "Every corrected estimate is flagged as truncated: take it as a lower bound."
        )
    elif which := _which(periods, oldest_age < TRUNCATED_BELOW_AGE):
        yield (
            f"{which} flagged as truncated in the corrected tables too: the survey's oldest women were then under "
            f"{TRUNCATED_BELOW_AGE}, so much of each estimate is modelled. Do not rest a claim on them."
        )


def _sons(analysis: Analysis) -> Iterator[str]:
    if analysis.survey.by_sons:
        yield (
            "The groups by sons have only the plain birth-to-birth ratios, and no TFR or corrected ratio, since a "
            "woman changes group with each boy. Compare them within one progression and period."
        )


def _capped(tfr: pl.DataFrame) -> Iterator[str]:
    """Judged by the widest periods, and the latest of those, since single years are noisy."""
    width = pl.col("last_year") - pl.col("first_year")
    latest = tfr.filter(width == width.max(), method="parity").filter(pl.col("last_year") == pl.max("last_year"))
    if (groups := latest.filter("capped")).height:
        yield (
            f"The parity TFR counts only the first eight births, and so leaves out over {CAPPED_SHARE:.0%} of births "
            f"in: {_named(groups)}. For all births, quote the TFR by age or parity_open."
        )
