"""Spreadsheets. Cells become text, as in a CSV file, since one column can mix dates, numbers and words."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import fastexcel
import polars as pl

from parityflow.readers.formats.cells import HEADER_WITHIN, NO_ROWS, known_names
from parityflow.readers.formats.sheet_shapes import Merge, Shape, made_safe
from parityflow.readers.formats.source import ROW, Column, DataFile, Messages, Table
from parityflow.schemas.errors import InputError
from parityflow.schemas.notices import caution


def sheets(path: Path, expected: set[str]) -> dict[str, Callable[[Messages], DataFile]]:
    content, shapes = made_safe(path)
    with _whole():
        book = fastexcel.read_excel(content)
    return {name: partial(_open_sheet, book, name, shapes.get(name, Shape()), expected) for name in book.sheet_names}


@contextmanager
def _whole() -> Iterator[None]:
    try:
        yield
    except fastexcel.FastExcelError:
        raise InputError("not a whole workbook, or one with a password. Download or save it again.") from None


def _open_sheet(
    book: fastexcel.ExcelReader, name: str, shape: Shape, expected: set[str], messages: Messages
) -> DataFile:
    if shape.problem:
        raise InputError(shape.problem)
    if shape.strays:
        messages.warn(
            caution, "stray_cells", f"Passed over cells that lie far from the table: {', '.join(shape.strays)}."
        )
    load = partial(book.load_sheet, name, header_row=None, skip_rows=0)
    with _whole():
        start = load(n_rows=HEADER_WITHIN, dtypes="string")
        # The library leaves out empty columns at the left.
        places = [column.absolute_index for column in start.selected_columns]
        top_columns = [
            _unmerged(cells, place, shape.merges) for cells, place in zip(start.to_polars(), places, strict=True)
        ]
    top = [[cell or "" for cell in row] for row in pl.DataFrame(top_columns).rows()]
    found = [known_names(row, expected) for row in top]
    header = found.index(max(found)) if any(found) else None
    names = [] if header is None else [cell.strip() for cell in top[header]]

    def read(columns: Sequence[Column]) -> Table:
        columns = sorted(columns, key=lambda column: column.position)
        keys, positions = [column.key for column in columns], {column.position for column in columns}
        with _whole():
            chosen = partial(load, use_columns=lambda column: column.index in positions)
            cells, errors = chosen(dtypes="string").to_arrow_with_errors()
            text, numbers = pl.DataFrame(cells), chosen(dtypes="float").to_polars()
        first = (header or 0) + 1
        for error in errors.errors if errors else []:
            row, position = error.position
            # Read as empty, #REF! would say that a birth did not happen.
            if row >= first and "Error(NA)" not in error.detail:
                raise InputError(f"column '{names[position]}', row {row + 1:,}: a formula gives an error. Correct it.")
        rows = pl.DataFrame(map(_every_digit, keys, text, numbers))
        blank = rows.select(pl.all_horizontal(pl.col(keys).fill_null("").str.strip_chars() == "")).to_series()
        rows = rows.with_columns(_unmerged(rows[c.key], places[c.position], shape.merges) for c in columns)
        header_again = pl.all_horizontal(pl.col(column.key).eq_missing(column.name) for column in columns)
        rows = rows.with_row_index(ROW, offset=1).filter(pl.col(ROW) > first, ~blank, ~header_again)
        if rows.is_empty():
            raise InputError(NO_ROWS)
        table = Table(rows.lazy())
        for column in columns:
            _refuse_numbers_shown_as_days(table, column)
        return table

    return DataFile(names, read)


def _unmerged(cells: pl.Series, place: int, merges: list[Merge]) -> pl.Series:
    """A merged cell keeps its value in its first row, and means it for all of them."""
    own = [merge for merge in merges if merge.column == place]
    if not own:
        return cells
    source = list(range(len(cells)))
    for merge in own:
        for row in range(merge.first_row, min(merge.last_row + 1, len(cells))):
            source[row] = merge.first_row
    return cells.gather(source)


def _refuse_numbers_shown_as_days(table: Table, column: Column) -> None:
    """Typed into a cell formatted as a date, 1998 becomes a day in 1905, and the code 9999 one in 1927."""
    day = pl.col(column.key).str.extract(r"^(\d{4}-\d\d-\d\d) 00:00:00$")
    for suspect, neighbours in [(("1899", "1906"), ("1906", "1916")), (("1927-05-15", "1927-05-19"), ("1920", "1935"))]:
        odd, near = (day.is_between(pl.lit(low), pl.lit(high), closed="left") for low, high in (suspect, neighbours))
        problem = "a number in a cell formatted as a date, which makes it a day long ago. Format the cell as a number."
        table.refuse(column, odd & ~(near & ~odd).any(), problem)


def _every_digit(key: str, text: pl.Series, number: pl.Series) -> pl.Series:
    """As text, a number is rounded to nine decimals."""
    rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
    return number.cast(pl.String).zip_with(rounded, text).alias(key)
