"""Writing a printed table, in the format that the file's name asks for."""

from collections.abc import Sequence
from pathlib import Path

from parityflow.publish import destination
from parityflow.publish.paper.formats import excel, latex, markdown, word
from parityflow.publish.paper.table import Table

_WRITERS = {".docx": word.write, ".tex": latex.write, ".md": markdown.write, ".xlsx": excel.write}


def check(path: Path, version: Path | None = None) -> None:
    """Call it before any long work, so that a wrong name costs nothing."""
    destination.check_suffix(path, "--to", list(_WRITERS))
    destination.check(path, "--to", version)


def write(tables: Table | Sequence[Table], path: Path) -> None:
    """Several follow each other, or have a sheet each."""
    check(path)
    with destination.replacing(path) as draft:
        _WRITERS[path.suffix.lower()]([tables] if isinstance(tables, Table) else tables, draft)
