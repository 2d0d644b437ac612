"""The rows that are to be read: a table of women and, unless it holds their births, a table of those."""

from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from parityflow.readers.formats.source import ROW, SECOND_ROW, Column, Messages, Table
from parityflow.readers.histories.children import birth_rows, deliveries, joined_table
from parityflow.readers.histories.children.birth_rows import BirthRoles
from parityflow.readers.histories.columns.groups import labels
from parityflow.readers.histories.columns.keys import KEY
from parityflow.readers.histories.columns.numbers import number
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.histories.population import factors, selection
from parityflow.readers.layouts.choice import Choice
from parityflow.readers.layouts.roles import Roles
from parityflow.schemas.errors import InputError, about
from parityflow.schemas.layout import Layout
from parityflow.schemas.notices import caution, fault
from parityflow.schemas.survey import NO_GROUP


@dataclass(frozen=True)
class Births:
    label: str
    table: Table
    roles: BirthRoles
    without_a_woman: int
    events: Table
    """Every row of that table, be it a birth or not."""

    def other_events(self) -> dict[str, set[object]]:
        """For each column that picks the births, every code that it holds."""
        return {column.name: set(map(token, self.events.counts(column))) for column in self.roles.where}


@dataclass(frozen=True)
class Tables:
    women: Table
    births: Births | None
    roles: Roles
    narrowed: list[Column]
    """The columns of [where] that keep only part of the women whom the all-women factors were made for."""


def read_tables(choice: Choice, roles: Roles, written: Layout, messages: Messages) -> Tables:
    if len(roles.survey_codes) > 1 and not written.columns.survey:
        # One DHS code can cover several surveys, which SurveyId then tells apart.
        codes = choice.women.source.table(roles.survey_codes)
        finest = max(roles.survey_codes, key=lambda column: len(set(labels(codes, column).values()) - {NO_GROUP}))
        roles = replace(roles, single=roles.single | {"survey": finest})
    if roles.where:
        kept = "; ".join(f"{column.name} is {' or '.join(map(str, codes))}" for column, codes in roles.where.items())
        messages.notes.append(f"Only rows are read where {kept}.")
    hers = [*roles.needed(), *roles.witnesses.values()]
    if choice.births is None:
        women = choice.women.source.table(hers)
        women, narrowed = selection.filtered(women, roles.where), factors.narrowing(women, roles)
        if choice.second:
            women = _in_both_files(women, roles, choice.second.label, choice.fit.layout, messages)
        return Tables(women, None, roles, narrowed)
    about_births = partial(about, choice.births.label, alone=True)
    with about_births():
        birth_roles = birth_rows.find_birth_roles(choice.births.names, roles, choice.fit.layout, written)
    if choice.births is choice.women:
        table = choice.women.source.table([*hers, *birth_roles.needed()])
        return _from_one_table(table, choice, roles, birth_roles, messages)
    women = choice.women.source.table(hers)
    with about_births():
        births = choice.births.source.table(birth_roles.needed())
    women, births = birth_rows.keyed(women, births, roles, birth_roles)
    with about_births():
        events, births = births, selection.filtered(births, birth_roles.where)
        birth_roles = _with_blank_count(birth_roles, events, women, roles, choice.fit.layout, messages)
        if orphans := birth_rows.without_a_woman(births, women, birth_roles, choice.births.label == choice.women.label):
            messages.warn(
                fault,
                "births_without_a_woman",
                f"{orphans:,} birth rows match no woman in the women's file, and are left out.",
            )
    women, narrowed = selection.filtered(women, roles.where), factors.narrowing(women, roles)
    birth_rows.refuse_repeated_women(women, roles)
    return Tables(women, Births(choice.births.label, births, birth_roles, orphans, events), roles, narrowed)


def _in_both_files(women: Table, roles: Roles, second: str, layout: Layout, messages: Messages) -> Table:
    """A woman with no row in the second file is childless if that holds mothers only. If not, she was not asked."""
    first_birth, matched = roles.births[0].date, pl.col(SECOND_ROW).is_not_null()
    women.refuse(first_birth, ~pl.col(ROW).is_first_distinct(), "a second row for one id. Keep one for each woman.")
    none = set(map(token, layout.dates.did_not_happen))
    childless = ~selection.fitting(women, first_birth, lambda cell: cell not in none)
    counts = women.rows.select(pl.len(), found=matched.sum(), childless=(matched & childless).sum())
    everyone, found, childless_found = counts.collect().row(0)
    if not found:
        raise InputError(f"no row of {second} has the id of a woman. Check that both files are of one survey.")
    if found == everyone:
        return women
    lacking = f"{everyone - found:,} of the {everyone:,} women have no row in {second}"
    if childless_found <= found / 100:
        messages.notes.append(f"{lacking}, which holds mothers, so they are childless.")
        return women
    messages.warn(
        caution,
        "women_without_a_history",
        f"{lacking}, which lists childless women too, so they are left out. If they are childless, add their rows.",
    )
    return women.where(matched)


def _from_one_table(table: Table, choice: Choice, roles: Roles, birth_roles: BirthRoles, messages: Messages) -> Tables:
    table, _ = birth_rows.keyed(table, table, roles, birth_roles)
    if (sex := roles.witnesses.get("sex")) and joined_table.is_the_childs(table, sex.key):
        roles = replace(roles, witnesses={role: column for role, column in roles.witnesses.items() if role != "sex"})
    table = joined_table.filled_in(table, roles, messages)
    table, narrowed = selection.filtered(table, roles.where), factors.narrowing(table, roles)
    layout = choice.fit.layout
    birth_roles = _with_blank_count(birth_roles, table, table, roles, layout, messages)
    if layout.sample in (None, "mothers") and not roles.has_moves:
        table = joined_table.mothers_of_pregnancies(table, birth_roles, layout, messages)
    births = selection.filtered(table, birth_roles.where)
    return Tables(
        joined_table.women_of(table, roles), Births(choice.women.label, births, birth_roles, 0, table), roles, narrowed
    )


def _with_blank_count(
    of_births: BirthRoles, events: Table, women: Table, roles: Roles, layout: Layout, messages: Messages
) -> BirthRoles:
    if (count := of_births.single.get("count")) is None:
        return of_births
    stated = roles.single.get("children")
    children = women.rows.select(KEY, children=number(women, stated, layout.decimal)) if stated else None
    found = deliveries.blank_count(events, count, of_births.date.date, of_births.where, children, layout, messages)
    return replace(of_births, blank_count=found)
