"""The map: a class's colour for each region, hatching on the doubtful ones, and labels where they fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from parityflow.publish import labels
from parityflow.publish.findings.claims import BEYOND_ERROR
from parityflow.publish.maps.interiors import ASPECT
from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec, layer, number, text

_MAPPED = ("value", "lower", "upper", "series", "period", "caution", "marks", "kind", "band", "band_order", "shade")
_TYPE, _CROWDED = 10, 100
# Dark lines are lost on the darkest classes.
_LINES = {"expr": f"luminance(datum.shade) < 0.15 ? '#dde1e5' : '{marks.INK}'"}
_LETTER = 0.52 * _TYPE
# A label's corners are mostly blank, so it may overrun its ellipse a little.
_OVERRUN = 1.3
_HATCHED = "M-1,0L0,-1M-1,1L1,-1M0,1L1,0"
DOUBTFUL, UNCLEAR = "Doubtful", "Within sampling error"


def features(regions: Mapping[str, Any], rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Each shape with its group's estimate. figures.js does the same for the reader's choice."""
    by_group = {row["group"]: row for row in rows if row["dimension"] == regions["dimension"]}
    return [
        {
            **{key: by_group.get(shape["group"], {}).get(key) for key in _MAPPED},
            **{"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": shape["polygons"]}},
            **{"name": shape["name"], "x": shape["centre"][0], "y": shape["centre"][1]},
            **{"room": shape["room"], "hatching": shape["hatching"]},
        }
        for shape in regions["shapes"]
    ]


def spec(regions: Mapping[str, Any], rows: pl.DataFrame) -> Spec:
    """`rows` have their classes. They are changes if they have a `test`."""
    is_change, is_known = "test" in rows, "isValid(datum.value)"
    tips = {"tooltip": marks.tooltip(".3~f", text("name", "Region"))}
    # The page lists the classes anew for each choice of its reader.
    first = rows.join(rows.head(1), on=["code", "width", "basis"], how="semi")
    shades = dict(first.sort("band_order")["band", "shade"].rows())
    colour = text(
        "band",
        marks.unit(rows, "Change in " * is_change),
        scale={"domain": list(shades), "range": list(shades.values())},
        legend={"symbolType": "square", "symbolSize": 170, "symbolStrokeWidth": 0.5},
    )
    is_crowded = len(regions["shapes"]) > _CROWDED
    thin = 0.3 if is_crowded else 0.6
    layers = [
        layer("geoshape", None, tips, fill="white", stroke=marks.GREY, strokeWidth=thin),
        layer("geoshape", is_known, tips | {"color": colour}, stroke=_LINES, strokeWidth=thin),
        _hatching(rows),
        *_labels(regions["size"], is_crowded),
    ]
    width, height = regions["size"]
    made = marks.single(layers, height=min(round(marks.WIDTH * height / width), 560) or 100)
    return made | {"projection": {"type": "identity", "reflectY": True}, "usermeta": {"width": marks.WIDTH}}


def _hatching(rows: pl.DataFrame) -> Spec:
    unclear = "false"
    kinds = {DOUBTFUL: [1.0, 0.0]} if (rows["caution"] != "").any() else {}
    if "test" in rows and rows.filter(~BEYOND_ERROR, caution="").height:
        unclear = "isValid(datum.lower) && datum.lower <= 0 && datum.upper >= 0"
        kinds[UNCLEAR] = [1, 2.5]
    dashes = {"domain": list(kinds), "range": list(kinds.values())}
    legend = {"symbolType": _HATCHED, "symbolSize": 170, "symbolStrokeWidth": 0.9, "symbolStrokeColor": marks.INK}
    encoding = {"strokeDash": text("doubt", None, scale=dashes, legend=legend)} if kinds else {}
    made = layer("geoshape", None, encoding, filled=False, stroke=_LINES, strokeWidth=0.6, aria=False)
    made["transform"] = [
        {"filter": f"isValid(datum.value) && (datum.caution != '' || {unclear})"},
        {"calculate": f"datum.caution != '' ? '{DOUBTFUL}' : '{UNCLEAR}'", "as": "doubt"},
        {"calculate": "{type: 'MultiLineString', coordinates: datum.hatching}", "as": "geometry"},
    ]
    return made


def _labels(size: Sequence[int], is_crowded: bool) -> list[Spec]:
    """The name and the figure, as the room allows at the size that is drawn. Among few, the figure may stand alone."""

    def fits(letters: str, lines: int) -> str:
        return f"hypot({letters} * {_LETTER / ASPECT:.3f}, {lines * _TYPE}) <= datum.pixels"

    digits = ", ".join(f"{kind}: '.{count}f'" for kind, count in labels.DIGITS.items())
    longest = "max(length(datum.figure), {})".format
    steps = {
        "pixels": f"{_OVERRUN} * datum.room * min(width / {size[0]}, height / {size[1]})",
        "figure": f"isValid(datum.value) ? format(datum.value, {{{digits}}}[datum.kind]) + datum.marks : 'n/a'",
        # A long name breaks at the last space before its middle, or else at its first.
        "gap": "max(lastindexof(slice(datum.name, 0, length(datum.name) / 2 + 2), ' '), indexof(datum.name, ' '))",
        "lines": f"{fits(longest('length(datum.name)'), 2)} ? [datum.name, datum.figure] "
        f": datum.gap > 0 && {fits(longest('datum.gap, length(datum.name) - datum.gap - 1'), 3)} "
        "? [slice(datum.name, 0, datum.gap), slice(datum.name, datum.gap + 1), datum.figure] "
        f": {'false' if is_crowded else fits('length(datum.figure)', 1)} ? [datum.figure] : []",
    }
    transform = [*({"calculate": how, "as": name} for name, how in steps.items()), {"filter": "length(datum.lines)"}]
    place = {"longitude": number("x", None), "latitude": number("y", None), "text": {"field": "lines"}}
    look = {"fontSize": _TYPE, "lineHeight": _TYPE, "dy": {"expr": f"(1 - length(datum.lines)) * {_TYPE / 2}"}}
    shade = "(datum.shade || 'white')"
    # A rim of the region's own colour keeps the hatching off the letters.
    rim = layer("text", None, place, **look, stroke={"expr": shade}, strokeWidth=3.5, strokeJoin="round", aria=False)
    letters = layer("text", None, place, **look, color={"expr": f"luminance({shade}) < 0.2 ? 'white' : 'black'"})
    return [one | {"transform": transform} for one in (rim, letters)]
