"""Where each cluster lies, from a DHS GE download or a table. No message holds a coordinate: they are confidential."""

from dataclasses import dataclass

import polars as pl

from parityflow.readers import cache
from parityflow.readers.formats import files
from parityflow.readers.formats.source import Column, Messages, Table
from parityflow.readers.histories.columns.keys import key
from parityflow.readers.histories.columns.numbers import number
from parityflow.readers.layouts.names import Names
from parityflow.schemas.errors import InputError, about
from parityflow.schemas.inputs import File

_NEEDED = {
    "cluster": "dhsclust|cluster|v001|hh1|clusterno|psu",
    "latitude": "latnum|latitude|lat",
    "longitude": "longnum|longitude|lon|long|lng",
}
_OF_DHS = {"source": "source", "year": "dhsyear", "country": "dhscc", "kind": "urban_rura"}
_POINT = ["latitude", "longitude"]


@dataclass(frozen=True, repr=False)
class Locations:
    clusters: pl.DataFrame
    """`cluster` as text, `latitude` and `longitude`, which are null if it has no location, and DHS's `urban`."""
    year: int | None
    country: str | None
    """These two are what a GE file says of its survey."""


def read_locations(file: File) -> Locations:
    with about(f"--locations {file.label}", alone=True), cache.scratch() as scratch:
        expected = {name for names in _NEEDED.values() for name in names.split("|")}
        source = files.open_source(file.path, expected, None, scratch, Messages())
        names = Names(source.names)
        columns = {role: column for role, name in (_NEEDED | _OF_DHS).items() if (column := names.find(name))}
        if lacking := [role for role in _NEEDED if role not in columns]:
            raise InputError(
                f"it has no column '{lacking[0]}'. Give a DHS GE download, or a table of cluster, latitude, longitude."
            )
        rows = _rows(source.table(list(columns.values())), columns)
    years, countries = (rows[name].drop_nulls().unique() for name in ("year", "country"))
    return Locations(
        rows.select("cluster", *_POINT, "urban").unique("cluster", keep="first", maintain_order=True),
        int(years[0]) if len(years) == 1 else None,
        countries[0] if len(countries) == 1 else None,
    )


def _rows(table: Table, columns: dict[str, Column]) -> pl.DataFrame:
    def text(role: str) -> pl.Expr:
        cell = pl.col(columns[role].key) if role in columns else pl.lit(None)
        return cell.cast(pl.String).str.strip_chars().str.to_uppercase()

    cluster = cluster_key(table, columns["cluster"])
    latitude, longitude = (_coordinate(table, columns[role]) for role in _POINT)
    is_known = latitude.is_finite() & longitude.is_finite() & ((latitude.abs() > 1e-6) | (longitude.abs() > 1e-6))
    is_known &= text("source").ne_missing("MIS")
    point = {"latitude": pl.when(is_known).then(latitude), "longitude": pl.when(is_known).then(longitude)}
    is_new = pl.struct(cluster=cluster, x=point["longitude"], y=point["latitude"]).is_first_distinct()
    table.refuse(columns["cluster"], cluster.is_null() & is_known, "the cluster has no number. Fill it in.")
    table.refuse(
        columns["cluster"],
        cluster.is_not_null() & ~cluster.is_first_distinct() & is_new,
        "a second location for one cluster. Keep one row for each cluster of one survey.",
    )
    return (
        table.rows.select(
            cluster=cluster,
            **point,
            urban=text("kind").replace_strict({"U": True, "R": False}, default=None),
            year=text("year").cast(pl.Float64, strict=False),
            country=text("country"),
        )
        .drop_nulls("cluster")
        .collect()
    )


def _coordinate(table: Table, column: Column) -> pl.Expr:
    """36.817 is degrees, whatever the table's other marks."""
    cell = pl.col(column.key).cast(pl.String)
    points, commas = (
        table.rows.select(cell.str.contains(mark, literal=True).any()).collect().item() for mark in (".", ",")
    )
    return number(table, column, None if points and commas else "," if commas else ".")


def cluster_key(table: Table, column: Column) -> pl.Expr:
    """dBase keeps whole numbers with decimals, and a spreadsheet drops the zeros of 007."""
    return key(table, [column], keep_zeros=False).str.replace(r"^0*(\d+)[.,]0+$", "$1")
