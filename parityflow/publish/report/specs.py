"""A survey's charts, defined once for the report and for Altair."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import polars as pl

from parityflow.publish import legend, words
from parityflow.publish.report import comparisons, marks, trends
from parityflow.publish.report.marks import Spec, layer, number, text
from parityflow.publish.views import Views, reasons
from parityflow.schemas.names import BIRTHS
from parityflow.schemas.options import Settings
from parityflow.schemas.plan import Group

Draw = Callable[[pl.DataFrame, str], Spec]

_TRUNCATED = legend.FLAGS["truncated"].mark
_THIN_CELL = 25
# The views that have a smoothed line, each with the view of its direct estimates alone.
_DIRECT = {"pprs_trend": "pprs", "tfr_trend": "tfr"}


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    """It can name a setting in braces."""
    view: str
    draw: Callable[[Views], Draw]
    """What makes the spec from its rows and the name of the time axis."""
    tables: tuple[str, ...]
    """It needs one of these."""
    codes: Callable[[Views], list[str]] | None = None
    """The series of the view that it shows, if not all."""
    needs: str = ""
    """What it needs besides its tables."""

    def rows(self, views: Views) -> pl.DataFrame:
        rows: pl.DataFrame = getattr(views, self.view)
        return rows.filter(pl.col("code").is_in(self.codes(views))) if self.codes else rows

    def without_smoothed_line(self) -> "Chart":
        return replace(self, view=_DIRECT.get(self.view, self.view))

    def note(self, views: Views, rows: pl.DataFrame) -> str:
        """For the `rows` that are drawn or, in the report, that a reader can choose from."""
        note = self.caption.format_map(Settings().model_dump() | dict(views.settings))
        if self.tables == _TOTALS and "parity" in rows["code"]:
            unless = ", unless its name says otherwise" * ("parity_open" in rows["code"])
            note = f"The parity-based TFR stops at the 8th birth{unless}. {note}"
        if self.view in _DIRECT:
            note = " ".join([note, *trends.about_the_line(rows)])
        if self.view == "mapped" and views.regions:
            note = " ".join([note, *legend.key(views.mapped["marks"])])
            if lost := views.regions["without_shape"]:
                note += f" No shape was found for: {'; '.join(lost)}."
        if words.latest_only(views.manifest, self.tables[0]):
            note += f" The cohorts are those of {words.sample(views.manifest, self.tables[0])}."
        return note

    def why_absent(self, views: Views, group: Group | None = None) -> str:
        if not set(self.tables) & set(views.held):
            return words.not_held(self.tables[0], views.manifest)
        return reasons.why_absent(views.plan, self.tables, self.codes(views) if self.codes else (), group) or self.needs

    def spec(self, views: Views, rows: pl.DataFrame) -> Spec:
        return self.draw(views)(rows, "Year" if views.settings["clock"] == "calendar" else "Years from interview")


def _map(views: Views) -> Draw:
    return lambda rows, time: comparisons.choropleth(views.regions or {}, rows)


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
    solid = f"datum.women >= {_THIN_CELL}"
    layers = [
        layer("rect", f"!({solid})", cell, color="#dde1e5", stroke="white", strokeWidth=0.5),
        layer("rect", f"{solid} && !datum.early", heat, stroke="white", strokeWidth=0.5),
        layer("rect", f"{solid} && datum.early", heat, width={"band": 0.45}),
    ]
    return marks.single(layers) | {
        "transform": [{"calculate": f"datum.period + (datum.early ? '{_TRUNCATED}' : '')", "as": "column"}]
    }


def _curves(field: str, title: str, digits: str, interpolate: str) -> Callable[[Views], Draw]:
    def draw(rows: pl.DataFrame, time: str) -> Spec:
        dashes = {"domain": ["Enough intervals", "Few, or truncated"], "range": [[1, 0], [2, 3]]}
        encoding = {
            "x": marks.whole_numbers("month", "Months since the earlier event"),
            "y": number(field, title),
            "color": marks.colours(marks.distinct(rows)),
            "strokeDash": text("standing", None, scale=dashes),
            "tooltip": [text("series", "Interval"), number("month", "Month"), number(field, title, format=digits)],
        }
        standing = {"calculate": "datum.caution == '' ? 'Enough intervals' : 'Few, or truncated'", "as": "standing"}
        line = layer("line", None, encoding, strokeWidth=1.8, interpolate=interpolate)
        return marks.single([line], height=280) | {"transform": [standing]}

    return lambda views: draw


_BANDS = "Bands and bars are 95% intervals, where estimated. A period is drawn at its middle, and on grey if truncated."
_WINDOW = "For intervals begun in the {window} months before the interview."

_BARS = "Bars are 95% intervals, where estimated."
_RATIOS, _TOTALS = ("pprs", "corrected_pprs", "smoothed_pprs"), ("tfr", "corrected_tfr", "smoothed_tfr")
_GO_ON = f"The share of women who would go on to the next birth at each period's rates. {_BANDS}"

CHARTS = {
    "ratios": Chart(
        "Parity progression ratios",
        _GO_ON,
        "pprs",
        lambda views: trends.ratios,
        _RATIOS,
        lambda views: BIRTHS,
    ),
    "pprs": Chart(
        "Parity progression ratios",
        _GO_ON,
        "pprs_trend",
        lambda views: trends.progressions,
        _RATIOS,
        lambda views: BIRTHS,
    ),
    "progressions": Chart(
        "Each progression over time", _GO_ON, "pprs_trend", lambda views: trends.progressions, _RATIOS
    ),
    "tfr": Chart(
        "Total fertility",
        _BANDS,
        "tfr_trend",
        lambda views: trends.tfr_apart if views.corrected else trends.tfr_together,
        _TOTALS,
        lambda views: [*views.methods, *["parity"] * ("parity_open" in views.methods)],
    ),
    "trend": Chart(
        "Total fertility",
        _BANDS,
        "tfr_trend",
        lambda views: trends.lead,
        _TOTALS,
        lambda views: views.methods[:1],
    ),
    "surveys": Chart(
        "Each survey's own estimates, and the pooled series",
        "Thin lines are the corrected yearly estimates of each survey alone. The thick line is the smoothed series, "
        "with each survey's misreporting taken out as far as the others show it. Its band is the 95% interval, where "
        "estimated.",
        "surveys_trend",
        lambda views: trends.surveys,
        ("tfr_by_survey",),
        lambda views: views.methods,
        needs="It is drawn for all women.",
    ),
    "components": Chart(
        "Birth-order components of total fertility",
        "Plain estimates. Multiplicative: the product of the ratios up to that order. Additive: the sum of its "
        "age-specific rates, which can pass 1. Their sampling errors are not estimated. Periods on grey are truncated.",
        "components",
        lambda views: trends.components,
        ("components",),
    ),
    "asfr": Chart(
        "Fertility rates by age",
        "Plain estimates. An earlier period ends at the oldest age that the survey saw in it.",
        "asfr",
        lambda views: trends.by_age,
        ("asfr",),
    ),
    "groups": Chart(
        "Groups side by side",
        _BARS,
        "latest",
        lambda views: comparisons.groups,
        (*_TOTALS, *_RATIOS),
    ),
    "map": Chart(
        "Map",
        "A white region has no estimate, or too few women.",
        "mapped",
        _map,
        (*_TOTALS, *_RATIOS),
        needs="A map needs a run with --map FILE, and estimates for its regions.",
    ),
    "contrasts": Chart(
        "Differences",
        f"The first less the second. {_BARS} One that crosses zero is within sampling error. They are not adjusted for "
        "their number.",
        "contrasts",
        lambda views: comparisons.contrasts,
        ("contrasts",),
    ),
    "decomposition": Chart(
        "Which progressions made the difference",
        f"Each progression's part of the difference in the parity-based TFR. The eight add up to the last row. {_BARS} "
        "They are not adjusted for their number.",
        "decomposition",
        lambda views: comparisons.decomposition,
        ("decomposition",),
    ),
    "cohorts": Chart(
        "Cohort and period ratios",
        "A cohort is a five-year age group of 25 or older, drawn at the year when it reached the mean age for that "
        "birth. A projection completes it at the last five years' rates. Bands and bars are 95% intervals. Flagged "
        "estimates are left out.",
        "cohorts_and_periods",
        lambda views: trends.cohorts,
        ("cohort_pprs",),
        needs="It needs the period ratios too, and cohorts of enough women.",
    ),
    "rates": Chart(
        "Rates by period and interval",
        "The share of those still at risk who go on within the year. Row 0 is the year of the earlier event. From a "
        "woman's own birth, a row is the age she reaches in the year, from 10 on. "
        f"Grey cells have under {_THIN_CELL} women at risk. Narrow cells ({_TRUNCATED}) are in truncated periods.",
        "rates",
        lambda views: _rates,
        ("rates",),
    ),
    "birth_function": Chart(
        "Birth functions",
        f"The share who have had the next birth by each month. {_WINDOW}",
        "birth_function",
        _curves("birth_function", "Share with the next birth", ".3f", "linear"),
        ("birth_function",),
    ),
    "hazard": Chart(
        "Hazards of the next birth",
        f"Smoothed. {_WINDOW}",
        "birth_function",
        _curves("smoothed_hazard", "Births per woman-month", ".4f", "step"),
        ("birth_function",),
    ),
}
# Release 0.3.0 drew these from the plain tables, and so does a call that does not say.
PLAIN_BY_DEFAULT = ("ratios", "progressions", "tfr", "components", "groups", "rates")
