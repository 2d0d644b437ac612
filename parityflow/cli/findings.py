"""Printing what a model finds: as readable tables, as CSV or as JSON."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from parityflow.schemas.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from parityflow.flows.findings import Findings

Views = Mapping[str, Callable[["pl.DataFrame"], str]]


def print_findings(
    findings: "Findings",
    table: str | None,
    csv: bool,
    as_json: bool,
    *,
    main: str,
    shown: Sequence[str],
    views: Views | None = None,
) -> None:
    """Unless `table` picks one, CSV has the `main` table, text has those `shown`, and JSON has both.

    `views` lays out the tables that read badly as they are.
    """
    from parityflow.terminal.text import as_text, paragraph, print_table, warn

    if csv and as_json:
        raise InputError("give --csv or --json, not both.")
    if table is not None and table not in findings.tables:
        raise InputError(f"there is no table '{table}' here. The tables are {', '.join(findings.tables)}.")
    notes, warnings = (list(dict.fromkeys(texts)) for texts in (findings.messages.notes, findings.messages.warnings))
    if csv:
        print_table(findings.tables[table or main], csv=True)
    elif as_json:
        tables = {name: findings.tables[name].to_dicts() for name in ([table] if table else [main, *shown])}
        print(json.dumps(findings.figures | tables | {"notes": notes, "warnings": warnings}, indent=2, allow_nan=False))
    else:
        names = [table] if table else [name for name in shown if findings.tables[name].height]
        print(*((views or {}).get(name, as_text)(findings.tables[name]) for name in names), sep="\n\n")
    sys.stdout.flush()
    for note in notes:
        print(paragraph(f"Note: {note}"), file=sys.stderr)
    warn(warnings)
