"""A survey's charts, defined once for the report and for Altair."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from parityflow.publish.report import marks
from parityflow.publish.report.marks import Spec, layer, number, text
from parityflow.publish.report.views import BOTH, PARTIAL, SMALL, THIN_CELL, TRUNCATED, Views
from parityflow.schemas.names import BIRTHS

_CAUTIONS = [SMALL, TRUNCATED, BOTH]
_STRETCH = text("stretch", None)
_SHARE = number("value", "Share who go on", scale={"zero": False, "domainMax": 1})


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    """It can name a setting in braces."""
    view: str
    draw: Callable[[pl.DataFrame, str], Spec]
    """From every group's rows, so that colours stay put when the group changes, and the name of the time axis."""
    absent: str
    """Why a version may have nothing to draw."""
    codes: Callable[[Views], list[str]] | None = None
    """The series of the view that it shows, if not all."""

    def rows(self, views: Views) -> pl.DataFrame:
        rows: pl.DataFrame = getattr(views, self.view)
        return rows.filter(pl.col("code").is_in(self.codes(views))) if self.codes else rows

    def note(self, views: Views) -> str:
        return self.caption.format_map(views.manifest["settings"])

    def spec(self, views: Views) -> Spec:
        calendar = views.manifest["settings"]["clock"] == "calendar"
        return self.draw(self.rows(views), "Year" if calendar else "Years from interview")


def _distinct(rows: pl.DataFrame, column: str = "series") -> list[str]:
    return rows[column].unique(maintain_order=True).to_list()


def _cautions(rows: pl.DataFrame) -> list[str]:
    return [*_CAUTIONS, PARTIAL] if rows["partial"].any() else _CAUTIONS


def _tooltip(digits: str, *first: Spec) -> list[Spec]:
    figures = {"value": "Estimate", "lower": "95% from", "upper": "95% to"}
    figured = [number(field, title, format=digits) for field, title in figures.items()]
    return [*first, text("series", "Measure"), text("period", "Period"), *figured, text("caution", "Caution")]


def _over_time(rows: pl.DataFrame, time: str, y: Spec, digits: str, colour: Spec | None = None) -> list[Spec]:
    crowded = colour is None and len(_distinct(rows)) > 2
    x, colour = marks.whole_numbers("year", time), colour or marks.colours(_distinct(rows))
    span = {"x": x, "y": y | {"field": "lower"}, "y2": {"field": "upper"}, "color": colour, "detail": _STRETCH}
    # A band needs two periods, so an interval with no neighbour is a bar.
    bar = layer("rule", "isValid(datum.lower) && !isValid(datum.lag) && !isValid(datum.lead)", span, opacity=0.5)
    neighbours = [{"op": op, "field": "lower", "as": op} for op in ("lag", "lead")]
    bar["transform"].insert(0, {"window": neighbours, "groupby": ["series", "stretch"], "sort": [{"field": "year"}]})
    uncertainty = [layer("area", None, span, opacity=0.08 if crowded else 0.17), bar]
    shade = layer(
        "rect", "datum.early", {"x": x | {"field": "start"}, "x2": {"field": "end"}}, color="#8795a1", opacity=0.13
    )
    shade["transform"] += [
        {"calculate": "datum.year - datum.width / 2", "as": "start"},
        {"calculate": "datum.year + datum.width / 2", "as": "end"},
        # One box to a period: in a pool, solid years can lie between truncated ones.
        {"aggregate": [{"op": "count", "as": "rows"}], "groupby": ["start", "end"]},
    ]
    along = {"x": x, "y": y, "color": colour, "detail": _STRETCH}
    return [shade, *uncertainty, *marks.trend(along, _cautions(rows), _tooltip(digits))]


def _ratios(rows: pl.DataFrame, time: str) -> Spec:
    return marks.single(_over_time(rows, time, _SHARE, ".3f"), height=380)


def _progressions(rows: pl.DataFrame, time: str) -> Spec:
    layers = _over_time(rows, time, _SHARE, ".3f", {"value": marks.COLOURS[0]})
    return marks.panels(layers, "series", _distinct(rows))


def _tfr(rows: pl.DataFrame, time: str) -> Spec:
    return marks.single(_over_time(rows, time, number("value", "Births per woman"), ".2f"))


def _components(rows: pl.DataFrame, time: str) -> Spec:
    layers = _over_time(rows, time, number("value", "Births per woman"), ".3f")
    return marks.panels(layers, "panel", _distinct(rows, "panel"))


def _groups(rows: pl.DataFrame, time: str) -> Spec:
    y = text("label", None, sort=None, axis={"labelLimit": 220, "labelFontSize": 12, "ticks": False, "grid": True})
    x = number(
        "value", None, scale={"zero": False, "nice": False, "padding": 14}, axis={"orient": "top", "tickCount": 6}
    )
    colour = {"value": marks.COLOURS[0]}
    span = {"y": y, "x": x | {"field": "lower"}, "x2": {"field": "upper"}, "color": colour}
    dots = {"y": y, "x": x, "color": colour, "tooltip": _tooltip(".3~f", text("label", "Group"))}
    # This layer comes first and has every row, so that it sets the groups' order.
    missing = layer("text", None, {"y": y, "text": {"field": "missing"}}, x=6, align="left", color=marks.GREY)
    missing["transform"] = [{"calculate": "isValid(datum.value) ? '' : 'not available'", "as": "missing"}]
    bars = [
        layer("rule", "datum.caution == ''", span, strokeWidth=2.5),
        layer("rule", "datum.caution != ''", span, strokeDash=[2, 3]),
    ]
    return marks.single([missing, *bars, *marks.points(dots, _cautions(rows), size=70)], height={"step": 24})


def _rates(rows: pl.DataFrame, time: str) -> Spec:
    order = {"field": "last_year", "op": "min"}
    ticks = {"labelOverlap": True, "labelSeparation": 4, "ticks": False, "domain": False}
    cell: Spec = {
        "x": {"field": "column", "type": "ordinal", "title": time, "sort": order, "axis": {"labelAngle": 0, **ticks}},
        "y": {
            "field": "interval",
            "type": "ordinal",
            "title": "Years since the earlier event",
            "axis": ticks,
            "sort": "descending",
        },
        "tooltip": [
            text("column", "Period"),
            number("interval", "Years since"),
            number("value", "q", format=".3f"),
            number("women", "Women at risk"),
        ],
    }
    scale = {"scheme": "viridis", "domainMin": 0}
    heat = cell | {"color": number("value", "q (share who go on within the year)", scale=scale)}
    solid = f"datum.women >= {THIN_CELL}"
    layers = [
        layer("rect", f"!({solid})", cell, color="#dde1e5", stroke="white", strokeWidth=0.5),
        layer("rect", f"{solid} && !datum.early", heat, stroke="white", strokeWidth=0.5),
        layer("rect", f"{solid} && datum.early", heat, width={"band": 0.45}),
    ]
    return marks.single(layers) | {
        "transform": [{"calculate": "datum.period + (datum.early ? '^' : '')", "as": "column"}]
    }


def _curves(field: str, title: str, digits: str, interpolate: str) -> Callable[[pl.DataFrame, str], Spec]:
    def draw(rows: pl.DataFrame, time: str) -> Spec:
        dashes = {"domain": ["Enough intervals", "Few, or truncated"], "range": [[1, 0], [2, 3]]}
        encoding = {
            "x": marks.whole_numbers("month", "Months since the earlier event"),
            "y": number(field, title),
            "color": marks.colours(_distinct(rows)),
            "strokeDash": text("standing", None, scale=dashes),
            "tooltip": [text("series", "Interval"), number("month", "Month"), number(field, title, format=digits)],
        }
        standing = {"calculate": "datum.caution == '' ? 'Enough intervals' : 'Few, or truncated'", "as": "standing"}
        line = layer("line", None, encoding, strokeWidth=1.8, interpolate=interpolate)
        return marks.single([line], height=280) | {"transform": [standing]}

    return draw


def _headline_methods(views: Views) -> list[str]:
    """Dates without months give only the paper's age-based measure."""
    by_month = views.tfr.filter(code="age")["value"].is_not_null().any()
    return ["parity", "age" if by_month else "age_cohort_period"]


_BANDS = "Bands are 95% intervals, where estimated. A period is drawn at its middle, and on grey if truncated."
_NO_RATIO = "No one was at risk, or the all-women factors that these ratios need are missing."
_NO_TFR = "A TFR needs the childless women too: in the sample, or through the group's all-women factors."
_NO_MONTHS = "Birth-interval life tables need dates with months, and intervals begun shortly before the survey."
_WINDOW = "For intervals begun in the {window} months before the interview."

CHARTS = {
    "ratios": Chart(
        "Parity progression ratios",
        f"The share of women who would go on to the next birth at each period's rates. {_BANDS}",
        "pprs",
        _ratios,
        _NO_RATIO,
        lambda views: BIRTHS,
    ),
    "progressions": Chart("Each progression on its own", _BANDS, "pprs", _progressions, _NO_RATIO),
    "tfr": Chart(
        "Parity-based and age-based total fertility",
        f"The parity-based TFR counts births up to the 8th, and the age-based one those of every order. {_BANDS}",
        "tfr",
        _tfr,
        _NO_TFR,
        _headline_methods,
    ),
    "components": Chart(
        "Birth-order components of total fertility",
        "Multiplicative: the product of the ratios up to that order. Additive: the sum of its age-specific rates, "
        "which can pass 1. Their sampling errors are not estimated. Periods on grey are truncated.",
        "components",
        _components,
        _NO_TFR,
    ),
    "groups": Chart(
        "Groups side by side", "Bars are 95% intervals, where estimated.", "latest", _groups, "There is no estimate."
    ),
    "rates": Chart(
        "Rates by period and interval",
        "The share of those still at risk who go on within the year. Row 0 is the year of the earlier event. From a "
        "woman's own birth, a row is the age she reaches in the year, from 10 on. "
        f"Grey cells have under {THIN_CELL} women at risk. Narrow cells (^) are in truncated periods.",
        "rates",
        _rates,
        _NO_RATIO,
    ),
    "birth_function": Chart(
        "Birth functions",
        f"The share who have had the next birth by each month. {_WINDOW}",
        "birth_function",
        _curves("birth_function", "Share with the next birth", ".3f", "linear"),
        _NO_MONTHS,
    ),
    "hazard": Chart(
        "Hazards of the next birth",
        f"Smoothed. {_WINDOW}",
        "birth_function",
        _curves("smoothed_hazard", "Births per woman-month", ".4f", "step"),
        _NO_MONTHS,
    ),
}
