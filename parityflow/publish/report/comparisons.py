"""The charts that set estimates side by side: groups, their ranking, contrasts and their parts."""

import polars as pl

from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec, layer, number, text

_LONGEST_LINE, _FEW = 28, 3
_WHOLE = marks.COLOURS[1]
_COLOUR = {"value": marks.DARK}
# Vega leaves no room between a plot and its legend for the names of the upright lines.
_NAMES_BELOW = {"usermeta": {"legend_offset": 34}}
_ZERO = layer("rule", None, {"x": {"datum": 0, "type": "quantitative"}}, color=marks.GREY, aria=False)


def _dots_and_bars(rows: pl.DataFrame, field: str, x: Spec, size: int = 60) -> list[Spec]:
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
    return [missing, *bars, *marks.points(dots, marks.cautions(rows), size=size)]


def groups(rows: pl.DataFrame, time: str) -> Spec:
    x = number(
        "value",
        marks.unit(rows),
        scale={"zero": False, "nice": False, "padding": 14},
        axis={"orient": "top", "tickCount": 5},
    )
    return marks.single(_dots_and_bars(rows, "label", x), height={"step": 24})


def ranking(rows: pl.DataFrame, time: str) -> Spec:
    """From the highest down. The whole has a line through them all, and its own place among them."""
    x = _ranked_along(rows)
    names, *estimates = _dots_and_bars(rows, "label", x)
    for one in (names, *estimates):
        one["encoding"]["y"]["sort"] = {"field": "value", "op": "max", "order": "descending"}
    for one in estimates:
        one["encoding"]["color"] = {"condition": {"test": "datum.whole", "value": _WHOLE}, **_COLOUR}
    return marks.single([names, *_references(rows, x), *estimates], height={"step": 20}) | _NAMES_BELOW


def long_ranking(rows: pl.DataFrame, time: str) -> Spec:
    """For print, where hundreds of groups have no room for their names."""
    x = _ranked_along(rows)
    ranks = {"reverse": True, "nice": False, "domain": [0.5, rows.height + 0.5]}
    along = {"x": x, "y": number("rank", "Rank", scale=ranks, axis={"grid": False}), "color": _COLOUR}
    bars = layer("rule", None, along | {"x": x | {"field": "lower"}, "x2": {"field": "upper"}}, opacity=0.3)
    own = [bars, *marks.points(along, marks.cautions(rows), size=9)]
    ranked = [{"filter": "!datum.whole"}, {"window": [{"op": "row_number", "as": "rank"}]}]
    own = [one | {"transform": [*ranked, *one.get("transform", [])]} for one in own]
    return marks.single([*own, *_references(rows, x)], height=420) | _NAMES_BELOW


def _ranked_along(rows: pl.DataFrame) -> Spec:
    scale = {"zero": "test" in rows, "nice": False, "padding": 14}
    # In the report a long list scrolls, and its axis must be seen without that.
    axis = {"orient": "top", "tickCount": 5}
    return number("value", marks.unit(rows, "Change in " * ("test" in rows)), scale=scale, axis=axis)


def _references(rows: pl.DataFrame, x: Spec) -> list[Spec]:
    """Upright lines, each named at its foot: the whole's figure, and replacement level. Changes have one at zero."""
    once = [{"filter": "isValid(datum.replacement)"}, {"aggregate": [], "groupby": ["replacement"]}]
    at_level = {"x": x | {"field": "replacement"}}
    named = {"y": "height", "baseline": "top", "fontSize": 11, "aria": False}
    lines = [
        layer("rule", "datum.whole", {"x": x}, color=_WHOLE, aria=False),
        layer("text", "datum.whole", {"x": x, "text": {"field": "label"}}, color=_WHOLE, dy=3, limit=160, **named),
        layer("rule", None, at_level, color=marks.INK, strokeDash=[5, 3], y=0, y2={"expr": "height + 14"}, aria=False)
        | {"transform": once},
        layer("text", None, at_level, text="Replacement", color=marks.INK, dy=16, **named) | {"transform": once},
    ]
    return [_ZERO, *lines[:2]] if "test" in rows else lines


def _from_zero(rows: pl.DataFrame, field: str, title: str | None, size: int = 60) -> list[Spec]:
    x = number(
        "value", title, scale={"zero": True, "nice": False, "padding": 10}, axis={"tickCount": 4, "labelFlush": False}
    )
    missing, *estimates = _dots_and_bars(rows, field, x, size)
    return [missing, _ZERO, *estimates]


def contrasts(rows: pl.DataFrame, time: str) -> Spec:
    layers = _from_zero(rows, "label", marks.unit(rows, "Difference in ") or "Difference")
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
    """A panel for each of a few groups. Many have a line each, in a panel for each part."""
    if rows["label"].n_unique() <= _FEW:
        return decomposition(rows, time)
    layers = _from_zero(rows, "label", "Births per woman", size=22)
    panels = marks.panels(layers, "series", marks.distinct(rows), columns=5)
    panels["spec"]["height"] = {"step": 22}
    return panels | {"spacing": 10, "usermeta": {"narrowest": 70}}
