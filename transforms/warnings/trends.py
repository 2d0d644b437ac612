"""What a reader must be told about age truncation and its correction, and about TFRs that are not the whole."""

from collections.abc import Callable, Iterator

import polars as pl

from parityflow.schemas.names import AGE_METHODS, CHAINED, CORRECTED_FROM_AGE, GROUP, PARITY_METHODS
from parityflow.schemas.notices import Notice, caution, note
from parityflow.schemas.outputs import ALL_MONTHS, CORRECTED_FORM, EVERY_AGE, FACTOR, FIXED_GROUP, UNSELECTED
from parityflow.schemas.plan import ALL_WOMEN, Plan
from parityflow.schemas.survey import TOTAL
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.corrections.tables import SURVEY_TO_AGE, TRUNCATED_BELOW_AGE
from parityflow.transforms.parity.flags import CAPPED_SHARE
from parityflow.transforms.population.groups import tiny_groups
from parityflow.transforms.warnings.wording import corrected_tables, how_to_get_corrected, named, which_periods

_CORRECTED = ("corrected_tfr", "corrected_pprs")


def notices(table: Callable[[str], pl.DataFrame], plan: Plan, analysis: Analysis) -> Iterator[Notice]:
    tiny = tiny_groups(table("edits"))
    coverage = table("coverage").join(tiny, on=GROUP, how="anti", maintain_order="left")
    if tiny.height:
        yield note(
            "tiny_groups",
            f"These groups have too few women to show: {named(tiny)}. They count in the totals and are in "
            "the Parquet tables, and are left out of the findings, charts and printed tables.",
        )
    periods = coverage.filter(dimension=TOTAL)
    # The smoothing takes an area for a population, whatever the ages of its few women.
    maps = [one.name for one in analysis.survey.dimensions if one.neighbours and analysis.smooths]
    yield from _unlike_groups(coverage.filter(~pl.col("by_sons"), ~pl.col("dimension").cast(pl.String).is_in(maps)))
    if plan.gives("pprs") or plan.methods(PARITY_METHODS):
        yield from _truncation(periods, plan)
    elif by_age := plan.methods(AGE_METHODS):
        yield from _truncation_by_age(table("tfr").filter(dimension=TOTAL, method=by_age[0]), by_age[0], plan)
    if any(plan.gives(name) for name in _CORRECTED):
        yield from _limits_of_the_correction(periods, analysis)
        yield from _left_uncorrected(coverage, plan, analysis)
    elif asked := [name for name in _CORRECTED if name in analysis.asked]:
        yield from _no_correction(asked[0], plan)
    if to_the_eighth := plan.methods(one for one in PARITY_METHODS if one != "parity_open"):
        totals = table("tfr").filter(method=to_the_eighth[0])
        yield from _capped(totals.join(tiny, on=GROUP, how="anti", maintain_order="left"), plan)
    if analysis.survey.by_sons:
        yield caution(
            FIXED_GROUP.code,
            "The groups by sons have only the plain birth-to-birth ratios, and no TFR or corrected ratio, since a "
            "woman changes group with each boy. Compare them within one progression and period.",
        )


def _unlike_groups(coverage: pl.DataFrame) -> Iterator[Notice]:
    if (groups := coverage.filter("selected")).height:
        yield caution(
            UNSELECTED.code,
            f"These women were all married, or all mothers, at the interview, or none of them was: {named(groups)}. "
            f"That picks them by what they did later, and can pass for a trend. Their TFRs are flagged as partial and "
            f"are not corrected, and their first births are no population's. For marital fertility, give --since "
            f"married.",
        )
    if (groups := coverage.filter(pl.col("age_group").all().over(GROUP))).height:
        yield caution(
            EVERY_AGE.code,
            "These groups lack the survey's oldest or younger women, as an age group or a very small one does: "
            f"{named(groups)}. Their TFRs are not a population's, so they are flagged as partial and are not "
            "corrected. Do not quote them.",
        )


def _truncation(periods: pl.DataFrame, plan: Plan) -> Iterator[Notice]:
    """Nearly every survey has it, so it is a caution only where the plain figures are the ones shown."""
    if which := which_periods(periods, pl.col("truncated")):
        tables = corrected_tables(plan)
        advice = (
            f"Take the trend from {tables}."
            if tables
            else how_to_get_corrected(plan).strip() or "Read no trend from them."
        )
        yield (note if tables else caution)(
            "truncated",
            f"{which} flagged as truncated in the plain tables: the survey lacks the older women of those years. That "
            "lowers the TFRs by age. It raises the birth-to-birth ratios and the parity TFRs, which can pass for a "
            f"fertility decline. {advice}",
        )


def _truncation_by_age(totals: pl.DataFrame, method: str, plan: Plan) -> Iterator[Notice]:
    """For a run whose only figures by period are TFRs by age."""
    if which := which_periods(totals, pl.col("truncated")):
        is_corrected = plan.gives("corrected_tfr", method, ALL_WOMEN)
        where = "the estimates" if plan.gives("estimates") else "the table corrected_tfr"
        advice = f"Take the trend from {where}." if is_corrected else "Read no trend from them."
        yield (note if is_corrected else caution)(
            "truncated",
            f"{which} flagged as truncated in the table tfr: the survey lacks some ages in those years, which lowers "
            f"the TFRs by age. {advice}",
        )


def _no_correction(table: str, plan: Plan) -> Iterator[Notice]:
    withheld = plan.why_not(table)
    if withheld and withheld.code not in (ALL_MONTHS.code, UNSELECTED.code):
        yield caution("not_corrected", f"There are no corrected estimates, because {withheld.because}.")


def _left_uncorrected(coverage: pl.DataFrame, plan: Plan, analysis: Analysis) -> Iterator[Notice]:
    if (groups := coverage.filter("lacks_factor", ~pl.col("by_sons"))).height:
        yield caution(
            FACTOR.code, f"Without an all-women factor, the corrected estimates are null for: {named(groups)}."
        )
    users = [name for name in analysis.survey.progression_names if name not in CHAINED and plan.gives("pprs", name)]
    if users:
        yield caution(
            CORRECTED_FORM.code,
            f"Only the built-in progressions are corrected. Take these from the plain table: {', '.join(users)}.",
        )


def _limits_of_the_correction(periods: pl.DataFrame, analysis: Analysis) -> Iterator[Notice]:
    if which := which_periods(periods, pl.col("too_young")):
        yield caution(
            "too_far_back",
            f"{which} too far back to correct: the survey's oldest women were then under {CORRECTED_FROM_AGE}. Their "
            "corrected estimates are null. Pool an earlier survey to reach them.",
        )
    if analysis.survey.oldest < SURVEY_TO_AGE:
        yield caution(
            "lacks_oldest",
            f"The survey's women are at most about {analysis.survey.oldest}, and no correction can restore the births "
            "at older ages. Every corrected estimate is flagged as truncated: take it as a lower bound.",
        )
    elif which := which_periods(periods, pl.col("oldest_age") < TRUNCATED_BELOW_AGE):
        yield note(
            "corrected_truncated",
            f"{which} flagged as truncated even when corrected: the survey's oldest women were then under "
            f"{TRUNCATED_BELOW_AGE}, so much of each estimate is modelled. Do not rest a claim on them.",
        )


def _capped(tfr: pl.DataFrame, plan: Plan) -> Iterator[Notice]:
    """Judged by the widest periods, and the latest of those, since single years are noisy."""
    width = pl.col("last_year") - pl.col("first_year")
    latest = tfr.filter(width == width.max()).filter(pl.col("last_year") == pl.max("last_year"))
    if (groups := latest.filter("capped")).height:
        whole = [name for name in ("parity_open", "age") if plan.gives("tfr", name, ALL_WOMEN)]
        advice = f" For all births, quote the method {' or '.join(whole)}." if whole else ""
        advice = " For all births, quote the estimates." if plan.gives("estimates") else advice
        yield note(
            "capped",
            f"The method `parity` counts only the first eight births, and so leaves out over {CAPPED_SHARE:.0%} of "
            f"births in: {named(groups)}.{advice}",
        )
