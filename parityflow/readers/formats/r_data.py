"""R data files. The format has no index, so the whole file is parsed, and only the needed columns converted."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from parityflow.readers.formats.source import ROW, Column, DataFile, Table
from parityflow.schemas.errors import InputError

_LATIN_1 = 4


def data_frames(path: Path, encoding: str | None) -> dict[str, Callable[[], DataFile]]:
    try:
        from rdata.parser import parse_data
    except ImportError:
        raise InputError("reading R data needs the extra `r`. In the parityflow folder: pip install '.[r]'") from None
    try:
        with warnings.catch_warnings(action="ignore"):
            top = parse_data(path.read_bytes()).object
    except MemoryError:
        raise
    except Exception:
        # On damaged input the parser fails in many ways, and may quote the bytes that it met.
        raise InputError("not a whole R data file. Download or save it again.") from None
    objects = _pairs(top) if top.info.type.name == "LIST" else {"": top}
    frames = {name: frame for outer, value in objects.items() for name, frame in _frames_in(outer, value)}
    if not frames:
        raise InputError("it holds no data frame. Save the survey as one.")
    return {name: partial(_open_frame, frame, encoding) for name, frame in frames.items()}


def _frames_in(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The object itself or, as the package rdhs saves its extracts, the data frames of a list."""
    if "data.frame" in _classes(value):
        yield name, value
    elif value.info.type.name == "VEC":
        names = _pairs(value.attributes).get("names")
        own = _values(names).to_list() if names else [None] * len(value.value)
        for number, (inner, item) in enumerate(zip(own, value.value, strict=True), start=1):
            yield from _frames_in("$".join(filter(None, [name, inner or str(number)])), item)


def _open_frame(frame: Any, encoding: str | None) -> DataFile:
    def read(columns: Sequence[Column]) -> Table:
        vectors = {column: frame.value[column.position] for column in columns}
        rows = pl.LazyFrame([_series(column, vector, encoding) for column, vector in vectors.items()])
        labels, declared = {}, {}
        for column, vector in vectors.items():
            # The package haven keeps Stata's and SPSS's labels and missing codes in these attributes.
            attributes = _pairs(vector.attributes)
            if (codes := attributes.get("labels")) and (words := _pairs(codes.attributes).get("names")):
                labels[column] = dict(zip(_values(codes, encoding), _values(words, encoding), strict=True))
            if missing := attributes.get("na_values"):
                declared[column] = _values(missing, encoding).to_list()
        return Table(rows.with_row_index(ROW, offset=1), labels=labels, declared_missing=declared)

    names = _pairs(frame.attributes).get("names")
    return DataFile(_values(names, encoding).fill_null("").to_list() if names else [], read)


def _series(column: Column, vector: Any, encoding: str | None) -> pl.Series:
    if vector.info.type.name not in ("STR", "INT", "REAL", "LGL"):
        raise InputError(f"column '{column.name}' is not a plain vector. Store it as numbers or text.")
    values, classes = _values(vector, encoding), _classes(vector)
    if "factor" in classes:
        # A factor's codes are R's own and not the survey's, so only its labels mean anything.
        levels = _values(_pairs(vector.attributes)["levels"], encoding)
        values = levels.gather(values - 1).cast(pl.Enum(levels.drop_nulls().unique(maintain_order=True)))
    elif "Date" in classes:
        values = values.cast(pl.Int32, strict=False).cast(pl.Date)
    elif "POSIXct" in classes:
        zone = _pairs(vector.attributes).get("tzone")
        values = _local_days(values, _values(zone)[0] if zone else None)
    elif "integer64" in classes:
        whole = pl.Series(np.asarray(vector.value, dtype=np.float64).view(np.int64))
        values = whole.replace(np.iinfo(np.int64).min, None)
    return values.alias(column.key)


def _local_days(seconds: pl.Series, zone: str | None) -> pl.Series:
    if zone:
        with suppress(pl.exceptions.ComputeError):
            moments = (seconds.cast(pl.Float64) * 1000).cast(pl.Int64, strict=False).cast(pl.Datetime("ms", "UTC"))
            return moments.dt.convert_time_zone(zone).dt.date()
    # With no known zone they are taken for local midnights, which rounding keeps on their day.
    return (seconds / 86_400).round().cast(pl.Int32, strict=False).cast(pl.Date)


def _values(vector: Any, encoding: str | None = None) -> pl.Series:
    if vector.info.type.name == "STR":
        return pl.Series([_text(cell, encoding) for cell in vector.value], dtype=pl.String)
    data = np.ma.getdata(vector.value)
    values = pl.Series(data.astype(data.dtype.newbyteorder("=")))
    values = values.scatter(np.flatnonzero(np.ma.getmaskarray(vector.value)), None)
    return values.fill_nan(None) if values.dtype.is_float() else values


def _text(cell: Any, encoding: str | None = None) -> str | None:
    if cell.value is None:
        return None
    try:
        return str(cell.value.decode("cp1252" if cell.info.gp & _LATIN_1 else "utf-8"))
    except UnicodeError:
        return str(cell.value.decode(encoding or "cp1252", errors="replace"))


def _pairs(node: Any) -> dict[str, Any]:
    """R keeps a file's objects, and an object's attributes, as a chain of named pairs."""
    pairs = {}
    while node is not None and node.info.type.name == "LIST" and node.tag is not None:
        symbol = node.tag.referenced_object or node.tag
        pairs[_text(symbol.value) or ""], node = node.value
    return pairs


def _classes(value: Any) -> list[str]:
    classes = _pairs(value.attributes).get("class")
    return _values(classes).to_list() if classes else []
