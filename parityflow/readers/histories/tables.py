"""The rows that are to be read: a table of women and, unless it holds their births, a table of those."""

from dataclasses import dataclass, replace
from functools import partial

from parityflow.readers.formats.source import Column, Messages, Table
from parityflow.readers.histories.children import birth_rows, joined_table
from parityflow.readers.histories.children.birth_rows import BirthRoles
from parityflow.readers.histories.columns.groups import labels
from parityflow.readers.histories.dates.spellings import token
from parityflow.readers.histories.population import factors, selection
from parityflow.readers.layouts.choice import Choice
from parityflow.readers.layouts.roles import Roles
from parityflow.schemas.errors import about
from parityflow.schemas.layout import Layout
from parityflow.schemas.notices import fault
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
        return Tables(selection.filtered(women, roles.where), None, roles, factors.narrowing(women, roles))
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
        if orphans := birth_rows.without_a_woman(births, women, birth_roles):
            messages.warn(
                fault,
                "births_without_a_woman",
                f"{orphans:,} birth rows match no woman in the women's file, and are left out.",
            )
    women, narrowed = selection.filtered(women, roles.where), factors.narrowing(women, roles)
    birth_rows.refuse_repeated_women(women, roles)
    return Tables(women, Births(choice.births.label, births, birth_roles, orphans, events), roles, narrowed)


def _from_one_table(table: Table, choice: Choice, roles: Roles, birth_roles: BirthRoles, messages: Messages) -> Tables:
    table, _ = birth_rows.keyed(table, table, roles, birth_roles)
    if (sex := roles.witnesses.get("sex")) and joined_table.is_the_childs(table, sex.key):
        roles = replace(roles, witnesses={role: column for role, column in roles.witnesses.items() if role != "sex"})
    table = joined_table.filled_in(table, roles, messages)
    table, narrowed = selection.filtered(table, roles.where), factors.narrowing(table, roles)
    if choice.fit.layout.sample in (None, "mothers") and not roles.has_moves:
        table = joined_table.mothers_of_pregnancies(table, birth_roles, messages)
    births = selection.filtered(table, birth_roles.where)
    return Tables(
        joined_table.women_of(table, roles), Births(choice.women.label, births, birth_roles, 0, table), roles, narrowed
    )
