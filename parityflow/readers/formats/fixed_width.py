"""Fixed-width text, cut into columns by a dictionary."""

import codecs
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from parityflow.readers.formats.cells import refuse_unfinished_line, spooled
from parityflow.readers.formats.encodings import open_text, text_encoding
from parityflow.readers.formats.fields import Dictionary, Field
from parityflow.readers.formats.source import Column, DataFile, Messages, Table
from parityflow.schemas.errors import InputError


def open_fixed_width(
    path: Path, dictionary: Dictionary, encoding: str | None, scratch: Path, messages: Messages
) -> DataFile:
    def read(columns: Sequence[Column]) -> Table:
        fields = {column: dictionary.fields[column.position] for column in columns}
        if unread := next((field for field in fields.values() if field.unread), None):
            raise InputError(f"column '{unread.name}': {unread.unread}")
        decoded_as = text_encoding(path, encoding or dictionary.encoding, messages)
        records = _records(path, decoded_as, dictionary, list(fields.values()))
        rows = spooled(records, columns, scratch).with_columns(_cell(c.key, field) for c, field in fields.items())
        missing = {c: codes for c, field in fields.items() if field.missing and (codes := _missing(rows, c.key, field))}
        rows = rows.with_columns(
            _divided(c.key, one, missing.get(c, [])) for c, one in fields.items() if one.divisor != 1
        )
        labels = {c: {str(code): label for code, label in field.labels.items()} for c, field in fields.items()}
        return Table(rows, row_word="line", labels=labels, declared_missing=missing)

    names = [field.name for field in dictionary.fields]
    titles = {place: dictionary.titles[name] for place, name in enumerate(names) if name in dictionary.titles}
    return DataFile(names, read, weight=dictionary.weight, titles=titles)


def _cell(key: str, field: Field) -> pl.Expr:
    cell = pl.col(key).str.strip_chars()
    if field.is_text:
        return cell
    whole = cell.str.contains(r"^-?\d+$")
    implied = (cell.cast(pl.Float64, strict=False) / 10**field.decimals).cast(pl.String)
    number = implied if field.decimals else cell.str.replace(r"^0+(\d)", "$1")
    return pl.when(whole).then(number).otherwise(cell).alias(key)


def _missing(rows: pl.LazyFrame, key: str, field: Field) -> list[str]:
    """The cells that are declared missing, which a program may do before or after it scales them."""
    number = pl.col(key).cast(pl.Float64, strict=False)
    fits = (value.is_between(low, high) for low, high in field.missing for value in (number, number / field.divisor))
    return rows.filter(pl.any_horizontal(fits)).select(pl.col(key).unique()).collect().to_series().to_list()


def _divided(key: str, field: Field, missing: list[str]) -> pl.Expr:
    divided = (pl.col(key).cast(pl.Float64, strict=False) / field.divisor).cast(pl.String)
    return pl.when(pl.col(key).is_in(missing)).then(key).otherwise(divided.fill_null(pl.col(key))).alias(key)


def _records(path: Path, encoding: str, dictionary: Dictionary, fields: list[Field]) -> Iterator[tuple[int, list[str]]]:
    cuts = [slice(field.start, field.start + field.width) for field in fields]
    width = max(field.start + field.width for field in dictionary.fields)
    lengths: set[int] = set()
    last, last_is_shortest = 0, False
    is_utf_8 = codecs.lookup(encoding).name.startswith("utf-8")
    with open_text(path, encoding) as file:
        for number, line in enumerate(file, start=1):
            unfinished, line = not line.endswith("\n"), line.rstrip("\n\x1a")
            if number < dictionary.first_line or not line.strip():
                if unfinished and line:
                    refuse_unfinished_line(path, number)
                continue
            length = len(line)
            # Stata counts columns in bytes, but a program that pads by characters overruns that width.
            if is_utf_8 and not line.isascii() and len(raw := line.encode()) <= width:
                length = len(raw)
                yield number, [raw[cut].decode(errors="replace") for cut in cuts]
            else:
                yield number, [line[cut] for cut in cuts]
            last, last_is_shortest = number, length < min(lengths, default=0)
            lengths.add(length)
    if last_is_shortest:
        refuse_unfinished_line(path, last)
    if len(lengths) == 1 and (beyond := [field.name for field in fields if field.start >= max(lengths)]):
        raise InputError(f"its lines end before '{beyond[0]}' begins. Name its own dictionary with --dictionary.")
