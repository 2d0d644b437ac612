"""The parts that charts share, as plain Vega-Lite. No expression is built from a user's text."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from parityflow.publish.labels import UNITS
from parityflow.publish.legend import CAUTIONS

Spec = dict[str, Any]

# Okabe and Ito's colours, with a wine and a grey in place of their yellow, which is lost on white.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9", "#882255", "#7f7f7f"]
INK, GREY, DARK = "#1c2733", "#5a6673", "#004c80"
WIDTH = 640

_SHAPES = ["triangle-down", "triangle-up", "diamond", "circle", "square"]
_CONFIG = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "view": {"stroke": None},
    "axis": {
        "labelFontSize": 11,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "labelColor": GREY,
        "titleColor": GREY,
        "gridColor": "#e8ebee",
        "domainColor": "#aab2ba",
        "tickColor": "#aab2ba",
    },
    "legend": {
        "labelFontSize": 12,
        "labelLimit": 260,
        "titleFontWeight": "normal",
        "titleFontSize": 12,
        "titleLimit": 320,
    },
    "header": {"labelFontSize": 12, "labelFontWeight": "bold", "labelColor": INK, "labelPadding": 4},
    "title": {"anchor": "start", "fontSize": 15, "subtitleFontSize": 12, "subtitleColor": GREY, "offset": 12},
}


def distinct(rows: pl.DataFrame, column: str = "series") -> list[str]:
    return rows[column].unique(maintain_order=True).to_list()


def cautions(rows: pl.DataFrame) -> list[str]:
    """Those that any estimate has."""
    present = set(rows.drop_nulls("value")["caution"].unique())
    return [caution for caution in CAUTIONS if caution in present]


def unit(rows: pl.DataFrame, before: str = "") -> str | None:
    """None where the rows are of several kinds, as they are for the report's one spec."""
    return f"{before}{UNITS[rows['kind'][0]]}".capitalize() if rows["kind"].n_unique() == 1 else None


def tooltip(digits: str, *first: Spec) -> list[Spec]:
    figures = {"value": "Estimate", "lower": "95% from", "upper": "95% to"}
    figured = [number(field, title, format=digits) for field, title in figures.items()]
    return [*first, text("series", "Measure"), text("period", "Period"), *figured, text("caution", "Caution")]


def number(field: str, title: str | None, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, **more}


def text(field: str, title: str | None, **more: Any) -> Spec:
    return {"field": field, "type": "nominal", "title": title, **more}


def whole_numbers(field: str, title: str) -> Spec:
    """An axis of years, ages or months."""
    axis = {"format": "d", "tickMinStep": 1, "grid": False, "labelFlush": False, "labelSeparation": 6}
    return number(field, title, scale={"zero": False, "nice": False, "padding": 8}, axis=axis)


def colours(series: Sequence[str]) -> Spec:
    """Past nine series, an ordered scheme that colour-blind readers can follow."""
    palette = {"range": COLOURS} if len(series) <= len(COLOURS) else {"scheme": {"name": "viridis", "extent": [0, 0.9]}}
    legend = {"symbolType": "stroke", "symbolStrokeWidth": 3, "symbolOpacity": 1, "symbolDash": [1, 0]}
    return text("series", None, type="ordinal", scale={"domain": list(series), **palette}, legend=legend)


def shapes(cautions: Sequence[str]) -> Spec:
    """A caution keeps its shape from one chart to the next."""
    drawn = [_SHAPES[CAUTIONS.index(one) if one in CAUTIONS else place] for place, one in enumerate(cautions)]
    # Without its title, the circle in this legend is taken for the filled dots.
    legend = {"symbolSize": 70} if cautions else None
    return text("caution", "Hollow marks", scale={"domain": list(cautions), "range": drawn}, legend=legend)


def layer(kind: str, where: str | None = None, encoding: Spec | None = None, **mark: Any) -> Spec:
    made: Spec = {"mark": {"type": kind, **mark}, "encoding": encoding or {}}
    return made | ({"transform": [{"filter": where}]} if where else {})


def points(encoding: Spec, cautions: Sequence[str], size: int = 36) -> list[Spec]:
    """Solid estimates are filled, and flagged ones hollow."""
    hollow = encoding | {"shape": shapes(cautions)}
    return [
        layer("point", "datum.caution == ''", encoding, filled=True, opacity=1, size=size),
        layer("point", "datum.caution != ''", hollow, opacity=1, size=size, strokeWidth=1.2),
    ]


def trend(along: Spec, cautions: Sequence[str], tooltip: Sequence[Spec]) -> list[Spec]:
    """A line is whole only between two solid estimates, and dotted wherever it touches a flagged one."""
    solid = layer("line", None, along | {"y": along["y"] | {"field": "solid"}}, strokeWidth=2)
    solid["transform"] = [{"calculate": "datum.caution == '' ? datum.value : null", "as": "solid"}]
    dotted = layer("line", None, along, strokeWidth=1.2, strokeDash=[2, 3])
    return [dotted, solid, *points(along | {"tooltip": list(tooltip)}, cautions, size=28)]


def single(layers: Sequence[Spec], height: int | Spec = 320) -> Spec:
    return {"layer": list(layers), "width": WIDTH, "height": height, "config": _CONFIG}


def panels(layers: Sequence[Spec], field: str, order: Sequence[str], columns: int = 3, height: int = 150) -> Spec:
    columns = max(1, min(columns, len(order)))
    return {
        "facet": text(field, None, sort=list(order)),
        "columns": columns,
        "spacing": 16,
        "spec": {"layer": list(layers), "width": WIDTH // columns - 16, "height": height if columns > 1 else 300},
        "resolve": {"axis": {"x": "independent"}},
        "config": _CONFIG | {"axisX": {"tickCount": 4}},
    }


def titled(spec: Spec, title: str, subtitle: Sequence[str]) -> Spec:
    return spec | {"title": {"text": title, "subtitle": list(subtitle)}}
