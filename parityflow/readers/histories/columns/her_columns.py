"""A woman's own staged columns: her dates, her weight, her groups and what a command asked for."""

from dataclasses import dataclass, replace

import polars as pl

from parityflow.readers.formats.source import Column, Messages, Table
from parityflow.readers.histories.columns import covariates
from parityflow.readers.histories.columns.groups import check_group_count
from parityflow.readers.histories.columns.numbers import number
from parityflow.readers.histories.columns.recoding import Recoder, Unmatched, new_labels
from parityflow.readers.histories.dates.reader import DateReader
from parityflow.readers.histories.panels import observation
from parityflow.readers.histories.population import factors, selection, subpopulation
from parityflow.readers.layouts.requested import Recodes
from parityflow.readers.layouts.roles import Roles
from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.layout import Layout
from parityflow.schemas.notices import caution
from parityflow.schemas.survey import TOTAL, Dimension
from parityflow.transforms.population.dates import months


@dataclass(frozen=True)
class HerColumns:
    columns: dict[str, pl.Expr]
    dimensions: list[Dimension]
    covariates: dict[str, str]
    new_labels: dict[str, list[str]]
    unmatched_of_pool: list[Unmatched]


def her_columns(table: Table, roles: Roles, dates: DateReader, layout: Layout, messages: Messages) -> HerColumns:
    asked, recoder = roles.asked, Recoder(table, messages)
    members = subpopulation.is_member(recoder, asked.subpop) if asked.subpop else None
    # A column is staged once for each way in which it is recoded.
    ways = {name: [(c, asked.recodes[name][c]) for c in parts] for name, parts in asked.groupings.items()}
    distinct: list[tuple[Column, Recodes]] = []
    for name, parts in ways.items():
        distinct += [part for part in parts if part not in distinct]
        if parts:
            keys = [recoder.group(c, recodes).alias(c.key) if recodes else pl.col(c.key) for c, recodes in parts]
            check_group_count(table if members is None else table.where(members), name, keys)
    groups = {f"group_{n}": part for n, part in enumerate(distinct, start=1)}
    of_factors = _numbered("factor", list(asked.factors.values()))
    staged = {name: f"covariate_{number}" for number, name in enumerate(asked.covariates, start=1)}
    columns = {
        **_events(table, roles, dates, layout, messages),
        "weight": _weight(table, roles, layout, messages),
        **{name: recoder.group(*part) for name, part in groups.items()},
        **{name: factors.read(table, column, layout) for column, name in of_factors.items()},
        **{
            staged[name]: covariates.read(recoder, name, one, layout.decimal, messages)
            for name, one in asked.covariates.items()
        },
        **({} if members is None else {"in_subpop": members}),
    }
    dimensions = [
        Dimension(
            name=name,
            columns=tuple(f"group_{distinct.index(part) + 1}" for part in parts),
            factor=of_factors[asked.factors[name]] if name in asked.factors else None,
            sons_at=asked.sons_at.get(name),
        )
        for name, parts in {TOTAL: [], **ways}.items()
    ]
    recoded = {name: recodes for name, (_, recodes) in groups.items()}
    recoded |= {staged[name]: one.recodes for name, one in asked.covariates.items()}
    first = {name: new_labels(recodes) for name, recodes in recoded.items() if recodes}
    return HerColumns(columns, dimensions, staged, first, recoder.unmatched_of_pool)


def _numbered(prefix: str, columns: list[Column]) -> dict[Column, str]:
    return {column: f"{prefix}_{n}" for n, column in enumerate(dict.fromkeys(columns), start=1)}


def _events(table: Table, roles: Roles, dates: DateReader, layout: Layout, messages: Messages) -> dict[str, pl.Expr]:
    events = {role: dates.staged(found) for role, found in roles.events.items()}
    # Where she has only an age, it is her age at the interview or, failing one, when she left.
    asked_at = events.get("interviewed")
    if roles.is_observed:
        events = observation.with_bounds(events, table, roles)
    if "born" not in events:
        asked_at = events["interviewed"] if asked_at is None else asked_at
        column = roles.single["age"]
        messages.warn(
            caution,
            "born_from_age",
            f"The file gives her age ('{column.name}') and not her date of birth. Her year of birth is estimated, and "
            "is often one year out. Birth-to-birth ratios do not use it.",
        )
        age = number(table, column, layout.decimal)
        # On average she is half a year past her birthday.
        year = (months(asked_at) - 12 * age.floor() - 7) // 12
        events["born"] = pl.when(age.is_between(5, 96), asked_at > 0).then(100 * year).cast(pl.Int32)
    return events | {"born": events["born"].fill_null(NOT_STATED)}


def _weight(table: Table, roles: Roles, layout: Layout, messages: Messages) -> pl.Expr:
    if (column := roles.single.get("weight")) is None:
        messages.notes.append("There is no weight column: every woman counts once.")
        return pl.lit(1.0)
    weight = number(table, column, layout.decimal)
    fix = "Correct it, or give the woman weight 0 to leave her out."
    table.refuse(column, weight.is_infinite(), f"the weight is infinite. {fix}")
    table.refuse(column, weight < 0, f"the weight is negative. {fix}")
    table.refuse(column, (weight > 0) & ~weight.is_between(1e-100, 1e100), f"the weight is out of range. {fix}")
    return weight / layout.weights.divisor


def with_undated_marriages(own: HerColumns, table: Table, roles: Roles) -> HerColumns:
    """Older MICS rounds leave the date blank where it is not stated. Status 1 is married, and 2 formerly married."""
    status = roles.witnesses.get("marital_status")
    if "married" not in roles.events or status is None or status.name.lower() != "mstatus":
        return own
    undated = selection.fitting(table, status, (1, 2).__contains__) & ~selection.filled(
        table, roles.events["married"].date
    )
    married = pl.when(undated).then(pl.lit(NOT_STATED, pl.Int32)).otherwise(own.columns["married"])
    return replace(own, columns=own.columns | {"married": married})


def marked_ever_married(table: Table, roles: Roles) -> bool:
    if (column := roles.single.get("ever_married_sample")) is None:
        return False
    marked = selection.fitting(table, column, lambda cell: cell in (1, "true") or str(cell).startswith("ever"))
    return bool(table.rows.select(marked.any()).collect(engine="streaming").item())
