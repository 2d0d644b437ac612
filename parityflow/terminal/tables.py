"""A layout of publish/layouts.py as lines of text."""

import polars as pl

from parityflow.publish import grid, legend
from parityflow.publish.grid import Entry, Layout
from parityflow.terminal.text import aligned, plain_text


class Screen:
    """Prints tables, and remembers their marks for one key below them all."""

    def __init__(self) -> None:
        self._marks: list[str] = []

    def table(self, layout: Layout, rows: pl.DataFrame, rule: bool = True) -> str:
        """Nothing, if there is no figure."""
        columns = grid.headings(layout, rows)
        header = [layout.stub, *(one.text + " (95% interval)" * one.has_interval for one in columns)]
        placed = list(grid.lines(layout, rows, columns))
        lines = [[plain_text(name)] for name, _ in placed]
        for one, cells in zip(columns, zip(*(cells for _, cells in placed), strict=True), strict=False):
            marks = [cell.marks for cell in cells if isinstance(cell, Entry)]
            self._marks += marks
            # Marks hang to the right, so that digits line up down a column.
            room = max(map(len, marks), default=0)
            for line, cell in zip(lines, cells, strict=True):
                line.append(_text(cell, one.column, room))
        return aligned(header, lines, left=[0], rule=rule, gap=2) if lines else ""

    def key(self) -> list[str]:
        return legend.key(self._marks)


def _text(cell: Entry | str, column: grid.Column, room: int) -> str:
    if isinstance(cell, str):
        return plain_text(cell) or "-"
    if cell.value is None:
        return "" if column.kind == "number" else "-" + " " * room
    form = f"{'+' * column.signed}z,.{cell.digits}f"
    figure = f"{cell.value:{form}}{cell.marks.ljust(room)}"
    return figure if cell.lower is None else f"{figure} ({cell.lower:{form}} to {cell.upper:{form}})"


def with_intervals_only(rows: pl.DataFrame, where: pl.Expr) -> pl.DataFrame:
    """A screen is too narrow for an interval beside every estimate."""
    return rows.with_columns(pl.when(where).then(pl.col("lower", "upper")).name.keep())
