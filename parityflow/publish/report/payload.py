"""The report's data, packed small: rounded as shown, by column, and compressed."""

import base64
import gzip
from typing import Any

import polars as pl
from pydantic_core import to_json

from parityflow.publish import words
from parityflow.publish.report.specs import CHARTS
from parityflow.publish.views import Views, choice
from parityflow.schemas.names import COHORT_MEASURES, GROUP

MOST_ROWS = 160_000

_FIGURE = ["value", "lower", "upper", "caution", "marks"]
_ESTIMATE = ["code", "series", "width", "period", "year", *_FIGURE]
_BESIDE = ["corrected", "capped", "plain", *(f"plain_{name}" for name in [*_FIGURE[1:], "capped", "to_age"])]
_TREND = [*_ESTIMATE, "early", "step", "stretch"]
_DIFFERENCE = ["code", "series", "width", "period", "label", "between", "corrected", *_FIGURE]


def _with_errors(*names: str) -> list[str]:
    return [f"{name}{end}" for name in names for end in ("", "_lower", "_upper")]


_SUMMARIES = _with_errors("quantum", "median", "trimean")
# For each view: what a reader calls it, and the columns that the page uses.
_SENT = {
    "pprs": ("ratios over time", [*_TREND, *_BESIDE]),
    "tfr": ("TFRs over time", [*_TREND, *_BESIDE, "to_age"]),
    "components": ("components", [*_TREND, "panel"]),
    "asfr": ("rates by age", [*_ESTIMATE, "rolling"]),
    "latest": ("side-by-side figures", [*_ESTIMATE, *_BESIDE, "to_age", "kind", "label"]),
    "contrasts": ("differences", [*_DIFFERENCE, "kind", "p"]),
    "decomposition": ("parts of differences", _DIFFERENCE),
    "cohorts": ("cohorts", ["series", "marks", "women", *_with_errors(*COHORT_MEASURES)]),
    "cohort_pprs": ("cohort ratios", ["code", "series", "ages", "finished", "projected_ppr", *_FIGURE]),
    "cohorts_and_periods": ("cohorts against periods", [*_ESTIMATE[:-2], "basis", "stretch"]),
    "medians": ("medians", ["series", "cases", *_FIGURE]),
    "tempo": ("tempo by order", ["series", "width", "period", "additive", "mean_age_change", *_FIGURE]),
    "rates": ("heat maps", ["code", "width", "period", "last_year", "interval", "value", "women", "early"]),
    "intervals": ("interval summaries", ["series", "marks", "intervals", *_SUMMARIES]),
    "birth_function": ("birth functions", ["series", "caution", "month", "birth_function", "smoothed_hazard"]),
    "overlap": (
        "overlaps of surveys",
        ["series", "period", "earlier", "later", "earlier_estimate", "later_estimate", "value", "se", "marks"],
    ),
    "edits": ("status counts", ["series", "status", "women"]),
    "quality": ("quality checks", ["series", "unit", "value", "count", "out_of"]),
}
# Decimals, by column or by view, where they are not three.
_DIGITS = {"smoothed_hazard": 4, "tfr": 2, "quality": 0, "medians": 1, "p": 6}
_DIGITS |= dict.fromkeys(_with_errors("median", "trimean", "median_age_at_first_birth"), 1)
_DIGITS |= dict.fromkeys(_with_errors("children_ever_born"), 2)


def payload(views: Views) -> tuple[str, list[str]]:
    """The data as base64, and a sentence for each view that has had to leave groups out."""
    groups = views.groups.with_row_index("id")
    packed, omissions = {}, []
    for name, (called, columns) in _SENT.items():
        rows, omitted = _within_budget(getattr(views, name), groups)
        packed[name] = {"omitted": omitted, "columns": _pack(name, rows.select("id", *columns)) if rows.height else {}}
        if omitted:
            omissions.append(f"{called} for {len(omitted):,} of the {groups.height:,} groups")
    charts = {
        name: {
            "view": chart.view,
            "codes": chart.codes and chart.codes(views),
            "absent": chart.why_absent(views),
            "spec": chart.spec(views, rows) if (rows := _for_spec(chart.rows(views))).height else None,
        }
        for name, chart in CHARTS.items()
        if name not in ("ratios", "pprs")
    }
    content = {
        "groups": [
            {"dimension": dimension, "label": label, "name": words.group(dimension, label, views.manifest)}
            for dimension, label in views.groups.rows()
        ],
        "views": packed,
        "charts": charts,
        "statuses": words.STATUSES,
        "marks": words.MARKS | words.LABELS,
        "regions": views.regions,
        "whyPlain": words.why_plain(views.manifest),
        "progressions": {code: words.progression(code) for code in views.rates["code"].unique(maintain_order=True)},
        "measure": choice.measure(views, views.latest, None),
        "subscripts": {code: words.subscript(code) for code in views.pprs["code"].unique(maintain_order=True)},
    }
    # Several times quicker than the standard library on long lists of numbers.
    text = to_json(content, inf_nan_mode="null")
    return base64.b64encode(gzip.compress(text, compresslevel=4, mtime=0)).decode(), omissions


def _for_spec(rows: pl.DataFrame) -> pl.DataFrame:
    """Every group's rows make one spec, which need not list the panels of hundreds of comparisons."""
    return rows.with_columns(label=pl.lit("")) if "pair" in rows else rows


def _within_budget(view: pl.DataFrame, groups: pl.DataFrame) -> tuple[pl.DataFrame, list[int]]:
    """Groups are kept whole, those of the coarsest groupings first."""
    rows = view.join(groups, on=GROUP, maintain_order="left")
    if rows.height <= MOST_ROWS:
        return rows, []
    sizes = rows.group_by("dimension", "id").len().sort(pl.len().over("dimension"), "id")
    omitted = sizes.filter(pl.col("len").cum_sum() > MOST_ROWS)["id"].to_list()
    return rows.filter(~pl.col("id").is_in(omitted)), omitted


def _pack(view: str, rows: pl.DataFrame) -> dict[str, Any]:
    """Text is sent once, with its place for each row. Numbers are rounded once, so that none is rounded twice."""
    columns: dict[str, Any] = {}
    for column in rows.iter_columns():
        if column.dtype == pl.String:
            column = column.fill_null("")
            levels = column.unique(maintain_order=True)
            places = column.cast(pl.Enum(levels)).to_physical()
            columns[column.name] = {"levels": levels.to_list(), "values": places.to_list()}
        elif column.dtype == pl.Float64:
            values = rounded(column, _DIGITS.get(column.name, _DIGITS.get(view, 3)))
            if "kind" in rows and column.name != "p":
                values = rounded(column, _DIGITS["tfr"]).zip_with(rows["kind"] == "tfr", values)
            columns[column.name] = {"values": values.to_list()}
        else:
            columns[column.name] = {"values": column.cast(pl.Int64).to_list()}
    return columns


def rounded(column: pl.Series, digits: int) -> pl.Series:
    """As Python prints it. NumPy multiplies first, and would turn 0.0125, just above its tie, into 0.012."""
    exact = column.to_numpy()
    values = exact.round(digits)
    ties = abs(exact * 10**digits % 1 - 0.5) < 1e-6
    values[ties] = [round(value, digits) for value in exact[ties].tolist()]
    return pl.Series(values, nan_to_null=True)
