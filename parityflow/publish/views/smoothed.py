"""Where the smoothed estimates join the direct ones: in place of thin figures, and as the line of a trend."""

import polars as pl

from parityflow.publish.views.estimates import ROW
from parityflow.schemas.names import GROUP

_KEYS = [*ROW, "code"]


def quoted(direct: pl.DataFrame, smoothed: pl.DataFrame) -> pl.DataFrame:
    """The figures to print: each direct one, or the smoothed one where that is `small` or missing."""
    numbered = direct.with_row_index("place")
    sound = numbered.filter(~pl.col("small")).drop_nulls("value")
    beside = numbered.select(*_KEYS, "place", "corrected", "^plain.*$")
    replacing = smoothed.drop_nulls("value").join(sound, on=_KEYS, how="anti").join(beside, on=_KEYS, how="left")
    rows = pl.concat([numbered.join(replacing, on=_KEYS, how="anti"), replacing], how="diagonal")
    rows = rows.with_columns(pl.col("corrected").fill_null(False))
    return rows.sort("place", nulls_last=True, maintain_order=True).select(direct.columns)


def trend(direct: pl.DataFrame, smoothed: pl.DataFrame) -> pl.DataFrame:
    """The direct rows, and then the smoothed ones of the narrowest period, whose figures are in columns of their own.

    These have no `width`, since the line is the same whichever width of direct estimates is drawn with it.
    """
    narrowest = smoothed.drop_nulls("value").filter(pl.col("width") == pl.min("width"))
    line = narrowest.select(
        *GROUP,
        *("code", "series", "kind", "period", "year", "stretch", "early", "step"),
        line="value",
        line_lower="lower",
        line_upper="upper",
    )
    if line.is_empty():
        return direct
    rows = pl.concat([direct, line.with_columns(caution=pl.lit(""), marks=pl.lit(""))], how="diagonal")
    # Truncated years are shaded once: by the line, where there is one.
    is_line = pl.col("line").is_not_null()
    return rows.with_columns(pl.col("early") & (is_line | ~is_line.any().over(*GROUP, "code")))
