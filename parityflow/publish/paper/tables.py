"""A version's tables for a paper: a section for each group, an interval with each estimate, and flags as footnotes."""

from collections.abc import Iterator, Sequence

import polars as pl

from parityflow.publish import grid, legend, words
from parityflow.publish.grid import Entry, Heading, Layout
from parityflow.publish.layouts import LAYOUTS
from parityflow.publish.paper import bridge, chapter, regions
from parityflow.publish.paper.notes import notes as usual_notes
from parityflow.publish.paper.table import Aside, Cell, Figure, Table, interval
from parityflow.publish.views import Views, choice, counts, pathways, reasons
from parityflow.publish.views.regions import Asked
from parityflow.publish.views.rows import of_one_basis
from parityflow.schemas.errors import InputError, one_of
from parityflow.schemas.names import BASES, BIRTHS, GROUP, PERIOD
from parityflow.schemas.survey import TOTAL

TABLES = {name: layout for name, layout in LAYOUTS.items() if layout.tables}
_USUAL = ("group", "period", "measure", "basis")
# The options that each takes besides --by. Only `pathways` is among the TABLES, which have one layout each.
_TAKE = {
    "regions": ("period", "measure", "basis", "year"),
    "survey_report": ("group",),
    "bridge": _USUAL,
    "pathways": (*_USUAL, "year"),
}
_CONTRASTS = ("contrasts", "change_contrasts")


def printed(
    views: Views,
    name: str,
    group: str | None,
    by: str | None,
    period: int | None,
    measure: str | None,
    years: Sequence[int] = (),
) -> Table | list[Table]:
    one_of(name, list(TABLES | _TAKE), "printed table")
    given = {"group": group, "period": period, "measure": measure, "year": years, "basis": views.bases != BASES}
    for option in (option for option, value in given.items() if value and option not in _TAKE.get(name, _USUAL)):
        hint = " --year chooses the periods of 'regions', 'pathways' or a folder's countries." * (option == "year")
        raise InputError(f"the table '{name}' takes no --{option}.{hint}")
    if name == "regions":
        return regions.printed(views, Asked(by, measure, period, years))
    if group and by:
        raise InputError("give --group or --by, not both.")
    if name in TABLES:
        return _laid_out(views, name, group, by, period, measure, years)
    groups = _groups(views, group, by).rows()
    wholes = groups if group else views.wholes
    if name == "survey_report":
        return chapter.printed(views, groups, wholes)
    return bridge.printed(views, groups if by else wholes, period, measure)


def _laid_out(
    views: Views,
    name: str,
    group: str | None,
    by: str | None,
    period: int | None,
    measure: str | None,
    years: Sequence[int],
) -> Table:
    layout = TABLES[name]
    if not set(layout.tables) & set(views.held):
        raise InputError(words.not_held(layout.tables[-1], views.described))
    if measure and name not in ("tfr", *_CONTRASTS):
        raise InputError(f"the table '{name}' takes no --measure.")
    groups = _groups(views, group, by)
    codes = _codes(views, name, groups, measure)
    rows: pl.DataFrame = getattr(views, layout.views[0])
    rows = pathways.between(_of_period(views.every_pathway, views, period), years) if years else rows
    rows = _of_period(rows, views, period).join(groups, on=GROUP, how="semi", maintain_order="left")
    rows = rows if codes is None else rows.filter(pl.col("code").is_in(codes))
    rows, of_other_bases = of_one_basis(_in_sections(rows, views, name, each_change=bool(group or by)))

    columns = grid.headings(layout, rows)
    if not any(rows[one.column.field].count() for one in columns):
        why = views.why_absent(layout.tables, codes or (), groups.row(0) if group else None)
        raise InputError(f"this version has no estimates for the table '{name}' as chosen. {why}".strip())
    title, notes = layout.title, [layout.noted(views.settings)]
    if name in _CONTRASTS:
        title += f" ({rows['series'][0]})"
    if name == "tfr" and "tfr" in rows["code"]:
        notes.append(
            "The TFR by parity chains the progression ratios, with one ratio for every birth after the eighth."
        )
    has_intervals = any(one.has_interval for one in columns)
    notes += [*reasons.left_out(of_other_bases), *usual_notes(views, rows, layout.tables[0], has_intervals)]
    header, lines = body(layout, rows, columns)
    if layout.down == "period":
        cases = counts.cases(views, rows.select(*GROUP, *PERIOD, "section", "period").unique())
        if cases.height:
            header, lines = [*header, "Births"], list(_with_cases(lines, cases))
            notes.insert(1, "The numbers of women (n) and of births are unweighted.")
    return Table(title, header, lines, list(filter(None, notes)))


def _with_cases(body: list[list[Cell]], cases: pl.DataFrame) -> Iterator[list[Cell]]:
    """A section's heading gains its women, and a period's line its births."""
    women = dict(cases["section", "women"].rows())
    births = {(section, period): count for section, period, count in cases["section", "period", "births"].rows()}
    section = ""
    for first, *cells in body:
        if cells:
            yield [first, *cells, Figure(births[section, first], 0) if (section, first) in births else ""]
        else:
            section = str(first)
            yield [f"{section} (n = {women[section]:,})" if women.get(section) else section]


def _groups(views: Views, group: str | None, by: str | None) -> pl.DataFrame:
    if group:
        return pl.DataFrame([choice.group(views, group)], GROUP, orient="row")
    shown = [views.dimensions[0], one_of(by, views.dimensions, "grouping")] if by else views.dimensions
    return views.groups.filter(pl.col("dimension").is_in(shown))


def _codes(views: Views, name: str, groups: pl.DataFrame, measure: str | None) -> Sequence[str] | None:
    """The measures to print, if not all."""
    if name == "tfr":
        return [choice.measure(views, views.tfr, measure)] if measure else views.totals
    if name in _CONTRASTS:
        rows = getattr(views, name).drop_nulls("value")
        grouped = rows.join(groups.filter(pl.col("dimension") == pl.last("dimension")), on=GROUP, how="semi")
        one_grouping = groups["dimension"].n_unique() <= 2 and grouped.height
        return [choice.measure(views, grouped if one_grouping else rows, measure)]
    return BIRTHS if name in ("pprs", "cohort_pprs") else None


def _of_period(rows: pl.DataFrame, views: Views, period: int | None) -> pl.DataFrame:
    """Periods that overlap are printed only if their width is asked for."""
    if "width" in rows:
        rows = rows.filter(width=choice.width(views, period, views.main_width))
    return rows.filter(~pl.col("rolling")) if "rolling" in rows and period is None else rows


def _in_sections(rows: pl.DataFrame, views: Views, name: str, each_change: bool) -> pl.DataFrame:
    """Differences are of the whole's periods, or with `each_change` of every group's, and then of each grouping."""
    section = words.group_names(views.described)
    if name == "pathways":
        whose = pl.when(dimension=TOTAL).then(pl.lit("From")).otherwise(pl.format("By {}, from", "dimension"))
        return rows.with_columns(section=pl.format("{} {} to {}", whose, "versus_period", "period"))
    if "between" not in rows:
        return rows.with_columns(section=section)
    of_groups = pl.col("between") == "groups"
    rows = (
        rows.sort(of_groups, maintain_order=True)
        if each_change
        else rows.filter(of_groups | pl.col("dimension").is_in(views.dimensions[:1]))
    )
    section = pl.when(of_groups).then(pl.format("By {}, {}", "dimension", "period")).otherwise(section)
    if name == "decomposition":
        return rows.with_columns(section=pl.format("{}: {}", section, "label"))
    return rows.drop_nulls("value").with_columns(section=section)


def body(layout: Layout, rows: pl.DataFrame, columns: Sequence[Heading]) -> tuple[list[str], list[list[Cell]]]:
    """A table of nothing but estimates has their intervals on a line below, and any other has them beside."""
    below = bool(layout.across) and len(layout.columns) == 1
    beside = [one.has_interval and not below for one in columns]
    header = [layout.stub]
    for one, has_interval in zip(columns, beside, strict=True):
        header += [one.text, *["95% CI"] * has_interval]
    printed_lines: list[list[Cell]] = []
    for (section,), part in rows.partition_by("section", as_dict=True).items():
        printed_lines.append([section])
        for name, cells in grid.lines(layout, part, columns):
            line: list[Cell] = [name]
            for cell, has_interval in zip(cells, beside, strict=True):
                line += [_figure(cell), *[_interval(cell)] * has_interval]
            printed_lines.append(line)
            if below and any(intervals := list(map(_interval, cells))):
                printed_lines.append(["", *intervals])
    return header, printed_lines


def _figure(cell: Entry | str) -> Cell:
    if isinstance(cell, str):
        return cell
    return Figure(cell.value, cell.digits, tuple(legend.meanings(cell.marks).values()))


def _interval(cell: Entry | str) -> Aside:
    return Aside("" if isinstance(cell, str) else interval(cell.lower, cell.upper, cell.digits))
