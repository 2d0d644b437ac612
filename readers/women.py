"""From a data file to the canonical table of women."""

from collections.abc import Callable, Sequence
from pathlib import Path

import polars as pl

from parityflow.readers import layouts, parquet, sample
from parityflow.readers.births import by_order
from parityflow.readers.dates import DateReader
from parityflow.readers.describe import Reading, describe
from parityflow.readers.files import open_source
from parityflow.readers.groups import check_group_count, group
from parityflow.readers.names import Names
from parityflow.readers.numbers import number
from parityflow.readers.roles import Roles, find_roles
from parityflow.readers.source import Column, Remarks, Table
from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Layout
from parityflow.schemas.survey import TOTAL, Dimension, Survey, birth


def write_women(path: Path, written: Layout, by: Sequence[str] | None, target: Path, scratch: Path) -> Survey:
    """Write one row per woman to `target`, and say what kind of survey they make."""
    remarks = Remarks()
    source = open_source(path, layouts.expected_names(written), written.encoding, scratch, remarks)
    names = Names(source.names)
    layout_name, layout = layouts.recognise(names, written)
    roles = find_roles(names, layout, written, by, remarks)
    table = source.read(roles.needed())

    def numeric(column: Column) -> pl.Expr:
        return number(table, column, layout.decimal)

    families = {role: [found] for role, found in roles.events.items()} | {"births": roles.births}
    dates = DateReader(table, families, layout.dates, _calendar_shift(table, roles, layout, remarks), remarks)
    for name, parts in roles.groupings.items():
        check_group_count(table, name, parts)
    groups = _numbered("group", [column for parts in roles.groupings.values() for column in parts])
    factors = _numbered("factor", list(roles.factors.values()))
    columns = {
        **{role: dates.staged(found) for role, found in roles.events.items()},
        "weight": _weight(table, roles, numeric, remarks) / layout.weights.divisor,
        **{role: pl.col(c.key).cast(pl.String) for role in ("cluster", "stratum") if (c := roles.single.get(role))},
        **{name: group(table, column, remarks) for column, name in groups.items()},
        **{name: numeric(column) / layout.weights.factor_divisor for column, name in factors.items()},
    }
    columns["born"] = columns["born"].fill_null(NOT_STATED)
    rows, left_out = sample.counted(table.rows.with_columns(**columns), remarks)
    _warn_of_repeated_ids(rows, roles, remarks)

    children = numeric(roles.single["children"]) if "children" in roles.single else None
    slots = [dates.staged(found) for found in roles.births]
    orders = [numeric(column) for column in roles.birth_orders]
    rows, most_births = by_order(rows, slots, orders, children, layout.dates.newest_first, remarks)
    reading = Reading(
        layout_name=layout_name,
        roles=roles,
        stated_sample=layout.sample,
        marked_ever_married="ever_married_sample" in roles.single
        and rows.select((numeric(roles.single["ever_married_sample"]) == 1).any()).collect().item(),
        left_out=left_out,
        most_births=most_births,
        dimensions=[
            Dimension(
                name=name,
                columns=tuple(groups[column] for column in parts),
                factor=factors[roles.factors[name]] if name in roles.factors else None,
            )
            for name, parts in {TOTAL: [], **roles.groupings}.items()
        ],
    )
    births = [birth(order) for order in range(1, most_births + 1)]
    # The last birth of the largest family still needs a "next" that did not happen.
    unreached = {name for pairs in reading.pairs().values() for pair in pairs for name in pair if name != "married"}
    padding = dict.fromkeys(sorted(unreached - {*columns, *births}), pl.lit(None, pl.Int32))
    rows.select(*columns, *births, **padding).sink_parquet(target, compression="lz4")
    return describe(parquet.scan(target), reading, remarks)


def _numbered(prefix: str, columns: list[Column]) -> dict[Column, str]:
    return {column: f"{prefix}_{n}" for n, column in enumerate(dict.fromkeys(columns), start=1)}


def _weight(table: Table, roles: Roles, numeric: Callable[[Column], pl.Expr], remarks: Remarks) -> pl.Expr:
    if (column := roles.single.get("weight")) is None:
        remarks.notes.append("There is no weight column: every woman counts once.")
        return pl.lit(1.0)
    weight = numeric(column)
    mend = "Correct it, or give the woman weight 0 to leave her out."
    table.refuse(column, weight.is_infinite(), f"the weight is infinite. {mend}")
    table.refuse(column, weight < 0, f"the weight is negative. {mend}")
    table.refuse(column, (weight > 0) & ~weight.is_between(1e-100, 1e100), f"the weight is out of range. {mend}")
    return weight


def _calendar_shift(table: Table, roles: Roles, layout: Layout, remarks: Remarks) -> int:
    """The months that turn this survey's century-month codes into Gregorian ones."""
    column = roles.single.get("survey")
    codes = [table.labels.get(column, {}).get(value, value) for value in table.counts(column)] if column else []
    surveys = {str(code).strip().upper() for code in codes} - {""}
    if column and len(surveys) > 1:
        raise InputError(
            f"column '{column.name}' shows that it holds {len(surveys)} surveys. Give each a file of its own."
        )
    shifts = layout.dates.shifts
    prefixes = [prefix for prefix in shifts for survey in surveys if survey.startswith(prefix.upper())]
    shift = layout.dates.shift
    if shift is None:
        shift = shifts[max(prefixes, key=len)] if prefixes else 0
    if shift:
        if split := [source for source in (*roles.events.values(), *roles.births) if source.month]:
            raise InputError(
                f"the survey has its own calendar, and only century-month codes can be moved to the Gregorian "
                f"one. Use a column of those in place of '{split[0].name}'."
            )
        remarks.notes.append(f"The survey has its own calendar: every date is moved by {shift:+} months.")
    return shift


def _warn_of_repeated_ids(rows: pl.LazyFrame, roles: Roles, remarks: Remarks) -> None:
    if column := roles.single.get("id"):
        ids = pl.col(column.key).drop_nulls()
        if repeats := rows.select(ids.len() - ids.n_unique()).collect(engine="streaming").item():
            remarks.warnings.append(
                f"{repeats:,} rows repeat a value of column '{column.name}'. Each row counts as a woman of her own."
            )
