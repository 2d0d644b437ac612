"""From the downloads to the canonical table of women, one for each survey that they hold."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import polars as pl

from parityflow.readers import checks
from parityflow.readers.checks.evidence import Evidence
from parityflow.readers.formats import parquet
from parityflow.readers.formats.source import Messages, Table
from parityflow.readers.histories import finishing
from parityflow.readers.histories.children import birth_rows, sexes
from parityflow.readers.histories.children.births import Slots, by_order
from parityflow.readers.histories.children.stated_children import stated_children
from parityflow.readers.histories.columns import design, dhs_strata
from parityflow.readers.histories.columns.her_columns import her_columns, marked_ever_married, with_undated_marriages
from parityflow.readers.histories.columns.keys import KEY
from parityflow.readers.histories.columns.numbers import number
from parityflow.readers.histories.dates import calendars
from parityflow.readers.histories.dates.reader import DateReader
from parityflow.readers.histories.describe import Reading, describe, first_facts
from parityflow.readers.histories.panels import observation, stays
from parityflow.readers.histories.population import factors, restrictions, sample, selection
from parityflow.readers.histories.tables import Births, Tables, read_tables
from parityflow.readers.layouts.choice import Choice, choose
from parityflow.readers.layouts.mapping import mapping
from parityflow.readers.layouts.recognition import presets
from parityflow.readers.layouts.roles import Roles, find_roles, joined
from parityflow.schemas.errors import InputError, about
from parityflow.schemas.inputs import Inputs
from parityflow.schemas.layout import Layout
from parityflow.schemas.notices import fault
from parityflow.schemas.requests import Requests
from parityflow.schemas.survey import OWN_EVENT, Survey, birth


def write_women(
    inputs: Inputs, written: Layout, by: Sequence[str] | None, requests: Requests, folder: Path, scratch: Path
) -> list[Survey]:
    """Write the women of each survey to `folder`, as 0.parquet and so on, and say what kind of survey they make."""
    checks.refuse_unknown(written.overrule)
    messages = Messages()
    requests = requests.model_copy(update={"on_a_map": inputs.areas is not None})
    choice = choose(inputs, written, scratch, messages)
    with about(choice.women.label, alone=True), _blaming_damage(choice):
        survey_codes = presets()[choice.fit.name].columns.survey
        roles = find_roles(
            choice.women.names, choice.fit.layout, written, by, requests, choice.births is None, survey_codes, messages
        )
        roles = dhs_strata.with_candidates(roles, choice, written)
        tables = read_tables(choice, roles, written, messages)
        for chosen in filter(None, [choice.women, choice.births, choice.second]):
            messages.add_new(chosen.messages)
        table = selection.with_labels(tables.women, roles.labels)
        parts = selection.surveys(table, tables.roles.single.get("survey"), written.survey)
        if inputs.locations and len(parts) > 1:
            raise InputError(f"it holds {len(parts)} surveys, and --locations are one's. Choose that with --survey.")
        surveys: list[Survey] = []
        failures = {}
        for part in parts:
            own = Messages()
            own.extend(messages)
            target = folder / f"{len(surveys)}.parquet"
            try:
                surveys.append(_write_placed(part, tables, choice, inputs, target, own))
            except InputError as error:
                target.unlink(missing_ok=True)
                failures[part.label] = error
        if not surveys:
            label, failure = next(iter(failures.items()))
            with about(f"survey {label} (--survey reads one alone)" if len(parts) > 1 else None):
                raise failure
    only = f" The results are those of survey {surveys[0].label} alone." if len(surveys) == 1 else ""
    left_out = [
        fault("survey_left_out", f"Survey {label} is left out: {error}{only}") for label, error in failures.items()
    ]
    return [survey.model_copy(update={"notices": (*left_out, *survey.notices)}) for survey in surveys]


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


def _write_placed(
    part: selection.SurveyRows, tables: Tables, choice: Choice, inputs: Inputs, target: Path, messages: Messages
) -> Survey:
    if inputs.areas is None:
        return _write_survey(part, tables, choice, target, messages)
    # Only a map needs Shapely.
    from parityflow.readers.areas import placing

    placed = placing.placed(part.table, tables.roles, inputs.areas, inputs.locations, choice.fit.layout.area_names)
    survey = _write_survey(part._replace(table=placed.table), tables, choice, target, messages)
    return placing.on_the_map(survey, parquet.scan(target), tables.roles, placed)


def _write_survey(
    part: selection.SurveyRows, tables: Tables, choice: Choice, target: Path, messages: Messages
) -> Survey:
    table, layout, births, roles = part.table, choice.fit.layout, tables.births, tables.roles
    if has_factors := factors.are_given(table, roles, layout):
        roles = factors.for_these_women(table, roles, tables.narrowed, layout, messages)
    dated_by = roles.events.get("interviewed") or roles.events.get("observed_to")
    code = calendars.survey_code(table, part.label, roles.survey_codes, layout.dates)
    shift = calendars.shift(table, code, dated_by.date if dated_by else None, layout.dates, messages)
    if shift and layout.dates.shift is None:
        calendars.refuse_split_dates([*roles.events.values(), *roles.births, *([births.roles.date] if births else [])])
    found_stays = None
    if births and roles.has_moves:
        with about(births.label, alone=True):
            found_stays = stays.stays(births.events, births.roles, layout.dates, shift, messages)
            table = stays.with_whole_span(table, found_stays, births.roles, dated_by is not None, messages)
    # An event that only the user's own progressions have goes by its column's name.
    families = {f"'{date.name}'" if role.startswith(OWN_EVENT) else role: [date] for role, date in roles.events.items()}
    dates = DateReader(table, families | {"births": roles.births}, layout.dates, shift, messages)
    own = her_columns(table, roles, dates, layout, messages)

    if choice.fit.name == "mics":
        own = with_undated_marriages(own, table, roles)
    # Other events may be given as ages, which count from her birth.
    first = {name: own.columns[name] for name in ("born", "interviewed")}
    rows = table.rows.with_columns(**first).with_columns(**{k: v for k, v in own.columns.items() if k not in first})
    everyone = rows
    rows, left_out = sample.counted(rows, layout.dates, "observed_to" not in own.columns, messages)
    if left_out:
        sample.warn_of_lost_groups(everyone, rows, own.dimensions, messages)
    children = number(table, roles.single["children"], layout.decimal) if "children" in roles.single else None
    rows = rows.with_columns(children=stated_children(rows, children, messages))
    rows, most_births = _with_births(replace(table, rows=rows), table, births, roles, dates, layout, shift, messages)
    if "observed_to" in own.columns:
        rows = observation.until_she_left(rows, list(roles.events), most_births)
    roles = dhs_strata.as_listed(roles, table, rows, choice, messages)
    design_columns = design.chosen(table, roles, messages)
    rows, sample_design = design.numbered(rows, table, design_columns, messages)

    reading = Reading(
        choice=choice,
        label=part.label,
        roles=roles,
        columns=({} if dated_by is None else {"interviewed": dated_by.name})
        | roles.described()
        | {role: joined(used) for role, used in design_columns.items()}
        | (births.roles.described() if births else {}),
        mapping=mapping(choice, roles, births.roles if births else None),
        marked_ever_married=has_factors or marked_ever_married(table, roles),
        interview_kinds=dates.kinds(dated_by) if dated_by else set(),
        other_events=births.other_events() if births else {},
        left_out=left_out,
        births_without_a_woman=births.without_a_woman if births else None,
        design=sample_design,
        most_births=most_births,
        dimensions=own.dimensions,
        covariates=own.covariates,
    )
    _write(rows, [*own.columns, *([] if found_stays is None else [KEY])], reading, target)
    women = parquet.scan(target)
    evidence = Evidence(women, replace(table, rows=rows), births, reading, first_facts(women, reading))
    facts = checks.examine(evidence, messages)
    finishing.finish(target, found_stays, reading, facts, messages)
    return describe(parquet.scan(target), reading, facts, messages).model_copy(
        update={
            "new_labels": own.new_labels,
            "unmatched_of_pool": tuple(own.unmatched_of_pool),
            "restricted_to": restrictions.clauses(roles.where, table, choice),
        }
    )


def _with_births(
    counted: Table,
    whole: Table,
    births: Births | None,
    roles: Roles,
    dates: DateReader,
    layout: Layout,
    shift: int,
    messages: Messages,
) -> tuple[pl.LazyFrame, int]:
    """The `counted` women with a column for each birth order, and with their counts of imputed dates."""
    flags = {
        f"imputed_{event}": pl.sum_horizontal(
            selection.imputed(whole, flag, layout.imputed.reported) & (dates.staged(source) > 0)
            for flag, source in pairs
        )
        for event, pairs in roles.imputed.items()
    }
    if births is None:
        orders = [number(whole, column, layout.decimal) for column in roles.birth_orders]
        of_births = sexes.read(whole, roles.birth_sexes)
        rows, slots = (
            counted.rows,
            Slots(list(map(dates.staged, roles.births)), orders, of_births, layout.dates.newest_first),
        )
    else:
        counted.refuse(roles.key[-1], pl.col(KEY).is_null(), "the woman has no id. Fill it in.")
        with about(births.label, alone=True):
            rows, slots = birth_rows.with_slots(
                counted.rows, births.table, births.roles, layout, shift, dates.historical, messages
            )
        if "imputed" in births.roles.single:
            flags["imputed_births"] = pl.col("imputed_births").fill_null(0)
        else:
            rows = rows.drop("imputed_births")
    rows, most_births = by_order(rows, slots, layout.dates.sort_births, messages)
    return rows.with_columns(**{name: flag.cast(pl.Int8) for name, flag in flags.items()}), most_births


def _write(rows: pl.LazyFrame, own: list[str], reading: Reading, target: Path) -> None:
    kept = [*own, "children", "listed", "cluster", "stratum", *map(birth, range(1, reading.most_births + 1))]
    # The last birth of the largest family still needs a "next" that did not happen.
    unreached = {name for pairs in reading.pairs().values() for pair in pairs for name in pair if name != "married"}
    added = dict.fromkeys(sorted(unreached - set(kept)), pl.lit(None, pl.Int32))
    if reading.roles.is_observed:
        stated = pl.col("orders_stated").fill_null(False) if "orders_stated" in rows.collect_schema() else pl.lit(False)
        added |= {"orders_stated": stated, "returned": pl.lit(False)}
    rows.select(*kept, pl.col("^(boys|girls|imputed_.*)$"), **added).sink_parquet(target, compression="lz4")
