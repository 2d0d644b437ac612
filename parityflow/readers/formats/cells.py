"""What the readers of text and spreadsheets share: finding the header, and keeping cells as text."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.readers.cache import new_file
from parityflow.readers.formats import parquet
from parityflow.readers.formats.source import ROW, Column, plain_name
from parityflow.schemas.errors import InputError

HEADER_WITHIN = 50
NO_ROWS = "the file has a header and no women or other rows. Download or save it again."
# Larger batches of Python lists fall out of the processor's cache, and keep the garbage collector busy.
_BATCH = 250
_BATCHES_PER_GROUP = 400


def known_names(cells: Iterable[str], expected: set[str]) -> int:
    """A header is the row with most of these. A row with none may be a respondent, and must never be quoted."""
    return len(expected & set(map(plain_name, cells)))


def spooled(records: Iterator[tuple[int, Sequence[str]]], columns: Sequence[Column], scratch: Path) -> pl.LazyFrame:
    """Each record is a line number and a cell for each column. They go to disk, so memory stays bounded."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    copy = new_file(scratch)
    schema = pa.schema([(ROW, pa.int64()), *((column.key, pa.string()) for column in columns)])
    with pq.ParquetWriter(copy, schema, compression="lz4") as writer:
        batches = _batches(records, schema)
        while row_group := list(islice(batches, _BATCHES_PER_GROUP)):
            writer.write_table(pa.Table.from_batches(row_group))
    rows = parquet.scan(copy)
    if not rows.select(pl.len()).collect().item():
        raise InputError(NO_ROWS)
    return rows


def _batches(records: Iterator[tuple[int, Sequence[str]]], schema: Any) -> Iterator[Any]:
    import pyarrow as pa

    while batch := list(islice(records, _BATCH)):
        lines, rows = zip(*batch, strict=True)
        yield pa.record_batch([lines, *zip(*rows, strict=True)], schema=schema)


def refuse_unfinished_line(path: Path, line: int) -> None:
    """For a last line that is shorter than the others."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4))
        if not file.read().rstrip(b"\0").endswith((b"\n", b"\r")):
            raise InputError(
                f"the file stops in the middle of line {line:,}. Download it again or, if that line is whole, "
                "end it with a line break."
            )
