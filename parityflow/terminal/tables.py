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
        rows = legend.with_uncorrected_marked(rows)
        columns = grid.headings(layout, rows)
        header = [layout.stub, *(one.text + " (95% interval)" * one.has_interval for one in columns)]
        lines = [
            [plain_text(name), *(self._cell(cell, one.column) for cell, one in zip(cells, columns, strict=True))]
            for name, cells in grid.lines(layout, rows, columns)
        ]
        return aligned(header, lines, left=[0], rule=rule, gap=2) if lines else ""

    def key(self) -> list[str]:
        return legend.key(self._marks)

    def _cell(self, cell: Entry | str, column: grid.Column) -> str:
        if isinstance(cell, str):
            return plain_text(cell) or "-"
        if cell.value is None:
            return "" if column.kind == "number" else "- "
        self._marks.append(cell.marks)
        form = f"{'+' * column.signed}z,.{cell.digits}f"
        if cell.lower is None:
            return f"{cell.value:{form}}" + ("" if column.kind == "number" else f"{cell.marks:1}")
        return f"{cell.value:{form}}{cell.marks:2} ({cell.lower:{form}} to {cell.upper:{form}})"


def with_intervals_only(rows: pl.DataFrame, where: pl.Expr) -> pl.DataFrame:
    """A screen is too narrow for an interval beside every estimate."""
    return rows.with_columns(pl.when(where).then(pl.col("lower", "upper")).name.keep())
