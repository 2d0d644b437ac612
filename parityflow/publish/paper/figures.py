"""A chart for print: as wide as a journal's column, with type of 7 points or more, and no title of its own."""

import copy
import re
from collections.abc import Sequence
from pathlib import Path

from parityflow.publish import destination
from parityflow.publish.report import charts, images
from parityflow.publish.report.drawing import Drawing
from parityflow.publish.report.marks import Spec
from parityflow.publish.views import Views
from parityflow.schemas.errors import InputError

_POINTS_PER_MM = 72 / 25.4
_DOTS_PER_INCH = 300
# A chart is drawn this much larger and then shrunk, which thins its lines and makes its 11-pixel type 7.3 points.
_LARGER = 1.5
_NARROWEST_PANEL = 125
_PASSES = 3


def check(path: Path, version: Path | None, millimetres: float = 85) -> None:
    if not 70 <= millimetres <= 400:
        raise InputError(f"a width of {millimetres:g} mm cannot be printed. Give one from 70 to 400.")
    destination.check_suffix(path, "--to", images.SUFFIXES)
    destination.check(path, "--to", version)


def drawing(
    views: Views,
    name: str,
    group: str | None,
    period: int | None,
    measure: str | None,
    by: str | None,
    years: Sequence[int],
    change: bool,
) -> Drawing:
    """In print, a few groups' ratios share one figure."""
    if (
        name == "pprs"
        and by
        and not (measure or group or years or change)
        and (drawn := charts.overlaid(views, by, period))
    ):
        return drawn
    return charts.drawing(views, name, group, period, measure, by, years, change)


def write(drawn: Drawing, path: Path, millimetres: float) -> None:
    import vl_convert

    points = millimetres * _POINTS_PER_MM
    svg = _fitted(images.drawable(drawn.spec | {"data": {"values": drawn.values}}), points * _LARGER)
    width, height = _size(svg)
    # The converters take a pixel for a point, and other programs need the unit.
    unit = "pt" if path.suffix.lower() == ".svg" else ""
    size = f'width="{points:.2f}{unit}" height="{points * height / width:.2f}{unit}"'
    svg = re.sub(r'width="[\d.]+" height="[\d.]+"', size, svg, count=1)
    match path.suffix.lower():
        case ".svg":
            image = svg.encode()
        case ".png":
            image = vl_convert.svg_to_png(svg, ppi=_DOTS_PER_INCH)
        case _:
            image = vl_convert.svg_to_pdf(svg)
    destination.write(path, image)


def _fitted(spec: Spec, room: float) -> str:
    """Axes and legends take room that is known only once they are drawn, so the plot gives up what they overrun."""
    import vl_convert

    spec = _for_print(copy.deepcopy(spec), room)
    plot = spec.get("spec", spec)
    for _ in range(_PASSES):
        svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
        if abs(excess := _size(svg)[0] - room) <= 2:
            break
        plot["width"] = max(plot["width"] - excess / spec.get("columns", 1), 60)
    return svg


def _for_print(spec: Spec, room: float) -> Spec:
    config, plot, wishes = spec["config"], spec.get("spec", spec), spec.get("usermeta", {})
    config["axis"] |= {"labelColor": "black", "titleColor": "black", "titleFontSize": 11}
    config["legend"] |= {"orient": "bottom", "labelFontSize": 11, "titleFontSize": 11, "columns": int(room // 150)}
    if "projection" in spec:
        config["legend"]["columns"] = int(room // 112)
    config["legend"]["layout"] = {
        "bottom": {"direction": "vertical", "margin": 4, "offset": wishes.get("legend_offset", 8)}
    }
    config["header"] |= {"labelColor": "black", "labelFontSize": 11}
    config["mark"] = {"aria": False}
    if "facet" in spec:
        labelled = isinstance(plot["height"], dict)
        most = int((room - 110 * labelled) // (wishes.get("narrowest", _NARROWEST_PANEL) * 1.25))
        spec["columns"] = max(1, min(spec["columns"], most))
    plot["width"] = (room - 50) / spec.get("columns", 1)
    config["header"]["labelLimit"] = max(plot["width"] + 10, 100)
    if isinstance(plot["height"], dict):
        plot["height"] = {"step": max(16, plot["height"]["step"] - 8)}
    elif "projection" in spec:
        plot["height"] = min(room * plot["height"] / spec["usermeta"]["width"], 1.3 * room)
    else:
        plot["height"] = min(plot["width"] * (0.6 if len(spec.get("facet", {}).get("sort", [])) > 4 else 0.8), 260)
    return spec | {"background": "white"}


def _size(svg: str) -> tuple[float, float]:
    found = re.search(r'width="([\d.]+)" height="([\d.]+)"', svg)
    assert found
    return float(found[1]), float(found[2])
