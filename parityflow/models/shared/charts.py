"""The parts that the models' charts share."""

import textwrap
from collections.abc import Mapping, Sequence

import polars as pl

from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec

MOST_PANELS = 24

Tables = Mapping[str, pl.DataFrame]


def finished(spec: Spec, rows: pl.DataFrame, title: str, *notes: str) -> Spec:
    subtitle = textwrap.wrap(" ".join(filter(None, notes)), 112)
    return marks.titled(spec, title, subtitle) | {"data": {"values": rows.to_dicts()}}


def colours(rows: pl.DataFrame) -> Spec:
    return marks.colours(rows["series"].unique(maintain_order=True).to_list())


def by_series(table: pl.DataFrame, series: Mapping[str, str], *index: str) -> pl.DataFrame:
    """A row for each of the columns in `series`, under its words."""
    return table.select(*index, *series).rename(dict(series)).unpivot(index=list(index), variable_name="series")


def in_panels(layers: Sequence[Spec], rows: pl.DataFrame, title: str, *notes: str) -> Spec:
    names = rows["panel"].unique(maintain_order=True).to_list()
    shown = names[:MOST_PANELS]
    left_out = f"Only the first {len(shown)} of {len(names):,} panels are drawn." if shown != names else ""
    spec = marks.panels(layers, "panel", shown, columns=2 if len(shown) <= 4 else 3, height=180)
    return finished(spec, rows.filter(pl.col("panel").is_in(shown)), title, *notes, left_out)
