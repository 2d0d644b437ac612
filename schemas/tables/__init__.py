"""Every published table: its columns, what each means, and the rules within it."""

import polars as pl

from parityflow.schemas.checks import Schema
from parityflow.schemas.outputs import OUTPUTS
from parityflow.schemas.tables import (
    age,
    cohorts,
    contrasts,
    corrected,
    estimates,
    intervals,
    parity,
    quality,
    smoothed,
    survey_report,
)

_SUBJECTS = (estimates, parity, corrected, smoothed, contrasts, age, cohorts, intervals, survey_report, quality)
_SCHEMAS = (schema for subject in _SUBJECTS for schema in subject.SCHEMAS)
TABLES: dict[str, Schema] = {one.name: one for one in sorted(_SCHEMAS, key=lambda one: list(OUTPUTS).index(one.name))}


def column_types(name: str) -> dict[str, type[pl.DataType]]:
    return {column: rules.dtype for column, rules in TABLES[name].columns.items() if rules.dtype}
