"""The unweighted numbers of women and births behind the estimates."""

import polars as pl

from parityflow.publish.views.contents import Contents
from parityflow.schemas.names import BIRTHS, GROUP


def cases(version: Contents, periods: pl.DataFrame) -> pl.DataFrame:
    """Each row of `periods` with its group's `women`, and their dated `births` in it. Empty if they are not known."""
    if not (
        version.plan.gives("edits")
        and version.plan.gives("exits")
        and version.table("exits").filter(progression="0_to_1").height
    ):
        return periods.clear()
    women = version.table("edits").filter(progression="0_to_1").group_by(GROUP).agg(pl.sum("women"))
    births = (
        version.table("exits")
        .filter(pl.col("progression").is_in([*BIRTHS, "8plus_to_next"]))
        .group_by(*GROUP, born=pl.col("year") + pl.col("interval"))
        .agg(births=pl.sum("women"))
    )
    in_period = pl.col("births").filter(pl.col("born").is_between("first_year", "last_year")).sum()
    return periods.join(women, on=GROUP).join(births, on=GROUP).group_by(*periods.columns, "women").agg(in_period)
