"""Rows on the quality of the data."""

import polars as pl

from parityflow.publish import labels, words
from parityflow.publish.legend import flagged
from parityflow.publish.views.rows import worded
from parityflow.schemas.names import CHECKS, GROUP
from parityflow.schemas.survey import TOTAL

_MISREPORTED_YEARS = 12


def edits(table: pl.DataFrame) -> pl.DataFrame:
    women = {f"status_{code}": pl.col("women").filter(status=code).sum() for code in words.STATUSES}
    table = table.group_by(*GROUP, code="progression", maintain_order=True).agg(**women)
    return worded(table, labels.heading)


def checks(table: pl.DataFrame) -> pl.DataFrame:
    """The checks that found anything, and the indices."""
    table = worded(table.rename({"detail": "code"}), words.detail)
    check = pl.col("check").replace({name: one.words for name, one in CHECKS.items()})
    detail = pl.when(pl.col("code") == TOTAL).then(pl.lit("")).otherwise(": " + pl.col("series"))
    counted = pl.col("unit") != "index"
    table = table.filter(pl.col("unit") != "ratio", pl.when(counted).then("count").otherwise("value") > 0)
    return table.with_columns(
        series=check + detail,
        found=pl.when(counted).then("count"),
        out_of=pl.when(counted).then("out_of"),
        share=pl.when(counted, pl.col("out_of") > 0).then(pl.col("count") / pl.col("out_of")),
        index=pl.when(~counted).then("value"),
    )


def sex_ratios(table: pl.DataFrame) -> pl.DataFrame:
    boys, girls = pl.col("count"), pl.col("out_of") - pl.col("count")
    # The log of boys over girls is close to normal.
    spread = pl.when(boys > 0, girls > 0).then((1.96 * (1 / boys + 1 / girls).sqrt()).exp())
    table = table.filter(unit="ratio").drop_nulls("value")
    return flagged(table).with_columns(
        series=pl.col("detail").replace(TOTAL, "all births"),
        lower=100 * boys / girls / spread,
        upper=100 * boys / girls * spread,
    )


def misreporting(table: pl.DataFrame) -> pl.DataFrame:
    table = table.rename({"factor": "value"}).filter(pl.col("years_before") <= _MISREPORTED_YEARS)
    return (
        flagged(table)
        .with_columns(series="survey", before=pl.col("years_before").cast(pl.String))
        .drop("year")
        .sort("years_before", maintain_order=True)
    )
