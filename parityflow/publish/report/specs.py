"""A survey's charts, defined once for the report and for Altair."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from parityflow.publish import legend, words
from parityflow.publish.report import choropleth, comparisons, marks, trends
from parityflow.publish.report.marks import Spec, layer, number, text
from parityflow.publish.views import Views
from parityflow.publish.views.contents import DERIVED
from parityflow.schemas.names import BIRTHS, REPLACEMENT
from parityflow.schemas.plan import Group

Draw = Callable[[pl.DataFrame, str], Spec]

_TRUNCATED = legend.FLAGS["truncated"].mark
_THIN_CELL = 25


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
    key: Mapping[str, str] = field(default_factory=dict)
    """Sentences on its marks, each under the column that some drawn row must have for it to be said."""

    def rows(self, views: Views) -> pl.DataFrame:
        rows: pl.DataFrame = getattr(views, self.view)
        return rows.filter(pl.col("code").is_in(self.codes(views))) if self.codes else rows

    def note(self, views: Views, rows: pl.DataFrame) -> str:
        """For the `rows` that are drawn. captions.js does the same for the reader's choice."""
        of_marks = (sentence for column, sentence in self.key.items() if _shows(rows, column))
        of_line = trends.about_the_line(rows) if self.view in ("pprs", "tfr") else []
        return " ".join(filter(None, [self.fixed_note(views), *of_marks, *of_line]))

    def fixed_note(self, views: Views) -> str:
        said = [self.caption.format_map(dict(views.settings))]
        if self.view == "mapped" and views.regions and (lost := views.regions["without_shape"]):
            said.append(f"No shape was found for: {'; '.join(lost)}.")
        if words.latest_only(views.described, self.tables[0]):
            said.append(f"The cohorts are those of {words.sample(views.described, self.tables[0])}.")
        return " ".join(said)

    def why_withheld(self, views: Views, group: Group | None = None) -> str:
        return why_withheld(views, self.tables, self.codes(views) if self.codes else (), group)

    def why_absent(self, views: Views, group: Group | None = None) -> str:
        return self.why_withheld(views, group) or self.needs

    def spec(self, views: Views, rows: pl.DataFrame) -> Spec:
        return self.draw(views)(rows, "Year" if views.settings.clock == "calendar" else "Years from interview")


def why_withheld(views: Views, tables: Sequence[str], codes: Sequence[str] = (), group: Group | None = None) -> str:
    if not set(tables) & set(views.held):
        return words.not_held(next(name for name in tables if name not in DERIVED), views.described)
    return views.why_absent(tables, codes, group)


def _shows(rows: pl.DataFrame, column: str) -> bool:
    return column in rows and not rows[column].cast(pl.String).drop_nulls().is_in(["", "false"]).all()


def _map(views: Views) -> Draw:
    return lambda rows, time: choropleth.spec(views.shapes or {}, rows)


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
        "transform": [{"calculate": f"datum.period + (datum.early ? '{_TRUNCATED}' : '')", "as": "column"}],
        "usermeta": {"fewest": _THIN_CELL},
    }


def _curves(column: str, title: str, digits: str, interpolate: str) -> Callable[[Views], Draw]:
    def draw(rows: pl.DataFrame, time: str) -> Spec:
        dashes = {"domain": ["Enough intervals", "Few, or truncated"], "range": [[1, 0], [2, 3]]}
        encoding = {
            "x": marks.whole_numbers("month", "Months since the earlier event"),
            "y": number(column, title),
            "color": marks.colours(marks.distinct(rows)),
            "strokeDash": text("standing", None, scale=dashes),
            "tooltip": [text("series", "Interval"), number("month", "Month"), number(column, title, format=digits)],
        }
        standing = {"calculate": "datum.caution == '' ? 'Enough intervals' : 'Few, or truncated'", "as": "standing"}
        line = layer("line", None, encoding, strokeWidth=1.8, interpolate=interpolate)
        return marks.single([line], height=280) | {"transform": [standing]}

    return lambda views: draw


_MIDDLE = "A period is drawn at its middle."
_GREY = {"early": "Periods on grey are truncated: the survey lacks the older women of those years."}
_DOTTED = {"caution": "Any line to a hollow mark is dotted."}
_OVER_TIME = {"lower": "Bands and bars are 95% intervals.", **_GREY, **_DOTTED}
_WINDOW = "For intervals begun in the {window} months before the interview."

_BARS = "Bars are 95% intervals."
_UNADJUSTED = "They are not adjusted for their number."
_RATIOS, _TOTALS = (("estimates", name, f"corrected_{name}", f"smoothed_{name}") for name in ("pprs", "tfr"))
_GO_ON = f"The share of women who would go on to the next birth at each period's rates. {_MIDDLE}"

CHARTS = {
    "ratios": Chart(
        "Parity progression ratios",
        _GO_ON,
        "pprs",
        lambda views: trends.ratios,
        _RATIOS,
        lambda views: BIRTHS,
        key=_OVER_TIME,
    ),
    "pprs": Chart(
        "Parity progression ratios",
        _GO_ON,
        "pprs",
        lambda views: trends.progressions,
        _RATIOS,
        lambda views: BIRTHS,
        key=_OVER_TIME,
    ),
    "progressions": Chart(
        "Each progression over time", _GO_ON, "pprs", lambda views: trends.progressions, _RATIOS, key=_OVER_TIME
    ),
    "tfr": Chart(
        "Total fertility",
        _MIDDLE,
        "tfr",
        lambda views: trends.tfr,
        _TOTALS,
        lambda views: views.totals,
        key=_OVER_TIME,
    ),
    "trend": Chart(
        "Total fertility",
        _MIDDLE,
        "tfr",
        lambda views: trends.lead,
        _TOTALS,
        lambda views: views.totals[:1],
        key=_OVER_TIME,
    ),
    "surveys": Chart(
        "Each survey's own estimates, and the pooled series",
        "Thin lines are the corrected yearly estimates of each survey alone.",
        "surveys_trend",
        lambda views: trends.surveys,
        ("tfr_by_survey",),
        lambda views: views.totals,
        needs="It is drawn for all women.",
        key={
            "line": "The thick line is the smoothed series, with each survey's misreporting taken out as far as the "
            "others show it.",
            "line_lower": "Its band is the 95% interval.",
        },
    ),
    "components": Chart(
        "Birth-order components of total fertility",
        "Plain estimates. Multiplicative: the product of the ratios up to that order. Additive: the sum of its "
        "age-specific rates, which can pass 1. Their sampling errors are not estimated.",
        "components",
        lambda views: trends.components,
        ("components",),
        key=_GREY | _DOTTED,
    ),
    "asfr": Chart(
        "Fertility rates by age",
        "Each line is one period.",
        "asfr",
        lambda views: trends.by_age,
        ("estimates", "asfr"),
    ),
    "groups": Chart(
        "Groups side by side",
        "",
        "latest",
        lambda views: comparisons.groups,
        (*_TOTALS, *_RATIOS),
        key={"lower": _BARS},
    ),
    "ranking": Chart(
        "Groups in order",
        "From the highest down.",
        "ranked",
        lambda views: comparisons.ranking,
        (*_TOTALS, *_RATIOS),
        needs="It needs a run with --by.",
        key={
            "lower": f"{_BARS} Where they overlap much, the order is uncertain.",
            "whole": "The orange line is the figure for all together.",
            "replacement": f"The dashed upright line is replacement level, {REPLACEMENT}.",
        },
    ),
    "map": Chart(
        "Map",
        "Names and figures are printed where they fit.",
        "mapped",
        _map,
        (*_TOTALS, *_RATIOS),
        needs="A map needs a run with --map FILE, and estimates for its regions.",
        key={"caution": "Hatched regions are doubtful."},
    ),
    "contrasts": Chart(
        "Differences",
        "The first less the second.",
        "contrasts",
        lambda views: comparisons.contrasts,
        ("differences", "contrasts"),
        key={"lower": f"{_BARS} One that crosses zero is within sampling error. {_UNADJUSTED}"},
    ),
    "pathways": Chart(
        "Why total fertility changed",
        words.PATHWAYS,
        "pathways",
        lambda views: comparisons.pathways,
        ("pathways",),
        needs="It needs smoothed estimates of two periods.",
        key={"lower": _BARS},
    ),
    "decomposition": Chart(
        "Which progressions made the difference",
        "Each progression's part of the difference in the TFR up to the 8th birth. The eight add up to the last row.",
        "decomposition",
        lambda views: comparisons.decomposition,
        ("decomposition",),
        key={"lower": f"{_BARS} {_UNADJUSTED}"},
    ),
    "cohorts": Chart(
        "Cohort and period ratios",
        "A cohort is a five-year age group of 25 or older, drawn at the year when it reached the mean age for that "
        "birth. A projection completes it at the last five years' rates. Flagged estimates are left out.",
        "cohorts_and_periods",
        lambda views: trends.cohorts,
        ("cohort_pprs",),
        needs="It needs the period ratios too, and cohorts of enough women.",
        key={"lower": "Bands and bars are 95% intervals."},
    ),
    "rates": Chart(
        "Rates by period and interval",
        "The share of those still at risk who go on within the year. Row 0 is the year of the earlier event. From a "
        "woman's own birth, a row is the age she reaches in the year, from 10 on. "
        f"Grey cells have under {_THIN_CELL} women at risk.",
        "rates",
        lambda views: _rates,
        ("rates",),
        key={"early": f"Narrow cells ({_TRUNCATED}) are in truncated periods."},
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
