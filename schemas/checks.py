"""Running a pandera schema so that a failure names its rule and never shows a row."""

from collections.abc import Callable, Iterator
from threading import Lock

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from parityflow.schemas.errors import ValidationError

# The setting belongs to the whole process, so one thread at a time may change and restore it.
_ENGINE_SETTING = Lock()
_BUILT_IN: dict[str | None, Callable[..., pl.Expr]] = {
    "greater_than_or_equal_to": lambda column, min_value: column >= min_value,
    "greater_than": lambda column, min_value: column > min_value,
    "less_than_or_equal_to": lambda column, max_value: column <= max_value,
    "in_range": lambda column, min_value, max_value, include_min, include_max: (
        (column >= min_value if include_min else column > min_value)
        & (column <= max_value if include_max else column < max_value)
    ),
    "isin": lambda column, allowed_values: column.is_in(list(allowed_values)),
}


def rule(name: str, holds: pl.Expr) -> pa.Check:
    """A named check of whole rows. Rows where the expression is null pass."""
    return pa.Check(
        lambda data: data.lazyframe.select(holds.fill_null(True)), name=name, error=name, statistics={"holds": holds}
    )


FINITE = pa.Check(lambda data: data.lazyframe.select(pl.col(data.key).is_finite()), name="finite", error="is finite")


def check(schema: pa.DataFrameSchema, frame: pl.DataFrame) -> None:
    if _surely_passes(schema, frame):
        return
    try:
        # pandera can be switched off from the environment; publishing must not depend on that.
        always = config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA)
        with _ENGINE_SETTING, always:
            schema.validate(frame, lazy=True)
        return
    except SchemaErrors as errors:
        broken = {f"{error.schema.name}: {_rule_name(error.check)}" for error in errors.schema_errors}
    # Raised out here because pandera's error holds the failing rows, and would stay attached as context.
    raise ValidationError(f"The table '{schema.name}' breaks its rules ({'; '.join(sorted(broken))}).")


def _surely_passes(schema: pa.DataFrameSchema, frame: pl.DataFrame) -> bool:
    """All the schema's rules in one query. pandera makes several of each column, a third of an ordinary run's time.

    Whatever fails here, or is not understood, goes to pandera, which has the last word.
    """
    types = {name: column.dtype and column.dtype.type for name, column in schema.columns.items()}
    if any(name not in frame or dtype not in (None, frame.schema[name]) for name, dtype in types.items()):
        return False
    if (schema.strict or schema.ordered) and frame.columns != list(types):
        return False
    rules = [holds.fill_null(True).all() for holds in _rules(schema, frame)]
    return bool(frame.lazy().select(pl.all_horizontal(True, *rules)).collect(engine="in-memory").item())


def _rules(schema: pa.DataFrameSchema, frame: pl.DataFrame) -> Iterator[pl.Expr]:
    if schema.unique:
        # Distinct hashes prove that the keys differ, at a small part of the cost of comparing them.
        yield pl.struct(schema.unique).hash().n_unique() == pl.len()
    yield from (one.statistics.get("holds", pl.lit(False)) for one in schema.checks)
    for name, rules in schema.columns.items():
        column = pl.col(name)
        if not rules.nullable:
            yield column.is_not_null()
        if frame.schema[name].is_float():
            yield column.is_not_nan()
        for one in rules.checks:
            if one.name in _BUILT_IN:
                yield _BUILT_IN[one.name](column, **one.statistics)
            else:
                yield column.is_finite() if one.name == FINITE.name else one.statistics.get("holds", pl.lit(False))


def _rule_name(failed: object) -> str:
    return str(failed.error or failed.name) if isinstance(failed, pa.Check) else str(failed)
