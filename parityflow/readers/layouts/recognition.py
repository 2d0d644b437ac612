"""Recognising a survey family from its column names."""

from enum import IntEnum
from functools import cache
from typing import NamedTuple

from parityflow import config
from parityflow.readers.formats.source import plain_name
from parityflow.readers.layouts.names import Names, example
from parityflow.schemas.errors import InputError, suggestion
from parityflow.schemas.layout import Layout

# A file of this family that also fits `plain`, or whose births a survey file maps, is taken as the user laid it out.
_GIVES_WAY = "ipums"


class Holds(IntEnum):
    """What a table holds, the most useful first."""

    HISTORIES = 1
    """A row for each woman, with her births."""
    WOMEN = 2
    """A row for each woman, whose births are in another table."""
    MOTHERS = 3
    """A row for each birth, with its mother's own columns."""


class Fit(NamedTuple):
    name: str
    layout: Layout
    """The user's own mapping laid over the preset."""
    holds: Holds
    why: str


@cache
def presets() -> dict[str, Layout]:
    return {name: Layout.parse(keys) for name, keys in config.presets().items()}


def _woman_marks(layout: Layout) -> list[str]:
    columns = layout.columns
    born = "|".join(filter(None, [columns.born.date if columns.born else None, columns.age]))
    ends = [end.date for end in (columns.interviewed, columns.observed_to) if end]
    return list(filter(None, [born, None if layout.birth_rows.observed_to else _either(ends)]))


def _either(ends: list[str]) -> str:
    """A constant is always there."""
    return next((end for end in ends if end[0].isdigit()), "|".join(ends))


def _birth_marks(layout: Layout) -> dict[Holds, str]:
    marks = {Holds.HISTORIES: next(iter(layout.columns.births or ()), None), Holds.MOTHERS: layout.birth_rows.date}
    return {holds: spec.date for holds, spec in marks.items() if spec}


def expected_names(written: Layout) -> set[str]:
    marks = []
    for layout in (written, *presets().values()):
        marks += [*_woman_marks(layout), *_birth_marks(layout).values()]
        marks += "+".join(filter(None, [layout.columns.id, layout.birth_rows.id, layout.birth_rows.order])).split("+")
    names = {plain_name(example(option)) for mark in marks for option in mark.split("|")} - {""}
    calendars = [code for layout in (written, *presets().values()) for code in layout.dates.calendar_columns]
    return names | {f"{name}_{code}" for name in names for code in calendars}


def has_birth_rows(names: Names, layout: Layout) -> bool:
    return layout.birth_rows.date is not None and names.has(layout.birth_rows.date.date)


def _holds(names: Names, layout: Layout) -> Holds | None:
    """It takes several names to tell: `v008` alone fits DHS and WFS."""
    if not all(map(names.has, _woman_marks(layout))):
        return None
    marks = _birth_marks(layout)
    found = [holds for holds, mark in marks.items() if names.has(mark)]
    return found[0] if found else Holds.WOMEN if Holds.MOTHERS in marks else None


def fit(names: Names, written: Layout) -> Fit | None:
    known = presets()
    mapped = bool(_woman_marks(written) or _birth_marks(written))
    if written.layout:
        name, why = written.layout.lower(), "it was asked for"
        if name not in known:
            raise InputError(f"unknown layout '{written.layout}'. The layouts are {', '.join(known)}.")
    else:
        fits = {name: holds for name, preset in known.items() if (holds := _holds(names, preset))}
        if written.birth_rows.date and fits.get(_GIVES_WAY) != Holds.HISTORIES:
            fits.pop(_GIVES_WAY, None)
        if written.columns.births or fits.get("plain") == Holds.HISTORIES:
            fits = {name: holds for name, holds in fits.items() if holds == Holds.HISTORIES and name != _GIVES_WAY}
        best = [name for name, holds in fits.items() if holds == min(fits.values())]
        if mapped and not best and not _holds(names, written.over(known["plain"])):
            # The survey file maps some of a family's columns, and leaves the rest to be recognised.
            best = [name for name, preset in known.items() if _holds(names, written.over(preset))]
        if "plain" in best and _GIVES_WAY in best:
            best.remove(_GIVES_WAY)
        if len(best) > 1:
            raise InputError(f"its columns fit the layouts {' and '.join(best)}. Choose one with --layout.")
        if not best and not mapped:
            return None
        name, why = "plain", "the survey file maps the columns"
        if best:
            name = best[0]
            marks = [*_woman_marks(known[name]), *_birth_marks(known[name]).values()]
            found = [example(option) for mark in marks for option in mark.split("|") if names.has(option)]
            why = f"it has the columns {', '.join(found)}" if found else why
    layout = written.over(known[name])
    holds = _holds(names, layout)
    return Fit(name, layout, holds, why) if holds else None


def misfit(names: Names, written: Layout) -> InputError:
    """Why `fit` found nothing."""
    known = presets()
    asked = written.layout or ((_woman_marks(written) or _birth_marks(written)) and "plain")
    layouts = {asked: written.over(known[asked.lower()])} if asked else known
    lacking = {
        name: [
            example(m) for m in [*_woman_marks(layout), *list(_birth_marks(layout).values())[:1]] if not names.has(m)
        ]
        for name, layout in layouts.items()
    }
    nearest = min(lacking.values(), key=len)
    hint = suggestion(nearest[0], names.all) if len(nearest) == 1 or (asked and nearest) else ""
    if any(nearest == [layout.columns.interviewed.date] for layout in layouts.values() if layout.columns.interviewed):
        hint = hint or " If all women were seen at one time, set interviewed = { year = 2015, month = 6 } or the like."
    if asked and nearest:
        return InputError(f"there is no column '{nearest[0]}'.{hint or ' Check its name in the file.'}")
    if any(has_birth_rows(names, layout) for layout in layouts.values()):
        hint += " If this is the file of births, name the women's file first."
    needs = "; ".join(f"{name} lacks {', '.join(marks)}" for name, marks in lacking.items())
    return InputError(
        f"the layout is not recognised from its columns ({needs}).{hint} "
        "Rename the columns, or map them under [columns] in a survey .toml file."
    )
