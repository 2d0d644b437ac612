"""The report's data, packed small: rounded as shown, by column, and compressed."""

import base64
import gzip
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import polars as pl
from pydantic_core import to_json

from parityflow.publish import labels, legend, words
from parityflow.publish.grid import Layout
from parityflow.publish.layouts import LAYOUTS
from parityflow.publish.report.readers_words import for_readers
from parityflow.publish.report.specs import CHARTS, Chart, why_withheld
from parityflow.publish.views import Views, choice
from parityflow.schemas.names import BASES, GROUP, Basis
from parityflow.schemas.outputs import OUTPUTS
from parityflow.schemas.plan import Group

MOST_ROWS = 160_000

_FIGURE = ["value", "lower", "upper", "caution", "marks"]
_ESTIMATE = ["code", "series", "width", "period", "year", *_FIGURE]
_TREND = [*_ESTIMATE, "early", "step", "stretch"]
_LINE = ["line", "line_lower", "line_upper"]
_DIFFERENCE = ["code", "series", "width", "period", "label", "between", "basis", *_FIGURE]
# For each view that a chart draws: what a reader calls it, and the columns that the chart uses.
_DRAWN = {
    "pprs": ("ratios over time", [*_TREND, "basis"]),
    "tfr": ("TFRs over time", [*_TREND, "basis"]),
    "surveys_trend": ("each survey's TFRs", ["code", "series", "survey", "period", "year", "value", "stretch", *_LINE]),
    "components": ("components", [*_TREND, "panel"]),
    "asfr": ("rates by age", [*_ESTIMATE, "rolling", "basis"]),
    "latest": ("side-by-side figures", [*_ESTIMATE, "label", "basis"]),
    "ranked": ("rankings", [*_ESTIMATE, "label", "basis", "whole", "replacement"]),
    "mapped": ("maps", [*_ESTIMATE, "basis", "kind", "band", "band_order", "shade"]),
    "contrasts": ("differences", _DIFFERENCE),
    "pathways": (
        "parts of changes",
        ["code", "series", "width", "period", "versus_period", "label", "basis", *_FIGURE],
    ),
    "decomposition": ("parts of differences", _DIFFERENCE),
    "cohorts_and_periods": ("cohorts against periods", [*_ESTIMATE[:-2], "source", "stretch", "basis"]),
    "rates": ("heat maps", ["code", "width", "period", "last_year", "interval", "value", "women", "early"]),
    "birth_function": ("birth functions", ["series", "caution", "month", "birth_function", "smoothed_hazard"]),
}
_BY_BASIS = ["pprs", "tfr", "asfr", "latest", "ranked", "mapped", "contrasts", "pathways"]
_PLAIN = ["components", "rates", "birth_function", "intervals", "tempo", "cohorts", "cohort_lines", "medians"]
_CHARTS = [name for name in CHARTS if name not in ("ratios", "pprs", "groups", "contrasts")]
# The columns that any table uses, if its view has them.
_TABULATED = ["code", "series", "width", "year", "kind", "marks"]
# The page shows the decomposition as a chart, which wants a decimal more than the table has.
_LAYOUTS = {name: layout for name, layout in LAYOUTS.items() if name not in ("decomposition", "change_contrasts")}


def other_bases(views: Views) -> list[Basis]:
    """Those that a reader can choose in place of the estimates."""
    quoted = {*_rows(views, "latest")["basis"]}
    return [basis for basis in BASES if basis in views.figures["basis"] and {basis} != quoted]


def _rows(views: Views, name: str) -> pl.DataFrame:
    """The estimates have two TFRs. A basis that is chosen shows all its methods."""
    rows: pl.DataFrame = getattr(views, name)
    # The parts of a change are in the TFR's unit, and are no method of it.
    if name in _BY_BASIS and name != "pathways" and views.bases == BASES:
        return rows.filter((pl.col("kind") != "tfr") | pl.col("code").is_in(views.totals))
    return rows


def _sent() -> dict[str, tuple[str, dict[str, int]]]:
    """For each view: what a reader calls it, and the decimals of each column that the page uses."""
    sent = {view: (called, dict.fromkeys(columns, 3)) for view, (called, columns) in _DRAWN.items()}
    sent["birth_function"][1]["smoothed_hazard"] = 4
    for layout in _LAYOUTS.values():
        for view in layout.views:
            _, digits = sent.setdefault(view, (f"the table “{layout.title}”", {}))
            digits |= dict.fromkeys([*_TABULATED, layout.down, layout.across or layout.down], 0)
            for column in layout.columns:
                ends = [column.prefix + end for end in ("lower", "upper") if column.kind == "estimate"]
                decimals = 6 if column.kind == "p" else column.digits + round(math.log10(column.scale))
                digits |= dict.fromkeys([column.field, *ends], decimals)
    return sent


def payload(views: Views) -> tuple[str, list[str]]:
    """The data as base64, and a sentence for each view that has had to leave groups out."""
    groups = views.groups.with_row_index("id")
    packed, omissions = {}, []
    of_basis = {"": views} | {basis: views.of_bases(basis) for basis in other_bases(views)}
    for name, (called, digits) in _sent().items():
        for basis in of_basis if name in _BY_BASIS else [""]:
            rows, omitted = _within_budget(_rows(of_basis[basis], name), groups)
            rows = rows.select("id", *(column for column in digits if column in rows))
            packed[f"{basis} {name}".strip()] = {
                "omitted": omitted,
                "isPlain": name in _PLAIN,
                "columns": _pack(rows, digits) if rows.height else {},
            }
            if omitted:
                omissions.append(f"{basis} {called} for {len(omitted):,} of the {groups.height:,} groups".strip())
    content = {
        "groups": [
            {"dimension": dimension, "label": label, "name": words.group(dimension, label, views.described)}
            for dimension, label in views.groups.rows()
        ],
        "views": packed,
        "charts": {name: _chart(CHARTS[name], of_basis) for name in _CHARTS},
        "tables": {name: _table(layout, of_basis) for name, layout in _LAYOUTS.items()},
        "flags": {name: flag._asdict() for name, flag in legend.FLAGS.items()},
        "restrictions": words.restrictions(views.described),
        "leftOut": {by: views.note_left_out(groups.filter(dimension=by)) for by in views.dimensions},
        "digits": labels.DIGITS,
        "regions": views.shapes,
        "progressions": {code: labels.heading(code) for code in views.rates["code"].unique(maintain_order=True)},
        "measure": choice.measure(views, views.latest, None),
    }
    # Several times quicker than the standard library on long lists of numbers.
    text = to_json(content, inf_nan_mode="null")
    return base64.b64encode(gzip.compress(text, compresslevel=4, mtime=0)).decode(), omissions


def _chart(chart: Chart, of_basis: Mapping[str, Views]) -> dict[str, Any]:
    views = of_basis[""]
    rows = next((rows for one in of_basis.values() if (rows := chart.rows(one)).height), None)
    if rows is not None and chart.view == "pathways":
        # The page draws one group at a time.
        rows = rows.filter(label=rows["label"][0])
    return {
        "view": chart.view,
        "codes": chart.codes and {basis: chart.codes(one) for basis, one in of_basis.items()},
        "spec": {} if rows is None else chart.spec(views, _for_spec(rows)),
        "note": chart.fixed_note(views),
        "key": list(chart.key.items()),
        "needs": for_readers(chart.needs),
        **_reasons(chart.why_withheld, chart.view, of_basis),
    }


def _table(layout: Layout, of_basis: Mapping[str, Views]) -> dict[str, Any]:
    views, tables = of_basis[""], [name for name in layout.tables or layout.views if name in OUTPUTS]
    # The page's heading cites all the women, so a table of fewer says whose it is.
    fewer = tables and tables[0] in views.held and words.latest_only(views.described, tables[0])
    whose = f" These are the {words.sample(views.described, tables[0])}." if fewer else ""

    def why(one: Views, group: Group | None) -> str:
        return why_withheld(one, tables, (), group) if tables else ""

    return asdict(layout) | {
        "columns": [asdict(column) | {"prefix": column.prefix} for column in layout.columns],
        "headings": list(layout.headings.items()),
        "note": layout.noted(views.settings) + whose,
        **_reasons(why, layout.views[0], of_basis),
    }


def _reasons(why: Callable[[Views, Group | None], str], view: str, of_basis: Mapping[str, Views]) -> dict[str, Any]:
    """By basis: why a figure is empty, and why it is for each group that the plan names."""
    views = of_basis[""]
    named = {(one.dimension, one.group) for one in views.plan.withheld}
    groups = enumerate(views.groups.rows())
    apart = {number: (dimension, label) for number, (dimension, label) in groups if (dimension, label) in named}
    absent, absent_for = {}, {}
    for basis, one in of_basis.items():
        own = one if view in _BY_BASIS else views
        absent[basis] = for_readers(why(own, None))
        absent_for[basis] = {number: for_readers(why(own, group)) for number, group in apart.items()}
    return {"absent": absent, "absentFor": absent_for}


def _for_spec(rows: pl.DataFrame) -> pl.DataFrame:
    """Every group's rows make one spec, which need not list the panels of hundreds of comparisons."""
    if "caution" in rows and "value" in rows and rows.height:
        # Another basis can have any caution, and the page drops from the legend those that are not drawn.
        rows = pl.concat(
            [rows, *(rows.drop_nulls("value").head(1).with_columns(caution=pl.lit(one)) for one in legend.CAUTIONS)]
        )
    return rows.with_columns(label=pl.lit("")) if "pair" in rows else rows


def _within_budget(view: pl.DataFrame, groups: pl.DataFrame) -> tuple[pl.DataFrame, list[int]]:
    """Groups are kept whole, those of the coarsest groupings first."""
    rows = view.join(groups, on=GROUP, maintain_order="left")
    if rows.height <= MOST_ROWS:
        return rows, []
    sizes = rows.group_by("dimension", "id").len().sort(pl.len().over("dimension"), "id")
    omitted = sizes.filter(pl.col("len").cum_sum() > MOST_ROWS)["id"].to_list()
    return rows.filter(~pl.col("id").is_in(omitted)), omitted


def _pack(rows: pl.DataFrame, digits: dict[str, int]) -> dict[str, Any]:
    """Text is sent once, with its place for each row. Numbers are rounded once, so that none is rounded twice."""
    columns: dict[str, Any] = {}
    for column in rows.iter_columns():
        if column.dtype == pl.String:
            column = column.fill_null("")
            levels = column.unique(maintain_order=True)
            places = column.cast(pl.Enum(levels)).to_physical()
            columns[column.name] = {"levels": levels.to_list(), "values": places.to_list()}
        elif column.dtype == pl.Float64:
            values = rounded(column, digits[column.name])
            if "kind" in rows and column.name != "p":
                values = rounded(column, labels.DIGITS["tfr"]).zip_with(rows["kind"] == "tfr", values)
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
