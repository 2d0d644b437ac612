"""The chart that --plot draws, from the tables that the command prints."""

import polars as pl

from parityflow.models.shared.charts import Tables, in_panels
from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec, layer, number


def chart(tables: Tables, event: str) -> Spec:
    keys = ["dimension", "group", "cohort"]
    weak = pl.col("small") | pl.col("extrapolated")
    group = (
        pl.when(pl.col("dimension") == "all").then(pl.lit("All")).otherwise(pl.format("{}: {}", "dimension", "group"))
    )
    rows = tables["curves"].join(tables["fits"], on=keys, maintain_order="left")
    # A group's women together would only cover its cohorts' curves, unless they are all that could be fitted.
    rows = rows.filter((pl.col("cohort") != "all") | (pl.col("cohort").n_unique().over(keys[:2]) == 1))
    conditional = rows["ever"].is_null().any()
    rows = rows.select("age", "fitted", value="observed", series="cohort", panel=group, weak=weak)
    encoding = {
        "x": marks.whole_numbers("age", "Age"),
        "y": number("value", f"Share with a {event.replace('-', ' ')}"),
        "color": marks.colours(sorted(set(rows["series"]))) | {"title": "Cohort"},
    }
    fitted = encoding | {"y": number("fitted", None)}
    layers = [
        layer("point", None, encoding, filled=True, size=12, opacity=0.6),
        layer("line", "!datum.weak", fitted, strokeWidth=1.5),
        layer("line", "datum.weak", fitted, strokeWidth=1.5, strokeDash=[2, 3]),
    ]
    return in_panels(
        layers,
        rows,
        f"Coale-McNeil fits to age at {event.replace('-', ' ')}",
        "Dots are observed, and lines fitted. A dotted fit rests on few women or is extrapolated.",
        "Shares are of those who have had the event by the last age drawn." if conditional else "",
    )
