"""Text for the terminal and for pipes. Labels are printed as they are, never as markup or formulas."""

import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl
from rich.cells import cell_len

from parityflow.publish import destination, table_file
from parityflow.publish.csv_text import csv_bytes
from parityflow.publish.printable import printable


def paragraph(text: str) -> str:
    """Wrapped on a terminal, and left on one line for logs and searches."""
    if not sys.stdout.isatty():
        return printable(text)
    width = min(shutil.get_terminal_size().columns, 110)
    return textwrap.fill(printable(text), width, break_long_words=False, break_on_hyphens=False)


def plain_text(text: str) -> str:
    """Our own dashes and quotation marks, which some terminals' code pages lack."""
    return text.translate(str.maketrans("\N{EN DASH}“”", '-""'))


def warn(warnings: Sequence[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        print(paragraph(f"Warning: {warning}"), file=sys.stderr)


def aligned(
    header: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[int], rule: bool = True, gap: int = 1
) -> str:
    """Columns in `left` are flush left and the rest flush right. No cell is ever cut to fit the screen."""
    lines = [[printable(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    if rule:
        lines.insert(1, ["-" * width for width in widths])

    def padded(position: int, cell: str) -> str:
        space = " " * (widths[position] - cell_len(cell))
        return cell + space if position in left else space + cell

    return "\n".join((" " * gap).join(padded(*cell) for cell in enumerate(line)).rstrip() for line in lines)


def figure(value: float | None, places: int) -> str:
    return "" if value is None else f"{value:.{places}f}"


def as_text(table: pl.DataFrame, formats: Mapping[str, str] | None = None, default: str = ".4f") -> str:
    """`formats` is for the columns of floats that `default` does not suit."""

    def cell(column: str, value: object) -> str:
        if isinstance(value, float):
            return format(value, (formats or {}).get(column, default))
        return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)

    left = [position for position, dtype in enumerate(table.dtypes) if dtype == pl.String]
    columns = table.columns
    return aligned(columns, [[*map(cell, columns, row)] for row in table.iter_rows()], left)


def print_table(table: pl.DataFrame, csv: bool, to: Path | None = None, for_excel: bool = False) -> None:
    """The ending of a file's name chooses its format. One that names none, such as .txt, holds what is printed."""
    if to and table_file.has_format(to, csv or for_excel):
        table_file.write_table(table, to, for_excel)
        print(printable(str(to)))
    elif csv or for_excel:
        deliver(csv_bytes(table, for_excel), to)
    elif to:
        deliver(f"{as_text(table)}\n".encode(), to)
    else:
        print(as_text(table))


def deliver(content: bytes, to: Path | None) -> None:
    """PowerShell 5 re-encodes what `>` receives, so the bytes can go straight to a file."""
    if to:
        destination.write(to, content)
        print(printable(str(to)))
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
