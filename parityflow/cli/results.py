"""Commands on published versions."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter, validators

from parityflow.cli.app import app

if TYPE_CHECKING:
    from parityflow.publish.result import Result

Run = Annotated[Path, Parameter(help="OUT/NAME for its latest version, or OUT/NAME/VERSION.")]
Table = Annotated[str, Parameter(help="Such as pprs, tfr or quality. A wrong name lists them all.")]
Csv = Annotated[bool, Parameter(help="Print CSV, with every digit.")]

_SHORT_HASH = slice(len("sha256:"), len("sha256:") + 12)


@app.command
def show(run: Run, table: Table, /, *, csv: Csv = False) -> None:
    """Print a published table.

    Example: `parityflow show outputs/demo tfr --csv`
    """
    from parityflow.publish.result import open_version
    from parityflow.terminal import print_table

    print_table(open_version(run).table(table), csv)


@app.command
def stack(out: Path, table: Table, /, *, csv: Csv = False) -> None:
    """Print one table from the latest version of every survey in an output folder.

    Example: `parityflow stack outputs tfr --csv`

    Parameters
    ----------
    out
        The output folder.
    """
    from parityflow.publish.stacking import stacked
    from parityflow.terminal import print_table, warn

    frame, warnings = stacked(out, table)
    print_table(frame, csv)
    warn(warnings)


@app.command
def versions(run: Path, /) -> None:
    """List a survey's versions, newest first.

    Example: `parityflow versions outputs/demo`

    Parameters
    ----------
    run
        OUT/NAME.
    """
    from parityflow.publish.history import history
    from parityflow.terminal import aligned

    rows = []
    for entry in history(run):
        about = ["unreadable", "", "", ""]
        if entry.result:
            described = entry.result.manifest
            made = described["product"]["version"], f"{described['survey']['women']:,}"
            about = [f"{entry.created:%Y-%m-%d %H:%M:%S}", *made, _inputs(entry.result)]
        rows.append([entry.path.name, "latest" if entry.is_latest else "", *about])
    print(aligned(["version", "", "created (UTC)", "release", "women", "inputs"], rows, left=[0, 1, 2, 3, 5]))


@app.command
def verify(run: Path, /) -> int:
    """Check checksums, files and schemas. Exits 1 if anything is at fault.

    Example: `parityflow verify outputs/demo`

    Parameters
    ----------
    run
        OUT/NAME for LATEST and every version, or OUT/NAME/VERSION for one.
    """
    from parityflow.publish import verification
    from parityflow.terminal import printable

    found = verification.verify(run)
    for name, faults in found.items():
        for verdict in [f"FAILED: {fault}" for fault in faults] or ["ok"]:
            print(printable(f"{name}: {verdict}"))
    return 1 if any(found.values()) else 0


@app.command
def prune(run: Path, /, *, keep: int, dry_run: bool = False) -> None:
    """Delete a survey's old versions, and never the latest.

    Example: `parityflow prune outputs/demo --keep 3`

    Parameters
    ----------
    run
        OUT/NAME.
    keep
        How many versions stay: the latest, then the newest others.
    dry_run
        Say what would be deleted, and delete nothing.
    """
    from parityflow.publish import history

    done = "Would delete" if dry_run else "Deleted"
    print(
        "\n".join(f"{done} {path.name}" for path in history.prune(run, keep, dry_run=dry_run)) or "Nothing to delete."
    )


@app.command
def diff(old: Run, new: Run, /, *, top: Annotated[int, Parameter(validator=validators.Number(gte=1))] = 5) -> None:
    """Say which inputs and settings differ between two versions, and which estimates moved most.

    Example: `parityflow diff outputs/demo/3f1c9a7be0d24c55 outputs/demo`

    Parameters
    ----------
    top
        How many of the largest moves to show for each estimate.
    """
    from parityflow.publish.result import open_version

    before, after = open_version(old), open_version(new)
    print("\n\n".join([*_how_made(before, after), *_what_moved(before, after, top)]))


def _inputs(result: "Result") -> str:
    return ", ".join(f"{file['file']} ({file['hash'][_SHORT_HASH]})" for file in result.manifest["inputs"])


def _how_made(old: "Result", new: "Result") -> Iterator[str]:
    from parityflow.publish.difference import made_differently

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
        if own := [f"  {warning}" for warning in one.warnings if warning not in other.warnings]:
            yield _lines(f"Warnings only in the {side} version", *own)


def _shown(part: str, value: object) -> str:
    if part == "inputs" and isinstance(value, list):
        return ", ".join(checksum[_SHORT_HASH] for checksum in value)
    return "not set" if value is None else json.dumps(value, ensure_ascii=False)


def _what_moved(old: "Result", new: "Result", top: int) -> Iterator[str]:
    from parityflow.publish.difference import furthest, table_differences
    from parityflow.terminal import as_text

    tables = list(table_differences(old, new))
    changed = [f"  {table.name}: {'; '.join(table.remarks)}" for table in tables if table.remarks]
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
    from parityflow.terminal import printable

    return "\n".join(map(printable, lines))
