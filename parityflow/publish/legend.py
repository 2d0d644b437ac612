"""The one legend of flags, for the terminal, the report, the charts and the journal formats."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl


class Flag(NamedTuple):
    mark: str
    """In ASCII, which every terminal has."""
    meaning: str
    doubt: bool = True
    """False if it only says what an estimate is."""


# By the name of the true-or-false column that raises each.
FLAGS = {
    "small": Flag("*", "Rests on few women, and is unreliable."),
    "truncated": Flag("^", "Truncated: biased, because the survey lacks the older women of that period."),
    "partial": Flag("!", "Covers only some ages or years of life, and is not the population's total fertility."),
    "capped": Flag("+", "Stops at the eighth birth, and so leaves out over 5% of births.", doubt=False),
    "smoothed": Flag(
        "#", "Smoothed over years and groups: the direct estimate is missing, or rests on few women.", doubt=False
    ),
    "uncorrected": Flag("~", "Plain, because it has no corrected estimate.", doubt=False),
}
# A chart has room for one shape to an estimate, and for a few words to a shape.
SMALL, TRUNCATED, BOTH, PARTIAL = "Few women", "Truncated", "Few women and truncated", "Lacks some ages"


def flagged(table: pl.DataFrame) -> pl.DataFrame:
    """With `marks` for a table and `caution` for a chart. A flag that the table lacks is false."""
    table = table.with_columns(
        (pl.col(name).fill_null(False) if name in table else pl.lit(False)).alias(name) for name in (*FLAGS, "fragile")
    ).with_columns(pl.col("small") | pl.col("fragile"))
    small, truncated, partial = map(pl.col, ["small", "truncated", "partial"])
    cases = {PARTIAL: partial, BOTH: small & truncated, SMALL: small, TRUNCATED: truncated}
    return table.with_columns(
        caution=pl.coalesce(*(pl.when(case).then(pl.lit(text)) for text, case in cases.items()), pl.lit("")),
        marks=pl.concat_str(
            pl.when(name).then(pl.lit(flag.mark)).otherwise(pl.lit("")) for name, flag in FLAGS.items()
        ),
    )


def with_uncorrected_marked(rows: pl.DataFrame) -> pl.DataFrame:
    """A plain estimate needs a mark only where it is printed among corrected ones."""
    if "corrected" not in rows or not rows["corrected"].any():
        return rows
    marks = pl.col("marks")
    return rows.with_columns(
        marks=pl.when(pl.any_horizontal("^(corrected|smoothed)$"))
        .then(marks)
        .otherwise(marks + FLAGS["uncorrected"].mark)
    )


def meanings(marks: Iterable[str]) -> dict[str, str]:
    """Of the marks that occur in these strings."""
    used = "".join(marks)
    return {flag.mark: flag.meaning for flag in FLAGS.values() if flag.mark in used}


def key(marks: Iterable[str]) -> list[str]:
    return [f"{mark} {meaning}" for mark, meaning in meanings(marks).items()]
