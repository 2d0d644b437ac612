"""A version's tables as CSV, a workbook or Stata files, with their descriptions and warnings."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import polars as pl

from parityflow.publish import destination, words
from parityflow.publish.catalog.rows import as_published, as_table, listed_rows
from parityflow.publish.catalog.stacked import KEYS, STACKED
from parityflow.publish.csv_text import csv_bytes
from parityflow.publish.result import Result, described_in
from parityflow.publish.versions.manifest import stored_type
from parityflow.schemas.errors import InputError, one_of

Format = Literal["csv", "xlsx", "dta"]

progress = logging.getLogger("parityflow.progress")

SHEET_ROWS = 1_048_575
_STATA_LABEL = 80


def export(
    result: Result, to: Format, folder: Path, names: Sequence[str] | None = None, for_excel: bool = False
) -> Path:
    """Write the named tables, or all, under `folder`. Returns the workbook, or the folder of files."""
    tables = {name: result.table(name) for name in names or result.tables}
    resources = {resource["name"]: resource for resource in result.manifest["resources"]}
    guides = {"about": _about(result, [resources[name] for name in tables]), "columns": _columns(resources)}
    stem = re.sub(r"[^\w.-]+", "_", f"{result.manifest['title'][:40]}-{result.version}").lstrip(".-")
    return _written(folder, stem, to, tables, guides, resources, for_excel, result.path)


def export_all(
    out: Path, to: Format, folder: Path, names: Sequence[str] | None = None, for_excel: bool = False
) -> Path:
    """The same for every survey and series of an output folder, stacked. By default, the main tables alone."""
    rows = [as_published(row, out) for row in listed_rows(out)]
    results = {row: row.result(out) for row in rows}
    resources = {one["name"]: one for result in results.values() for one in result.manifest["resources"]}
    if not resources:
        raise InputError(f"{out}: no survey here has results.")
    tables = {}
    for name in names or [name for name in STACKED if name in resources]:
        one_of(name, list(resources), "table")
        parts = [(row, result.table(name)) for row, result in results.items() if name in result.tables]
        # `edits` has a status of its own.
        keys = {key: f"survey_{key}" if key in parts[0][1] else key for key in KEYS}
        tables[name] = pl.concat(
            (
                table.with_columns(pl.lit(getattr(row, key), pl.String).alias(column) for key, column in keys.items())
                for row, table in parts
            ),
            how="diagonal_relaxed",
        ).select(*keys.values(), pl.exclude(keys.values()))
    about = [_about(result, []).select(pl.lit(row.name).alias("name"), pl.all()) for row, result in results.items()]
    guides = {"about": pl.concat(about), "catalog": as_table(rows), "columns": _columns(resources)}
    stem = re.sub(r"[^\w.-]+", "_", f"{out.resolve().name[:40]}-tables").lstrip(".-")
    return _written(folder, stem, to, tables, guides, resources, for_excel)


def _written(
    folder: Path,
    stem: str,
    to: Format,
    tables: dict[str, pl.DataFrame],
    guides: dict[str, pl.DataFrame],
    resources: Mapping[str, Mapping[str, Any]],
    for_excel: bool,
    version: Path | None = None,
) -> Path:
    if to == "xlsx":
        path = folder / f"{stem}.xlsx"
        destination.check(path, "--out", version)
        with destination.replacing(path) as draft:
            write_workbook(draft, guides | tables)
        return path
    files = {folder / stem / f"{name}.{to}": table for name, table in tables.items()}
    files |= {folder / stem / f"{name}.csv": table for name, table in guides.items()}
    for path in files:
        destination.check(path, "--out", version)
    for path, table in files.items():
        with destination.replacing(path) as draft:
            if path.suffix == ".dta":
                write_stata(draft, table, resources[path.stem])
            else:
                draft.write_bytes(csv_bytes(table, for_excel))
    return folder / stem


def _about(result: Result, resources: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
    manifest = result.manifest
    rows = [
        ("source", words.citation(described_in(result))),
        ("method", words.PAPER),
        *(("warning", warning) for warning in result.warnings),
        *(("note", note) for note in dict.fromkeys([*words.restrictions(described_in(result)), *manifest["notes"]])),
        *((f"table {resource['name']}", resource["description"]) for resource in resources),
    ]
    return pl.DataFrame(rows, schema=["item", "text"], orient="row")


def _columns(resources: Mapping[str, Mapping[str, Any]]) -> pl.DataFrame:
    """From the manifest, since a version from another release has that release's columns."""
    rows = [
        (name, field["name"], stored_type(field), field["description"])
        for name, resource in resources.items()
        for field in resource["schema"]["fields"]
    ]
    return pl.DataFrame(rows, schema=["table", "column", "type", "description"], orient="row")


def write_workbook(path: Path, tables: Mapping[str, pl.DataFrame]) -> None:
    import xlsxwriter

    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True, "use_zip64": True}) as book:
        bold, wrapped = book.add_format({"bold": True, "bottom": 1}), book.add_format({"text_wrap": True})
        for name, table in tables.items():
            progress.info("Writing %s", name)
            for part, start in enumerate(range(0, max(table.height, 1), SHEET_ROWS), start=1):
                sheet = book.add_worksheet(name if part == 1 else f"{name[:27]} {part}")
                _fill(sheet, table.slice(start, SHEET_ROWS), bold, wrapped)


def _fill(sheet: Any, table: pl.DataFrame, bold: Any, wrapped: Any) -> None:
    # Each cell is written by its type: the general `write` takes =1+1 or {=A1} for a formula.
    writers = []
    for place, column in enumerate(table.iter_columns()):
        text = column.dtype == pl.String
        longest = max([len(column.name) + 3, 9, *(column.str.len_chars().unique().drop_nulls() if text else [])])
        sheet.set_column(place, place, min(longest + 1, 100), wrapped if longest > 100 else None)
        sheet.write_string(0, place, column.name, bold)
        boolean = column.dtype == pl.Boolean
        writers.append(sheet.write_string if text else sheet.write_boolean if boolean else sheet.write_number)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, table.height, table.width - 1)
    for line, row in enumerate(table.iter_rows(), start=1):
        for place, value in enumerate(row):
            if value is not None:
                writers[place](line, place, value)


def write_stata(path: Path, table: pl.DataFrame, resource: Mapping[str, Any]) -> None:
    import pyreadstat

    codes: dict[str, dict[int | float, str]] = {
        name: {0: "false", 1: "true"} for name in table.select(pl.selectors.boolean()).columns
    }
    if resource["name"] == "edits":
        codes["status"] = dict(words.STATUSES.items())
    pyreadstat.write_dta(
        table.with_columns((pl.selectors.boolean() | pl.selectors.integer()).cast(pl.Int32)),
        path,
        file_label=_stata_label(resource["description"]),
        column_labels={field["name"]: _stata_label(field["description"]) for field in resource["schema"]["fields"]},
        variable_value_labels=codes,
        version=14,
    )


def _stata_label(description: str) -> str:
    """Stata takes a backtick for the start of a macro, and keeps only so much of a label."""
    text = description.replace("`", "")
    return text if len(text) <= _STATA_LABEL else text[: _STATA_LABEL - 3].rsplit(" ", 1)[0] + "..."
