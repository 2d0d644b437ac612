"""Commands on published versions."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from parityflow.cli.app import app
from parityflow.schemas.errors import InputError

Run = Annotated[Path, Parameter(help="OUT/NAME for its latest version, or OUT/NAME/VERSION.")]
Table = Annotated[str, Parameter(help="Such as estimates, differences or quality. A wrong name lists them all.")]
Csv = Annotated[bool, Parameter(help="Print CSV, with every digit.")]
To = Annotated[Path | None, Parameter(help="Write to this file in place of printing. Text is in UTF-8.")]
TableTo = Annotated[
    Path | None, Parameter(help="Write a .parquet, .csv, .tsv, .xlsx, .dta, .json or .txt file in place of printing.")
]
Excel = Annotated[bool, Parameter(help="Give CSV that is marked as UTF-8, so that Excel keeps its accents.")]


@app.command
def show(
    run: Run,
    table: Table,
    /,
    *,
    where: list[str] | None = None,
    csv: Csv = False,
    to: TableTo = None,
    excel: Excel = False,
) -> None:
    """Print a published table.

    Example: `parityflow show outputs/demo estimates --where group=rural --where measure=tfr --csv`

    Parameters
    ----------
    where
        COLUMN=VALUE[,VALUE] keeps the rows that have one of these values. Repeatable.
    """
    from parityflow.publish.result import open_version
    from parityflow.terminal.text import print_table
    from parityflow.terminal.where import filtered

    print_table(filtered(open_version(run).table(table), where or []), csv, to, excel)


@app.command
def stack(out: Path, table: Table, /, *, csv: Csv = False, to: TableTo = None, excel: Excel = False) -> None:
    """Print one table from the latest version of every survey in an output folder.

    Example: `parityflow stack outputs tfr --csv`

    Parameters
    ----------
    out
        The output folder.
    """
    from parityflow.publish.versions.stacking import stacked
    from parityflow.terminal.text import print_table, warn

    frame, warnings = stacked(out, table)
    print_table(frame, csv, to, excel)
    warn(warnings)


@app.command
def versions(run: Path, /) -> None:
    """List a survey's versions, newest first.

    Example: `parityflow versions outputs/demo`

    Parameters
    ----------
    run
        OUT/NAME, or OUT for every survey.
    """
    from parityflow.publish.catalog.rows import is_output_folder, read_rows
    from parityflow.publish.versions.history import history, runs_in, version_folders
    from parityflow.terminal import versions as versions_text

    if is_output_folder(run):
        entries = [entry for one in runs_in(run) if version_folders(one) for entry in history(one)]
        print(versions_text.versions(entries, {row.name: row.status for row in read_rows(run)}))
    else:
        print(versions_text.versions(history(run)))


@app.command
def verify(run: Path, /) -> int:
    """Check checksums, files and schemas. Exits 1 if anything is at fault.

    Example: `parityflow verify outputs/demo`

    Parameters
    ----------
    run
        OUT/NAME for LATEST and every version, OUT/NAME/VERSION for one, or OUT for all and the catalogue.
    """
    from parityflow.publish.printable import printable
    from parityflow.publish.versions import verification

    found = verification.verify(run)
    for name, faults in found.items():
        for verdict in [f"FAILED: {fault}" for fault in faults] or ["ok"]:
            print(printable(f"{name}: {verdict}"))
    return 1 if any(found.values()) else 0


@app.command
def prune(run: Path, /, *, keep: int, dry_run: bool = False) -> int:
    """Delete a survey's old versions, and never the latest or a protected one.

    Example: `parityflow prune outputs/demo --keep 3`

    Parameters
    ----------
    run
        OUT/NAME, or OUT for every survey.
    keep
        How many versions stay: the latest, then the newest others.
    dry_run
        Say what would be deleted, and delete nothing.
    """
    from parityflow.publish.catalog.rows import is_output_folder
    from parityflow.publish.printable import printable
    from parityflow.publish.versions import history
    from parityflow.terminal.text import warn

    whole, deleted, refusals = is_output_folder(run) and keep >= 1, 0, []
    for one in history.runs_in(run) if whole else [run]:
        try:
            old = history.prune(one, keep, dry_run=dry_run)
        except InputError as error:
            if not whole:
                raise
            refusals.append(str(error))
            continue
        deleted += len(old)
        for path in old:
            print(printable(f"{'Would delete' if dry_run else 'Deleted'} {f'{one.name}/' * whole}{path.name}"))
    if not deleted:
        print("Nothing to delete.")
    warn(refusals)
    return 2 if refusals else 0


@app.command
def protect(run: Path, /, *, reason: str | None = None, undo: bool = False) -> None:
    """Keep a version that a paper cites from ever being pruned.

    Example: `parityflow protect outputs/demo --reason "Table 2 of the 2027 paper"`

    Parameters
    ----------
    run
        OUT/NAME/VERSION, OUT/NAME for its latest version, or OUT for the latest of every survey and series.
    reason
        `versions` shows it.
    undo
        Lift the protection.
    """
    from parityflow.publish.catalog.rows import is_output_folder, listed_rows
    from parityflow.publish.printable import printable
    from parityflow.publish.versions import protection

    for path in [run / row.name / str(row.version) for row in listed_rows(run)] if is_output_folder(run) else [run]:
        version = protection.protect(path, reason or "", undo=undo)
        print(printable(f"{version.parent.name}/{version.name} is {'not ' * undo}protected."))


@app.command
def diff(
    old: Run, new: Run, /, *, top: Annotated[int | None, Parameter(validator=validators.Number(gte=1))] = None
) -> None:
    """Say how the headline moved between two versions, and which inputs and settings differ.

    Example: `parityflow diff outputs/demo/3f1c9a7be0d24c55 outputs/demo`

    Parameters
    ----------
    top
        Also say how each table changed, with this many of the largest moves of each estimate.
    """
    from parityflow.publish.result import open_version
    from parityflow.terminal import versions as versions_text

    print(versions_text.diff(open_version(old), open_version(new), top))
