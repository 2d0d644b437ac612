"""Giving each table of women its table of births."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from parityflow.flows.discovery.file_names import dhs_name, without_role
from parityflow.flows.discovery.tables import Table
from parityflow.readers.layouts.recognition import Holds

# In the other layouts a table with a row for each birth has none for childless women.
_WITH_THE_CHILDLESS = ("plain", "ipums")


class Located(NamedTuple):
    path: Path
    table: Table
    place: Path
    """Its folder, which lies within the file if that holds several tables of women or births."""

    @property
    def name(self) -> str:
        return self.table.member or self.path.name


class Source(NamedTuple):
    women: Located
    options: dict[str, Any]
    """The keys of a survey file that would read it."""
    has_births: bool = True

    @property
    def paths(self) -> list[Path]:
        return [self.women.path, *filter(None, [self.options.get("births")])]


def sources(tables: Mapping[Path, Sequence[Table]]) -> Iterator[Source]:
    located = list(_located(tables))
    births = [one for one in located if one.table.births_of]
    women = [one for one in located if one.table.holds in (Holds.HISTORIES, Holds.WOMEN)]
    pairs = {one: _births_of(one, women, births) for one in women if one.table.holds == Holds.WOMEN}
    women += [
        one
        for one in births
        if one.table.holds and one.table.layout in _WITH_THE_CHILDLESS and one not in pairs.values()
    ]
    women_in, births_in = Counter(one.path for one in women), Counter(one.path for one in births)
    # A member is named only where the reader could not choose, so that `run` on the file makes the same version.
    for one in women:
        options: dict[str, Any] = {"member": one.table.member} if women_in[one.path] > 1 else {}
        if hers := pairs.get(one):
            options |= {"births": hers.path} if hers.path != one.path else {}
            options |= {"births_member": hers.table.member} if births_in[hers.path] > 1 else {}
        # Alone in an archive, she has its births whatever they are called.
        yield Source(one, options, bool(hers or one not in pairs or (births_in[one.path] and women_in[one.path] == 1)))


def _located(tables: Mapping[Path, Sequence[Table]]) -> Iterator[Located]:
    for path, own in tables.items():
        useful = [table for table in own if table.holds or table.births_of]
        for table in useful:
            yield Located(path, table, path / PurePosixPath(table.member).parent if useful[1:] else path.parent)


def _births_of(one: Located, women: Sequence[Located], births: Sequence[Located]) -> Located | None:
    """The table named like hers. Failing that, the only one beside her, unless it could be another survey's."""
    near = [
        other
        for other in births
        if one.table.layout in other.table.births_of
        and (other.place == one.place or (dhs_name(one.name) and dhs_name(other.name)))
    ]
    alike = [other for other in near if without_role(other.name) == without_role(one.name)]
    if alike:
        return max(alike, key=lambda other: (other.path == one.path, _ending(other) == _ending(one)))
    rivals = [other for other in women if other.place == one.place and other.table.layout == one.table.layout]
    if len(near) == len(rivals) == 1 and not dhs_name(one.name) and _numbers(near[0]) == _numbers(one):
        return near[0]
    return None


def _ending(one: Located) -> str:
    return PurePosixPath(one.name).suffix.lower()


def _numbers(one: Located) -> list[str]:
    return re.findall(r"\d+", without_role(one.name))
