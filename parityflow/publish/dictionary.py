"""The data dictionary, from the schemas. `make dictionary` writes it to docs/."""

from pathlib import Path

from parityflow.schemas.names import CHECKS
from parityflow.schemas.tables import TABLES

_TYPES = {"String": "text", "Int64": "integer", "Float64": "number", "Boolean": "true or false"}


def dictionary() -> str:
    lines = [
        "# Data dictionary",
        "",
        "Every published table and column. `make dictionary` writes this page from `schemas/tables.py`, so edit that.",
        "No two rows of a table share the same key columns. [Method](method.md) defines the estimates.",
        "",
        *_table(["Table", "Holds"], [[f"[`{name}`](#{name})", str(one.description)] for name, one in TABLES.items()]),
    ]
    for name, schema in TABLES.items():
        rows = [
            [
                f"`{column}`",
                _TYPES[str(rule.dtype)] + (", key" if column in (schema.unique or []) else ""),
                "yes" if rule.nullable else "",
                str(rule.description),
            ]
            for column, rule in schema.columns.items()
        ]
        lines += ["", f"## {name}", "", f"{schema.description}.", ""]
        lines += _table(["Column", "Type", "Can be null", "Meaning"], rows)
    checks = [[f"`{name}`", check.unit, check.words] for name, check in CHECKS.items()]
    return "\n".join([*lines, "", "## Quality checks", "", *_table(["`check`", "`unit`", "Counts"], checks), ""])


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in [header, *rows]]
    return [lines[0], "|" + "---|" * len(header), *lines[1:]]


def write(path: str) -> None:
    Path(path).write_bytes(dictionary().encode())
