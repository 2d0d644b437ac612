"""Scanning one local Parquet file."""

from pathlib import Path

import polars as pl


def scan(path: Path) -> pl.LazyFrame:
    """Users' paths are literal: Polars would take `[1]` for a pattern, and a folder `a=b` for a column."""
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)
