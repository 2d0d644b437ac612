"""Which ages each group's women had in each period, and so which of its estimates stand for all its women."""

from collections.abc import Sequence

import polars as pl

from parityflow.schemas.arrays import Mask
from parityflow.schemas.names import CORRECTED_FROM_AGE, FIRST_AGE, GROUP, LAST_AGE, PERIOD
from parityflow.schemas.outputs import Need
from parityflow.schemas.survey import TOTAL, Survey, birth
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.population import sample_years
from parityflow.transforms.population.periods import TRUNCATED_BELOW

# A group's own ages count once they are this far inside the survey's. Chance alone rarely does that.
OWN_AGES_FROM = 5
# A group whose youngest woman is this much older than the survey's is an age group.
AGE_GROUP_FROM = 10
# A group that reaches the end of childbearing lacks nothing, however old the sample's other women are.
_OLD_ENOUGH = LAST_AGE + OWN_AGES_FROM - 1
_EXPECTED, _HARDLY_ANY = 15, 0.01
_COHORT = ["survey_number", "cohort", "from_year", "to_year"]


def life_stages(women: pl.LazyFrame) -> list[pl.Expr]:
    """Counts the `women`, the `mothers` and the ever `married`."""
    married = pl.col("married").count() if "married" in women.collect_schema() else pl.len() * 0
    return [pl.len().alias("women"), pl.col(birth(1)).count().alias("mothers"), married.alias("married")]


def cohorts(women: pl.DataFrame) -> pl.DataFrame:
    """Those counts by subgroup, year of birth and the years in which they count."""
    by_cohort = women.with_columns(cohort=pl.col("born_month") // 12).group_by("subgroup", *_COHORT)
    return by_cohort.agg(life_stages(women.lazy()))


def _selected(cohorts: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """One row per group: it holds only mothers or only wives, or none, where the sample's mix calls for many others.

    Such women are picked by what they did later, so their past is no population's.
    """
    counts = cohorts.select("subgroup", "women", "mothers", "married")
    everyone, *stages = analysis.survey.of_everyone or counts.drop("subgroup").sum().row(0)
    women, one_sided = pl.col("women"), []
    for stage, count in zip(("mothers", "married"), stages, strict=True):
        for in_stage, share in [(pl.col(stage), count / everyone), (women - pl.col(stage), 1 - count / everyone)]:
            one_sided.append((women * share >= _EXPECTED) & (in_stage <= _HARDLY_ANY * women * share))
    return analysis.grouping.add_up(counts, []).select(*GROUP, selected=pl.any_horizontal(one_sided))


def coverage(cohorts: pl.DataFrame, periods: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """One row per group and period, in the order of publication.

    `oldest_age` and `youngest_age` are as the period begins. `age_group` is true where the group lacks the sample's
    oldest women, or its young ones, and so has no TFR of its own. Nor has one that is `selected`. Each
    need of a group in schemas/outputs.py has a column here, which is true where it is not met.
    """
    grouping = analysis.grouping
    of_groups = grouping.add_up(cohorts, _COHORT)
    ages_of_groups = sample_years.ages(of_groups, periods, analysis.survey, GROUP)
    rows = grouping.groups.join(periods, how="cross", maintain_order="left_right")
    if analysis.survey.rounds:
        rows = rows.update(_ages_in_its_surveys(of_groups, periods, analysis.survey), on=[*GROUP, *PERIOD])

    def lacking(gap: pl.Expr, years: int) -> pl.Expr:
        return (gap >= years).fill_null(False)

    oldest, youngest = pl.col("oldest_age_own"), pl.col("youngest_age_own")
    lacks_old = lacking(pl.col("oldest_age").clip(upper_bound=_OLD_ENOUGH) - oldest, OWN_AGES_FROM)
    young_gap = youngest - pl.col("youngest_age")
    if analysis.timeline.in_part:
        # A site also observes children, whom a group need not have.
        young_gap = youngest - pl.col("youngest_age").clip(lower_bound=FIRST_AGE - OWN_AGES_FROM)
    return (
        rows.join(_years_observed(of_groups, periods), on=[*GROUP, *PERIOD], how="left", maintain_order="left")
        .join(ages_of_groups, on=[*GROUP, *PERIOD], how="left", suffix="_own", maintain_order="left")
        .join(_selected(cohorts, analysis), on=GROUP, how="left", maintain_order="left")
        .select(
            *GROUP,
            *PERIOD,
            pl.col("selected").fill_null(False),
            unobserved=pl.col("years_observed").fill_null(0) <= pl.col("last_year") - pl.col("first_year"),
            oldest_age=pl.when(lacking(pl.col("oldest_age") - oldest, OWN_AGES_FROM))
            .then(oldest)
            .otherwise("oldest_age"),
            youngest_age=pl.when(lacking(young_gap, OWN_AGES_FROM)).then(youngest).otherwise("youngest_age"),
            age_group=lacks_old | lacking(young_gap, AGE_GROUP_FROM),
        )
        .with_columns(
            truncated=(pl.col("oldest_age") < TRUNCATED_BELOW) | pl.col("age_group"),
            too_young=pl.col("oldest_age") < CORRECTED_FROM_AGE,
            lacks_factor=grouping.lacks_factor.repeat(periods.height),
            by_sons=grouping.by_sons.repeat(periods.height),
        )
    )


def _ages_in_its_surveys(of_groups: pl.DataFrame, periods: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """Those of all the women of the surveys that have the group. One that a round lacks is no age group for that."""
    everyone = of_groups.filter(dimension=TOTAL).drop(*GROUP, "factor")
    in_its_surveys = of_groups.select(*GROUP, "survey_number").unique().join(everyone, on="survey_number")
    return sample_years.ages(in_its_surveys, periods, survey, GROUP).select(
        *GROUP, *PERIOD, "oldest_age", "youngest_age"
    )


def _years_observed(of_groups: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """How many of each period's years any of a group's women count in."""
    spans = of_groups.select(*GROUP, "from_year", "to_year").unique()
    years = periods.select(*PERIOD, year=pl.int_ranges("first_year", pl.col("last_year") + 1)).explode("year")
    observed = spans.join(years.select("year").unique(), how="cross").filter(
        pl.col("year").is_between("from_year", "to_year")
    )
    by_period = observed.select(*GROUP, "year").unique().join(years, on="year")
    return by_period.group_by(*GROUP, *PERIOD).len("years_observed")


def meeting(needs: Sequence[Need], coverage: pl.DataFrame, analysis: Analysis, periods: int | None = None) -> Mask:
    """[group, period]: where all these needs are met. `periods` counts them, if they are not the run's own."""
    fails = pl.any_horizontal(need.code for need in needs if need.of_each_group)
    met = coverage.select(~fails & (analysis.first_unmet(needs) is None)).to_numpy()
    return met.reshape(-1, periods or analysis.timeline.periods.height)


def is_partial(progression: pl.Expr) -> pl.Expr:
    """Of a ratio beside its row of coverage: the women lack some of the ages at which it is at risk.

    Hardly anyone has had n births before age 15 + n. Picking wives or mothers biases the first events alone.
    """
    births = progression.cast(pl.String).str.extract(r"^(\d+)(?:plus)?_to_").cast(pl.Int64, strict=False).fill_null(0)
    return (pl.col("youngest_age") > FIRST_AGE + births) | (pl.col("selected") & (births == 0))


def too_old_to_be_seen(age: pl.Expr) -> pl.Expr:
    """Of an age group's lower bound beside its row of coverage: no one had reached it by the period's last year."""
    return pl.col("oldest_age") + pl.col("last_year") - pl.col("first_year") < age
