"""Rows that set what cohorts did beside the period ratios."""

import polars as pl

from parityflow.publish.described import Described
from parityflow.schemas.names import BIRTHS, GROUP

PERIODS, FINISHED, PROJECTED = "Period", "Cohort, finished", "Cohort, projected"
# A younger cohort's projection is little more than the latest period's rates again.
_FROM_AGE = 25
_USUAL_AGE = 30.0


def ages() -> pl.Expr:
    return pl.concat_str("age", pl.col("age") + 4, separator="\N{EN DASH}")


def ages_and_births(described: Described) -> pl.Expr:
    """Such as "45-49 (born 1926-31)". A pool's cohorts are those of its latest survey."""
    surveys = [one for one in described.each_survey if one.fieldwork]
    if not surveys or described.surveys_stand_alone:
        return ages()
    fieldwork = max((one.fieldwork for one in surveys), key=lambda ends: ends[1])
    first, last = (int(date[:4]) for date in fieldwork)
    earliest = first - pl.col("age") - 5
    latest = ((last - pl.col("age")) % 100).cast(pl.String).str.zfill(2)
    return pl.format("{} (born {}\N{EN DASH}{})", ages(), earliest, latest)


def lines(ratios: pl.DataFrame, described: Described) -> pl.DataFrame:
    """A line for what each cohort has done, and after it a line for its projection if it has not finished."""
    ratios = ratios.with_columns(pl.col("finished").any().over(*GROUP, "age"), place=pl.int_range(pl.len()))
    ratios = ratios.with_columns(pl.min("place").over(*GROUP, "age"))
    observed = ratios.with_columns(
        line=ages_and_births(described) + pl.when("finished").then(pl.lit("")).otherwise(pl.lit(", so far"))
    )
    projected = ratios.filter(~pl.col("finished")).with_columns(
        pl.lit(None, pl.Float64).alias("lower"), value="projected_ppr", line=ages() + ", projected"
    )
    return pl.concat([observed, projected]).sort("place", maintain_order=True)


def against_periods(cohorts: pl.DataFrame, pprs: pl.DataFrame, mean_ages: pl.DataFrame) -> pl.DataFrame:
    """Each cohort stands at the year when it reached the mean age for that birth, once for each width of period."""
    finished = pl.col("finished")
    cohorts = cohorts.filter(pl.col("age") >= _FROM_AGE, pl.col("code").is_in(BIRTHS)).with_columns(
        value=pl.when(finished).then("value").otherwise("projected_ppr"),
        lower=pl.when(finished).then("lower"),
        upper=pl.when(finished).then("upper"),
        source=pl.when(finished).then(pl.lit(FINISHED)).otherwise(pl.lit(PROJECTED)),
        period="aged " + ages(),
    )
    cohorts = cohorts.filter(pl.col("caveat").ne_missing("small")).drop_nulls("value")
    periods = pprs.filter(pl.col("code").is_in(BIRTHS), pl.col("caution") == "").join(cohorts, on=GROUP, how="semi")
    ends = pprs.group_by(*GROUP, "width", maintain_order=True).agg(end=pl.max("last_year"))
    latest = mean_ages.filter(pl.col("dimension") == pl.first("dimension"), pl.col("last_year") == pl.max("last_year"))
    at_order = dict(latest.drop_nulls("mean_age").sort("first_year", descending=True)["order", "mean_age"].rows())
    usual = {code: at_order.get(order, _USUAL_AGE) for order, code in enumerate(BIRTHS, start=1)}
    age_then = pl.col("code").replace_strict(usual, default=_USUAL_AGE, return_dtype=pl.Float64)
    placed = cohorts.join(ends, on=GROUP, maintain_order="left_right").with_columns(
        year=pl.col("end") + 1 - (pl.col("age") + 2.5) + age_then, stretch=0
    )
    columns = [*GROUP, "code", "series", "width", "source", "period", "year", "value", "lower", "upper", "stretch"]
    both = [periods.with_columns(source=pl.lit(PERIODS)).select(columns), placed.select(columns)]
    return pl.concat(both, how="vertical_relaxed").sort("code", maintain_order=True)
