"""Which ages each group's women had in each period, and so which of its estimates stand for all its women."""

import polars as pl

from parityflow.schemas.names import FIRST_AGE, GROUP, LAST_AGE, PERIOD
from parityflow.transforms import sample_years
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.periods import TRUNCATED_BELOW

# A group's own ages count once they are this far inside the survey's. Chance alone rarely does that.
OWN_AGES_FROM = 5
# A group whose youngest woman is this much older than the survey's is an age group.
AGE_GROUP_FROM = 10
# A group that reaches the end of childbearing lacks nothing, however old the sample's other women are.
_OLD_ENOUGH = LAST_AGE + OWN_AGES_FROM - 1


def coverage(women: pl.DataFrame, analysis: Analysis) -> pl.DataFrame:
    """One row per group and period, in the order of publication.

    `women` are counted by subgroup, `born_month` and their years. `oldest_age` and `youngest_age` are as the period
    begins. `age_group` is true where the group lacks the sample's oldest women, or its young ones, and so has no TFR
    of its own.
    """
    grouping, periods = analysis.grouping, analysis.timeline.periods
    keys = ["survey_number", "cohort", "since", "until"]
    by_cohort = women.with_columns(cohort=pl.col("born_month") // 12).group_by("subgroup", *keys).agg(pl.sum("women"))
    own = sample_years.ages(grouping.add_up(by_cohort, keys), periods, GROUP)

    def lacking(gap: pl.Expr, years: int) -> pl.Expr:
        return (gap >= years).fill_null(False)

    oldest, youngest = pl.col("oldest_age_own"), pl.col("youngest_age_own")
    lacks_old = lacking(pl.col("oldest_age").clip(upper_bound=_OLD_ENOUGH) - oldest, OWN_AGES_FROM)
    young_gap = youngest - pl.col("youngest_age")
    if analysis.timeline.in_part:
        # A site also observes children, whom a group need not have.
        young_gap = youngest - pl.col("youngest_age").clip(lower_bound=FIRST_AGE - OWN_AGES_FROM)
    return (
        grouping.groups.join(periods, how="cross", maintain_order="left_right")
        .join(own, on=[*GROUP, *PERIOD], how="left", suffix="_own", maintain_order="left")
        .select(
            *GROUP,
            *PERIOD,
            oldest_age=pl.when(lacking(pl.col("oldest_age") - oldest, OWN_AGES_FROM))
            .then(oldest)
            .otherwise("oldest_age"),
            youngest_age=pl.when(lacking(young_gap, OWN_AGES_FROM)).then(youngest).otherwise("youngest_age"),
            age_group=lacks_old | lacking(young_gap, AGE_GROUP_FROM),
        )
        .with_columns(truncated=(pl.col("oldest_age") < TRUNCATED_BELOW) | pl.col("age_group"))
    )
