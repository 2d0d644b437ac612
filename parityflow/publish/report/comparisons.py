"""The charts that set estimates side by side: groups, contrasts, their parts, and the map."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from parityflow.publish import labels
from parityflow.publish.legend import FLAGS
from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec, layer, number, text

_MOST_LABELLED, _LONGEST_LINE = 30, 28
_COLOUR = {"value": marks.DARK}


def _dots_and_bars(rows: pl.DataFrame, field: str, x: Spec) -> list[Spec]:
    y = text(field, None, sort=None, axis={"labelLimit": 260, "labelFontSize": 11, "ticks": False, "grid": True})
    span = {"y": y, "x": x | {"field": "lower"}, "x2": {"field": "upper"}, "color": _COLOUR}
    dots = {"y": y, "x": x, "color": _COLOUR, "tooltip": marks.tooltip(".3~f", text("label", "Of"))}
    # This layer comes first and has every row, so that it sets their order.
    missing = layer("text", None, {"y": y, "text": {"field": "missing"}}, x=6, align="left", color=marks.GREY)
    missing["transform"] = [{"calculate": "isValid(datum.value) ? '' : 'not available'", "as": "missing"}]
    bars = [
        layer("rule", "datum.caution == ''", span, strokeWidth=2),
        layer("rule", "datum.caution != ''", span, strokeDash=[2, 3]),
    ]
    return [missing, *bars, *marks.points(dots, marks.cautions(rows), size=60)]


def _title(rows: pl.DataFrame, before: str = "") -> str | None:
    """None where the rows are of both kinds, as they are for the report's one spec."""
    return f"{before}{labels.UNITS[rows['kind'][0]]}".capitalize() if rows["kind"].n_unique() == 1 else None


def groups(rows: pl.DataFrame, time: str) -> Spec:
    x = number(
        "value",
        _title(rows),
        scale={"zero": False, "nice": False, "padding": 14},
        axis={"orient": "top", "tickCount": 5},
    )
    return marks.single(_dots_and_bars(rows, "label", x), height={"step": 24})


def _from_zero(rows: pl.DataFrame, field: str, title: str | None) -> list[Spec]:
    x = number(
        "value", title, scale={"zero": True, "nice": False, "padding": 10}, axis={"tickCount": 4, "labelFlush": False}
    )
    zero = layer("rule", None, {"x": {"datum": 0, "type": "quantitative"}}, color=marks.GREY, aria=False)
    missing, *estimates = _dots_and_bars(rows, field, x)
    return [missing, zero, *estimates]


def contrasts(rows: pl.DataFrame, time: str) -> Spec:
    layers = _from_zero(rows, "label", _title(rows, "Difference in ") or "Difference")
    if (rows["label"].str.len_chars() <= _LONGEST_LINE).all():
        return marks.single(layers, height={"step": 24})
    # Cut short, a label would lose its second group.
    two_lines = {"labelExpr": r"split(replace(datum.label, ' against ', '\nagainst '), '\n')", "labelOffset": -6}
    layers[0]["encoding"]["y"]["axis"] |= two_lines
    return marks.single(layers, height={"step": 36})


def decomposition(rows: pl.DataFrame, time: str) -> Spec:
    panels = marks.panels(_from_zero(rows, "series", "Births per woman"), "label", marks.distinct(rows, "label"))
    panels["spec"]["height"] = {"step": 20}
    return panels


def pathways(rows: pl.DataFrame, time: str) -> Spec:
    """A panel for each part, and a line in it for each group."""
    panels = marks.panels(_from_zero(rows, "label", "Births per woman"), "series", marks.distinct(rows), columns=5)
    panels["spec"]["height"] = {"step": 22}
    return panels


def features(regions: Mapping[str, Any], rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Each shape with its group's estimate. report.js does the same for the reader's choice."""
    by_group = {row["group"]: row for row in rows if row["dimension"] == regions["dimension"]}
    return [
        {
            **{key: by_group.get(shape["group"], {}).get(key) for key in _MAPPED},
            **{"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": shape["polygons"]}},
            **{"name": shape["name"], "x": shape["centre"][0], "y": shape["centre"][1]},
        }
        for shape in regions["shapes"]
    ]


_MAPPED = ("value", "lower", "upper", "series", "period", "caution", "marks", "kind")


def choropleth(regions: Mapping[str, Any], rows: pl.DataFrame) -> Spec:
    """One hue from light to dark, which keeps its order in grey."""
    sound = f"isValid(datum.value) && indexof(datum.marks, '{FLAGS['small'].mark}') < 0"
    scale = {"range": ["#e6eff7", "#4a90c8"], "interpolate": "lab", "nice": True}
    tips = {"tooltip": marks.tooltip(".3~f", text("name", "Region"))}
    colour = number(
        "value", _title(rows), scale=scale, legend={"gradientLength": 170, "direction": "horizontal", "tickCount": 4}
    )
    layers = [
        layer("geoshape", None, tips, fill="white", stroke=marks.GREY, strokeWidth=0.7),
        layer("geoshape", sound, tips | {"color": colour}, stroke=marks.INK, strokeWidth=0.7),
    ]
    if len(regions["shapes"]) <= _MOST_LABELLED:
        figure = "isValid(datum.value) ? format(datum.value, datum.kind == 'tfr' ? '.2f' : '.3f') + datum.marks : 'n/a'"
        place = {"longitude": number("x", None), "latitude": number("y", None), "text": {"field": "lines"}}
        label = layer("text", None, place, fontSize=11, dy=-6, color="black", limit=110)
        layers.append(label | {"transform": [{"calculate": f"[datum.name, {figure}]", "as": "lines"}]})
    width, height = regions["size"]
    spec = marks.single(layers, height=min(round(marks.WIDTH * height / width), 560) or 100)
    return spec | {"projection": {"type": "identity", "reflectY": True}, "usermeta": {"width": marks.WIDTH}}
