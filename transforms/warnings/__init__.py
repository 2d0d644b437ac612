"""What a reader must be told about a run's estimates, in words."""

from collections.abc import Callable, Iterator

import polars as pl

from parityflow.schemas.names import FIRST_AGE, GROUP
from parityflow.schemas.options import Settings
from parityflow.schemas.survey import TOTAL, Status, Survey
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.parity.flags import SMALL_CELL
from parityflow.transforms.warnings.observation import observation_warnings
from parityflow.transforms.warnings.trends import trend_warnings

LOST_DATES_SHARE = 0.02
OUTSIDE_MARRIAGE_SHARE = 0.05
FEW_CLUSTERS = 20
NO_CLUSTERS = (
    "There is no column of clusters, so each woman counts as one. If the sample was clustered, the sampling errors "
    "are too small: name `cluster` under [columns] in a survey file."
)


def warnings(table: Callable[[str], pl.DataFrame], analysis: Analysis) -> list[str]:
    """The most serious first: what biases the figures, then what misstates their errors, then what is missing."""
    survey, settings, periods = analysis.survey, analysis.settings, analysis.timeline.periods
    quality, edits, coverage = table("quality"), _lost(table("edits"), survey), table("coverage")
    remedy = (
        "Quote the corrected tables, which allow for it."
        if analysis.can_be_corrected
        else "Say so where you quote them."
    )
    lost_dates = [f"{found} {remedy}" for found in (*_lost_dates(edits, quality), *_lost_dates_by_group(edits))]
    return [
        *_restrictions(settings),
        *observation_warnings(analysis),
        *_lacking_the_young(periods, survey),
        *(lost_dates if survey.parity_known else []),
        *trend_warnings(table("tfr"), coverage, analysis),
        *_clusters(survey, settings),
        *(_births_outside_marriage(quality) if survey.parity_known else []),
        *_early_interviews(analysis),
        *_missing_periods(periods, survey, settings),
        *_mid_year_dates(survey, settings),
        *_lone_clusters(survey, settings),
    ]


def _births_outside_marriage(quality: pl.DataFrame) -> Iterator[str]:
    outside = quality.filter(dimension=TOTAL, check="first_births_outside_marriage")
    count, mothers = outside.select(pl.sum("count"), pl.max("out_of")).row(0)
    if mothers and (share := count / mothers) > OUTSIDE_MARRIAGE_SHARE:
        yield (
            f"{share:.1%} of mothers had a first birth before or without a marriage, so the marriage route "
            "(parity_via_marriage) understates fertility. Use the parity TFR."
        )


def _lost(edits: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """The edits of those who had A, marked where a date is `lost`. A birth before marriage is real, and is not lost."""
    from_marriage = [p.name for p in survey.progressions if p.pairs[0][0] == "married" and "birth_" in p.pairs[0][1]]
    status = pl.col("status")
    reversed_dates = (status == Status.REVERSED) & ~pl.col("progression").is_in(from_marriage)
    return edits.filter(status != Status.NOT_ENTERED).with_columns(lost=reversed_dates | (status == Status.NOT_STATED))


def _many_lost(entrants: pl.DataFrame) -> pl.DataFrame:
    lost = pl.col("women").filter(pl.col("lost")).sum()
    shares = entrants.group_by(*GROUP, "progression", maintain_order=True).agg(lost=lost, share=lost / pl.sum("women"))
    return shares.filter(pl.col("share") > LOST_DATES_SHARE)


def _lost_dates_by_group(edits: pl.DataFrame) -> Iterator[str]:
    """For losses that the total hides."""
    many = _many_lost(edits)
    own = many.join(many.filter(dimension=TOTAL), on="progression", how="anti").filter(pl.col("lost") >= SMALL_CELL)
    worst = own.sort("share", descending=True, maintain_order=True).unique(GROUP, keep="first", maintain_order=True)
    if worst.height:
        rows = worst.head(5).select("group", "progression", "share").iter_rows()
        listed = "; ".join(f"{group}, {share:.1%} of {progression}" for group, progression, share in rows)
        yield (
            f"In {worst.height:,} group(s), over {LOST_DATES_SHARE:.0%} of a progression's entrants have dates that "
            f"are not stated or reversed, which lowers that group's plain figures. Worst: {listed}."
        )


def _lacking_the_young(periods: pl.DataFrame, survey: Survey) -> Iterator[str]:
    lacking = periods.filter(pl.col("youngest_age") > FIRST_AGE)
    if lacking.height and survey.sample != "mothers":
        yield (
            f"The sample lacks the youngest women of periods that start in {lacking['first_year'].min()!s} or later: "
            f"by the last, no one in it was under {lacking['youngest_age'].max()!s}. Their TFRs are flagged as "
            "partial, and the ratios from a woman's own birth, the rates at 15-19 and the mean ages are biased too. "
            "Quote only the birth-to-birth ratios for those periods."
        )


def _lost_dates(edits: pl.DataFrame, quality: pl.DataFrame) -> Iterator[str]:
    over = _many_lost(edits).filter(dimension=TOTAL)
    if over.height:
        listed = ", ".join(f"{name} {share:.1%}" for name, share in over.select("progression", "share").iter_rows())
        undated = quality.filter(dimension=TOTAL, check="dates_not_stated", detail="births")["count"].sum()
        by_age = f" The {undated:,} undated births are missing from the rates by age too." if undated else ""
        yield (
            f"More than {LOST_DATES_SHARE:.0%} of entrants are left out because their dates are not stated or "
            f"in reverse order (statuses 3 and 4): {listed}. This lowers the plain ratios.{by_age}"
        )


def _clusters(survey: Survey, settings: Settings) -> Iterator[str]:
    sizes = survey.design.clusters_by_stratum
    if settings.se == "none":
        return
    if survey.design.cluster is None:
        yield NO_CLUSTERS
    elif sum(sizes) < FEW_CLUSTERS:
        yield (
            f"With only {sum(sizes)} cluster(s), the sampling errors are unreliable and the intervals too narrow. "
            "Check that `cluster` names the primary sampling units, and rest no test on them."
        )


def _lone_clusters(survey: Survey, settings: Settings) -> Iterator[str]:
    sizes = survey.design.clusters_by_stratum
    if settings.se == "linearised" and (lone := sizes.count(1)):
        yield (
            f"In {lone:,} of the {len(sizes):,} strata there is one cluster, which is centred on the overall mean. "
            "Say so in your methods."
        )


def _restrictions(settings: Settings) -> Iterator[str]:
    if settings.to_age < Settings().to_age:
        yield (
            f"The age-based TFRs count births before age {settings.to_age} only. They are not whole TFRs. "
            "Give that age wherever you quote them."
        )
    if settings.max_duration < Settings().max_duration:
        yield (
            f"The ratios count only intervals of up to {settings.max_duration} year(s). They and the parity TFRs are "
            "lower than the whole ones. Give that limit wherever you quote them."
        )
    if settings.max_entry_age is not None:
        yield (
            f"The ratios describe intervals begun before age {settings.max_entry_age}. They serve to compare years; "
            "the TFRs chained from them are not the population's, and are flagged as partial. Leave out "
            "--max-entry-age to get corrected ratios."
        )


def _missing_periods(periods: pl.DataFrame, survey: Survey, settings: Settings) -> Iterator[str]:
    widths = set(periods["last_year"] - periods["first_year"] + 1)
    for width in sorted({*settings.period, settings.rolling or settings.period[0]} - widths):
        room = "" if survey.births_from else " An earlier --first-year would make room."
        yield f"No {width}-year period fits in the years reported.{room}"


def _early_interviews(analysis: Analysis) -> Iterator[str]:
    survey, timeline = analysis.survey, analysis.timeline
    if analysis.settings.clock != "calendar" or survey.observation or analysis.settings.last_year:
        return
    for own, (until, count) in zip(
        survey.rounds or [survey], timeline.surveys["until", "interviewed_first"].rows(), strict=True
    ):
        if 100 * count < own.women:
            yield (
                f"{'One survey' if survey.rounds else 'The series'} ends in {until} because under 1% of the interviews "
                f"are dated {until + 1}. If those dates are mistyped, correct them to get the later years."
            )


def _mid_year_dates(survey: Survey, settings: Settings) -> Iterator[str]:
    if not survey.by_month:
        yield (
            "Births are dated by year only, so the measures that need months are left out: asfr, gfr, the `age` TFR "
            "and the life tables of intervals. For a TFR by age, quote age_cohort_period."
        )
    elif not survey.intervals_by_month:
        yield (
            "Most births are dated by year only, or by her age, so the life tables of intervals are left out. "
            "The table `rates` has the intervals in years."
        )
    uses = [
        option
        for option, used in [
            ("the rates and life tables by month", survey.by_month),
            ("the interview clock", settings.clock == "interview"),
            ("--max-entry-age", settings.max_entry_age is not None),
        ]
        if used
    ]
    if uses and survey.dates_by_year:
        share = survey.dates_by_year / (survey.dates_by_year + survey.dates_by_month)
        yield (
            f"{survey.dates_by_year:,} dates ({share:.1%}) have no month, and are placed at mid-year for "
            f"{' and '.join(uses)}. If the file has their months elsewhere, name those columns."
        )
