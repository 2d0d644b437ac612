"""One table across all the surveys of an output folder."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import polars as pl

from parityflow.publish.catalog.rows import read_rows
from parityflow.publish.result import Result, open_version
from parityflow.publish.versions import manifest
from parityflow.publish.versions.writing import LATEST
from parityflow.schemas.errors import InputError, suggestion
from parityflow.schemas.options import Settings

# These choose which rows and files there are, and leave the meaning of each number alone.
_HARMLESS = {"by", "period", "rolling", "min_women", "last_year", "tables", "methods", "first_year", "no_report"}


def stacked(out: Path, table: str) -> tuple[pl.DataFrame, list[str]]:
    """The rows of each survey's latest version, and warnings. A column that a release lacked is null there."""
    statuses = {row.name: row.status for row in read_rows(out)}
    runs = [path.parent for path in sorted(out.glob(f"*/{LATEST}"))]
    results = {run.name: open_version(run) for run in runs if statuses.get(run.name) != "removed"}
    if not results:
        raise InputError(f"{out}: no surveys' results here. Give OUT, the folder that holds a folder for each survey.")
    having = {name: result for name, result in results.items() if table in manifest.tables(result.manifest)}
    if not having:
        known = list(dict.fromkeys(name for result in results.values() for name in manifest.tables(result.manifest)))
        raise InputError(
            f"{out}: no survey has a table '{table}'.{suggestion(table, known)} The tables are {', '.join(known)}."
        )
    frames = [
        result.table(table)
        .rename({"survey": "member"}, strict=False)
        .select(pl.lit(name).alias("survey"), pl.lit(result.version).alias("version"), pl.all())
        for name, result in having.items()
    ]
    warnings = list(_unlike(having))
    if failed := [name for name in having if statuses.get(name) == "failed"]:
        warnings.append(f"The last refresh of these failed, so their rows are earlier results: {', '.join(failed)}.")
    if removed := [run.name for run in runs if run.name not in results]:
        warnings.append(f"Left out, because the last refresh no longer found them: {', '.join(removed)}.")
    if lacking := [name for name in results if name not in having]:
        warnings.append(f"Left out, for lack of a table '{table}': {', '.join(lacking)}.")
    return pl.concat(frames, how="diagonal_relaxed"), warnings


def _unlike(results: Mapping[str, Result]) -> Iterator[str]:
    for setting, default in Settings().model_dump(mode="json", exclude=_HARMLESS).items():
        users: dict[str, list[str]] = {}
        for name, result in results.items():
            users.setdefault(json.dumps(result.manifest["settings"].get(setting, default)), []).append(name)
        if len(users) > 1:
            values = "; ".join(f"{value} in {', '.join(names)}" for value, names in users.items())
            yield f"The surveys differ in the setting {setting}, so their rows may not be comparable: {values}."
