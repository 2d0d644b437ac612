"""What changed between two versions: how they were made, and their numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl

from parityflow.publish.result import Result
from parityflow.publish.versions import manifest

# Sums of the same weights in another order differ in their last digits.
_TOLERANCE = 1e-10


class Change(NamedTuple):
    what: str
    old: Any
    new: Any


@dataclass(frozen=True)
class TableDifference:
    name: str
    messages: list[str]
    """Rows and columns that changed, came or went. Empty if the table is the same."""
    moves: dict[str, pl.DataFrame]
    """For each estimate, the rows where it moved, furthest first: the key, old, new, change, and flags."""


def made_differently(old: Result, new: Result) -> dict[str, list[Change]]:
    before, after = _making(old.manifest), _making(new.manifest)
    return {
        part: [
            Change(what, before[part].get(what), after[part].get(what))
            for what in before[part] | after[part]
            if before[part].get(what) != after[part].get(what)
        ]
        for part in before
    }


def _making(described: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    # A file's name is no part of a version's identity, so the hash alone is compared. The first release names no role.
    inputs: dict[str, list[str]] = {}
    for file in described["inputs"]:
        inputs.setdefault(file.get("role", "source"), []).append(file["hash"])
    return {
        "inputs": inputs,
        "settings": dict(flattened(described["settings"])),
        "software": dict(flattened({"parityflow": described["product"], **described["libraries"]})),
    }


def flattened(settings: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{within}{name}.")
        else:
            yield f"{within}{name}", value


def table_differences(old: Result, new: Result) -> Iterator[TableDifference]:
    before, after = manifest.tables(old.manifest), manifest.tables(new.manifest)
    for name in after | before:
        if name not in before or name not in after:
            yield TableDifference(name, [f"only in the {'old' if name in before else 'new'} version"], {})
        elif set(before[name]["primaryKey"]) != set(after[name]["primaryKey"]):
            yield TableDifference(name, ["its key differs, so its rows cannot be compared"], {})
        else:
            yield compared(name, old.table(name), new.table(name), after[name]["primaryKey"])


def compared(name: str, old: pl.DataFrame, new: pl.DataFrame, key: list[str]) -> TableDifference:
    values = [column for column in new.columns if column not in key and old.schema.get(column) == new.schema[column]]
    both = _suffixed(old, key, "old").join(_suffixed(new, key, "new"), on=key, nulls_equal=True, maintain_order="right")
    changed = both.select(_differs(column, new.schema[column]).alias(column) for column in values)
    messages = []
    if columns := [column for column in values if changed[column].any()]:
        count = changed.select(pl.any_horizontal(columns).sum()).item()
        messages.append(f"{count:,} of {both.height:,} shared rows differ, in {', '.join(columns)}")
    for side, table in [("old", old), ("new", new)]:
        if table.height > both.height:
            messages.append(f"{table.height - both.height:,} rows only in the {side} version")
        if own := [column for column in table.columns if column not in (*key, *values)]:
            messages.append(f"columns only in the {side} version: {', '.join(own)}")
    flags = [column for column, dtype in (old.schema | new.schema).items() if dtype == pl.Boolean and column not in key]
    moves = {}
    for column in (column for column in _estimates(new) if column in columns):
        moved = both.filter(changed[column])
        for side, other in [("old", "new"), ("new", "old")]:
            if count := moved[f"{column} {other}"].null_count():
                messages.append(f"{count:,} values of {column} only in the {side} version")
        moves[column] = _moves(moved, key, column, flags)
    return TableDifference(name, messages, {column: rows for column, rows in moves.items() if rows.height})


def _suffixed(table: pl.DataFrame, key: list[str], side: str) -> pl.DataFrame:
    return table.rename({column: f"{column} {side}" for column in table.columns if column not in key})


def _differs(column: str, dtype: pl.DataType) -> pl.Expr:
    old, new = pl.col(f"{column} old"), pl.col(f"{column} new")
    if dtype != pl.Float64:
        return old.ne_missing(new)
    return (~old.is_close(new, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE, nans_equal=True)).fill_null(old.ne_missing(new))


def _estimates(table: pl.DataFrame) -> list[str]:
    """The columns that have a standard error: `se` straight after them, or one that carries their name."""
    names = table.columns
    return [
        name
        for name, following in zip(names, [*names[1:], None], strict=True)
        if following == "se" or {f"{name}_se", f"se_{name}"} & set(names)
    ]


def _moves(moved: pl.DataFrame, key: list[str], column: str, flags: list[str]) -> pl.DataFrame:
    """A flag is shown if either version raises it: a change is no better than its weaker end."""
    raised = [pl.when(pl.any_horizontal(pl.col(f"^{flag} (old|new)$"))).then(pl.lit(flag)) for flag in flags]
    rows = moved.select(
        *key,
        old=pl.col(f"{column} old"),
        new=pl.col(f"{column} new"),
        change=pl.col(f"{column} new") - pl.col(f"{column} old"),
        flags=pl.concat_str(raised, separator=" ", ignore_nulls=True) if raised else pl.lit(""),
    )
    return rows.drop_nulls("change").sort(pl.col("change").abs(), descending=True, maintain_order=True)


def furthest(moves: pl.DataFrame, top: int) -> pl.DataFrame:
    """The largest moves, and the largest without a flag, which thin cells would otherwise crowd out."""
    sound = pl.col("flags") == ""
    return moves.filter((pl.int_range(pl.len()) < top) | (sound & (sound.cum_sum() <= top)))
