"""The command that writes a version's tables for other tools."""

from pathlib import Path
from typing import Literal

from parityflow.cli.app import app


@app.command
def export(
    run: Path,
    /,
    *,
    to: Literal["csv", "xlsx", "dta"],
    out: Path = Path(),
    table: list[str] | None = None,
    excel: bool = False,
) -> None:
    """Write a version's tables as CSV, an Excel workbook or Stata files.

    Example: `parityflow export outputs/demo --to xlsx`

    Parameters
    ----------
    run
        OUT/NAME for its latest version, OUT/NAME/VERSION, or OUT for every survey and series, stacked.
    to
        The format. xlsx gives NAME-VERSION.xlsx; csv and dta give a folder NAME-VERSION with a file for each table.
    out
        The folder to write in. An earlier export of the same version there is replaced.
    table
        Write this table alone. Repeatable. Default: all, or for OUT the main ones.
    excel
        Mark the CSV files as UTF-8, so that Excel opens them with their accents intact.
    """
    from parityflow.publish import export as exporting
    from parityflow.publish.catalog.rows import is_output_folder, listed_rows
    from parityflow.publish.printable import printable
    from parityflow.publish.result import open_version, views_of
    from parityflow.publish.words import warnings
    from parityflow.terminal.text import warn

    if is_output_folder(run):
        written = exporting.export_all(run, to, out, table, excel)
        failed = [row.name for row in listed_rows(run) if row.status == "failed"]
        warn([f"The last refresh of {name} failed, so its rows are earlier results." for name in failed])
        print(printable(str(written)))
        return
    result = open_version(run)
    written = exporting.export(result, to, out, table, excel)
    warn(warnings(views_of(result).notices))
    print(printable(str(written)))
