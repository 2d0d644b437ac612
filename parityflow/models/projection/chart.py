"""The chart that --plot draws, from the tables that the command prints."""

import polars as pl

from parityflow.models.shared.charts import Tables, by_series, colours, in_panels
from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec, layer, number


def chart(tables: Tables) -> Spec:
    series = {"total": "By parity and interval", "lotka": "By age (Lotka)"}
    corrected = dict(zip(["growth_corrected", "lotka_growth_corrected"], series.values(), strict=True))
    rows = pl.concat(
        by_series(tables["births"], columns, "year").with_columns(panel=pl.lit(panel))
        for panel, columns in [("Births", series), ("With stable growth taken out", corrected)]
    )
    y = number("value", "Births", scale={"zero": False})
    encoding = {"x": marks.whole_numbers("year", "Year"), "y": y, "color": colours(rows)}
    line = layer("line", None, encoding, point=tables["births"].height == 1)
    return in_panels([line], rows, "Projected births", "What the schedules imply if they hold: not a forecast.")
