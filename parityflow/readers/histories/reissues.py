"""Finding one survey twice in a pool, as when a file is issued again with other weights or a few rows mended."""

from collections.abc import Mapping
from itertools import combinations

import polars as pl

from parityflow.schemas.errors import InputError
from parityflow.schemas.survey import birth

# However coarse the dates, chance alone finds at most 37% of one sample's unique histories just once in another.
_SHARED = 0.6
_FEWEST_MOTHERS = 20


def refuse_the_same_women(tables: Mapping[str, pl.LazyFrame]) -> None:
    """`tables` are staged surveys by name."""
    histories = {name: _unique_histories(table) for name, table in tables.items()}
    for (name, one), (other_name, other) in combinations(histories.items(), 2):
        shared, fewest = one.is_in(other.implode()).sum(), min(len(one), len(other))
        if fewest >= _FEWEST_MOTHERS and shared > _SHARED * fewest:
            raise InputError(
                f"{name} and {other_name} are the same survey: {shared / fewest:.0%} of the mothers of the smaller "
                "have the same dates in both. Pooled, they would make the errors too small. List the newer file alone."
            )


def _unique_histories(women: pl.LazyFrame) -> pl.Series:
    """A hash of each mother's dates, if no other woman of her survey has them."""
    dates = pl.struct("born", "interviewed", *map(birth, range(1, 9)))
    return women.drop_nulls(birth(1)).select(dates.hash()).unique(keep="none").collect().to_series()
