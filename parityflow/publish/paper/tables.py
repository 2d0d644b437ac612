"""A version's tables, laid out for a paper: a section for each group, and an interval with each estimate."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from parityflow.publish import words
from parityflow.publish.findings import UNADJUSTED
from parityflow.publish.findings.claims import DIGITS
from parityflow.publish.paper.table import Aside, Cell, Figure, Table, interval
from parityflow.publish.views import Views, choice
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import BIRTHS, GROUP

Row = Mapping[str, Any]
Lines = Iterator[list[Cell]]

_FOOTNOTES = {
    "*": "Rests on few women, and is unreliable.",
    "^": "Biased, because the survey lacks the older women of that period.",
    "†": "Covers only some ages or years of life, and is not the population's total fertility.",
    "+": "Stops at the eighth birth, and so leaves out over 5% of births.",
    "~": "Not corrected, because the correction cannot be made here.",
}
_ORDERS = {code: words.ordinal(order) for order, code in enumerate(BIRTHS, start=1)}
_COHORT_COLUMNS = {
    "children_ever_born": ("Children ever born", 2),
    "childless": ("Share childless", 3),
    "median_age_at_first_birth": ("Median age at first birth", 1),
}
_INTERVAL_COLUMNS = {"quantum": ("Quantum", 3), "median": ("Median", 1), "trimean": ("Trimean", 1)}


@dataclass(frozen=True)
class Request:
    views: Views
    groups: pl.DataFrame
    period: int | None
    measure: str | None

    def of(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Periods that overlap are printed only if their width is asked for."""
        if "width" in rows:
            rows = rows.filter(width=choice.width(self.views, self.period, self.views.main_width))
        if "rolling" in rows and self.period is None:
            rows = rows.filter(~pl.col("rolling"))
        return rows.join(self.groups, on=GROUP, how="semi", maintain_order="left")

    def table(
        self, title: str, header: Sequence[str], rows: pl.DataFrame, lines: Callable[[pl.DataFrame], Lines], *notes: str
    ) -> Table:
        manifest = self.views.manifest
        body: list[list[Cell]] = []
        if "corrected" in rows:
            rows = _with_uncorrected(rows)
        for (dimension, group), own in rows.partition_by(GROUP, as_dict=True).items():
            body += [[words.group(dimension, group, manifest)], *lines(own)]
        return Table(title, header, body, [*notes, *self.notes(rows)])

    def notes(self, rows: pl.DataFrame) -> list[str]:
        manifest, said = self.views.manifest, []
        if "corrected" in rows:
            corrected = "Estimates are corrected for age truncation and lost dates, unless called plain."
            plain = words.why_plain(manifest) if self.views.corrected else "Estimates are not corrected."
            said.append(corrected if rows["corrected"].any() else plain)
        said += ["95% confidence intervals are in brackets."] * (manifest["settings"]["se"] != "none")
        said += ["Year -1 is the 12 months before the interview."] * (manifest["settings"]["clock"] != "calendar")
        return [*said, *words.restrictions(manifest), f"Source: {manifest['title']}, {words.sample(manifest)}."]


def printed(
    views: Views, name: str, group: str | None, by: str | None, period: int | None, measure: str | None
) -> Table:
    make, sources = TABLES[one_of(name, list(TABLES), "printed table")]
    if not set(sources) & set(views.held):
        raise InputError(words.not_held(sources[0], views.manifest))
    if group and by:
        raise InputError("give --group or --by, not both.")
    if measure and name not in ("tfr", "contrasts"):
        raise InputError(f"the table '{name}' takes no --measure.")
    groups = views.groups
    if group:
        groups = pl.DataFrame([choice.group(views, group)], GROUP, orient="row")
    elif by:
        groups = groups.filter(
            pl.col("dimension").is_in([views.dimensions[0], one_of(by, views.dimensions, "grouping")])
        )
    table = make(Request(views, groups, period, measure))
    if not any(isinstance(cell, Figure) and cell.value is not None for row in table.rows for cell in row):
        raise InputError(f"this version has no estimates for the table '{name}' as chosen. The run's warnings say why.")
    return table


def _with_uncorrected(rows: pl.DataFrame) -> pl.DataFrame:
    """Among corrected estimates, a plain one needs a footnote."""
    return rows.with_columns(uncorrected=~pl.col("corrected") & rows["corrected"].any())


def _figure(row: Row | None, digits: int, of: str = "value", scale: int = 1) -> Figure:
    if row is None or row[of] is None:
        return Figure(None, digits)
    beside = "plain_" * (of == "plain")
    marks = row[f"{beside}marks"] + "+" * bool(row.get(f"{beside}capped")) + "~" * bool(row.get("uncorrected"))
    return Figure(scale * row[of], digits, tuple(_FOOTNOTES[mark] for mark in marks))


def _interval(row: Row | None, digits: int, of: str = "value", scale: int = 1) -> str:
    prefix = "" if of == "value" else f"{of}_"
    if row is None or row[f"{prefix}lower"] is None:
        return ""
    return interval(scale * row[f"{prefix}lower"], scale * row[f"{prefix}upper"], digits)


def _stacked(label: str, rows: Sequence[Row | None], digits: int, scale: int = 1) -> Lines:
    """Estimates, with their intervals on a line below."""
    yield [label, *(_figure(row, digits, scale=scale) for row in rows)]
    if any(intervals := [Aside(_interval(row, digits, scale=scale)) for row in rows]):
        yield ["", *intervals]


def _crossed(rows: pl.DataFrame, down: str, codes: Sequence[Any]) -> Iterator[tuple[str, list[Row | None]]]:
    for (label,), own in rows.partition_by(down, as_dict=True).items():
        by_code = {row["code"]: row for row in own.to_dicts()}
        if own["value"].count():
            yield str(label), [by_code.get(code) for code in codes]


def _present(rows: pl.DataFrame, codes: Sequence[str]) -> list[str]:
    return [code for code in codes if rows.filter(code=code)["value"].count()]


def _pprs(request: Request) -> Table:
    rows = request.of(request.views.pprs).filter(pl.col("code").is_in(BIRTHS))
    codes = _present(rows, BIRTHS)

    def lines(own: pl.DataFrame) -> Lines:
        for period, cells in _crossed(own, "period", codes):
            yield from _stacked(period, cells, 3)

    note = "Each is the share of women with one birth fewer who would go on to this birth at the period's rates."
    header = ["Period", *(f"{_ORDERS[code]} birth" for code in codes)]
    return request.table("Period parity progression ratios", header, rows, lines, note)


def _tfr(request: Request) -> Table:
    views = request.views
    codes = [choice.measure(views, views.tfr, request.measure)] if request.measure else views.methods
    rows = request.of(views.tfr).filter(pl.col("code").is_in(codes))
    beside = [rows.filter(code=code)["plain"].count() > 0 for code in codes]
    errors = rows["lower"].count() > 0
    header = ["Period"]
    for code, plain in zip(codes, beside, strict=True):
        header += [words.method(code, views.settings.get("to_age")), *["95% CI"] * errors, *["Plain"] * plain]

    def lines(own: pl.DataFrame) -> Lines:
        for period, cells in _crossed(own, "period", codes):
            line: list[Cell] = [period]
            for row, plain in zip(cells, beside, strict=True):
                line += [_figure(row, 2), *[_interval(row, 2)] * errors, *[_figure(row, 2, "plain")] * plain]
            yield line

    notes = ["The parity-based rate chains the progression ratios up to the eighth birth."] * ("parity" in codes)
    return request.table("Total fertility, in births per woman", header, rows, lines, *notes)


def _asfr(request: Request) -> Table:
    rows = request.of(request.views.asfr)
    ages = dict(rows["code", "series"].rows())

    def lines(own: pl.DataFrame) -> Lines:
        for period, cells in _crossed(own, "period", list(ages)):
            yield from _stacked(period, cells, 0, scale=1000)

    note = "n/a: the survey saw no woman of that age. The oldest age group of an earlier period is seen only in part."
    return request.table("Births per 1,000 woman-years, by age", ["Period", *ages.values()], rows, lines, note)


def _compared(request: Request, rows: pl.DataFrame) -> pl.DataFrame:
    """One group's periods, or else the whole survey's periods and then the groups of each grouping."""
    rows = _with_uncorrected(request.of(rows))
    between_periods = pl.col("between") == "periods"
    if request.groups.height > 1:
        rows = rows.filter(~between_periods | (pl.col("dimension") == request.views.dimensions[0]))
    headings = [
        words.group(dimension, group, request.views.manifest) if between == "periods" else f"By {dimension}, {period}"
        for dimension, group, between, period in rows["dimension", "group", "between", "period"].rows()
    ]
    return rows.with_columns(heading=pl.Series(headings, dtype=pl.String))


def _contrasts(request: Request) -> Table:
    views = request.views
    rows = views.contrasts.drop_nulls("value")
    own = rows.join(request.groups.filter(pl.col("dimension") == pl.last("dimension")), on=GROUP, how="semi")
    one_grouping = request.groups["dimension"].n_unique() <= 2 and own.height
    code = choice.measure(views, own if one_grouping else rows, request.measure)
    rows = _compared(request, rows.filter(code=code))
    body: list[list[Cell]] = []
    for (heading,), own in rows.partition_by("heading", as_dict=True).items():
        body.append([str(heading)])
        for row in own.to_dicts():
            digits = DIGITS[row["kind"]]
            sides = [Figure(row[side], digits) for side in ("own", "versus")]
            body.append([row["label"], *sides, _figure(row, digits), _interval(row, digits), words.p_value(row["p"])])
    title = f"Differences between periods and groups ({words.measure(code, views.settings.get('to_age'))})"
    return Table(
        title, ["Comparison", "First", "Second", "Difference", "95% CI", "p"], body, [UNADJUSTED, *request.notes(rows)]
    )


def _decomposition(request: Request) -> Table:
    rows = _compared(request, request.views.decomposition)
    body: list[list[Cell]] = []
    for (heading, label), own in rows.partition_by("heading", "label", as_dict=True).items():
        body.append([f"{heading}: {label}"])
        body += [[row["series"], _figure(row, 2), _interval(row, 2)] for row in own.to_dicts()]
    title = "Differences in parity-based total fertility, by progression"
    notes = ["The eight parts add up to the difference in total fertility.", *request.notes(rows)]
    return Table(title, ["Progression", "Births per woman", "95% CI"], body, notes)


def _summaries(count: str, columns: Mapping[str, tuple[str, int]]) -> Callable[[pl.DataFrame], Lines]:
    def lines(own: pl.DataFrame) -> Lines:
        for row in own.to_dicts():
            line: list[Cell] = [row["series"], Figure(row[count], 0)]
            for name, (_, digits) in columns.items():
                line += [_figure(row, digits, name), Aside(_interval(row, digits, name))]
            yield line

    return lines


def _summary_header(columns: Mapping[str, tuple[str, int]]) -> list[str]:
    return [cell for title, _ in columns.values() for cell in (title, "95% CI")]


def _cohorts(request: Request) -> Table:
    header = ["Age", "Women", *_summary_header(_COHORT_COLUMNS)]
    note = "Women are unweighted. A median is n/a unless half had a birth before the age at which the group begins."
    rows = request.of(request.views.cohorts)
    return request.table(
        "Fertility of cohorts, by age at the interview", header, rows, _summaries("women", _COHORT_COLUMNS), note
    )


def _cohort_pprs(request: Request) -> Table:
    rows = request.of(request.views.cohort_pprs)
    codes = _present(rows, BIRTHS)

    def lines(own: pl.DataFrame) -> Lines:
        for ages, cells in _crossed(own, "ages", codes):
            finished = any(row and row["finished"] for row in cells)
            yield from _stacked(ages + ", so far" * (not finished), cells, 3)
            projected = [_figure(row, 3, "projected_ppr") for row in cells]
            if not finished and any(one.value is not None for one in projected):
                yield [f"{ages}, projected", *projected]

    note = "A projection completes the cohort at the last five years' rates by age and parity."
    header = ["Age at interview", *(f"{_ORDERS[code]} birth" for code in codes)]
    return request.table("Cohort parity progression ratios", header, rows, lines, note)


def _intervals(request: Request) -> Table:
    settings = request.views.settings
    note = (
        f"For intervals begun in the {settings['window']} months before the interview. Quantum is the share closed "
        f"within {settings['horizon']} months; the median and trimean are those intervals', in months."
    )
    header = ["Progression", "Intervals", *_summary_header(_INTERVAL_COLUMNS)]
    rows = request.of(request.views.intervals)
    return request.table("Birth intervals", header, rows, _summaries("intervals", _INTERVAL_COLUMNS), note)


# Each printed table, and the published tables of which it needs one.
TABLES: dict[str, tuple[Callable[[Request], Table], list[str]]] = {
    "pprs": (_pprs, ["pprs", "corrected_pprs"]),
    "tfr": (_tfr, ["tfr", "corrected_tfr"]),
    "asfr": (_asfr, ["asfr"]),
    "contrasts": (_contrasts, ["contrasts"]),
    "decomposition": (_decomposition, ["decomposition"]),
    "cohorts": (_cohorts, ["cohorts"]),
    "cohort_pprs": (_cohort_pprs, ["cohort_pprs"]),
    "intervals": (_intervals, ["intervals"]),
}
