"""The one legend of caveats, for the terminal, the report, the charts and the journal formats."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from parityflow.schemas.names import CAVEATS


class Flag(NamedTuple):
    mark: str
    """In ASCII, which every terminal has."""
    meaning: str
    caution: str = ""
    """A few words for a chart's legend, if it is a reason to rest no claim on the figure."""


FLAGS = {
    "partial": Flag(
        "!", "Covers only some ages or years of life, and is not the population's figure.", "Lacks some ages"
    ),
    "truncated": Flag(
        "^", "May be biased, because the survey lacks the older women of that period.", "Lacks older women"
    ),
    "misreported": Flag("?", "The births of these years may be misreported.", "May be misreported"),
    "small": Flag("*", "Rests on few women, and is unreliable.", "Few women"),
    "borrowed": Flag("#", "Comes mostly from the other groups.", "Mostly from other groups"),
    "restored": Flag("~", "Moved by over 5% to make up for misreported births."),
    "capped": Flag("+", "Stops at the eighth birth, and so leaves out over 5% of births."),
}
CAUTIONS = [flag.caution for flag in FLAGS.values() if flag.caution]


def flagged(table: pl.DataFrame) -> pl.DataFrame:
    """With `marks` for a table and `caution` for a chart. A table with no `caveat` takes its gravest flag."""
    if "caveat" not in table:
        raised = {name: pl.col(name) for name in CAVEATS if table.schema.get(name) == pl.Boolean}
        if "fragile" in table:
            raised["small"] = pl.any_horizontal("^(small|fragile)$")
        gravest = (pl.when(flag).then(pl.lit(name)) for name, flag in raised.items())
        table = table.with_columns(caveat=pl.coalesce(*gravest, pl.lit(None, pl.String)))

    def of_caveat(field: str) -> pl.Expr:
        return pl.col("caveat").replace_strict({name: getattr(FLAGS[name], field) for name in CAVEATS}, default="")

    capped = pl.when("capped" if "capped" in table else False).then(pl.lit(FLAGS["capped"].mark)).otherwise(pl.lit(""))
    return table.with_columns(caution=of_caveat("caution"), marks=of_caveat("mark") + capped)


def meanings(marks: Iterable[str]) -> dict[str, str]:
    """Of the marks that occur in these strings."""
    used = "".join(marks)
    return {flag.mark: flag.meaning for flag in FLAGS.values() if flag.mark in used}


def hollow_marks(cautions: Iterable[str]) -> list[str]:
    """For a caption: a sentence for each of these cautions."""
    used = set(cautions) - {""}
    return [f"Hollow marks: {flag.meaning}" for flag in FLAGS.values() if flag.caution in used]


def key(marks: Iterable[str]) -> list[str]:
    return [f"{mark} {meaning}" for mark, meaning in meanings(marks).items()]
