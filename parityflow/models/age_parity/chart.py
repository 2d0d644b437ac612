"""The chart that --plot draws, from the tables that the command prints."""

import polars as pl

from parityflow.models.age_parity.fit import FITTED_AGES
from parityflow.models.shared.charts import Tables, by_series, colours, finished, in_panels
from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec, layer, number


def chart(tables: Tables) -> Spec:
    x, y = marks.whole_numbers("age", "Age"), number("value", "Probability of a birth in the year")
    if "probabilities" in tables:
        states = {name: name.replace("_", " ").title() for name in tables["probabilities"].columns if name != "age"}
        rows = by_series(tables["probabilities"], states, "age")
        line = layer("line", None, {"x": x, "y": y, "color": colours(rows)})
        note = f"Evaluated, not fitted to data. Below age {FITTED_AGES[0]} the model is far above observed rates."
        return finished(marks.single([line]), rows, "The age-parity model", note)
    first, last = pl.col("first_year"), pl.col("last_year")
    years = pl.when(first == last).then(first.cast(pl.String)).otherwise(pl.format("{} to {}", first, last))
    rows = tables["rates"].select(
        "age",
        "fitted",
        value="normalised",
        series=pl.format("Parity {}", "parity"),
        panel=(pl.col("basis") + " " + years).fill_null("All rates"),
    )
    encoding = {"x": x, "y": y, "color": colours(rows)}
    layers = [
        layer("point", None, encoding, filled=True, size=14, opacity=0.6),
        layer("line", None, encoding | {"y": y | {"field": "fitted"}}),
    ]
    married = not tables["rates"]["normalised"].equals(tables["rates"]["observed"])
    notes = "Per ever-married woman." if married else "", "Dots are observed, and lines fitted."
    return in_panels(layers, rows, "Birth probabilities by age and parity", *notes)
