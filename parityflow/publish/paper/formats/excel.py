"""Each table on a sheet of a workbook. Estimates stay numbers, and their cell's format rounds and marks them."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from parityflow.publish.paper.table import Figure, Table, raised
from parityflow.publish.printable import printable

_LINE_HEIGHT = 15
_TOP = 2
# The characters that fit across an upright page.
_UPRIGHT = 90


def write(tables: Sequence[Table], path: Path) -> None:
    import xlsxwriter

    with path.open("wb") as file, xlsxwriter.Workbook(file) as book:
        style = cache(lambda **properties: book.add_format(properties))
        for number, table in enumerate(tables, start=1):
            sheet = book.add_worksheet(f"Table {number}" if tables[1:] else "Table")
            _fill(sheet, table, table.numbered(number if tables[1:] else None), style)


def _fill(sheet: Any, table: Table, title: str, style: Any) -> None:
    sheet.hide_gridlines(2)
    sheet.freeze_panes(_TOP + 1, 0)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(_TOP)
    whole = [row for row in [table.header, *table.rows] if len(row) == len(table.header)]
    widths = [min(45, 3 + max(len(str(cell)) for cell in column)) for column in zip(*whole, strict=True)]
    if sum(widths) > _UPRIGHT:
        sheet.set_landscape()
    for place, width in enumerate(widths):
        sheet.set_column(place, place, width)

    def across(line: int, text: str, bold: bool = False) -> None:
        wrapped = style(text_wrap=True, valign="top", bold=bold)
        if len(widths) > 1:
            sheet.merge_range(line, 0, line, len(widths) - 1, "", wrapped)
        sheet.set_row(line, _LINE_HEIGHT * (1 + len(text) // sum(widths)))
        sheet.write_string(line, 0, printable(text), wrapped)

    across(0, title, bold=True)
    _cells(sheet, table, style)
    footnotes = [f"{raised(letter)} {footnote}" for footnote, letter in table.letters.items()]
    for line, note in enumerate([" ".join(table.notes), *footnotes], start=_TOP + len(table.rows) + 2):
        across(line, note)


def _cells(sheet: Any, table: Table, style: Any) -> None:
    for place, row in enumerate([table.header, *table.rows]):
        rules = {"top": int(place == 0), "bottom": int(place in (0, len(table.rows)))}
        for column, cell in enumerate(row):
            look = {**rules, "align": "left" if column < table.labels else "center", "italic": len(row) == 1}
            text, letters = table.printed(cell)
            if isinstance(cell, Figure) and cell.value is not None:
                shown = f"#,##{0:.{cell.digits}f}" + (f'"{raised(letters)}"' if letters else "")
                sheet.write_number(_TOP + place, column, cell.value, style(**look, num_format=shown))
            else:
                # The general `write` would take =1+1 for a formula.
                sheet.write_string(_TOP + place, column, text, style(**look))
