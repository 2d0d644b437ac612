"""Writing the files that describe a whole output folder, and checking them against its versions."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import polars as pl

from parityflow.publish import destination
from parityflow.publish.catalog import by_place, index
from parityflow.publish.catalog.places import Place, places
from parityflow.publish.catalog.rows import CATALOG, Row, as_table, read_rows, without_version
from parityflow.publish.catalog.stacked import KEYS, STACKED, own_tables, stacked
from parityflow.publish.result import check_tables
from parityflow.publish.versions.writing import latest
from parityflow.schemas.errors import InputError

# The revisions go before the estimates that they are taken from, so that a refresh which dies does not lose them.
_TABLES = [by_place.REVISIONS, *by_place.TABLES, *STACKED]
FILES = [*(f"{name}.parquet" for name in _TABLES), index.FILE, CATALOG]


def write_catalog(out: Path, rows: Sequence[Row]) -> None:
    """For the holder of the output folder's lock. Every file is written before the first is moved into place."""
    rows, tables = _with_tables(sorted(rows, key=_order), out)
    found = places(rows, out)
    stacks = _stacks(found, tables)
    earlier = _read(out / f"{by_place.REVISIONS}.parquet")
    stacks[by_place.REVISIONS] = by_place.revisions(_estimates_before(out), stacks["estimates"], earlier)
    contents = [*(_parquet(stacks[name]) for name in _TABLES), index.page(rows, found, out).encode()]
    new = dict(zip(FILES, [*contents, _parquet(as_table(rows))], strict=True))
    changed = [name for name in FILES if not (out / name).is_file() or (out / name).read_bytes() != new[name]]
    for name in changed:
        _refuse_the_users_own(out / name)
    with ExitStack() as moves:
        # The moves are made in reverse, so the catalogue goes last, and a refresh that dies is made good by the next.
        for name in reversed(changed):
            with moves.enter_context(destination.replacing(out / name)).open("wb") as file:
                file.write(new[name])
                file.flush()
                os.fsync(file.fileno())


def faults(out: Path) -> dict[str, list[str]]:
    """By file: how the catalogue and the stacked tables differ from the versions."""
    try:
        listed = read_rows(out)
    except InputError:
        return {CATALOG: ["damaged"]}
    rows, tables = _with_tables(listed, out)
    found = {CATALOG: list(_catalog_faults(listed, rows, out))}
    # An output folder of release 0.5 has no table by place.
    has_places = any((out / f"{name}.parquet").exists() for name in [*by_place.TABLES, by_place.REVISIONS])
    for name, wanted in _stacks(places(rows, out), tables).items():
        table = _read(out / f"{name}.parquet")
        # Another release may stack tables that this one does not, or lack them.
        if table is not None or (has_places if name in by_place.TABLES else wanted.height):
            same = table is not None and _has_its_rows(table, wanted)
            found[f"{name}.parquet"] = [] if same else ["missing, or not the rows of the catalogue's versions. Refresh"]
    return found | {index.FILE: [] if (out / index.FILE).is_file() else ["missing. Refresh"]}


def _has_its_rows(table: pl.DataFrame, wanted: pl.DataFrame) -> bool:
    return table.equals(wanted) or not table.height + wanted.height


def _stacks(found: Sequence[Place], tables: Sequence[dict[str, pl.DataFrame]]) -> dict[str, pl.DataFrame]:
    return {name: by_place.stacked(name, found) for name in by_place.TABLES} | {
        name: stacked(name, tables) for name in STACKED
    }


def _estimates_before(out: Path) -> pl.DataFrame:
    """As the last refresh left them. If their file is not there, the versions that the catalogue lists give them."""
    stored, none = _read(out / "estimates.parquet"), by_place.stacked("estimates", [])
    if stored is not None and {*none.columns} <= {*stored.columns}:
        return stored
    with suppress(InputError, OSError):
        return by_place.stacked("estimates", places(_with_tables(read_rows(out), out)[0], out))
    return none


def _catalog_faults(listed: Sequence[Row], readable: Sequence[Row], out: Path) -> Iterator[str]:
    for row, read in zip(listed, readable, strict=True):
        if row.version != read.version:
            yield f"lists {row.name}/{row.version}, which is missing or damaged"
        elif row.version and row.status != "removed" and row.version != latest(out / row.name):
            yield f"lists {row.name}/{row.version}, which is no longer the latest. Refresh"


def _with_tables(rows: Sequence[Row], out: Path) -> tuple[list[Row], list[dict[str, pl.DataFrame]]]:
    """A row whose version is damaged fails, and gives no numbers."""
    checked, tables = [], []
    for row in rows:
        try:
            if row.version and row.status != "removed":
                check_tables(row.result(out), by_place.TABLES)
                tables.append(own_tables(row, out))
            checked.append(row)
        except InputError as error:
            checked.append(without_version(row, error))
    return checked, tables


def _order(row: Row) -> tuple[object, ...]:
    return row.country is None, row.country or "", row.kind == "survey", row.first_interview or "", row.name


def _parquet(table: pl.DataFrame) -> bytes:
    table.rechunk().write_parquet(content := io.BytesIO())
    return content.getvalue()


def _read(path: Path) -> pl.DataFrame | None:
    with suppress(FileNotFoundError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return pl.read_parquet(path.read_bytes())
    return None


def _refuse_the_users_own(path: Path) -> None:
    if not path.exists():
        return
    if path.name == index.FILE:
        is_ours = index.MARK.encode() in path.read_bytes()
    else:
        # What is no Parquet file is taken for ours, damaged.
        is_ours = (table := _read(path)) is None or table.columns[:2] in (
            KEYS[:2],
            by_place.KEYS[:2],
            ["place", "dimension"],
        )
    if not is_ours:
        raise InputError(f"{path} is not parityflow's, and a refresh would replace it. Move it, or give another --out.")
