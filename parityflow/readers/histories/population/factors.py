"""All-women factors belong to the women they were made for, so part of a sample cannot keep those of the whole."""

from dataclasses import replace

import polars as pl

from parityflow.readers.formats.source import Column, Messages, Table
from parityflow.readers.histories.columns.numbers import number
from parityflow.readers.histories.population import selection
from parityflow.readers.layouts.roles import Roles
from parityflow.schemas.layout import Layout
from parityflow.schemas.notices import caution

# Leaving out visitors or unfinished interviews hardly changes who has married.
_A_FEW = 0.05
# In a whole sample every grouping's factors add up to nearly the same number of women.
_DISAGREEMENT = 0.05


def read(table: Table, column: Column, layout: Layout) -> pl.Expr:
    factor, divisor = number(table, column, layout.decimal), layout.weights.factor_divisor
    if divisor == "auto":
        lowest = table.rows.select(factor.filter(factor > 0).min()).collect(engine="streaming").item()
        divisor = 100 if lowest and lowest >= 100 else 1
    return factor / divisor


def are_given(table: Table, roles: Roles, layout: Layout) -> bool:
    """Whether the factors in use stand for women who were not asked. Surveys of all women have factors of 1."""
    used = (read(table, column, layout) > 1 for column in set(roles.asked.factors.values()))
    return any(table.rows.select(above.any()).collect(engine="streaming").item() for above in used)


def narrowing(unfiltered: Table, roles: Roles) -> list[Column]:
    """The columns of [where] that leave out more than a few of a survey's women who have a factor."""
    if not (roles.where and roles.asked.factors):
        return []
    rows = unfiltered.rows.filter(selection.filled(unfiltered, next(iter(roles.asked.factors.values()))))
    if survey := roles.single.get("survey"):
        rows = rows.filter(selection.fitting_all(unfiltered, roles.where).any().over(survey.key))
    return [
        column
        for column, codes in roles.where.items()
        if column != roles.witnesses.get("sex")
        and (rows.select((~selection.fitting_all(unfiltered, {column: codes})).mean()).collect().item() or 0) > _A_FEW
    ]


def for_these_women(table: Table, roles: Roles, narrowed: list[Column], layout: Layout, messages: Messages) -> Roles:
    """`roles` with the factors of the groups that are left, after [where] or a filter that came before."""
    within = narrowed or [column for column in roles.asked.factor_groups if _is_one_group(table, column, roles, layout)]
    if not within:
        _warn_of_disagreement(table, roles, layout, messages)
        return roles
    asked = roles.asked.narrowed(within)
    used = ", ".join(dict.fromkeys(column.name for column in asked.factors.values())) or "none"
    messages.notes.append(
        f"These women are part of the sample, by {' and '.join(column.name for column in within)}. The all-women "
        f"factors that belong to that part are used: {used}."
    )
    return replace(roles, asked=asked)


def _is_one_group(table: Table, column: Column, roles: Roles, layout: Layout) -> bool:
    """A survey that covers one group by design has the same factors for it and for the total."""
    if len(table.counts(column)) != 1 or not table.rows.select(selection.filled(table, column).all()).collect().item():
        return False
    own, total = (roles.asked.owned_factors.get(frozenset(owner)) for owner in ([column], []))
    if own is None or total is None:
        return total is not None
    return bool(table.rows.select((read(table, own, layout) != read(table, total, layout)).any()).collect().item())


def _warn_of_disagreement(table: Table, roles: Roles, layout: Layout, messages: Messages) -> None:
    if roles.asked.subpop or (total := roles.asked.owned_factors.get(frozenset())) is None:
        return
    weight = number(table, column, layout.decimal) if (column := roles.single.get("weight")) else pl.lit(1.0)
    gaps = {}
    for own in roles.asked.owned_factors.values():
        theirs, ours = read(table, own, layout), read(table, total, layout)
        ratio = (weight * theirs).sum() / (weight * ours).sum()
        gaps[own] = table.rows.select(pl.when((theirs > 1).any() & (theirs.count() == ours.count())).then(ratio - 1))
    own, gap = max(((own, abs(gap.collect().item() or 0)) for own, gap in gaps.items()), key=lambda pair: pair[1])
    if gap > _DISAGREEMENT:
        messages.warn(
            caution,
            "factors_disagree",
            f"The all-women factors in '{total.name}' and '{own.name}' give numbers of women that are {gap:.0%} apart, "
            "as they do when some groups were dropped from the file. The TFRs of the total are then wrong. Use the "
            f"whole file with --subpop or, if it keeps whole groups of '{own.name}', set all = \"{own.name}\" under "
            "[factors] in a survey file.",
        )
