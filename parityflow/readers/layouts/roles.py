"""From a layout's names to the columns of one file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from parityflow import config
from parityflow.readers.formats.source import Column, Messages, plain_name
from parityflow.readers.layouts.names import Names, example, is_pattern
from parityflow.readers.layouts.requested import Requested, requested
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import DateColumns, Layout
from parityflow.schemas.notices import caution
from parityflow.schemas.requests import Requests
from parityflow.schemas.survey import MAX_BIRTHS, OWN_EVENT

OBSERVED = ("observed_from", "observed_to")
_SINGLE_ROLES = ("children", "weight", "survey", "ever_married_sample")


class DateSource(NamedTuple):
    date: Column
    month: Column | None = None

    @property
    def name(self) -> str:
        return " with ".join(column.name for column in self if column)


class Pair(NamedTuple):
    """Events A and B of a progression, as staged columns."""

    a: str
    b: str
    and_later: bool


@dataclass(frozen=True)
class Roles:
    events: dict[str, DateSource]
    """By staged column: born, interviewed, the bounds of her observation, married and the user's own events."""
    births: list[DateSource]
    birth_orders: list[Column]
    birth_sexes: list[Column]
    single: dict[str, Column]
    key: list[Column]
    where: dict[Column, tuple[object, ...]]
    imputed: dict[str, list[tuple[Column, DateSource]]]
    """For born, married and births: each flag, with the date that it speaks of."""
    asked: Requested
    labels: dict[Column, dict[str, str]]
    progressions: dict[str, Pair]
    design: dict[str, list[list[Column]]]
    """For cluster and stratum: its columns, and then those that stand in if they are empty."""
    witnesses: dict[str, Column]
    """Sex and marital status, which only the checks look at."""
    dividing: dict[str, str]
    """For `since` and `until`, where they are given: the staged column of the event."""
    has_moves: bool
    """A table of events says when each woman entered or left."""
    survey_codes: list[Column]
    """The preset's columns that name the survey, whichever column tells the surveys apart."""
    listed_strata: tuple[Column, ...] = ()
    """The columns that make the strata of one DHS survey or another."""

    @property
    def is_observed(self) -> bool:
        return self.has_moves or any(role in self.events for role in OBSERVED)

    def needed(self) -> list[Column]:
        grouped = [*self.events.values(), *self.births, self.birth_sexes, self.asked.columns]
        columns = [*self.birth_orders, *self.single.values(), *self.key, *self.where]
        columns += [*self.asked.owned_factors.values(), *self.asked.factor_groups, *self.survey_codes]
        columns += self.listed_strata
        columns += [column for options in self.design.values() for option in options for column in option]
        columns += [flag for pairs in self.imputed.values() for flag, _ in pairs]
        return list(dict.fromkeys([*filter(None, (c for group in grouped for c in group)), *columns]))

    def events_and_design(self) -> list[Column]:
        """The columns that date her life, weigh her or identify her."""
        grouped = [
            *self.events.values(),
            *self.births,
            self.birth_orders,
            self.birth_sexes,
            self.single.values(),
            self.key,
        ]
        return [column for group in grouped for column in group if column]

    def described(self) -> dict[str, str]:
        return {
            **{role: source.name for role, source in self.events.items()},
            **({"births": ", ".join(source.name for source in self.births)} if self.births else {}),
            **({"id": joined(self.key)} if self.key else {}),
            **{role: column.name for role, column in self.single.items()},
            **{role: joined(options[0]) for role, options in self.design.items()},
            **{f"by {name}": " + ".join(c.name for c in parts) or name for name, parts in self.asked.groupings.items()},
        }


def joined(columns: Sequence[Column]) -> str:
    return "+".join(column.name for column in columns)


def find_roles(
    names: Names,
    layout: Layout,
    written: Layout,
    by: Sequence[str] | None,
    requests: Requests,
    with_births: bool,
    survey_codes: str | None,
    messages: Messages,
) -> Roles:
    """A preset's optional columns may be absent. Any that the user named in `written` must be there."""
    columns, insisted = layout.columns, written.columns.model_fields_set

    has_end = bool(layout.birth_rows.observed_to or (columns.observed_to and names.has(columns.observed_to.date)))
    required = {"interviewed": not has_end, "born": not columns.age}

    def wanted(role: str, name: str) -> bool:
        if role in insisted or required.get(role) or names.find(name):
            return True
        if role not in OBSERVED:
            _warn_of_near_miss(names, role, name, messages)
        return False

    if not ((columns.born or columns.age) and (columns.interviewed or has_end)):
        raise InputError("born and interviewed cannot be switched off under [columns].")
    events = {
        role: date_source(names, spec, role)
        for role in ("born", "interviewed", *OBSERVED, "married")
        if (spec := getattr(columns, role)) and wanted(role, spec.date)
    }
    single = {
        role: names.column_or_constant(name, role)
        for role in _SINGLE_ROLES
        if (name := getattr(columns, role)) and wanted(role, name)
    }
    design = {
        role: [names.require_key(name, role), *names.keys(getattr(layout.if_empty, role) or "")]
        for role in ("cluster", "stratum")
        if (name := getattr(columns, role)) and wanted(role, name)
    }
    if "born" not in events:
        single["age"] = names.require(columns.age or "age", "her age")
    if not (with_births or columns.id):
        raise InputError("births in rows of their own need an `id` under [columns].")
    key = names.find_key(columns.id) if columns.id else []
    if columns.id and (not with_births or "id" in insisted):
        key = names.require_key(columns.id, "the woman's id")
    births = _births(names, columns.births or ()) if with_births else []
    order_names = columns.birth_orders or () if with_births else ()
    orders = [column for name in order_names for column in _slots(names, name, "birth_orders")]
    if len(orders) < len(births):
        if "birth_orders" in insisted and columns.birth_orders:
            raise InputError(f"birth_orders fits {len(orders)} columns and births {len(births)}. Give one for each.")
        orders = []

    for section in ("groups", "factors"):
        for group, name in getattr(written, section).items():
            names.require(name, f"{group} under [{section}]")
    asked = requested(names, layout, by, requests, key, messages)
    for name in written.labels:
        names.require(name, "under [labels]")
    labels = {
        column: own for name, own in layout.labels.items() if (column := names.find(name)) and column in asked.columns
    }
    progressions = _progressions(names, layout, events)
    dividing = {
        side: _staged_event(names, DateColumns(year=name), f"--{side}", events)
        for side, name in [("since", requests.since), ("until", requests.until)]
        if name
    }
    where = {names.require(name, "under [where]"): tuple[object, ...](codes) for name, codes in layout.where.items()}
    imputed = _imputed(names, layout, written, {**{role: [date] for role, date in events.items()}, "births": births})
    return Roles(
        events=events,
        births=births,
        birth_orders=orders[: len(births)],
        birth_sexes=_sexes(names, layout, written)[: len(births)],
        single=single,
        key=key,
        where=where,
        imputed=imputed,
        asked=asked,
        labels=labels,
        progressions=progressions,
        design=design,
        witnesses=_witnesses(names, layout, written),
        dividing=dividing,
        has_moves=not with_births and bool(layout.birth_rows.observed_from or layout.birth_rows.observed_to),
        survey_codes=[key[0] for key in names.keys(survey_codes or "")] if columns.survey else [],
    )


def _sexes(names: Names, layout: Layout, written: Layout) -> list[Column]:
    """A preset's columns may be absent or incomplete, and the births are then still read."""
    if insisted := written.columns.birth_sexes:
        return [
            c for name in insisted for c in _slots(names, name, "birth_sexes") or [names.require(name, "birth_sexes")]
        ]
    with suppress(InputError):
        return [column for name in layout.columns.birth_sexes or () for column in _slots(names, name, "birth_sexes")]
    return []


def _witnesses(names: Names, layout: Layout, written: Layout) -> dict[str, Column]:
    found = {}
    for role in ("sex", "marital_status"):
        if name := getattr(written.columns, role):
            found[role] = names.require(name, role)
        elif name := getattr(layout.columns, role):
            # Several columns called sex are the children's.
            with suppress(InputError):
                found[role] = names.require(name, role)
    return found


def _imputed(
    names: Names, layout: Layout, written: Layout, dates: dict[str, list[DateSource]]
) -> dict[str, list[tuple[Column, DateSource]]]:
    found = {}
    for event in ("born", "married", "births"):
        name, purpose = getattr(layout.imputed, event), f"{event} under [imputed]"
        if name and dates.get(event) and (names.has(name) or event in written.imputed.model_fields_set):
            try:
                flags = _slots(names, name, purpose) or [names.require(name, purpose)]
            except InputError:
                # An extract with a few of the preset's flags is still a good survey.
                if event in written.imputed.model_fields_set:
                    raise
                continue
            found[event] = list(zip(flags, dates[event], strict=False))
    return found


def _warn_of_near_miss(names: Names, role: str, name: str, messages: Messages) -> None:
    # A preset's codes, such as v005 and v006, are all near each other.
    if role == name and (close := get_close_matches(name, map(plain_name, names.all), n=1, cutoff=0.8)):
        messages.warn(
            caution,
            "column_nearly_named",
            f"There is no column '{name}', and '{close[0]}' is not used in its place. If it should be, rename it.",
        )


def date_source(names: Names, spec: DateColumns, role: str) -> DateSource:
    month = names.column_or_constant(spec.month, role) if spec.month else None
    return DateSource(names.column_or_constant(spec.date, role), month)


def _slots(names: Names, name: str, role: str) -> list[Column]:
    return names.numbered(name) if is_pattern(name) else [names.require(name, role)]


def _births(names: Names, specs: Sequence[DateColumns]) -> list[DateSource]:
    births: list[DateSource] = []
    for spec in specs:
        slots = _slots(names, spec.date, "births") or [names.require(example(spec.date), "births")]
        months = _slots(names, spec.month, "months of births") if spec.month else [None] * len(slots)
        if len(months) != len(slots):
            raise InputError(f"'{spec.date}' fits {len(slots)} columns and '{spec.month}' fits {len(months)}.")
        births += map(DateSource, slots, months)
    if len(set(births)) < len(births):
        raise InputError("`births` names a column twice. List each once.")
    if len(births) > MAX_BIRTHS:
        raise InputError(f"it has {len(births)} columns of births, and the limit is {MAX_BIRTHS}. Drop the last ones.")
    return births


def _staged_event(names: Names, spec: DateColumns, purpose: str, events: dict[str, DateSource]) -> str:
    """The staged column of a role, a birth or a column of dates. A column that has none is added to `events`."""
    if spec.month is None and (spec.date in events or re.fullmatch(r"birth_[1-9]\d?", spec.date)):
        return spec.date
    source = date_source(names, spec, purpose)
    for name, known in events.items():
        # A two-column date also answers to its year column alone.
        if source in (known, DateSource(known.date)):
            return name
    name = f"{OWN_EVENT}{len(events)}"
    events[name] = source
    return name


def _progressions(names: Names, layout: Layout, events: dict[str, DateSource]) -> dict[str, Pair]:
    """The built-in progressions and the layout's own."""
    built_in = Layout.parse(config.read("progressions")).progressions
    pairs = {name: Pair(pair.a.date, pair.b.date, pair.and_later) for name, pair in built_in.items()}
    for name, pair in layout.progressions.items():
        if name in built_in:
            raise InputError(f"the progression '{name}' is built in. Give yours another name.")
        a, b = (_staged_event(names, event, f"progression {name}", events) for event in (pair.a, pair.b))
        if a == b:
            raise InputError(f"the progression '{name}' goes from an event to itself. Correct `from` or `to`.")
        if pair.and_later and not (a.startswith("birth_") and b.startswith("birth_")):
            raise InputError(f"the progression '{name}' can have and_later only between two births.")
        pairs[name] = Pair(a, b, pair.and_later)
    return pairs
