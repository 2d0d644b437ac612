"""`table` and `chart` on an output folder: its countries in the same years."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.publish import grid, labels, legend
from parityflow.publish.catalog.places import Place, places
from parityflow.publish.catalog.rows import listed_rows
from parityflow.publish.layouts import LAYOUTS
from parityflow.publish.paper import tables
from parityflow.publish.paper.table import Aside, Cell, Figure, Table, interval
from parityflow.publish.report import comparisons, marks
from parityflow.publish.report.drawing import Drawing
from parityflow.publish.report.specs import CHARTS
from parityflow.publish.views import Views, reasons
from parityflow.publish.views.pathways import in_order_of_change
from parityflow.publish.views.rows import of_one_basis
from parityflow.publish.words import listed
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import AGE_RATES, BASES, BIRTHS, CHAINED, TFR_METHODS, TOTALS, Basis
from parityflow.schemas.survey import TOTAL

_YEARS_APART, _MOST_COLUMNS = 5, 6
_USUAL_RATIO = "2_to_3"
_TITLES = {"tfr": "Total fertility", "pprs": "Parity progression ratios"}


@dataclass(frozen=True)
class Wanted:
    name: str
    group: str | None = None
    period: int | None = None
    measure: str | None = None
    bases: Sequence[Basis] = BASES
    years: Sequence[int] = ()


@dataclass(frozen=True)
class _Compared:
    countries: list[Place]
    rows: pl.DataFrame
    """Their estimates of one basis, for periods of one width, with the place as `country`."""
    of_other_bases: pl.DataFrame
    wanted: Wanted


def printed(out: Path, wanted: Wanted) -> Table:
    """TFRs have a column for each year. Ratios have one for each progression, and a section for each year."""
    if wanted.name == "pathways":
        return _printed_pathways(_pathways(out, wanted))
    compared = _compared(out, wanted, BIRTHS[:6])
    years = _years(compared.rows, wanted, _MOST_COLUMNS if wanted.name == "tfr" or wanted.measure else 1)
    rows = compared.rows.filter(pl.col("last_year").is_in(years))
    periods = rows.sort("last_year")["period"].unique(maintain_order=True).to_list()
    digits = labels.DIGITS[rows["kind"][0]]
    body: list[list[Cell]] = []
    if wanted.name == "tfr" or wanted.measure:
        header, title = periods, f"{_TITLES[wanted.name]} by country ({rows['series'][0]})"
        body += _lines(compared, rows, "period", header, digits)
    else:
        header, title = (
            rows.sort("code")["series"].unique(maintain_order=True).to_list(),
            f"{_TITLES['pprs']} by country",
        )
        for period in periods:
            body += [[period], *_lines(compared, rows.filter(period=period), "series", header, digits)]
    notes = ["95% confidence intervals are in brackets."] * bool(rows["lower"].count())
    if any(isinstance(cell, Figure) and cell.value is None for line in body for cell in line):
        notes.append("n/a: the country has no such estimate for those years.")
    return Table(title, ["Country", *header], body, [*notes, *_notes(compared, rows)])


def drawing(out: Path, wanted: Wanted) -> Drawing:
    """A panel for each country, on the same axes."""
    if wanted.name == "pathways":
        return _drawn_pathways(_pathways(out, wanted))
    compared = _compared(out, wanted, [_USUAL_RATIO])
    rows = compared.rows.with_columns(panel="country").sort("first_year", maintain_order=True)
    gaps = (pl.col("first_year") > pl.col("last_year").shift() + 1).fill_null(False)
    rows = rows.with_columns(stretch=gaps.cum_sum().over("country"))
    unit = labels.UNITS[rows["kind"][0]].capitalize()
    along = {
        "x": marks.whole_numbers("year", "Year"),
        "y": marks.number("value", unit),
        "detail": marks.text("stretch", None),
        "color": {"value": marks.COLOURS[0]},
    }
    band = along | {"y": marks.number("lower", unit), "y2": {"field": "upper"}}
    cautions = marks.cautions(rows)
    layers = [marks.layer("area", None, band, opacity=0.18), *marks.trend(along, cautions, [])]
    panels = dict(rows.select("country", "panel").iter_rows())
    order = [panels[one.title] for one in compared.countries if one.title in panels]
    spec = marks.panels(layers, "panel", order, columns=5)
    notes = ["Bands are 95% confidence intervals."] * bool(rows["lower"].count())
    notes += legend.hollow_marks(rows["caution"])
    notes += ["The total stops at the eighth birth, which leaves out over 5% of births in some years."] * rows[
        "capped"
    ].any()
    width = rows["width"][0]
    chosen = [rows["series"][0], "single years" if width == 1 else f"periods of {width} years"]
    text = " ".join([*notes, *_notes(compared, rows)])
    return Drawing(spec, rows, rows.to_dicts(), f"{_TITLES[wanted.name]} by country", chosen, text)


def _compared(out: Path, wanted: Wanted, usual_ratios: Sequence[str]) -> _Compared:
    one_of(wanted.name, [*_TITLES, "pathways"], "comparison of countries")
    if wanted.measure:
        one_of(wanted.measure, [*TOTALS, *TFR_METHODS, *AGE_RATES] if wanted.name == "tfr" else CHAINED, "measure")
    found = places(listed_rows(out), out)
    of_each = {one.title: one.views.of_bases(*wanted.bases) for one in found if one.views.settings.clock == "calendar"}
    codes = usual_ratios
    if wanted.measure:
        codes = [labels.MEASURE_OF_METHOD.get(wanted.measure, wanted.measure)]
    elif wanted.name == "tfr":
        # A column must hold one measure.
        codes = [
            code for code, _ in Counter(code for views in of_each.values() for code in views.totals[:1]).most_common(1)
        ]
    kept = [own for title, views in of_each.items() if (own := _of_place(title, views, codes, wanted.group)).height]
    if not kept:
        of = f" for the group '{wanted.group}'" if wanted.group else ""
        raise InputError(f"{out}: no country has such estimates{of} by calendar year.")
    rows, of_other_bases = of_one_basis(pl.concat(kept).with_columns(dimension=pl.lit(""), group="country"))
    widths = list(map(str, rows["width"].unique().sort()))
    width = int(one_of(str(wanted.period or widths[0]), widths, "period width"))
    return _Compared(found, rows.filter(width=width), of_other_bases, wanted)


def _of_place(title: str, views: Views, codes: Sequence[str], group: str | None) -> pl.DataFrame:
    """With every run of five years, so that countries surveyed in different years still meet."""
    rows = views.every_period.filter(_is_of(group), pl.col("code").is_in(codes)).with_columns(country=pl.lit(title))
    # A label that two groupings share stands for neither.
    return rows if rows["dimension"].n_unique() == 1 else rows.clear()


def _pathways(out: Path, wanted: Wanted) -> _Compared:
    """Each country has its own two periods, which its `section` names."""
    if wanted.measure or wanted.years:
        raise InputError("the pathways of countries take no --measure or --year.")
    found, parts = places(listed_rows(out), out), []
    for one in found:
        views = one.views.of_bases(*wanted.bases)
        rows = views.pathways.filter(_is_of(wanted.group), width=wanted.period or views.main_width)
        rows = rows.with_columns(country=pl.lit(one.title), section=pl.format("{} to {}", "versus_period", "period"))
        parts += [rows.with_columns(label="country")] if rows["dimension"].n_unique() == 1 else []
    if not parts:
        raise InputError(f"{out}: no country has smoothed estimates of two periods, as chosen.")
    return _Compared(found, pl.concat(parts), parts[0].clear(), wanted)


def _printed_pathways(compared: _Compared) -> Table:
    layout, rows = LAYOUTS["pathways"], compared.rows
    sections = rows.sort("last_year", "versus_last_year", descending=True, maintain_order=True)
    header, body = tables.body(replace(layout, stub="Country"), sections, grid.headings(layout, rows))
    brackets = ["95% confidence intervals are in brackets."] if rows["lower"].count() else []
    return Table(layout.title, header, body, [layout.note, *brackets, *_notes(compared, rows)])


def _drawn_pathways(compared: _Compared) -> Drawing:
    chart, rows = CHARTS["pathways"], in_order_of_change(compared.rows)
    spans, chosen = rows.unique("country", maintain_order=True), ["by country"]
    for (span,), own in spans.partition_by("section", as_dict=True).items():
        chosen.append(
            span if own.height == spans.height else f"{span} for {listed(own['country'].to_list(), own.height)}"
        )
    notes = " ".join([chart.caption, *legend.hollow_marks(rows["caution"]), *_notes(compared, rows)])
    return Drawing(comparisons.pathways(rows, ""), rows, rows.to_dicts(), chart.title, chosen, notes)


def _is_of(group: str | None) -> pl.Expr:
    spellings = [pl.col("group"), pl.format("{}={}", "dimension", "group")]
    if group:
        return pl.any_horizontal(one.str.to_lowercase() == group.lower() for one in spellings)
    return pl.col("dimension") == TOTAL


def _years(rows: pl.DataFrame, wanted: Wanted, most: int) -> list[int]:
    """By default the latest year that the most countries have, and every fifth year around it."""
    having = dict(rows.group_by("last_year").agg(pl.n_unique("country")).iter_rows())
    for year in wanted.years:
        if year not in having:
            raise InputError(
                f"--year: no country has a period that ends in {year}. They end from {min(having)} to {max(having)}."
            )
    best = max(having, key=lambda year: (having[year], year))
    apart = [year for year in having if (year - best) % max(_YEARS_APART, rows["width"][0]) == 0]
    return list(wanted.years) or sorted(apart, key=lambda year: (having[year], year))[-most:]


def _lines(
    compared: _Compared, rows: pl.DataFrame, across: str, header: Sequence[str], digits: int
) -> Iterator[list[Cell]]:
    for country in compared.countries:
        own = rows.filter(country=country.title)
        placed: dict[str, dict[str, Any]] = {row[across]: row for row in own.to_dicts()}
        cells = [placed.get(heading, {}) for heading in header]
        notes = [tuple(legend.meanings(cell.get("marks", "")).values()) for cell in cells]
        yield [
            country.title,
            *(Figure(cell.get("value"), digits, note) for cell, note in zip(cells, notes, strict=True)),
        ]
        if any(intervals := [Aside(interval(cell.get("lower"), cell.get("upper"), digits)) for cell in cells]):
            yield ["", *intervals]


def _notes(compared: _Compared, rows: pl.DataFrame) -> Iterator[str]:
    yield f"The estimates are {listed(rows['basis'].unique(maintain_order=True).to_list())}."
    yield from reasons.left_out(compared.of_other_bases)
    if compared.wanted.group:
        yield f"Only the group “{compared.wanted.group}” counts."
    shown = [one for one in compared.countries if one.title in rows["country"]]
    having = {*compared.rows["country"], *compared.of_other_bases["country"]}
    if lacking := [one.title for one in compared.countries if one.title not in having]:
        yield f"There are no such estimates for {listed(lacking, len(lacking))}."
    for limit in dict.fromkeys(limit for one in shown for limit in one.limits):
        whose = [one.title for one in shown if limit in one.limits]
        yield f"{listed(whose, len(whose))}: {limit}"
    if faulty := [one.title for one in shown if any(notice["kind"] == "fault" for notice in one.result.notices)]:
        yield f"Faults were found in the data of {listed(faulty, len(faulty))}: see the reports."
    yield f"Source: {'; '.join(f'{one.lead.name}, version {one.lead.version}' for one in shown)}."
