"""One table as the kind of file that its name asks for."""

import io
from pathlib import Path

import polars as pl

from parityflow.publish import destination
from parityflow.publish.csv_text import csv_bytes
from parityflow.publish.export import write_stata, write_workbook
from parityflow.readers.formats.endings import COMPRESSED, FIXED, FORMATS
from parityflow.schemas.errors import InputError

WRITTEN = (".parquet", ".csv", ".tsv", ".xlsx", ".dta", ".json")
_NOT_TEXT = {*FORMATS, *COMPRESSED, ".zip", ".feather", ".arrow", ".docx", ".pdf", ".html", ".tex"} - set(FIXED)


def has_format(path: Path, as_csv: bool) -> bool:
    """Whether its ending chooses the format. Raises InputError if what would be written belies the ending."""
    ending = path.suffix.lower()
    if as_csv and ending in {*WRITTEN, *_NOT_TEXT} - {".csv"}:
        raise InputError(f"--to {path}: CSV was asked for. End the name with .csv, or leave out --csv and --excel.")
    if ending in _NOT_TEXT - set(WRITTEN):
        destination.check_suffix(path, "--to", [*WRITTEN, ".txt"])
    return ending in WRITTEN


def write_table(table: pl.DataFrame, path: Path, for_excel: bool = False) -> None:
    destination.check(path, "--to")
    with destination.replacing(path) as draft:
        match path.suffix.lower():
            case ".parquet":
                table.write_parquet(content := io.BytesIO())
                draft.write_bytes(content.getvalue())
            case ".xlsx":
                write_workbook(draft, {"table": table})
            case ".dta":
                write_stata(draft, table, {"name": "", "description": "", "schema": {"fields": []}})
            case ".json":
                draft.write_bytes(table.write_json().encode())
            case ending:
                draft.write_bytes(csv_bytes(table, for_excel, "\t" if ending == ".tsv" else ","))
