"""From the downloads to the canonical table of women, one for each survey that they hold."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import polars as pl

from parityflow.readers import checks
from parityflow.readers.checks.evidence import Evidence
from parityflow.readers.formats import parquet
from parityflow.readers.formats.source import Column, Messages, Table
from parityflow.readers.histories import birth_rows, calendars, design, sample, selection
from parityflow.readers.histories.birth_rows import KEY
from parityflow.readers.histories.births import by_order, stated_children
from parityflow.readers.histories.dates import DateReader
from parityflow.readers.histories.describe import Reading, describe, first_facts
from parityflow.readers.histories.groups import check_group_count, group
from parityflow.readers.histories.numbers import number
from parityflow.readers.histories.tables import Births, read_tables
from parityflow.readers.layouts.choice import Choice, choose
from parityflow.readers.layouts.mapping import mapping
from parityflow.readers.layouts.roles import Roles, find_roles, joined
from parityflow.schemas.dates import NOT_STATED
from parityflow.schemas.errors import InputError, about
from parityflow.schemas.inputs import Inputs
from parityflow.schemas.layout import Layout
from parityflow.schemas.survey import OWN_EVENT, TOTAL, Dimension, Survey, birth
from parityflow.transforms.dates import months


def write_women(inputs: Inputs, written: Layout, by: Sequence[str] | None, folder: Path, scratch: Path) -> list[Survey]:
    """Write the women of each survey to `folder`, as 0.parquet and so on, and say what kind of survey they make."""
    checks.refuse_unknown(written.overrule)
    messages = Messages()
    choice = choose(inputs, written, scratch, messages)
    with about(choice.women.label, alone=True), _blaming_damage(choice):
        roles = find_roles(choice.women.names, choice.fit.layout, written, by, choice.births is None, messages)
        tables = read_tables(choice, roles, written, messages)
        table = selection.with_labels(tables.women, roles.labels)
        parts = selection.surveys(table, roles.single.get("survey"), written.survey)
        surveys: list[Survey] = []
        failures = {}
        for part in parts:
            own = Messages()
            own.extend(messages)
            target = folder / f"{len(surveys)}.parquet"
            try:
                surveys.append(_write_survey(part, tables.births, choice, tables.roles, target, own))
            except InputError as error:
                target.unlink(missing_ok=True)
                failures[part.label] = error
        if not surveys:
            label, failure = next(iter(failures.items()))
            with about(f"survey {label} (--survey reads one alone)" if len(parts) > 1 else None):
                raise failure
    only = f" The results are those of survey {surveys[0].label} alone." if len(surveys) == 1 else ""
    left_out = tuple(f"Survey {label} is left out: {error}{only}" for label, error in failures.items())
    return [survey.model_copy(update={"warnings": (*left_out, *survey.warnings)}) for survey in surveys]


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


def _write_survey(
    part: selection.SurveyRows, births: Births | None, choice: Choice, roles: Roles, target: Path, messages: Messages
) -> Survey:
    table, layout = part.table, choice.fit.layout
    shift = calendars.shift(table, part.label, roles.events["interviewed"].date, layout.dates, messages)
    if shift and layout.dates.shift is None:
        calendars.refuse_split_dates([*roles.events.values(), *roles.births, *([births.roles.date] if births else [])])
    # An event that only the user's own progressions have goes by its column's name.
    families = {f"'{date.name}'" if role.startswith(OWN_EVENT) else role: [date] for role, date in roles.events.items()}
    families["births"] = list(roles.births)
    dates = DateReader(table, families, layout.dates, shift, messages)
    for name, parts in roles.groupings.items():
        check_group_count(table, name, parts)
    groups = _numbered("group", [column for parts in roles.groupings.values() for column in parts])
    factors = _numbered("factor", list(roles.factors.values()))
    events = _events(table, roles, dates, layout, messages)
    columns = {
        **events,
        "weight": _weight(table, roles, layout, messages),
        **{name: group(table, column, messages) for column, name in groups.items()},
        **{name: _factor(table, column, layout) for column, name in factors.items()},
    }
    # Other events may be given as ages, which count from her birth.
    rows = table.rows.with_columns(born=events["born"], interviewed=events["interviewed"])
    rows = rows.with_columns(
        **{name: column for name, column in columns.items() if name not in ("born", "interviewed")}
    )
    rows, left_out = sample.counted(rows, layout.dates.interviews_from, messages)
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
        slots = [dates.staged(found) for found in roles.births]
        orders = [number(table, column, layout.decimal) for column in roles.birth_orders]
        rows, most_births = by_order(rows, slots, orders, layout.dates.newest_first, layout.dates.sort_births, messages)
    else:
        Table(rows, table.row_word).refuse(roles.key[-1], pl.col(KEY).is_null(), "the woman has no id. Fill it in.")
        with about(births.label, alone=True):
            rows, slots = birth_rows.with_slots(rows, births.table, births.roles, layout, shift, messages)
        rows, most_births = by_order(rows, slots, [], False, layout.dates.sort_births, messages)
        if "imputed" in births.roles.single:
            flags["imputed_births"] = pl.col("imputed_births").fill_null(0)
    design_columns = design.chosen(table, roles, messages)
    rows, sample_design = design.numbered(rows, table, design_columns, messages)

    reading = Reading(
        choice=choice,
        label=part.label,
        roles=roles,
        columns=roles.described()
        | {role: joined(used) for role, used in design_columns.items()}
        | (births.roles.described() if births else {}),
        mapping=mapping(choice, roles, births.roles if births else None),
        marked_ever_married=_marked_ever_married(table, roles),
        interview_kinds=dates.kinds(roles.events["interviewed"]),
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
    kept = [*columns, "children", "listed", "cluster", "stratum", *map(birth, range(1, most_births + 1))]
    # The last birth of the largest family still needs a "next" that did not happen.
    unreached = {name for pairs in reading.pairs().values() for pair in pairs for name in pair if name != "married"}
    padding = dict.fromkeys(sorted(unreached - set(kept)), pl.lit(None, pl.Int32))
    counts = {name: flag.cast(pl.Int8) for name, flag in flags.items()}
    rows.select(*kept, **padding, **counts).sink_parquet(target, compression="lz4")
    women = parquet.scan(target)
    facts = checks.examine(Evidence(women, replace(table, rows=rows), reading, first_facts(women, reading)), messages)
    return describe(women, reading, facts, messages)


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
