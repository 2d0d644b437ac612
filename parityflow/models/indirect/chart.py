"""The chart that --plot draws, from the tables that the command prints."""

import polars as pl

from parityflow.models.shared.charts import Tables, colours, finished
from parityflow.publish import labels
from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec, number


def chart(tables: Tables) -> Spec:
    pprs, caution = tables["pprs"], "Burn-in: still depends on the starting guess"
    # A row for every year, so that a gap in the series is a gap in the line.
    years = pprs.select(year=pl.int_range(pl.min("year"), pl.max("year") + 1))
    names = sorted(set(pprs["progression"]), key=lambda name: int(name.split("_")[0]))
    grid = pl.DataFrame({"progression": names, "series": [labels.heading(name) for name in names]})
    rows = (
        grid.join(years, how="cross", maintain_order="left")
        .join(pprs, on=["progression", "year"], how="left", maintain_order="left")
        .select("year", "series", value="ppr", caution=pl.when("burn_in").then(pl.lit(caution)).otherwise(pl.lit("")))
    )
    y = number("value", "Share who go on", scale={"zero": False})
    layers = marks.trend({"x": marks.whole_numbers("year", "Year"), "y": y, "color": colours(rows)}, [caution], [])
    return finished(marks.single(layers), rows, "Indirect parity progression ratios", "From annual births by order.")
