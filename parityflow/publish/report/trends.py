"""The charts of estimates over time."""

from collections.abc import Sequence

import polars as pl

from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec, distinct, layer, number, text
from parityflow.publish.views.cohorts import FINISHED, PERIODS, PROJECTED
from parityflow.schemas.names import BIRTHS

_STRETCH = text("stretch", None)
_SHARE = number("value", "Share who go on", scale={"zero": False, "domainMax": 1}, axis={"tickCount": 5})
_BIRTHS = number("value", "Births per woman")
_BRIGHT = "#2b8cd0"
_IS_DIRECT = "isValid(datum.value)"
_IS_SOUND = "datum.caution == ''"
_OFF_THE_SCALE = 1.5
_ARROWHEAD = "M0,-1.4L0.55,0.1L0,-0.25L-0.55,0.1Z"
_DASHES = [[2, 2], [7, 3], [1, 0]]
# From dark to light, so that they stay apart in grey.
_GREY_SAFE = ["#000000", "#d55e00", "#56b4e9", "#004c80", "#e69f00", "#7f7f7f"]
_GROUP_SHAPES = ["circle", "triangle-up", "square", "diamond", "triangle-down", "cross"]
_GROUP_DASHES = [[1, 0], [6, 2], [2, 2], [8, 2, 2, 2], [4, 4], [1, 3]]
MOST_OVERLAID = len(_GREY_SAFE)
_STROKE = {"symbolType": "stroke", "symbolStrokeWidth": 2.5, "symbolOpacity": 1, "symbolSize": 300}


def _over_time(rows: pl.DataFrame, time: str, y: Spec, digits: str, colour: Spec | None = None) -> list[Spec]:
    crowded = colour is None and len(distinct(rows)) > 2
    x, colour = _time_axis(rows, time), colour or marks.colours(distinct(rows))
    span = {"x": x, "y": y | {"field": "lower"}, "y2": {"field": "upper"}, "color": colour, "detail": _STRETCH}
    # A band needs two periods, so an interval with no neighbour is a bar.
    bar = layer("rule", "isValid(datum.lower) && !isValid(datum.lag) && !isValid(datum.lead)", span, opacity=0.5)
    neighbours = [{"op": op, "field": "lower", "as": op} for op in ("lag", "lead")]
    series = ["series", "stretch", "group", "panel"]
    bar["transform"].insert(0, {"window": neighbours, "groupby": series, "sort": [{"field": "year"}]})
    uncertainty = [layer("area", None, span, opacity=0.08 if crowded else 0.17), bar]
    along = {"x": x, "y": y, "color": colour, "detail": _STRETCH}
    return [_shade(x), *uncertainty, *marks.trend(along, marks.cautions(rows), marks.tooltip(digits))]


def _shade(x: Spec) -> Spec:
    """Grey behind the truncated periods."""
    span = {"x": x | {"field": "start"}, "x2": {"field": "end"}}
    shade = layer("rect", "datum.early", span, color="#8795a1", opacity=0.13)
    shade["transform"] += [
        {"calculate": "datum.year - datum.step / 2", "as": "start"},
        {"calculate": "datum.year + datum.step / 2", "as": "end"},
        # One box to a period: in a pool, solid years can lie between truncated ones.
        {"aggregate": [{"op": "count", "as": "rows"}], "groupby": ["start", "end"]},
    ]
    return shade


def _of_one_series(rows: pl.DataFrame, time: str, y: Spec, digits: str) -> list[Spec]:
    """Where the rows have a smoothed `line`, their direct estimates are points on it."""
    if not _has_line(rows):
        return _over_time(rows, time, y, digits, {"value": marks.DARK})
    along = {"x": _time_axis(rows, time), "y": y, "detail": _STRETCH}
    line = _smoothed_line(along | {"color": {"value": _BRIGHT}}, digits)
    return [_shade(along["x"]), *line, *_points(rows, along | {"color": {"value": marks.INK}}, digits)]


def _has_line(rows: pl.DataFrame) -> bool:
    return "line" in rows and rows["line"].count() > 0


def _smoothed_line(along: Spec, digits: str) -> list[Spec]:
    y, is_line = along["y"], "isValid(datum.line)"
    band = along | {"y": y | {"field": "line_lower"}, "y2": {"field": "line_upper"}}
    figures = {"line": "Smoothed", "line_lower": "95% from", "line_upper": "95% to"}
    tips = [text("period", "Period"), *(number(field, title, format=digits) for field, title in figures.items())]
    line = along | {"y": y | {"field": "line"}}
    return [
        layer("area", is_line, band, opacity=0.2),
        layer("line", is_line, line, strokeWidth=2.2),
        layer("circle", is_line, line | {"tooltip": tips}, opacity=0, size=60),
    ]


def _points(rows: pl.DataFrame, along: Spec, digits: str) -> list[Spec]:
    """With their intervals. That of a thin cell could flatten everything else, and is cut short by an arrow."""
    bars = layer("rule", None, along | {"y": along["y"] | {"field": "lower"}, "y2": {"field": "top"}}, strokeWidth=1.2)
    bars["transform"] = [
        {"joinaggregate": [{"op": "max", "field": "line_upper", "as": "highest"}], "groupby": ["series", "group"]},
        {"filter": "isValid(datum.lower)"},
        {
            "calculate": f"datum.highest ? min(datum.upper, max({_OFF_THE_SCALE} * datum.highest, datum.value)) "
            ": datum.upper",
            "as": "top",
        },
    ]
    at_top = along | {"y": along["y"] | {"field": "top"}}
    arrows = layer("point", None, at_top, shape=_ARROWHEAD, filled=True, opacity=1, size=90)
    arrows["transform"] = [*bars["transform"], {"filter": "datum.top < datum.upper"}]
    points = marks.points(along | {"tooltip": marks.tooltip(digits)}, marks.cautions(rows), size=30)
    return [bars, arrows, *(one | {"transform": [{"filter": _IS_DIRECT}, *one["transform"]]} for one in points)]


def about_the_line(rows: pl.DataFrame) -> list[str]:
    """Sentences on how `_points` draws these rows beside a smoothed line."""
    if not _has_line(rows):
        return []
    is_cut = rows.select((pl.col("upper") > _OFF_THE_SCALE * pl.max("line_upper").over("series", "group")).any()).item()
    said = ["Points are direct estimates, and the solid line is the smoothed series."]
    return [*said, "An arrow ends a bar that is cut short."] if is_cut else said


def _facets(rows: pl.DataFrame, layers: list[Spec]) -> Spec:
    """A panel for each series, or for each group if the rows name one as their `panel`."""
    births_first = rows.sort(~pl.col("code").is_in(BIRTHS), maintain_order=True)
    field = "panel" if "panel" in rows else "series"
    order = distinct(births_first, field)
    # Fewer columns, where that fills the last row better and takes no more rows.
    columns = 3 if len(order) in (5, 6, 9) else 4
    return marks.panels(layers, field, order, columns, height=150 if len(order) > 2 else 240)


def ratios(rows: pl.DataFrame, time: str) -> Spec:
    return marks.single(_over_time(rows, time, _SHARE, ".3f"), height=380)


def progressions(rows: pl.DataFrame, time: str) -> Spec:
    # With a panel for each group, only the axis can name the progression.
    y = _SHARE | ({"title": rows["series"][0]} if "panel" in rows else {})
    return _facets(rows, _of_one_series(rows, time, y, ".3f"))


def overlaid(rows: pl.DataFrame, time: str) -> Spec:
    """A panel for each progression, with the groups told apart by shape and dash as well as colour."""
    names = distinct(rows, "group")
    legend = {"symbolSize": 130, "symbolOpacity": 1, "symbolStrokeWidth": 1.5, "symbolDash": [1, 0]}

    def by_group(values: Sequence[object]) -> Spec:
        return text("group", None, scale={"domain": names, "range": list(values)}, legend=legend)

    along = {"x": _time_axis(rows, time), "y": _SHARE, "color": by_group(_GREY_SAFE), "detail": _STRETCH}
    bars = along | {"y": _SHARE | {"field": "lower"}, "y2": {"field": "upper"}}
    dots = along | {"shape": by_group(_GROUP_SHAPES), "tooltip": marks.tooltip(".3f", text("group", "Group"))}
    layers = [
        layer("rule", None, bars, strokeWidth=0.9, opacity=0.7),
        layer("line", None, along | {"strokeDash": by_group(_GROUP_DASHES) | {"legend": None}}, strokeWidth=1.5),
        layer("point", _IS_SOUND, dots, filled=True, opacity=1, size=42),
        layer("point", f"!({_IS_SOUND})", dots, fill="white", opacity=1, size=42, strokeWidth=1.1),
    ]
    return _facets(rows, layers)


def _time_axis(rows: pl.DataFrame, time: str) -> Spec:
    """Where the rows have one width of several years, the ticks name the periods."""
    axis, periods = marks.whole_numbers("year", time), rows.drop_nulls("width")
    if periods["width"].n_unique() != 1 or periods["step"][0] == 1:
        return axis
    half, middles = (periods["width"][0] - 1) / 2, periods["year"].unique().sort().to_list()
    first, last = f"format(datum.value - {half}, 'd')", f"format(datum.value + {half}, 'd')"
    label = f"{first} + '\N{EN DASH}' + slice({last}, -2)" if middles[0] > 0 else f"{first} + ' to ' + {last}"
    ticks = {"values": middles, "labelExpr": label, "labelOverlap": "greedy", "labelSeparation": 2}
    return axis | {
        "title": "Period" if middles[0] > 0 else time,
        "axis": axis["axis"] | ticks,
        "scale": axis["scale"] | {"padding": 20},
    }


def tfr(rows: pl.DataFrame, time: str) -> Spec:
    """The TFRs share a panel, unless the groups have one each or the direct estimates are points."""
    y = _BIRTHS | {"scale": {"zero": False}, "axis": {"tickCount": 5}}
    if "panel" in rows or ("corrected" in rows and rows["corrected"].any()):
        return _facets(rows, _of_one_series(rows, time, y, ".2f"))
    return marks.single(_over_time(rows, time, y, ".2f"))


def surveys(rows: pl.DataFrame, time: str) -> Spec:
    y = _BIRTHS | {"scale": {"zero": False}, "axis": {"tickCount": 5}}
    along = {"x": marks.whole_numbers("year", time), "y": y, "detail": _STRETCH}
    colour = marks.colours(distinct(rows.drop_nulls("survey"), "survey")) | {"field": "survey"}
    tips = [text("survey", "Survey"), text("period", "Year"), number("value", "Estimate", format=".2f")]
    alone = layer("line", _IS_DIRECT, along | {"color": colour, "tooltip": tips}, strokeWidth=1, point={"size": 8})
    pooled = _smoothed_line(along | {"color": {"value": marks.INK}}, ".2f") if "line" in rows else []
    return _facets(rows, [*pooled[:1], alone, *pooled[1:]])


def lead(rows: pl.DataFrame, time: str) -> Spec:
    y = _BIRTHS | {"scale": {"zero": False}, "axis": {"tickCount": 5}}
    return marks.single(_of_one_series(rows, time, y, ".2f"), height=220)


def components(rows: pl.DataFrame, time: str) -> Spec:
    return marks.panels(_over_time(rows, time, _BIRTHS, ".3f"), "panel", distinct(rows, "panel"), 4)


def by_age(rows: pl.DataFrame, time: str) -> Spec:
    """Later periods are darker."""
    periods = distinct(rows.sort("year"), "period")
    blues = {"name": "blues", "extent": [0.35, 1.3]}
    colour = text("period", None, type="ordinal", scale={"domain": periods, "scheme": blues}, legend=_STROKE)
    dashes = colour | {"scale": {"domain": periods, "range": _DASHES}}
    along = {
        "x": text("series", "Age", sort="ascending", axis={"labelAngle": 0}),
        "y": number("value", "Births per woman-year"),
        "color": colour,
    }
    dots = marks.points(along | {"tooltip": marks.tooltip(".3f")}, marks.cautions(rows), size=28)
    lines = layer("line", None, along | {"strokeDash": dashes}, strokeWidth=1.8)
    return marks.single([lines, *dots], height=280)


def cohorts(rows: pl.DataFrame, time: str) -> Spec:
    kinds = [PERIODS, FINISHED, PROJECTED]
    x, dark = marks.whole_numbers("year", time), "#1c2733"
    along = {"x": x, "y": _SHARE}
    span = {"x": x, "y": _SHARE | {"field": "lower"}, "y2": {"field": "upper"}}
    is_period = f"datum.source == '{PERIODS}'"
    dots = along | {
        "shape": text("source", None, scale={"domain": kinds, "range": ["circle", "diamond", "diamond"]}),
        "fill": text("source", None, scale={"domain": kinds, "range": ["#7fb0d6", dark, "white"]}),
        "stroke": text("source", None, scale={"domain": kinds, "range": ["#7fb0d6", dark, dark]}),
        "tooltip": [text("source", "Of"), *marks.tooltip(".3f")[:-1]],
    }
    layers = [
        layer("area", is_period, span | {"detail": _STRETCH}, color="#7fb0d6", opacity=0.25),
        layer("line", is_period, along | {"detail": _STRETCH}, color="#7fb0d6", strokeWidth=2),
        layer("line", f"!({is_period})", along, color=dark, strokeWidth=1),
        layer("rule", f"!({is_period})", span, color=dark),
        layer("point", None, dots, size=40, opacity=1, strokeWidth=1.2),
    ]
    return marks.panels(layers, "series", distinct(rows), 4)
