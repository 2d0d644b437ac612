"""A table in Word, with a journal's three rules and a header that repeats on each page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from parityflow.publish.paper.table import Aside, Cell, Table
from parityflow.publish.printable import printable

# In points: A4 and Letter paper both leave this between margins of an inch.
_ROOM = 451
_SIZE, _SMALLER = 9, 7
_PADDING = 2
# A table of up to this many rows is not split between pages.
_KEPT_WHOLE = 20
# A character's width over its height, in the wide fonts that stand in where Times New Roman is missing.
_CHARACTER, _IN_AN_INTERVAL = 0.64, 0.55
_CAPITALS = 1.1
_NARROWEST_LABEL, _WIDEST_LABEL = 80, 190


def write(tables: Sequence[Table], path: Path) -> None:
    import docx
    from docx.shared import Inches, Pt

    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    document.sections[0].left_margin = document.sections[0].right_margin = Inches(1)
    style = document.styles["Normal"]
    style.font.name, style.font.size = "Times New Roman", Pt(_SIZE)
    style.paragraph_format.space_after = style.paragraph_format.space_before = Pt(1)
    style.paragraph_format.line_spacing = 1

    for number, table in enumerate(tables, start=1):
        _add(document, table, number if tables[1:] else None)
    document.save(str(path))


def _add(document: Any, table: Table, number: int | None) -> None:
    from docx.shared import Pt

    caption = document.add_paragraph()
    if number:
        caption.paragraph_format.space_before = Pt(18)
    caption.paragraph_format.keep_with_next, caption.paragraph_format.space_after = True, Pt(6)
    title = caption.add_run(printable(table.numbered(number)))
    title.bold, title.font.size = True, Pt(11)

    grid = document.add_table(0, len(table.header))
    grid.autofit = False
    margins = _element("tblCellMar", *(_element(side, w=20 * _PADDING, type="dxa") for side in ("left", "right")))
    grid._tbl.tblPr.insert_element_before(margins, "w:tblLook")
    for column, width in zip(grid.columns, _widths(table), strict=True):
        column.width = Pt(width)
    rows = [table.header, *table.rows]
    is_short = len(rows) <= _KEPT_WHOLE
    for place, row in enumerate(rows):
        rules = ["top", "bottom"] if place == 0 else ["bottom"] * (place == len(table.rows))
        # A heading stays with its first row, and an estimate with the interval under it.
        held = is_short or len(row) == 1 or place in (0, len(table.rows)) or rows[place + 1][0] == ""
        added = grid.add_row()
        added._tr.get_or_add_trPr().append(_element("cantSplit" if place else "tblHeader"))
        _fill(added.cells, row, table, rules, held)

    notes = document.add_paragraph(printable(" ".join(table.notes))).paragraph_format
    notes.space_before, notes.keep_together, notes.keep_with_next = Pt(5), True, bool(table.letters)
    for footnote, letter in table.letters.items():
        note = document.add_paragraph()
        note.add_run(letter).font.superscript = True
        note.add_run(f" {printable(footnote)}")


def _fill(cells: Sequence[Any], row: Sequence[Cell], table: Table, rules: Sequence[str], held: bool) -> None:
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Pt

    heading = len(row) < len(cells)
    if heading:
        cells = [cells[0].merge(cells[-1])]
        cells[0].paragraphs[0].paragraph_format.space_before = Pt(5)
    for place, (cell, content) in enumerate(zip(cells, row, strict=True)):
        text, letters = table.printed(content)
        paragraph = cell.paragraphs[0]
        paragraph.paragraph_format.keep_with_next = held
        if place >= table.labels:
            paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
        run = paragraph.add_run(text)
        run.italic = heading
        if isinstance(content, Aside):
            run.font.size = Pt(_SMALLER)
        if letters:
            paragraph.add_run(letters).font.superscript = True
        if rules:
            lines = (_element(side, val="single", sz=6, color="000000") for side in rules)
            cell._tc.get_or_add_tcPr().append(_element("tcBorders", *lines))


def _widths(table: Table) -> list[float]:
    """Figures get the room that keeps them on one line, and labels wrap in the rest. The header wraps between words."""

    def length(cell: Cell) -> float:
        text, letters = table.printed(cell)
        each = _SMALLER * _IN_AN_INTERVAL if isinstance(cell, Aside) else _SIZE * _CHARACTER
        return (len(text) + len(letters) / 2) * each + 2 * _PADDING + 1

    whole = [row for row in table.rows if len(row) == len(table.header)]
    needed = [
        min(
            _WIDEST_LABEL,
            max(
                [
                    *(length(word) * _CAPITALS for word in name.split()),
                    *(length(row[place]) for row in whole),
                    length(" "),
                ]
            ),
        )
        for place, name in enumerate(table.header)
    ]
    words, figures = needed[: table.labels], needed[table.labels :]
    left = max(_ROOM - sum(figures), _NARROWEST_LABEL * table.labels)
    needed = [*(one * min(1, left / sum(words)) for one in words), *figures]
    return [_ROOM * one / sum(needed) for one in needed]


def _element(tag: str, *children: Any, **attributes: object) -> Any:
    """For what python-docx has no property of its own."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    made = OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})
    made.extend(children)
    return made
