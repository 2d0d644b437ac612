"""What a refresh prints. A tick of `serve` is a process of its own, so the flow prints for itself."""

import sys
from collections.abc import Iterator
from contextvars import ContextVar

import polars as pl
from rich.cells import cell_len

from parityflow.flows.outcome import Outcome
from parityflow.flows.refreshing import summary
from parityflow.flows.refreshing.folder import Folder, data_files
from parityflow.publish.catalog import index
from parityflow.publish.printable import printable
from parityflow.publish.words import listed

quiet: ContextVar[bool] = ContextVar("quiet", default=False)
"""Set by a program that takes the summary as a table, and wants nothing printed."""


def announce(folder: Folder, outcome: Outcome) -> None:
    """Programs read the lines of a folder of survey files on standard output. After a search the table is there."""
    if quiet.get():
        return
    if folder.searched:
        if outcome.state != "unchanged":
            print(outcome.line, file=sys.stderr, flush=True)
        return
    print(outcome.line, flush=True)


def conclude(folder: Folder, table: pl.DataFrame) -> None:
    if quiet.get():
        return
    lines = [*_lines(table), "", *summary.key(table), f"{summary.counts(table)}."]
    if (folder.out / index.FILE).is_file():
        lines.append(f"Open {folder.out / index.FILE}")
    if not folder.searched:
        used = ", ".join(table["files"])
        if unread := [label for label in map(folder.label, data_files(folder)) if label not in used]:
            lines.append(
                f"Warning: not used: {listed(unread, 3)}. With --discover, such files are searched for surveys."
            )
    text = "\n".join(printable(line).replace("\N{EN DASH}", "-") for line in lines)
    print(text, file=sys.stdout if folder.searched else sys.stderr, flush=True)


def _lines(table: pl.DataFrame) -> Iterator[str]:
    """A survey's note has a line of its own. A file that is passed over has only its reason."""
    rows = [
        [row["state"], printable(row["name"] or ""), f"{row['women']:,}" if row["women"] else "", row["tfr"] or ""]
        for row in table.to_dicts()
    ]
    header = ["state", "name", "women", "latest TFR"]
    widths = [max(map(cell_len, column)) for column in zip(header, *rows, strict=True)]

    def line(cells: list[str], files: str) -> str:
        spaces = [" " * (width - cell_len(cell)) for width, cell in zip(widths, cells, strict=True)]
        state, name, women, tfr = cells
        return "  ".join([state + spaces[0], name + spaces[1], spaces[2] + women, tfr + spaces[3], files])

    yield line(header, "files")
    for cells, row in zip(rows, table.to_dicts(), strict=True):
        if not row["name"]:
            yield f"{row['state']:{widths[0]}}  {row['files']}: {row['note']}"
            continue
        yield line(cells, row["files"])
        if row["note"]:
            yield f"{row['attention'] or '':>{widths[0]}}  {row['note']}"
