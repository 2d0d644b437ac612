"""The options and the output of a model's command. This is imported for --help, so heavy imports wait."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from parityflow.schemas.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from parityflow.models.shared.result import ModelResult
    from parityflow.publish.report.marks import Spec

Views = Mapping[str, Callable[["pl.DataFrame"], str]]


def _usable_plot(_: Any, path: Path | None) -> None:
    """Checked as the options are read, so that a wrong name does not wait for the fit."""
    if path is not None:
        from parityflow.publish.report import images

        images.check(path)


Country = Annotated[str | None, Parameter(help="The country to take from a file that holds several.")]
Group = Annotated[str | None, Parameter(help="The run's group: its label, or DIMENSION=LABEL. Default: all.")]
Period = Annotated[
    str | None, Parameter(help="The run's period, such as 2005-2009. Default: the widest of the latest.")
]
Decimal = Annotated[
    Literal[".", ","] | None, Parameter(help="The files' decimal mark. Default: told from their numbers.")
]
Plot = Annotated[
    Path | None, Parameter(help="Also draw a chart, to this .svg, .png or .pdf file.", validator=_usable_plot)
]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Output:
    csv: bool = False
    """Print one table as CSV, with every digit."""
    json: bool = False
    """Print JSON, with the notes and warnings."""


TEXT = Output()


def draw(chart: "Spec", plot: Path) -> None:
    from parityflow.publish.report import images

    images.save(chart, plot)


def print_result(
    result: "ModelResult",
    output: Output,
    table: str | None,
    *,
    main: str,
    shown: Sequence[str],
    views: Views | None = None,
) -> None:
    """Unless `table` picks one, CSV has the `main` table, text has those `shown`, and JSON has both.

    `views` lays out the tables that read badly as they are.
    """
    from parityflow.terminal.text import as_text, paragraph, print_table, warn

    if output.csv and output.json:
        raise InputError("give --csv or --json, not both.")
    if table is not None and table not in result.tables:
        raise InputError(f"there is no table '{table}' here. The tables are {', '.join(result.tables)}.")
    notes, warnings = (list(dict.fromkeys(texts)) for texts in (result.messages.notes, result.messages.warnings))
    if output.csv:
        print_table(result.tables[table or main], csv=True)
    elif output.json:
        tables = {name: result.tables[name].to_dicts() for name in ([table] if table else [main, *shown])}
        print(json.dumps(result.figures | tables | {"notes": notes, "warnings": warnings}, indent=2, allow_nan=False))
    else:
        names = [table] if table else [name for name in shown if result.tables[name].height]
        print(*((views or {}).get(name, as_text)(result.tables[name]) for name in names), sep="\n\n")
    sys.stdout.flush()
    for note in notes:
        print(paragraph(f"Note: {note}"), file=sys.stderr)
    warn(warnings)
