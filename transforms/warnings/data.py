"""What the estimates show of the data: lost dates, births outside marriage, stray interviews and missing months."""

from collections.abc import Callable, Iterator

import polars as pl

from parityflow.schemas.names import CHAINED, GROUP
from parityflow.schemas.notices import Notice, caution, fault, note
from parityflow.schemas.outputs import MONTHS, MOST_MONTHS
from parityflow.schemas.plan import ALL_WOMEN, Plan
from parityflow.schemas.survey import TOTAL, Status
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.at_risk import has_lost_date
from parityflow.transforms.parity.flags import SMALL_CELL
from parityflow.transforms.warnings.wording import corrected_tables, how_to_get_corrected

LOST_DATES_SHARE = 0.02
OUTSIDE_MARRIAGE_SHARE = 0.05
_MANY_WITHOUT_MONTHS = 0.1


def notices(table: Callable[[str], pl.DataFrame], plan: Plan, analysis: Analysis) -> Iterator[Notice]:
    quality = table("quality").filter(dimension=TOTAL)
    # Where earlier births are not listed, status 4 stands for an unknown parity.
    if analysis.survey.parity_known:
        losses = _losses(table("edits"), analysis)
        yield from _lost_dates(losses.filter(dimension=TOTAL), quality, plan)
        yield from _lost_dates_by_group(losses, plan)
    if plan.gives("tfr", "parity_via_marriage"):
        yield from _births_outside_marriage(quality, plan, analysis)
    yield from _early_interviews(analysis)
    yield from _years_alone(plan)
    yield from _mid_year_dates(analysis)


def _losses(edits: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """The groups and progressions in which many of those who had A have a lost date."""
    lost = pl.col("women").filter(has_lost_date(analysis.survey)).sum()
    entrants = edits.filter(pl.col("status") != Status.NOT_ENTERED)
    shares = entrants.group_by(*GROUP, "progression", maintain_order=True).agg(lost=lost, share=lost / pl.sum("women"))
    return shares.filter(pl.col("share") > LOST_DATES_SHARE)


def _remedy(losses: pl.DataFrame, plan: Plan) -> str:
    if not losses["progression"].is_in(CHAINED).any():
        return "Say so where you quote them."
    if tables := corrected_tables(plan, losses.select(GROUP).rows()):
        return f"The correction allows for it: quote {tables}."
    return "Say so where you quote them." + how_to_get_corrected(plan)


def _lost_dates(losses: pl.DataFrame, quality: pl.DataFrame, plan: Plan) -> Iterator[Notice]:
    if losses.height:
        listed = ", ".join(f"{name} {share:.1%}" for name, share in losses.select("progression", "share").iter_rows())
        undated = quality.filter(check="dates_not_stated", detail="births")["count"].sum()
        by_age = f" The {undated:,} undated births are missing from the rates by age too." if undated else ""
        yield fault(
            "lost_dates",
            f"More than {LOST_DATES_SHARE:.0%} of entrants are left out because their dates are not stated or "
            f"in reverse order (statuses 3 and 4): {listed}. This lowers the plain ratios.{by_age} "
            f"{_remedy(losses, plan)}",
        )


def _lost_dates_by_group(losses: pl.DataFrame, plan: Plan) -> Iterator[Notice]:
    """For losses that the total hides."""
    hidden = losses.join(losses.filter(dimension=TOTAL), on="progression", how="anti")
    hidden = hidden.filter(pl.col("lost") >= SMALL_CELL).sort("share", descending=True, maintain_order=True)
    worst = hidden.unique(GROUP, keep="first", maintain_order=True)
    if worst.height:
        rows = worst.head(5).select("group", "progression", "share").iter_rows()
        listed = "; ".join(f"{group}, {share:.1%} of {progression}" for group, progression, share in rows)
        yield fault(
            "lost_dates_by_group",
            f"In {worst.height:,} group(s), over {LOST_DATES_SHARE:.0%} of a progression's entrants have dates that "
            f"are not stated or reversed, which lowers that group's plain figures. Worst: {listed}. "
            f"{_remedy(worst, plan)}",
        )


def _births_outside_marriage(quality: pl.DataFrame, plan: Plan, analysis: Analysis) -> Iterator[Notice]:
    """A caution only where --methods names the marriage route, which is otherwise not shown."""
    outside = quality.filter(check="first_births_outside_marriage")
    count, mothers = outside.select(pl.sum("count"), pl.max("out_of")).row(0)
    if mothers and (share := count / mothers) > OUTSIDE_MARRIAGE_SHARE:
        advice = " Use the parity TFR." * plan.gives("tfr", "parity", ALL_WOMEN)
        yield (caution if analysis.settings.methods else note)(
            "births_outside_marriage",
            f"{share:.1%} of mothers had a first birth before or without a marriage, so the marriage route "
            f"(parity_via_marriage) understates fertility.{advice}",
        )


def _early_interviews(analysis: Analysis) -> Iterator[Notice]:
    survey = analysis.survey
    if analysis.settings.clock != "calendar" or survey.observation or analysis.settings.last_year:
        return
    ends = analysis.timeline.surveys["to_year", "interviewed_first"].rows()
    for one, (last_year, count) in zip(survey.rounds or [survey], ends, strict=True):
        if 100 * count < one.women:
            yield fault(
                "early_interviews",
                f"{'One survey' if survey.rounds else 'The series'} ends in {last_year} because under 1% of the "
                f"interviews are dated {last_year + 1}. If those dates are mistyped, correct them to get the later "
                "years.",
            )


def _years_alone(plan: Plan) -> Iterator[Notice]:
    withheld = plan.why_not("intervals")
    if withheld and withheld.code == MONTHS.code:
        by_age = " For a TFR by age, quote age_cohort_period." * plan.gives("tfr", "age_cohort_period", ALL_WOMEN)
        yield caution(
            withheld.code,
            "Births are dated by year only, so the measures that need months are left out: asfr, gfr, the plain `age` "
            f"TFR and the life tables of intervals.{by_age}",
        )
    elif withheld and withheld.code == MOST_MONTHS.code:
        in_years = " The table `rates` has the intervals in years." * plan.gives("rates")
        yield caution(
            withheld.code,
            f"Most births are dated by year only, or by her age, so the life tables of intervals are left "
            f"out.{in_years}",
        )


def _mid_year_dates(analysis: Analysis) -> Iterator[Notice]:
    survey, settings = analysis.survey, analysis.settings
    uses = {
        "the rates and life tables by month": survey.by_month,
        "the interview clock": settings.clock == "interview",
        "--max-entry-age": settings.max_entry_age is not None,
    }
    if survey.dates_by_year and (used := [name for name, is_used in uses.items() if is_used]):
        share = survey.dates_by_year / (survey.dates_by_year + survey.dates_by_month)
        yield (caution if share > _MANY_WITHOUT_MONTHS else note)(
            "mid_year_dates",
            f"{survey.dates_by_year:,} dates ({share:.1%}) have no month, and are placed at mid-year for "
            f"{' and '.join(used)}. If the file has their months elsewhere, name those columns.",
        )
