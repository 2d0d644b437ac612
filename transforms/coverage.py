"""Which ages each group's women had in each period, and so which of its estimates stand for all its women."""

import polars as pl

from parityflow.schemas.names import GROUP, PERIOD
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.periods import TRUNCATED_BELOW, oldest_cohort

# A group's own ages count once they are this far inside the survey's. Chance alone rarely does that.
OWN_AGES_FROM = 5
# A group whose youngest woman is this much older than the survey's is an age group.
AGE_GROUP_FROM = 10


def coverage(women: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """One row per group and period, in the order of publication. `women` are counted by subgroup and `born_month`.

    `oldest_age` and `youngest_age` are as the period begins. `age_group` is true where the group lacks the survey's
    oldest women, or its young ones, and so has no TFR of its own.
    """
    grouping, timeline = analysis.grouping, analysis.timeline
    dated = women.drop_nulls("born_month").select(
        "subgroup", "survey_number", "women", cohort=pl.col("born_month") // 12
    )
    by_cohort = grouping.add_up(
        dated.group_by("subgroup", "survey_number", "cohort").sum(), ["survey_number", "cohort"]
    )
    own = (
        by_cohort.sort("cohort", descending=True)
        .group_by(*GROUP, "survey_number")
        .agg(own_oldest=oldest_cohort(pl.col("women")), own_latest=pl.max("cohort"))
        .join(timeline.surveys, on="survey_number")
    )
    lacks_old = pl.col("own_oldest") - pl.col("oldest_born") >= OWN_AGES_FROM
    lacks_young = pl.col("latest_born") - pl.col("own_latest")

    def age(cohort: pl.Expr) -> pl.Expr:
        return pl.col("first_year") - cohort - 1

    by_period = (
        own.join(timeline.periods[PERIOD], how="cross")
        .filter(pl.col("first_year").is_between("since", "until"))
        .group_by(*GROUP, *PERIOD)
        .agg(
            own_oldest=age(pl.when(lacks_old).then("own_oldest").otherwise("oldest_born")).max().clip(lower_bound=0),
            own_youngest=age(pl.when(lacks_young >= OWN_AGES_FROM).then("own_latest").otherwise("latest_born")).min(),
            age_group=(lacks_old | (lacks_young >= AGE_GROUP_FROM)).all(),
        )
    )
    oldest_age, age_group = pl.coalesce("own_oldest", "oldest_age"), pl.col("age_group").fill_null(False)
    return (
        grouping.groups.join(timeline.periods, how="cross", maintain_order="left_right")
        .join(by_period, on=[*GROUP, *PERIOD], how="left", maintain_order="left")
        .select(
            *GROUP,
            *PERIOD,
            oldest_age=oldest_age,
            youngest_age=pl.coalesce("own_youngest", "youngest_age"),
            age_group=age_group,
            truncated=(oldest_age < TRUNCATED_BELOW) | age_group,
        )
    )
