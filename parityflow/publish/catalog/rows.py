"""OUT/catalog.parquet: a row for each survey or series."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal

import polars as pl

from parityflow.publish.result import Result, views_of
from parityflow.publish.versions.writing import LATEST, latest
from parityflow.schemas.errors import InputError
from parityflow.schemas.notices import Notice

CATALOG = "catalog.parquet"
ENTRY = "entry.json"
"""In OUT/NAME: a copy of its row, from which a lost catalogue is made again."""
Kind = Literal["survey", "series"]
Status = Literal["current", "failed", "removed"]


@dataclass(frozen=True)
class Row:
    name: str
    kind: Kind = "survey"
    country: str | None = None
    first_interview: str | None = None
    last_interview: str | None = None
    women: int | None = None
    source: str | None = None
    series: str | None = None
    version: str | None = None
    status: Status = "current"
    reason: str | None = None
    faults: int | None = None
    folder: str = ""
    """The folder that was refreshed, as seen from the output folder."""
    place: str = ""
    """The country, or a population within it, or else its own name. Of those in use, a place has at most one series."""

    def __post_init__(self) -> None:
        if not self.place:
            object.__setattr__(self, "place", self.country or self.name)

    def result(self, out: Path) -> Result:
        return Result(out / self.name / str(self.version))


_TYPES = {field.name: pl.Int64 if field.name in ("women", "faults") else pl.String for field in fields(Row)}


def as_table(rows: Sequence[Row]) -> pl.DataFrame:
    # A name on disk need not be text.
    cells = [
        [c.encode(errors="backslashreplace").decode() if isinstance(c, str) else c for c in astuple(row)]
        for row in rows
    ]
    return pl.DataFrame(cells, schema=_TYPES, orient="row")


def read_rows(out: Path) -> list[Row]:
    """None, if no refresh has written here."""
    if not (out / CATALOG).is_file():
        return []
    try:
        # Not mapped into memory, since Windows could then not replace the file.
        table = pl.read_parquet((out / CATALOG).read_bytes())
        # Release 0.5.0 had no places.
        table = (table if "place" in table else table.with_columns(place=pl.lit(""))).select(list(_TYPES))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise InputError(f"{out / CATALOG}: damaged. Delete it and refresh, which makes it again.") from None
    return [Row(*cells) for cells in table.iter_rows()]


def remembered_rows(out: Path) -> list[Row]:
    """Those of the catalogue or, if it is lost or damaged, their copies."""
    with suppress(InputError):
        if (out / CATALOG).is_file():
            return read_rows(out)
    copies = [entry_of(path.parent).get("row") for path in sorted(out.glob(f"*/{ENTRY}"))]
    return [Row(**{name: row[name] for name in _TYPES if name in row}) for row in copies if row]


def entry_of(run: Path) -> dict[str, Any]:
    """Empty if it has none that can be read, or is a renamed copy of another's folder."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        entry: dict[str, Any] = json.loads((run / ENTRY).read_bytes())
        if entry["row"]["name"].casefold() == run.name.casefold():
            return entry
    return {}


def is_output_folder(path: Path) -> bool:
    # A survey may itself be named LATEST.
    if (path / LATEST).is_file():
        return False
    return (path / CATALOG).is_file() or any(pointer.is_file() for pointer in path.glob(f"*/{LATEST}"))


def listed_rows(out: Path) -> list[Row]:
    """Each that has a version and is not removed, with any that `run` put beside those of the catalogue."""
    rows = read_rows(out) or remembered_rows(out)
    listed = {row.name.casefold() for row in rows}
    others = [path.parent.name for path in sorted(out.glob(f"*/{LATEST}")) if path.parent.name.casefold() not in listed]
    rows += [Row(name, version=latest(out / name)) for name in others]
    return [row for row in rows if row.version and row.status != "removed"]


def as_published(row: Row, out: Path) -> Row:
    """With what its latest version says, and with no version if it has none that can be read."""
    # A name that failed may be one that no folder could have, or one that leads elsewhere.
    is_own = row.name.isprintable() and Path(row.name).name == row.name
    try:
        row = replace(row, version=latest(out / row.name) if is_own else None)
        result = row.result(out) if row.version else None
    except (InputError, OSError) as error:
        return without_version(row, error)
    if result is None:
        return row
    surveys = result.manifest.get("surveys", [result.manifest["survey"]])
    months = [month for survey in surveys for month in survey["fieldwork"]]
    return replace(
        row,
        first_interview=min(months),
        last_interview=max(months),
        women=result.manifest["survey"]["women"],
        faults=len(faults_of(result)),
    )


def without_version(row: Row, error: Exception) -> Row:
    status: Status = "removed" if row.status == "removed" else "failed"
    reason = row.reason if row.status != "current" else str(error)
    return replace(row, version=None, status=status, reason=reason)


def faults_of(result: Result) -> list[Notice]:
    return [notice for notice in views_of(result).notices if notice.kind == "fault"]
