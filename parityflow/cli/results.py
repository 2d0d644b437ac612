"""Commands on published versions."""

from pathlib import Path

from parityflow.cli.app import app


@app.command
def show(run: Path, table: str, /, *, csv: bool = False) -> None:
    """Print a published table.

    Example: `parityflow show outputs/demo tfr --csv`

    Parameters
    ----------
    run
        OUT/NAME for its latest version, or OUT/NAME/VERSION.
    table
        Such as pprs, tfr or quality. A wrong name lists them all.
    csv
        Print CSV, with every digit.
    """
    from parityflow.publish.result import open_version
    from parityflow.terminal import print_table

    print_table(open_version(run).table(table), csv)
