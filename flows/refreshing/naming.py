"""Names for the surveys that were found, which stay the same through re-issues and moves."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import count
from pathlib import Path, PurePosixPath

from parityflow.flows.discovery import countries
from parityflow.flows.discovery.file_names import without_role
from parityflow.flows.refreshing.item import Item
from parityflow.publish.catalog.rows import Row
from parityflow.publish.versions.writing import latest
from parityflow.readers.formats.endings import stem

_LONGEST = 40
# Windows gives no folder these names.
_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def give_names(found: Sequence[Item], before: Sequence[Row], taken: Collection[str], out: Path) -> None:
    """`before` holds this folder's rows of the catalogue. `taken` holds the names that are not to be had."""
    used = {name.casefold() for name in taken}
    rows = [row for row in before if row.kind == "survey" and row.version and not _is_written(row)]
    rows.sort(key=lambda row: row.status == "removed")
    listed = {row.name.casefold() for row in before}
    # A catalogue that was lost, or never written because the refresh was killed, leaves the versions to go by.
    rows += [Row(run.name, version=latest(run)) for run in sorted(out.glob("*")) if run.name.casefold() not in listed]
    tests: list[Callable[[Item, Row], bool]] = [_same_version, _same_file, _same_fieldwork]
    for test in tests:
        for item in (item for item in found if not item.name):
            fitting = (row for row in rows if row.name.casefold() not in used and not _moved_abroad(item, row))
            if row := next((row for row in fitting if test(item, row)), None):
                item.name = row.name
                used.add(row.name.casefold())
    for item in (item for item in found if not item.name):
        item.name = unused_name(_usual_name(item), used | {row.name.casefold() for row in before if row.version})
        used.add(item.name.casefold())
    for item in found:
        assert item.job
        destination = item.job.destination.model_copy(update={"name": item.name})
        item.job = item.job.model_copy(update={"destination": destination})


def unused_name(wanted: str, used: Collection[str]) -> str:
    """`used` is in lower case."""
    names = (wanted if number == 1 else f"{wanted}-{number}" for number in count(1))
    return next(name for name in names if name.casefold() not in used and not _DEVICES.fullmatch(name))


def as_name(text: str) -> str:
    return re.sub(r"[^\w]+", "-", text)[:_LONGEST].strip("-") or "survey"


def _usual_name(item: Item) -> str:
    assert item.facts and item.source
    year, source = item.facts.fieldwork[0][:4], PurePosixPath(item.source)
    if item.country:
        return f"{as_name(item.country)}-{year}"
    # Every MICS survey has a wm.sav.
    own = stem(Path(source.name)) if without_role(source.name) else f"{source.parent.name} {stem(Path(source.name))}"
    return as_name(f"{own} {item.facts.label}" if item.job and item.job.layout.survey else own)


def _is_written(row: Row) -> bool:
    return (row.source or "").lower().endswith(".toml")


def _same_version(item: Item, row: Row) -> bool:
    return bool(item.job and item.job.version.name == row.version)


def _same_file(item: Item, row: Row) -> bool:
    assert item.facts
    overlaps = item.facts.overlaps(row.first_interview, row.last_interview)
    return item.source == row.source and (overlaps or not item.country) and item.country == row.country


def _same_fieldwork(item: Item, row: Row) -> bool:
    assert item.facts
    if item.country and row.country:
        return item.country == row.country and item.facts.overlaps(row.first_interview, row.last_interview)
    return (*item.facts.fieldwork, item.facts.women) == (row.first_interview, row.last_interview, row.women)


def _moved_abroad(item: Item, row: Row) -> bool:
    """A survey that was filed under the wrong country must not go on bearing that country's name."""
    both = [country for country in (item.country, row.country) if country]
    return len(set(both)) == 2 and all(map(countries.is_known, both))
