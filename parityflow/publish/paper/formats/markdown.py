"""A table in Markdown, as GitHub, Quarto and Pandoc read it."""

import re
from collections.abc import Sequence
from pathlib import Path

from parityflow.publish.paper.table import Cell, Table, raised
from parityflow.publish.printable import printable


def escaped(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~^$@#]", r"\\\g<0>", printable(text))


def write(tables: Sequence[Table], path: Path) -> None:
    path.write_bytes(
        "\n".join(_text(table, number if tables[1:] else None) for number, table in enumerate(tables, 1)).encode()
    )


def _text(table: Table, number: int | None) -> str:
    width = len(table.header)

    def line(row: Sequence[Cell]) -> str:
        cells = [escaped(text) + raised(letters) for text, letters in map(table.printed, row)]
        if len(row) < width:
            cells = [f"**{cells[0]}**", *[""] * (width - 1)]
        return f"| {' | '.join(cells)} |"

    rule = "|" + ":--|" * table.labels + ":-:|" * (width - table.labels)
    parts = [
        f"**{escaped(table.numbered(number))}**",
        "\n".join([line(table.header), rule, *map(line, table.rows)]),
        escaped(" ".join(table.notes)),
        *(f"{raised(letter)} {escaped(footnote)}" for footnote, letter in table.letters.items()),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"
