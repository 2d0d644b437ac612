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
from parityflow.transforms.warnings.wording import corrected_tables, how_to_get_corrected, named

LOST_DATES_SHARE = 0.02
OUTSIDE_MARRIAGE_SHARE = 0.05
_MANY_WITHOUT_MONTHS = 0.1
# Half of the last digit that is printed.
_NEGLIGIBLE = 0.0005


def notices(table: Callable[[str], pl.DataFrame], plan: Plan, analysis: Analysis) -> Iterator[Notice]:
    quality = table("quality").filter(dimension=TOTAL)
    # Where earlier births are not listed, status 4 stands for an unknown parity.
    if analysis.survey.parity_known:
        losses = _losses(table("edits"), analysis)
        yield from _lost_dates(losses.filter(dimension=TOTAL), table("lost_dates_bias"), quality, plan)
        yield from _lost_dates_by_group(losses, table("lost_dates_bias"), plan)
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
        return "Say so where you quote those ratios."
    if tables := corrected_tables(plan, losses.select(GROUP).rows()):
        return f"Quote {tables}, in which that is allowed for."
    return how_to_get_corrected(plan).strip() or "Say so where you quote the ratios."


def _direction(losses: pl.DataFrame, biases: pl.DataFrame) -> str:
    """Mostly those who are left out had the next birth, but not where it is last births that lack a date."""
    bias = losses.join(biases, on=[*GROUP, "progression"], how="left", maintain_order="left")
    if bias["bias"].null_count():
        return "That biases the plain ratios."
    sides = {"lowers": pl.col("bias") < -_NEGLIGIBLE, "raises": pl.col("bias") > _NEGLIGIBLE}
    moved = {verb: rows for verb, side in sides.items() if (rows := bias.filter(side)).height}
    if not moved:
        return "That hardly moves the plain ratios."
    if [rows.height for rows in moved.values()] == [bias.height]:
        return f"That {next(iter(moved))} the plain ratios."
    name = pl.when(dimension=TOTAL).then("progression").otherwise(pl.format("{} of {}", "progression", "group"))
    each = (f"{verb} {', '.join(rows.select(name).to_series())}" for verb, rows in moved.items())
    return f"In the plain ratios, that {' and '.join(each)}."


def _lost_dates(losses: pl.DataFrame, biases: pl.DataFrame, quality: pl.DataFrame, plan: Plan) -> Iterator[Notice]:
    if losses.height:
        listed = ", ".join(f"{name} {share:.1%}" for name, share in losses.select("progression", "share").iter_rows())
        undated = quality.filter(check="dates_not_stated", detail="births")["count"].sum()
        by_age = f" The {undated:,} undated births are missing from the plain rates by age too." if undated else ""
        yield fault(
            "lost_dates",
            f"More than {LOST_DATES_SHARE:.0%} of some intervals have a missing or reversed date.",
            _remedy(losses, plan),
            f"The shares are: {listed}. {_direction(losses, biases)}{by_age}",
        )


def _lost_dates_by_group(losses: pl.DataFrame, biases: pl.DataFrame, plan: Plan) -> Iterator[Notice]:
    """For losses that the total hides."""
    hidden = losses.join(losses.filter(dimension=TOTAL), on="progression", how="anti")
    hidden = hidden.filter(pl.col("lost") >= SMALL_CELL).sort("share", descending=True, maintain_order=True)
    worst = hidden.unique(GROUP, keep="first", maintain_order=True)
    if worst.height:
        rows = worst.head(5).select("group", "progression", "share").iter_rows()
        listed = "; ".join(f"{group}, {share:.1%} of {progression}" for group, progression, share in rows)
        yield fault(
            "lost_dates_by_group",
            f"In {named(worst)}, over {LOST_DATES_SHARE:.0%} of some intervals have a missing or reversed date.",
            _remedy(worst, plan),
            f"The worst are: {listed}. {_direction(worst.head(5), biases)}",
        )


def _births_outside_marriage(quality: pl.DataFrame, plan: Plan, analysis: Analysis) -> Iterator[Notice]:
    """A caution only where --methods names the marriage route, which is otherwise not shown."""
    outside = quality.filter(check="first_births_outside_marriage")
    count, mothers = outside.select(pl.sum("count"), pl.max("out_of")).row(0)
    if mothers and (share := count / mothers) > OUTSIDE_MARRIAGE_SHARE:
        advice = " Quote the TFR by parity." if plan.gives("tfr", "parity", ALL_WOMEN) else ""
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
        if plan.gives("estimates") and plan.gives("tfr", "age_cohort_period", ALL_WOMEN):
            action = "Take the TFR by age from the estimates."
        elif plan.gives("tfr", "age_cohort_period", ALL_WOMEN):
            action = "For a TFR by age, quote age_cohort_period."
        else:
            action = "If the file has months, name their columns."
        yield caution(
            withheld.code,
            "Births are dated by year only, so the measures that need months are left out.",
            action,
            "Those are asfr, gfr, the plain `age` TFR and the life tables of intervals.",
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
