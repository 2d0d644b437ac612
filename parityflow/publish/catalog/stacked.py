"""OUT/TABLE.parquet: a main table of every survey and series, one below the other."""

import re
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from parityflow.publish.catalog.rows import Row
from parityflow.schemas.outputs import OUTPUTS
from parityflow.schemas.tables import column_types

KEYS = ["name", "kind", "country", "version", "status"]
STACKED = [name for name in OUTPUTS if re.fullmatch(r"(corrected_|smoothed_)?(pprs|tfr)|asfr", name)]


def own_tables(row: Row, out: Path) -> dict[str, pl.DataFrame]:
    """Raises InputError if one is damaged."""
    result = row.result(out)
    keys = [pl.lit(getattr(row, key), pl.String).alias(key) for key in KEYS]
    return {
        name: result.table(name).with_columns(keys).select(*KEYS, pl.exclude(KEYS))
        for name in STACKED
        if name in result.tables
    }


def stacked(name: str, tables: Sequence[dict[str, pl.DataFrame]]) -> pl.DataFrame:
    """A column that a release lacked is null in its rows."""
    if having := [own[name] for own in tables if name in own]:
        return pl.concat(having, how="diagonal_relaxed")
    return pl.DataFrame(schema={**dict.fromkeys(KEYS, pl.String), **column_types(name)})
