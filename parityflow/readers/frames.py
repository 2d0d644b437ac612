"""A pandas frame as a Polars one. Categories become labels, in their own order."""

import sys
from collections import Counter
from numbers import Real
from typing import Any

import polars as pl

from parityflow.schemas.errors import InputError


def is_pandas(table: object) -> bool:
    """Whoever has such a frame has imported pandas, and no one else should wait for it."""
    return "pandas" in sys.modules and isinstance(table, sys.modules["pandas"].DataFrame)


def from_pandas(frame: Any) -> pl.DataFrame:
    """An index with a name, such as the women's id, is a column too."""
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(named)
    for name, uses in Counter(map(str, frame.columns)).items():
        if uses > 1:
            raise InputError(f"the frame has {uses} columns named '{name}'. Rename or drop all but one.")
    return pl.DataFrame([_column(column).alias(str(name)) for name, column in frame.items()])


def _column(column: Any) -> pl.Series:
    kind = str(column.dtype)
    if kind == "category":
        levels = _of_one_type(list(column.cat.categories))
        if levels.dtype == pl.String:
            levels = levels.cast(pl.Enum(levels.unique(maintain_order=True)))
        return levels.gather(pl.Series(column.cat.codes.to_numpy("int64")).replace(-1, None))
    if kind.startswith("period"):
        column = column.dt.year.where(column.notna()) if kind.startswith("period[Y") else column.dt.to_timestamp()
    if kind == "object" or kind.startswith("interval"):
        return _of_one_type(column.astype(object).where(column.notna(), None).tolist())
    return pl.Series(pl.from_pandas(column.rename("")))


def _of_one_type(values: list[Any]) -> pl.Series:
    """pandas.read_stata mixes numbers and labels in one column, where only some codes have a label."""
    present = [value for value in values if value is not None]
    if all(isinstance(value, Real) and not isinstance(value, bool) for value in present):
        numbers = pl.Series([value if value is None else float(value) for value in values], dtype=pl.Float64)
        whole = all(isinstance(value, int) and abs(value) < 2**63 for value in present)
        return pl.Series(values, dtype=pl.Int64) if whole else numbers
    if len(set(map(type, present))) == 1 and (isinstance(present[0], bool) or hasattr(present[0], "isoformat")):
        return pl.Series(values)
    whole_numbers = [int(value) if isinstance(value, float) and value.is_integer() else value for value in values]
    return pl.Series([value if value is None else str(value) for value in whole_numbers], dtype=pl.String)
