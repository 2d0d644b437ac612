"""A table's rules, and checking them so that a failure names its rule and never shows a row."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from threading import Lock
from typing import NamedTuple

import polars as pl

from parityflow.schemas.errors import ValidationError

# pandera's setting belongs to the whole process, so one thread at a time may change and restore it.
_PANDERA_SETTING = Lock()


class Rule(NamedTuple):
    """Of whole rows. Those for which the expression is null pass."""

    name: str
    holds: pl.Expr


class Limit(NamedTuple):
    """On the values of one column. Nulls pass."""

    name: str
    holds: Callable[[pl.Expr], pl.Expr]


FINITE = Limit("is finite", pl.Expr.is_finite)


def at_least(low: float) -> Limit:
    return Limit(f"greater_than_or_equal_to({low})", lambda value: value >= low)


def above(low: float) -> Limit:
    return Limit(f"greater_than({low})", lambda value: value > low)


def at_most(high: float) -> Limit:
    return Limit(f"less_than_or_equal_to({high})", lambda value: value <= high)


def between(low: float, high: float) -> Limit:
    return Limit(f"in_range({low}, {high})", lambda value: value.is_between(low, high))


def among(values: Collection[str]) -> Limit:
    return Limit(f"isin({list(values)})", lambda value: value.is_in(list(values)))


@dataclass(frozen=True)
class Column:
    dtype: type[pl.DataType] | None
    """None allows any."""
    description: str
    limits: Sequence[Limit] = ()
    nullable: bool = False


@dataclass(frozen=True)
class Schema:
    name: str
    columns: Mapping[str, Column] = field(default_factory=dict)
    rules: Sequence[Rule] = ()
    unique: list[str] = field(default_factory=list)
    """The key. A table that has one must have just these columns, in this order."""
    description: str = ""


def check(schema: Schema, frame: pl.DataFrame, quick: bool = False) -> None:
    """By pandera. With `quick`, it sees only a table that fails the same rules in one query."""
    if not (quick and surely_passes(schema, frame)) and (broken := broken_rules(schema, frame)):
        raise ValidationError(f"The table '{schema.name}' breaks its rules ({'; '.join(broken)}).")


def surely_passes(schema: Schema, frame: pl.DataFrame) -> bool:
    """All the rules in one query. pandera loads pandas and makes a query of each, which would double a small run."""
    types = frame.schema
    if any(name not in types or column.dtype not in (None, types[name]) for name, column in schema.columns.items()):
        return False
    if schema.unique and frame.columns != list(schema.columns):
        return False
    conditions = [holds.fill_null(True).all() for holds in _conditions(schema, types)]
    return bool(frame.lazy().select(pl.all_horizontal(True, *conditions)).collect(engine="in-memory").item())


def _conditions(schema: Schema, types: pl.Schema) -> Iterator[pl.Expr]:
    if schema.unique:
        # Distinct hashes prove that the keys differ, at a small part of the cost of comparing them.
        yield pl.struct(schema.unique).hash().n_unique() == pl.len()
    yield from (rule.holds for rule in schema.rules)
    for name, column in schema.columns.items():
        value = pl.col(name)
        if not column.nullable:
            yield value.is_not_null()
        if types[name].is_float() and FINITE not in column.limits:
            yield value.is_not_nan()
        yield from (limit.holds(value) for limit in column.limits)


def broken_rules(schema: Schema, frame: pl.DataFrame) -> list[str]:
    """By pandera, which has the last word. Its error holds the failing rows, so only the names leave here."""
    import pandera.polars as pa
    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaErrors

    def as_check(name: str, holds: pl.Expr) -> pa.Check:
        return pa.Check(lambda data: data.lazyframe.select(holds.fill_null(True)), name=name, error=name)

    columns = {
        name: pa.Column(
            column.dtype,
            [as_check(limit.name, limit.holds(pl.col(name))) for limit in column.limits],
            nullable=column.nullable,
        )
        for name, column in schema.columns.items()
    }
    checks, exact = [as_check(*rule) for rule in schema.rules], bool(schema.unique)
    rules = pa.DataFrameSchema(
        columns, checks, unique=schema.unique or None, strict=exact, ordered=exact, name=schema.name
    )
    # pandera can be switched off from the environment; publishing must not depend on that.
    always = config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA)
    try:
        with _PANDERA_SETTING, always:
            rules.validate(frame, lazy=True)
    except SchemaErrors as errors:
        return sorted({f"{one.schema.name}: {getattr(one.check, 'error', one.check)}" for one in errors.schema_errors})
    return []
