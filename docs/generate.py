"""Writes docs/reference/ from the code. `make reference` runs it, and a test checks that the pages are current."""

import ast
import inspect
import pkgutil
import re
from collections.abc import Iterator
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import Any

from cyclopts import App, Argument

import parityflow.models
from parityflow.cli import app
from parityflow.schemas.names import CHECKS
from parityflow.schemas.tables import TABLES

HERE = Path(__file__).parent
_TYPES = {"String": "text", "Int64": "integer", "Float64": "number", "Boolean": "true or false"}

_COMMANDS = """# Commands

`make reference` writes this page from the commands' own help. A command exits 2 for a file or option that it cannot
use, and 1 for any other failure. An error in a file names the file, the column, the line and the fix, but never quotes
a respondent's values.

Each option of [`run`](#run) is also a keyword of `parityflow.run` and a key of a
[survey file](../survey-files.md), with underscores for hyphens: `--first-year` is `first_year`, and SOURCE
and BIRTHS are `source` and `births`. A flag or keyword overrides the file."""

_PYTHON = """# Python

```python
import parityflow

result = parityflow.run("ZZIR62FL.DTA", by=["region"], period=[5])
result.pprs.filter(progression="2_to_3", last_year=2014)
parityflow.load("outputs/ZZIR62FL").tfr
```

These names are the whole public interface, and `make reference` writes this page from their docstrings. Everything
else is internal and may change. A result has each [table](tables.md) as a Polars frame under the table's name. The
models take lists or NumPy arrays, return arrays or frozen dataclasses, and raise `InputError` for impossible
arguments."""


def commands() -> str:
    found = dict(sorted(_commands(app)))
    links = ", ".join(f"[`{name}`](#{name.replace(' ', '-')})" for name in found)
    parts = [_COMMANDS, f"The commands are {links}."]
    for name, command in found.items():
        about = str(inspect.getdoc(command.default_command)).split("\n\nParameters\n")[0]
        arguments = command.assemble_argument_collection(parse_docstring=True)
        rows = [[f"`{one.name}`", _meaning(one)] for one in arguments if one.show and not one.children]
        parts += [f"## {name}", about]
        if rows:
            parts.append("\n".join(_table(["Argument", "Meaning"], rows)))
    return "\n\n".join(parts) + "\n"


def _commands(parent: App, words: str = "") -> Iterator[tuple[str, App]]:
    for name in (name for name in parent if not name.startswith("-")):
        if parent[name].default_command:
            yield words + name, parent[name]
        else:
            yield from _commands(parent[name], f"{words}{name} ")


def _meaning(argument: Argument) -> str:
    sentences = [" ".join((argument.parameter.help or "").split())]
    if choices := argument.get_choices():
        sentences.append(f"One of {', '.join(f'`{choice}`' for choice in choices)}.")
    default = argument.field_info.default
    if argument.required:
        sentences.append("Required.")
    elif default == Path():
        sentences.append("Default: the current folder.")
    elif default is not False and default is not None:
        sentences.append(f"Default: {' and '.join(map(str, default)) if isinstance(default, tuple) else default}.")
    return " ".join(sentences)


def tables() -> str:
    lines = [
        "# Tables",
        "",
        "Every published table and column is listed here. `make reference` writes this page from `schemas/tables/`.",
        "No two rows of a table share the same key columns. [Method](../method.md) defines the estimates.",
        "",
        *_table(["Table", "Holds"], [[f"[`{name}`](#{name})", str(one.description)] for name, one in TABLES.items()]),
    ]
    for name, schema in TABLES.items():
        rows = [
            [
                f"`{column}`",
                _TYPES[str(rule.dtype)] + (", key" if column in schema.unique else ""),
                "yes" if rule.nullable else "",
                str(rule.description),
            ]
            for column, rule in schema.columns.items()
        ]
        lines += ["", f"## {name}", "", f"{schema.description}.", ""]
        lines += _table(["Column", "Type", "Can be null", "Meaning"], rows)
    checks = [[f"`{name}`", check.unit, check.words] for name, check in CHECKS.items()]
    return "\n".join([*lines, "", "## Quality checks", "", *_table(["`check`", "`unit`", "Counts"], checks), ""])


def python() -> str:
    models = [f"parityflow.models.{module.name}" for module in pkgutil.iter_modules(parityflow.models.__path__)]
    parts = [_PYTHON]
    for module in map(import_module, ["parityflow", *sorted(models)]):
        if names := getattr(module, "__all__", None):
            parts += [f"## {module.__name__}", *(_described(_definition(getattr(module, name))) for name in names)]
    # Read and not imported, since Prefect takes its settings as it is imported.
    flows = ast.parse((HERE.parent / "flows" / "refresh_flow.py").read_text(encoding="utf-8"))
    [refresh] = [node for node in flows.body if getattr(node, "name", "") == "refresh"]
    entrypoint = "This Prefect flow is the entrypoint of a [deployment](../scheduling.md)."
    return "\n\n".join([*parts, "## parityflow.flows.refresh_flow", entrypoint, _described(refresh)]) + "\n"


def _definition(public: Any) -> Any:
    return ast.parse(inspect.getsource(public)).body[0]


def _described(node: Any) -> str:
    parts = [f"### `{_call(node)}`" if len(_call(node)) < 60 else f"### `{node.name}`\n\n`{_call(node)}`", _words(node)]
    if isinstance(node, ast.ClassDef):
        omitted = TABLES if node.name == "Result" else ()
        rows = [[f"`{name}`", " ".join(words.split())] for name, words in _members(node) if name not in omitted]
        if rows:
            parts.append("\n".join(_table(["Member", "Meaning"], rows)))
    return "\n\n".join(filter(None, parts))


def _call(node: Any) -> str:
    """How it is called, without annotations."""
    if isinstance(node, ast.ClassDef) or "property" in map(ast.unparse, node.decorator_list):
        return str(node.name)
    for argument in ast.walk(node.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return f"{node.name}({re.sub('^self(, )?', '', ast.unparse(node.args))})"


def _words(node: Any) -> str:
    """Its docstring, up to any example."""
    return (ast.get_docstring(node) or "").split(">>>")[0].strip()


def _members(node: ast.ClassDef) -> Iterator[tuple[str, str]]:
    """Its public fields, properties and methods. A field's words are the string that follows it."""
    for member, following in pairwise([*node.body, None]):
        if isinstance(member, ast.AnnAssign):
            words = ast.literal_eval(following.value) if isinstance(following, ast.Expr) else ""
            default = f" Default: {ast.unparse(member.value)}." if member.value else ""
            yield ast.unparse(member.target), words + default
        elif isinstance(member, ast.FunctionDef) and not member.name.startswith("_"):
            yield _call(member), _words(member)


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in [header, *rows]]
    return [lines[0], "|" + "---|" * len(header), *lines[1:]]


PAGES = {"commands": commands, "tables": tables, "python": python}

if __name__ == "__main__":
    for page, text in PAGES.items():
        (HERE / "reference" / f"{page}.md").write_bytes(text().encode())
