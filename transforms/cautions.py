"""What a reader must be told about a run's estimates, in words."""

from collections.abc import Iterator, Mapping

import polars as pl

from parityflow.schemas.settings import Settings
from parityflow.schemas.survey import TOTAL, Status, Survey
from parityflow.transforms import dates
from parityflow.transforms.periods import TRUNCATED_BELOW

LOST_DATES_SHARE = 0.02
OUTSIDE_MARRIAGE_SHARE = 0.05
FEW_CLUSTERS = 20


def cautions(
    women: pl.LazyFrame, tables: Mapping[str, pl.DataFrame], periods: pl.DataFrame, survey: Survey, settings: Settings
) -> list[str]:
    return [
        *_births_outside_marriage(tables["quality"]),
        *_lost_dates(tables["edits"]),
        *_truncation(periods),
        *_restrictions(settings),
        *_missing_periods(periods, settings),
        *_early_interviews(women, survey, settings),
        *_mid_year_dates(survey, settings),
        *_design(survey, settings),
    ]


def _births_outside_marriage(quality: pl.DataFrame) -> Iterator[str]:
    outside = quality.filter(dimension=TOTAL, check="first_births_outside_marriage")
    count, mothers = outside.select(pl.sum("count"), pl.max("out_of")).row(0)
    if mothers and (share := count / mothers) > OUTSIDE_MARRIAGE_SHARE:
        yield (
            f"{share:.1%} of mothers had a first birth before or without a marriage, so the marriage route "
            "(parity_via_marriage) understates fertility. Use the parity TFR."
        )


def _lost_dates(edits: pl.DataFrame) -> Iterator[str]:
    entrants = edits.filter(pl.col("status") != Status.NOT_ENTERED, dimension=TOTAL)
    lost = pl.col("women").filter(pl.col("status") >= Status.REVERSED).sum() / pl.sum("women")
    shares = entrants.group_by("progression", maintain_order=True).agg(share=lost)
    over = shares.filter(pl.col("share") > LOST_DATES_SHARE)
    if over.height:
        listed = ", ".join(f"{name} {share:.1%}" for name, share in over.iter_rows())
        yield (
            f"More than {LOST_DATES_SHARE:.0%} of entrants are left out because their dates are not stated or "
            f"in reverse order (statuses 3 and 4): {listed}. This tends to lower those ratios, and "
            "undated births are missing from the rates by age too."
        )


def _truncation(periods: pl.DataFrame) -> Iterator[str]:
    truncated = periods.filter("truncated")
    if truncated.height:
        latest = truncated.select(pl.max("first_year")).item()
        which = "Every period is" if periods["truncated"].all() else f"Periods that start in {latest} or earlier are"
        yield (
            f"{which} flagged as truncated: the survey sees hardly any woman who was {TRUNCATED_BELOW} or "
            "older then. That pushes birth-to-birth ratios and TFRs up, and can pass for a fertility decline."
        )


def _design(survey: Survey, settings: Settings) -> Iterator[str]:
    sizes = survey.design.clusters_by_stratum
    if settings.se == "none":
        return
    if survey.design.cluster is None:
        yield (
            "There is no column of clusters, so each woman counts as one. If the sample was clustered, the "
            "sampling errors are too small: name `cluster` under [columns] in a survey file."
        )
    elif sum(sizes) < FEW_CLUSTERS:
        yield f"With only {sum(sizes)} cluster(s), the sampling errors are unreliable and the intervals too narrow."
    if settings.se == "linearised" and (lone := sizes.count(1)):
        yield f"In {lone:,} of the {len(sizes):,} strata there is one cluster, which is centred on the overall mean."


def _restrictions(settings: Settings) -> Iterator[str]:
    if settings.to_age < Settings().to_age:
        yield f"The age-based TFRs count births before age {settings.to_age} only. They are not whole TFRs."
    if settings.max_entry_age is not None:
        yield (
            f"The ratios describe intervals begun before age {settings.max_entry_age}. They serve to compare years; "
            "the TFRs chained from them are not the population's."
        )


def _missing_periods(periods: pl.DataFrame, settings: Settings) -> Iterator[str]:
    widths = set(periods["last_year"] - periods["first_year"] + 1)
    for width in sorted(set(settings.period) - widths):
        yield f"No {width}-year period fits in the years reported. An earlier --first-year would make room."


def _early_interviews(women: pl.LazyFrame, survey: Survey, settings: Settings) -> Iterator[str]:
    if settings.clock != "calendar":
        return
    years = women.group_by(year=dates.year(pl.col("interviewed"), "calendar")).len()
    year, count = years.collect(engine="streaming").sort("year").row(0)
    if 100 * count < survey.women:
        yield (
            f"The series ends in {year - 1} because under 1% of the interviews are dated {year}. "
            "If those dates are mistyped, correct them to get the later years."
        )


def _mid_year_dates(survey: Survey, settings: Settings) -> Iterator[str]:
    if not survey.by_month:
        yield (
            "Births are dated by year only, so the measures that need months are left out: asfr, gfr, the `age` TFR "
            "and the life tables of intervals."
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
            f"{' and '.join(uses)}."
        )
