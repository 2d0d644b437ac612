"""The chart that --plot draws, from the tables that the command prints."""

import polars as pl

from parityflow.models.shared.charts import Tables, by_series, colours, in_panels
from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec, layer, number


def chart(tables: Tables) -> Spec:
    years = tables["years"].with_columns(panel=pl.col("scenario").replace("own", "Your path").str.replace("-", " "))
    rows = by_series(years, {"multiplicative": "Multiplicative", "additive": "Additive"}, "panel", "year")
    y = number("value", "First births per woman", scale={"zero": False})
    line = layer("line", None, {"x": marks.whole_numbers("year", "Year"), "y": y, "color": colours(rows)})
    return in_panels([line], rows, "Two measures of first births", "Simulated, as in Feeney and Yu (1987).")
