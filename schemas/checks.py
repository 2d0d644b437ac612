"""Running a pandera schema so that a failure names its rule and never shows a row."""

from copy import copy
from threading import Lock

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaErrors

from parityflow.schemas.errors import ValidationError

# The setting belongs to the whole process, so one thread at a time may change and restore it.
_ENGINE_SETTING = Lock()


def rule(name: str, holds: pl.Expr) -> pa.Check:
    """A named check of whole rows. Rows where the expression is null pass."""
    return pa.Check(lambda data: data.lazyframe.select(holds.fill_null(True)), name=name, error=name)


def check(schema: pa.DataFrameSchema, frame: pl.DataFrame) -> None:
    if _keys_surely_differ(schema, frame):
        schema = copy(schema)
        schema.unique = None
    try:
        # pandera can be switched off from the environment; publishing must not depend on that.
        always = config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA)
        # It makes a query of each check, and Polars' streaming engine takes longer to start than they take to run.
        with _ENGINE_SETTING, pl.Config(engine_affinity="in-memory"), always:
            schema.validate(frame, lazy=True)
        return
    except SchemaErrors as errors:
        broken = {f"{error.schema.name}: {_rule_name(error.check)}" for error in errors.schema_errors}
    # Raised out here because pandera's error holds the failing rows, and would stay attached as context.
    raise ValidationError(f"The table '{schema.name}' breaks its rules ({'; '.join(sorted(broken))}).")


def _keys_surely_differ(schema: pa.DataFrameSchema, frame: pl.DataFrame) -> bool:
    """Distinct hashes prove it, at a small part of the cost of comparing the keys."""
    keys = [key for key in schema.unique or [] if key in frame]
    return bool(keys) and frame.select(keys).hash_rows().n_unique() == frame.height


def _rule_name(failed: object) -> str:
    return str(failed.error or failed.name) if isinstance(failed, pa.Check) else str(failed)
