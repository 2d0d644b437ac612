"""What a program does to its variables once it has placed them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from parityflow.readers.formats.fields import Dictionary, Field, changed_on
from parityflow.readers.formats.programs.commands import NUMBER

_SCALED = re.compile(rf"\(?\s*([\w$.@#]+)\s*(?:([/*])\s*({NUMBER})(?:\s*(?:\^|\*\*)\s*(\d))?)?\s*\)?")


def assign(dictionary: Dictionary, name: str, expression: str, line: int) -> None:
    """A copy of a variable is read, and so is one that is multiplied or divided by a number."""
    found = _SCALED.fullmatch(expression.strip())
    source = dictionary.place(found[1]) if found else None
    if found is None or source is None or not 1e-30 < float(found[3] or 1) < 1e30:
        return set_aside(dictionary, [name], line)
    number = float(found[3] or 1) ** int(found[4] or 1)
    old = dictionary.fields[source]
    _put(dictionary, replace(old, name=name, divisor=old.divisor * (1 / number if found[2] == "*" else number)))


def set_aside(dictionary: Dictionary, names: Iterable[str], line: int) -> None:
    for name in names:
        _put(dictionary, Field(name, 0, 1, unread=changed_on(line)))


def declare_missing(dictionary: Dictionary, names: Iterable[str], ranges: Sequence[tuple[float, float]]) -> None:
    for place in map(dictionary.place, names):
        if place is not None:
            old = dictionary.fields[place]
            dictionary.fields[place] = replace(old, missing=(*old.missing, *ranges))


def rename(dictionary: Dictionary, old: Sequence[str], new: Sequence[str]) -> bool:
    """False unless each old name is a variable, and has a new one."""
    places = [place for name in old if (place := dictionary.place(name)) is not None]
    if not len(places) == len(old) == len(new):
        return False
    for place, name in zip(places, new, strict=True):
        field = dictionary.fields[place]
        dictionary.fields[place] = replace(field, name=name, first_name=field.first_name or field.name)
    return True


def names_between(dictionary: Dictionary, first: str, last: str) -> list[str]:
    start, end = dictionary.place(first), dictionary.place(last)
    return [] if start is None or end is None else [one.name for one in dictionary.fields[start : end + 1]]


def _put(dictionary: Dictionary, new: Field) -> None:
    if (place := dictionary.place(new.name)) is None:
        dictionary.fields.append(new)
    else:
        dictionary.fields[place] = new
