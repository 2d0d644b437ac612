"""The chart that --plot draws, from the tables that the command prints."""

import polars as pl

from parityflow.models.shared.charts import Tables, colours, finished
from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec, layer, number, text


def chart(tables: Tables, end_age: float) -> Spec:
    rows = pl.DataFrame(
        {
            "method": f"{100 * row['effectiveness']:g}% effective" if row["effectiveness"] else "No contraception",
            "series": f"From age {row['start_age']:g}",
            "value": row["births"],
        }
        for row in tables["scenarios"].iter_rows(named=True)
    )
    at = {
        "y": text("method", None, sort=None),
        "yOffset": text("series", None, sort=None),
        "x": number("value", "Births"),
    }
    layers = [
        layer("bar", None, at | {"color": colours(rows) | {"legend": {"symbolType": "square"}}}),
        layer("text", None, at | {"text": number("value", None, format=".1f")}, align="left", dx=4),
    ]
    spec = marks.single(layers, height={"step": 22})
    return finished(spec, rows, f"Births by age {end_age:g}", "In the conception model, for women who are all alike.")
