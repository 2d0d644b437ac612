"""Files in which each calendar has columns of its own, as IPUMS's DOBCMC, DOBCMC_NP and DOBCMC_ET."""

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from parityflow.readers.formats.source import BLANKS, Column, DataFile, Messages, Table, plain_name
from parityflow.readers.layouts.recognition import presets
from parityflow.schemas.layout import Layout

_FIRST_CODE = 9990


def with_gregorian_columns(file: DataFile, messages: Messages, written: Layout) -> DataFile:
    """The file as if each date had one Gregorian column, under the name that has no calendar in it."""
    twins = _twins(file.names, written)
    if not twins:
        return file
    plain = set(map(plain_name, file.names))
    names = [*file.names, *(name for name in twins if name not in plain)]

    def read(columns: Sequence[Column]) -> Table:
        merged = {column: own for column in columns if (own := twins.get(plain_name(column.name)))}
        real = [column for column in columns if column.position < len(file.names)]
        table = file.read(list(dict.fromkeys([*real, *(twin for own in merged.values() for twin in own)])))
        dates = [_merged(column, own | ({column: 0} if column in real else {})) for column, own in merged.items()]
        if shifts := sorted({months for own in merged.values() for months in own.values()}):
            moved = " or ".join(f"{months:+}" for months in shifts)
            messages.notes.append(f"Dates in the columns of a sample's own calendar are moved by {moved} months.")
        return replace(table, rows=table.rows.with_columns(dates))

    return replace(file, names=names, read=read)


def _twins(names: Sequence[str], written: Layout) -> dict[str, dict[Column, int]]:
    """For each date's plain name, its columns in other calendars and the months to add to them."""
    twins: dict[str, dict[Column, int]] = {}
    plain = list(map(plain_name, names))
    for layout in (written.over(preset) for preset in presets().values() if preset.dates.calendar_columns):
        # A survey file that moves the dates itself has no need of this.
        if layout.dates.shift is not None or not layout.columns.interviewed:
            continue
        for code, months in layout.dates.calendar_columns.items():
            if f"{plain_name(layout.columns.interviewed.date)}_{code}" not in plain:
                continue
            for position, name in enumerate(plain):
                if found := re.fullmatch(rf"(.+cmc)_{re.escape(code)}(_\d+)?", name):
                    twins.setdefault(found[1] + (found[2] or ""), {})[Column(names[position], position)] = months
    return twins


def _merged(target: Column, shifts: dict[Column, int]) -> pl.Expr:
    """The first real date. Otherwise the lowest code, since the highest only says that the column is not hers."""
    texts = [pl.col(column.key).cast(pl.String).str.strip_chars() for column in shifts]
    numbers = [text.cast(pl.Float64, strict=False).cast(pl.Int64, strict=False) for text in texts]
    dates = [
        pl.when(number.is_between(1, _FIRST_CODE)).then(number + months)
        for number, months in zip(numbers, shifts.values(), strict=True)
    ]
    words = [pl.when(~text.str.to_lowercase().is_in(BLANKS)).then(text) for text in texts]
    return pl.coalesce(pl.coalesce(*dates, pl.min_horizontal(numbers)).cast(pl.String), *words).alias(target.key)
