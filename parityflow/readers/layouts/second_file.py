"""A woman's columns in two files, which have a row for each woman and share her id."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import polars as pl

from parityflow.readers.formats.source import ROW, SECOND_ROW, Column, DataFile, Table, plain_name
from parityflow.readers.histories.columns import keys
from parityflow.readers.histories.columns.keys import KEY
from parityflow.readers.layouts.names import Names
from parityflow.schemas.errors import InputError, about
from parityflow.schemas.layout import Layout

_Value = TypeVar("_Value")


def has_birth_columns(names: Names, layout: Layout) -> bool:
    return bool(layout.columns.births and names.has(layout.columns.births[0].date))


def side_by_side(first: DataFile, second: DataFile, label: str, layout: Layout) -> DataFile:
    """One file with the rows of the first and the columns of both. Of two columns of one name, the first's stands."""
    own, hers = _ids(Names(first.names), Names(second.names), label, layout)
    taken = set(map(plain_name, first.names))
    added = [Column(name, place) for place, name in enumerate(second.names) if plain_name(name) not in taken]
    originals = {Column(column.name, place): column for place, column in enumerate(added, start=len(first.names))}

    def read(columns: Sequence[Column]) -> Table:
        wanted = {column: originals[column] for column in columns if column in originals}
        women = first.table([*own, *(column for column in columns if column not in wanted)])
        with about(label, alone=True):
            others = second.table([*hers, *wanted.values()])
        women, others = keys.matching(women, own, others, hers)
        renamed = others.rows.select(KEY, pl.col(ROW).alias(SECOND_ROW), **{k.key: v.key for k, v in wanted.items()})

        def moved(by_column: Mapping[Column, _Value]) -> dict[Column, _Value]:
            return {column: by_column[original] for column, original in wanted.items() if original in by_column}

        return replace(
            women,
            rows=women.rows.join(renamed, on=KEY, how="left", maintain_order="left_right").drop(KEY).collect().lazy(),
            labels=women.labels | moved(others.labels),
            declared_missing=women.declared_missing | moved(others.declared_missing),
            from_second_file=dict.fromkeys(wanted, f"{label} {others.row_word}"),
        )

    def check() -> None:
        first.check()
        with about(label, alone=True):
            second.check()

    titles = {
        new.position: second.titles[old.position] for new, old in originals.items() if old.position in second.titles
    }
    names = [*first.names, *(column.name for column in added)]
    return replace(first, names=names, read=read, check=check, titles={**first.titles, **titles})


def _ids(first: Names, second: Names, label: str, layout: Layout) -> tuple[list[Column], list[Column]]:
    """The columns that match the two files' rows."""
    if not (own := first.find_key(layout.columns.id or "")):
        raise InputError("her columns are in two files, which need an id in common. Name it as `id` under [columns].")
    with about(label, alone=True):
        hers = second.require_key(layout.birth_rows.id or "+".join(column.name for column in own), "the woman's id")
    keys.refuse_unlike(own, hers)
    if (survey := first.find(layout.columns.survey or "")) and (also := second.find(survey.name)):
        return [*own, survey], [*hers, also]
    return own, hers
