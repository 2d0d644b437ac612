"""The children's sex, as two columns of bits: bit k - 1 of `boys` or `girls` is set for the birth of order k."""

from collections.abc import Sequence

import polars as pl

from parityflow.readers.formats.source import Column, Table, looked_up
from parityflow.readers.histories.dates.spellings import token
from parityflow.schemas.survey import MAX_BIRTHS

BOY, GIRL = 1, 2
_WORDS = {
    BOY: "m male boy son h hombre homem masculin masculino garçon garcon niño nino menino männlich varón varon",
    GIRL: "f female girl daughter mujer mulher féminin feminin femenino feminino fille niña nina menina w weiblich",
}
_BY_WORD = {word: sex for sex, words in _WORDS.items() for word in words.split()}
# Among this many births, one sex alone is no accident: the column is the mother's.
_ENOUGH_TO_TELL = 30


def read(table: Table, columns: Sequence[Column]) -> list[pl.Expr]:
    """BOY, GIRL or null for each column. A label outranks its code. Codes 0 and 1 could go either way."""
    values = {column: list(table.counts(column)) for column in columns}
    tokens = {token(value) for own in values.values() for value in own}
    by_token: dict[object, int] = dict(_BY_WORD.items())
    if 2 in tokens or 0 not in tokens:
        by_token |= {1: BOY, 2: GIRL}
    if "h" in tokens and "f" not in tokens:
        # Hombre and mujer.
        by_token["m"] = GIRL

    def sex_of(column: Column, value: object) -> int | None:
        return _BY_WORD.get(str(token(table.labels.get(column, {}).get(value, "")))) or by_token.get(token(value))

    return [
        looked_up(column, {value: sex_of(column, value) for value in values[column]}, pl.Int8()) for column in columns
    ]


def as_bits(sexes: Sequence[pl.Expr], orders: Sequence[pl.Expr]) -> dict[str, pl.Expr]:
    """From each slot's sex, and the order of its birth."""
    bit = pl.lit(pl.Series([0, *(1 << place for place in range(MAX_BIRTHS))], dtype=pl.Int64))
    bits = [bit.gather(order.clip(0), null_on_oob=True) for order in orders]
    return {
        name: pl.sum_horizontal((own == sex) * of_slot for own, of_slot in zip(sexes, bits, strict=False))
        for name, sex in [("boys", BOY), ("girls", GIRL)]
    }


def are_known(women: pl.LazyFrame) -> bool:
    if "boys" not in women.collect_schema():
        return False
    counts = women.select(pl.col("boys", "girls").bitwise_count_ones().sum()).collect(engine="streaming").row(0)
    return bool(min(counts) > 0 or 0 < max(counts) < _ENOUGH_TO_TELL)
