"""`table` and `chart` on an output folder: its countries in the same years."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.publish import legend, words
from parityflow.publish.catalog.rows import listed_rows
from parityflow.publish.catalog.trends import BASES, Country, Trend, alike, countries, trend
from parityflow.publish.findings.claims import listed
from parityflow.publish.paper.table import Aside, Cell, Figure, Table, interval
from parityflow.publish.report import marks
from parityflow.publish.report.charts import Drawing
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import BIRTHS, CHAINED, TFR_METHODS

_YEARS_APART, _MOST_COLUMNS = 5, 6
_USUAL_RATIO = "2_to_3"
_TITLES = {"tfr": "Total fertility", "pprs": "Parity progression ratios"}


@dataclass(frozen=True)
class Wanted:
    name: str
    group: str | None = None
    period: int | None = None
    measure: str | None = None
    plain: bool = False
    years: Sequence[int] = ()


@dataclass(frozen=True)
class _Compared:
    countries: list[Country]
    rows: pl.DataFrame
    """Their estimates for periods of one width, with `country` and `basis`."""
    wanted: Wanted


def printed(out: Path, wanted: Wanted) -> Table:
    """TFRs have a column for each year. Ratios have one for each progression, and a section for each year."""
    compared = _compared(out, wanted, BIRTHS[:6])
    years = _years(compared.rows, wanted, _MOST_COLUMNS if wanted.name == "tfr" or wanted.measure else 1)
    rows = compared.rows.filter(pl.col("last_year").is_in(years))
    periods = rows.sort("last_year")["period"].unique(maintain_order=True).to_list()
    digits = words.DIGITS["tfr" if wanted.name == "tfr" else "ppr"]
    body: list[list[Cell]] = []
    if wanted.name == "tfr" or wanted.measure:
        header, title = periods, f"{_TITLES[wanted.name]} by country ({rows['series'][0].lower()})"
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
    return Table(title, ["Country", "Estimates", *header], body, [*notes, *_notes(compared, rows)], labels=2)


def drawing(out: Path, wanted: Wanted) -> Drawing:
    """A panel for each country, on the same axes."""
    compared = _compared(out, wanted, [_USUAL_RATIO])
    rows = compared.rows.with_columns(panel="country").sort("first_year", maintain_order=True)
    if rows["basis"].n_unique() > 1:
        rows = rows.with_columns(panel=pl.format("{} ({})", "country", "basis"))
    gaps = (pl.col("first_year") > pl.col("last_year").shift() + 1).fill_null(False)
    rows = rows.with_columns(stretch=gaps.cum_sum().over("country"))
    unit = "Births per woman" if wanted.name == "tfr" else "Share who go on"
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
    used = "".join(rows["marks"])
    notes += [f"Hollow marks: {flag.meaning}" for flag in legend.FLAGS.values() if flag.doubt and flag.mark in used]
    notes += ["The total stops at the eighth birth, which leaves out over 5% of births in some years."] * rows[
        "capped"
    ].any()
    width = rows["width"][0]
    chosen = [rows["series"][0].lower(), "single years" if width == 1 else f"periods of {width} years"]
    text = " ".join([*notes, *_notes(compared, rows)])
    return Drawing(spec, rows, rows.to_dicts(), f"{_TITLES[wanted.name]} by country", chosen, text)


def _compared(out: Path, wanted: Wanted, usual_ratios: Sequence[str]) -> _Compared:
    one_of(wanted.name, list(_TITLES), "comparison of countries")
    if wanted.measure:
        one_of(wanted.measure, TFR_METHODS if wanted.name == "tfr" else CHAINED, "measure")
    found = countries(listed_rows(out), out)
    trends: list[tuple[Country, Trend | None]]
    if wanted.name == "tfr" and not wanted.measure:
        trends = list(zip(found, alike(found, wanted.plain, wanted.group), strict=True))
        if {"parity", "parity_open"} <= {own.code for _, own in trends if own}:
            # Some lack the births after the eighth, so all stop there, and are flagged where that matters.
            trends = [(one, trend(one.result, "parity", wanted.plain, wanted.group)) for one in found]
    else:
        codes = [wanted.measure] if wanted.measure else usual_ratios
        trends = [(one, trend(one.result, code, wanted.plain, wanted.group)) for one in found for code in codes]
    kept = [(one, own) for one, own in trends if own and one.result.manifest["settings"]["clock"] == "calendar"]
    if not kept:
        of = f" for the group '{wanted.group}'" if wanted.group else ""
        raise InputError(f"{out}: no country has such estimates{of} by calendar year.")
    if wanted.name == "tfr":
        # A column must hold one measure.
        [(usual, _)] = Counter(own.measure for _, own in kept).most_common(1)
        kept = [(one, own) for one, own in kept if own.measure == usual]
    rows = pl.concat(_labelled(one, own) for one, own in kept)
    widths = list(map(str, rows["width"].unique().sort()))
    width = int(one_of(str(wanted.period or widths[0]), widths, "period width"))
    return _Compared(found, rows.filter(width=width), wanted)


def _labelled(country: Country, own: Trend) -> pl.DataFrame:
    facts = {"country": country.title, "basis": own.basis, "code": own.code, "series": own.measure}
    return own.rows.select(
        *(
            "first_year",
            "last_year",
            "year",
            "period",
            "width",
            "value",
            "lower",
            "upper",
            "caution",
            "marks",
            "capped",
        ),
        **{name: pl.lit(text) for name, text in facts.items()},
    )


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
        basis = ", ".join(own["basis"].unique(maintain_order=True))
        notes = [tuple(legend.meanings(cell.get("marks", "")).values()) for cell in cells]
        yield [
            country.title,
            basis,
            *(Figure(cell.get("value"), digits, note) for cell, note in zip(cells, notes, strict=True)),
        ]
        if any(intervals := [Aside(interval(cell.get("lower"), cell.get("upper"), digits)) for cell in cells]):
            yield ["", "", *intervals]


def _notes(compared: _Compared, rows: pl.DataFrame) -> Iterator[str]:
    yield from (meaning for basis, meaning in BASES.items() if basis in rows["basis"])
    if compared.wanted.group:
        yield f"Only the group “{compared.wanted.group}” counts."
    shown = [one for one in compared.countries if one.title in rows["country"]]
    if lacking := [one.title for one in compared.countries if one.title not in compared.rows["country"]]:
        yield f"There are no such estimates for {listed(lacking, len(lacking))}."
    for limit in dict.fromkeys(limit for one in shown for limit in one.limits):
        whose = [one.title for one in shown if limit in one.limits]
        yield f"{listed(whose, len(whose))}: {limit}"
    if faulty := [one.title for one in shown if any(notice["kind"] == "fault" for notice in one.result.notices)]:
        yield f"Faults were found in the data of {listed(faulty, len(faulty))}: see the reports."
    yield f"Source: {'; '.join(f'{one.lead.name}, version {one.lead.version}' for one in shown)}."
