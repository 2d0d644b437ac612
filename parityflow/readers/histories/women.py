"""From the downloads to the canonical table of women, one for each survey that they hold."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from parityflow.readers.formats import parquet
from parityflow.readers.formats.source import Column, Messages, Table
from parityflow.readers.histories import birth_rows, calendars, design, keys, sample, selection
from parityflow.readers.histories.birth_rows import KEY, BirthRoles
from parityflow.readers.histories.births import by_order, stated_children
from parityflow.readers.histories.dates import DateReader
from parityflow.readers.histories.describe import Reading, describe
from parityflow.readers.histories.groups import check_group_count, group
from parityflow.readers.histories.numbers import number
from parityflow.readers.layouts.choice import Choice, choose
from parityflow.readers.layouts.mapping import mapping
from parityflow.readers.layouts.roles import Roles, find_roles
from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.errors import about
from parityflow.schemas.inputs import Inputs
from parityflow.schemas.layout import Layout
from parityflow.schemas.survey import OWN_EVENT, TOTAL, Dimension, Survey, birth
from parityflow.transforms.dates import months


@dataclass(frozen=True)
class _Births:
    label: str
    table: Table
    roles: BirthRoles
    without_a_woman: int


def write_women(inputs: Inputs, written: Layout, by: Sequence[str] | None, folder: Path, scratch: Path) -> list[Survey]:
    """Write the women of each survey to `folder`, as 0.parquet and so on, and say what kind of survey they make."""
    messages = Messages()
    choice = choose(inputs, written, scratch, messages)
    with about(choice.women.label, alone=True), _blaming_damage(choice):
        roles = find_roles(choice.women.names, choice.fit.layout, written, by, choice.births is None, messages)
        table, births = _read(choice, roles, written, messages)
        table = selection.with_labels(table, roles.labels)
        parts = selection.surveys(table, roles.single.get("survey"), written.survey)
        surveys = []
        for position, part in enumerate(parts):
            own = Messages()
            own.extend(messages)
            with about(f"survey {part.label} (--survey reads one alone)" if len(parts) > 1 else None):
                surveys.append(_write_survey(part, births, choice, roles, folder / f"{position}.parquet", own))
    return surveys


@contextmanager
def _blaming_damage(choice: Choice) -> Iterator[None]:
    """Checking a whole file costs as much as reading it, so that waits until reading fails."""
    try:
        yield
    except parquet.UNDECODED:
        for chosen in filter(None, [choice.women, choice.births]):
            with about(chosen.label, alone=True):
                chosen.source.check()
        raise


def _read(choice: Choice, roles: Roles, written: Layout, messages: Messages) -> tuple[Table, _Births | None]:
    """A table with a row for each woman and, unless it holds them, her births."""
    if roles.where:
        kept = "; ".join(f"{column.name} is {' or '.join(map(str, codes))}" for column, codes in roles.where.items())
        messages.notes.append(f"Only rows are read where {kept}.")
    if choice.births is None:
        return selection.filtered(choice.women.source.read(roles.needed()), roles.where), None
    about_births = partial(about, choice.births.label, alone=True)
    with about_births():
        birth_roles = birth_rows.find_birth_roles(choice.births.names, roles, choice.fit.layout, written)
    if choice.births is choice.women:
        women = births = choice.women.source.read(list(dict.fromkeys([*roles.needed(), *birth_roles.needed()])))
    else:
        women = choice.women.source.read(roles.needed())
        with about_births():
            births = choice.births.source.read(birth_roles.needed())
    everyone, births = birth_rows.keyed(women, births, roles, birth_roles)
    with about_births():
        births = selection.filtered(births, birth_roles.where)
        if orphans := birth_rows.without_a_woman(births, everyone, birth_roles):
            messages.warnings.append(f"{orphans:,} birth rows match no woman in the women's file, and are left out.")
    if choice.births is choice.women:
        everyone = birth_rows.mothers(births if birth_roles.where else everyone, roles)
    else:
        birth_rows.refuse_repeated_women(everyone, roles)
    return selection.filtered(everyone, roles.where), _Births(choice.births.label, births, birth_roles, orphans)


def _write_survey(
    part: selection.SurveyRows, births: _Births | None, choice: Choice, roles: Roles, target: Path, messages: Messages
) -> Survey:
    table, layout = part.table, choice.fit.layout
    shift = calendars.shift(table, part.label, roles.events["interviewed"].date, layout.dates, messages)
    if shift:
        calendars.refuse_split_dates([*roles.events.values(), *roles.births, *([births.roles.date] if births else [])])
    # An event that only the user's own progressions have goes by its column's name.
    families = {f"'{date.name}'" if role.startswith(OWN_EVENT) else role: [date] for role, date in roles.events.items()}
    families["births"] = list(roles.births)
    dates = DateReader(table, families, layout.dates, shift, messages)
    for name, parts in roles.groupings.items():
        check_group_count(table, name, parts)
    groups = _numbered("group", [column for parts in roles.groupings.values() for column in parts])
    factors = _numbered("factor", list(roles.factors.values()))
    columns = {
        **_events(table, roles, dates, layout, messages),
        "weight": _weight(table, roles, layout, messages),
        **{name: group(table, column, messages) for column, name in groups.items()},
        **{name: _factor(table, column, layout) for column, name in factors.items()},
    }
    rows, left_out = sample.counted(table.rows.with_columns(**columns), messages)
    children = number(table, roles.single["children"], layout.decimal) if "children" in roles.single else None
    rows = rows.with_columns(children=stated_children(rows, children, messages))

    flags = {
        f"imputed_{event}": pl.sum_horizontal(
            selection.imputed(table, flag, layout.imputed.reported) & (dates.staged(source) > 0)
            for flag, source in pairs
        )
        for event, pairs in roles.imputed.items()
    }
    if births is None:
        _warn_of_repeated_ids(rows, table, roles, messages)
        slots = [dates.staged(found) for found in roles.births]
        orders = [number(table, column, layout.decimal) for column in roles.birth_orders]
        could_be_cut = children is None and not (orders and layout.dates.newest_first)
        rows, most_births = by_order(rows, slots, orders, layout.dates.newest_first, could_be_cut, messages)
    else:
        Table(rows, table.row_word).refuse(roles.key[-1], pl.col(KEY).is_null(), "the woman has no id. Fill it in.")
        with about(births.label, alone=True):
            rows, slots = birth_rows.with_slots(rows, births.table, births.roles, layout, shift, messages)
        rows, most_births = by_order(rows, slots, [], newest_first=False, could_be_cut=False, messages=messages)
        if "imputed" in births.roles.single:
            flags["imputed_births"] = pl.col("imputed_births").fill_null(0)
    rows, sample_design = design.numbered(rows, table, roles, messages)

    reading = Reading(
        choice=choice,
        label=part.label,
        roles=roles,
        columns=roles.described() | (births.roles.described() if births else {}),
        mapping=mapping(choice, roles, births.roles if births else None),
        marked_ever_married=_marked_ever_married(table, roles),
        left_out=left_out,
        births_without_a_woman=births.without_a_woman if births else None,
        design=sample_design,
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
    kept = [*columns, "children", "cluster", "stratum", *map(birth, range(1, most_births + 1))]
    # The last birth of the largest family still needs a "next" that did not happen.
    unreached = {name for pairs in reading.pairs().values() for pair in pairs for name in pair if name != "married"}
    padding = dict.fromkeys(sorted(unreached - set(kept)), pl.lit(None, pl.Int32))
    counts = {name: flag.cast(pl.Int8) for name, flag in flags.items()}
    rows.select(*kept, **padding, **counts).sink_parquet(target, compression="lz4")
    return describe(parquet.scan(target), reading, messages)


def _numbered(prefix: str, columns: list[Column]) -> dict[Column, str]:
    return {column: f"{prefix}_{n}" for n, column in enumerate(dict.fromkeys(columns), start=1)}


def _events(table: Table, roles: Roles, dates: DateReader, layout: Layout, messages: Messages) -> dict[str, pl.Expr]:
    events = {role: dates.staged(found) for role, found in roles.events.items()}
    if "born" not in events:
        column = roles.single["age"]
        messages.warnings.append(
            f"The file gives her age ('{column.name}') and not her date of birth. Her year of birth is estimated, and "
            "is often one year out. Birth-to-birth ratios do not use it."
        )
        age = number(table, column, layout.decimal)
        # On average she is half a year past her birthday.
        year = (months(events["interviewed"]) - 12 * age.floor() - 7) // 12
        events["born"] = pl.when(age.is_between(5, 96), events["interviewed"] > 0).then(100 * year).cast(pl.Int32)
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


def _factor(table: Table, column: Column, layout: Layout) -> pl.Expr:
    factor, divisor = number(table, column, layout.decimal), layout.weights.factor_divisor
    if divisor == "auto":
        lowest = table.rows.select(factor.filter(factor > 0).min()).collect(engine="streaming").item()
        divisor = 100 if lowest and lowest >= 100 else 1
    return factor / divisor


def _marked_ever_married(table: Table, roles: Roles) -> bool:
    if (column := roles.single.get("ever_married_sample")) is None:
        return False
    marked = selection.fitting(table, column, lambda cell: cell in (1, "true") or str(cell).startswith("ever"))
    return bool(table.rows.select(marked.any()).collect(engine="streaming").item())


def _warn_of_repeated_ids(rows: pl.LazyFrame, table: Table, roles: Roles, messages: Messages) -> None:
    if roles.key:
        ids = (keys.key(table, roles.key) if len(roles.key) > 1 else pl.col(roles.key[0].key)).drop_nulls()
        # Most files are sorted by a whole-number id, which is far quicker to see than that no id repeats.
        numeric = len(roles.key) == 1 and table.rows.collect_schema()[roles.key[0].key].is_integer()
        if numeric and rows.select((ids > ids.shift()).all()).collect().item():
            return
        if repeats := rows.select(ids.len() - ids.n_unique()).collect(engine="streaming").item():
            messages.warnings.append(
                f"{repeats:,} rows repeat a value of column '{roles.key[-1].name}'. "
                "Each row counts as a woman of her own."
            )
