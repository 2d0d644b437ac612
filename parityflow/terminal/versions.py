"""What `versions` and `diff` print."""

import json
from collections.abc import Iterator, Mapping, Sequence

from parityflow.publish.printable import printable
from parityflow.publish.result import Result, views_of
from parityflow.publish.revision import revision
from parityflow.publish.versions.difference import TableDifference, furthest, made_differently, table_differences
from parityflow.publish.versions.history import Entry
from parityflow.publish.versions.protection import protection
from parityflow.terminal.text import aligned, as_text, paragraph, plain_text

_SHORT_HASH = slice(len("sha256:"), len("sha256:") + 12)


def versions(entries: Sequence[Entry], statuses: Mapping[str, str] | None = None) -> str:
    """With `statuses`, which are by name, the versions are of several surveys."""
    rows, reasons = [], []
    for entry in entries:
        about = ["unreadable", "", "", ""]
        if entry.result:
            described = entry.result.manifest
            made = described["product"]["version"], f"{described['survey']['women']:,}"
            about = [f"{entry.created:%Y-%m-%d %H:%M:%S}", *made, _inputs(entry.result)]
        name, reason = entry.path.name, protection(entry.path)
        marks = ["latest"] * entry.is_latest + ["protected"] * (reason is not None)
        if statuses is not None:
            name = f"{entry.path.parent.name}/{name}"
            status = statuses.get(entry.path.parent.name, "current")
            marks += [status] * (entry.is_latest and status != "current")
        rows.append([name, ", ".join(marks), *about])
        reasons += [printable(f"{name} is protected: {line}") for line in (reason or "").splitlines()]
    table = aligned(["version", "", "created (UTC)", "release", "women", "inputs"], rows, left=[0, 1, 2, 3, 5])
    return "\n".join([table, *reasons])


def diff(old: Result, new: Result, top: int | None) -> str:
    """With `top`, also each table's changes and its largest moves."""
    tables = list(table_differences(old, new))
    changed = sum(bool(table.messages) for table in tables)
    brief = f"Tables: {changed} of {len(tables)} changed. --top 5 shows how." if changed else "Tables: the same"
    headline = paragraph(plain_text(revision(views_of(old), views_of(new)).sentences))
    return "\n\n".join(filter(None, [headline, *_how_made(old, new), *(_what_moved(tables, top) if top else [brief])]))


def _inputs(result: Result) -> str:
    return ", ".join(f"{file['file']} ({file['hash'][_SHORT_HASH]})" for file in result.manifest["inputs"])


def _how_made(old: Result, new: Result) -> Iterator[str]:
    yield _lines(
        *(
            f"{side}: {result.manifest['title']} {result.version}, {result.manifest['survey']['women']:,} women, "
            f"from {_inputs(result)}"
            for side, result in [("old", old), ("new", new)]
        )
    )
    for part, changes in made_differently(old, new).items():
        lines = [f"  {what}: {_shown(part, before)} -> {_shown(part, after)}" for what, before, after in changes]
        yield _lines(f"{part.capitalize()}: {'changed' if changes else 'the same'}", *lines)
    for side, one, other in [("old", old, new), ("new", new, old)]:
        of_other = {notice["summary"] for notice in other.notices}
        if own := [
            f"  {notice['summary']}"
            for notice in one.notices
            if notice["kind"] != "note" and notice["summary"] not in of_other
        ]:
            yield _lines(f"Warnings only in the {side} version", *own)


def _shown(part: str, value: object) -> str:
    if part == "inputs" and isinstance(value, list):
        return ", ".join(checksum[_SHORT_HASH] for checksum in value)
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)


def _what_moved(tables: Sequence[TableDifference], top: int) -> Iterator[str]:
    changed = [f"  {table.name}: {'; '.join(table.messages)}" for table in tables if table.messages]
    yield _lines(f"Tables: {'changed' if changed else 'the same'}", *changed)
    flagged = False
    for table in tables:
        for column, moves in table.moves.items():
            shown = furthest(moves, top)
            flagged |= any(shown["flags"])
            yield f"{_lines(f'Largest moves of {column} in {table.name}')}\n{as_text(shown)}"
    if flagged:
        yield "A flag was raised in either version: the estimate is thin or biased, and its move may mean little."


def _lines(*lines: str) -> str:
    return "\n".join(map(printable, lines))
