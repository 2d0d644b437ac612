"""A folder's boundaries, GE downloads and tables of regions, and the surveys that each serves."""

import re
import zipfile
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel

from parityflow.flows.discovery.facts import facts_of
from parityflow.flows.discovery.file_names import dhs_name, is_data
from parityflow.flows.discovery.found import Found, Item, Unused, failed, passed_over
from parityflow.flows.discovery.groupings import without_absent_groupings
from parityflow.flows.discovery.places import place_of
from parityflow.flows.outcome import Outcome, failure
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.workers import Workers
from parityflow.flows.remembered import known_hash, remembered
from parityflow.readers.areas.atlas import atlas_of
from parityflow.readers.areas.locations import read_locations
from parityflow.readers.areas.region_table import NoRegionTable, read_region_table
from parityflow.readers.areas.same_survey import is_of_then
from parityflow.readers.boundaries import NoPolygons, read_boundaries
from parityflow.readers.identity import key
from parityflow.schemas.errors import InputError, NamesDoNotFit
from parityflow.schemas.inputs import File, Inputs

_REGION_TABLE = re.compile(r"(^|/)regions\.(csv|xlsx)$", re.IGNORECASE)
_NO_PLACE = "move it to the subfolder of a country that has surveys"


class _Seen(BaseModel):
    has_areas: bool = False
    fault: str = ""
    year: int | None = None
    country: str | None = None


def with_geography(items: Sequence[Item], labels: Collection[str], folder: Folder, workers: Workers) -> Found:
    """The surveys with their areas, and why any such file among `labels` is not one of theirs."""
    seen = {label: _as_a_map(label, folder) for label in labels}
    maps, unused = _by_place([label for label in labels if seen[label].has_areas], "boundaries", items, folder)
    unused += [failed(label, InputError(one.fault)) for label, one in seen.items() if one.fault]
    tables, others = _by_place([one for one in labels if _is_a_table(one, folder)], "a table of regions", items, folder)
    unused += others
    unused += [Unused(Outcome(one, "used", reason="the regions of its place's series"), one) for one in tables.values()]
    coordinates = [one for one in labels if is_data(one) and (named := dhs_name(one)) and named.kind == "GE"]
    paired = _paired([item for item in items if item.place.key in maps], coordinates, folder)

    def served(item: Item) -> Item | Unused:
        locations = {"locations": paired[item]} if item in paired else {}
        if table := tables.get(item.place.key):
            item = replace(item, region_table=folder.files[table])
        if not (areas := maps.get(item.place.key)):
            return item
        own = {"areas": areas} | locations
        found = workers.attempt(item.label, _on_a_map, item, own, folder)
        if isinstance(found, Exception):
            return Unused(replace(failure(item.label, found), files=(*item.files, *own.values())), item.source)
        return found

    found = Found.of(map(served, items))
    used = {file for one in found.items for file in one.files} | {file for one in found.unused for file in one.files}
    reason = "boundaries that no survey fits alone: add its GE download"
    unused += [passed_over(one, reason) for one in maps.values() if one not in used]
    reason = "a file of coordinates, which needs its survey, and boundaries in its country's subfolder"
    unused += [passed_over(one, reason, is_download=True) for one in coordinates if one not in used]
    return found + Found(unused=tuple(unused))


def _file(label: str, folder: Folder) -> File:
    path = folder.files[label]
    return File(path=path.absolute(), label=label, sha256=known_hash(path))


def _on_a_map(item: Item, labels: Mapping[str, str], folder: Folder) -> Item:
    assert isinstance(item.job.inputs, Inputs)
    files, defaults = {role: _file(label, folder) for role, label in labels.items()}, folder.defaults
    # The defaults may ask for groupings by area, which it lacked until now.
    changes = {"inputs": item.job.inputs.model_copy(update=files), "settings": defaults.settings, "notes": ()}
    job = without_absent_groupings(item.job.model_copy(update=changes), defaults.settings.by or (), ())
    try:
        [facts] = facts_of(job)
    except NamesDoNotFit:
        remark = f"It has no estimates by area: it has no GE download, and its regions do not fit {labels['areas']}."
        return replace(item, areas=files["areas"], remarks=(*item.remarks, remark))
    own = (*item.files, *labels.values())
    return replace(item, job=job, facts=facts, files=own, remarks=job.notes, areas=files["areas"])


def _as_a_map(label: str, folder: Folder) -> _Seen:
    path, ending = folder.files[label], label.lower().rpartition(".")[2]
    named_by = folder.defaults.layout.area_names
    if ending not in ("geojson", "json", "zip") or dhs_name(label):
        return _Seen()

    def look() -> _Seen:
        try:
            # One shape is the outline of a country.
            return _Seen(has_areas=len(read_boundaries(path)) > 1 and bool(atlas_of(_file(label, folder), named_by)))
        except NoPolygons:
            return _Seen()
        except InputError as error:
            return _Seen(fault=str(error).removeprefix(f"--areas {label}: "))

    try:
        could_be = ending == "geojson" or (_holds_shapes(path) if ending == "zip" else _has_features(path))
        return remembered(key("map", known_hash(path), named_by), _Seen, look) if could_be else _Seen()
    except (OSError, zipfile.BadZipFile) as error:
        # An archive that cannot be opened fails as a data file.
        return _Seen(fault="" if ending == "zip" else str(error))


def _holds_shapes(path: Path) -> bool:
    with zipfile.ZipFile(path) as archive:
        return any(name.lower().endswith((".shp", ".geojson", ".json")) for name in archive.namelist())


def _has_features(path: Path) -> bool:
    with path.open("rb") as file:
        return b'"FeatureCollection"' in file.read(4096)


def _is_a_table(label: str, folder: Folder) -> bool:
    if not _REGION_TABLE.search(label):
        return False
    try:
        read_region_table(folder.files[label])
    except (InputError, OSError) as error:
        return not isinstance(error, NoRegionTable)
    return True


def _by_place(
    labels: Sequence[str], what: str, items: Sequence[Item], folder: Folder
) -> tuple[dict[tuple[str, str], str], list[Unused]]:
    """Each serves the place that its subfolder names, or else that of all the surveys in its subfolder."""
    places = {item.place.key for item in items if item.place.name}
    serving: dict[tuple[str, str], list[str]] = {}
    unused = []
    for label in labels:
        named = place_of(folder.clues(label)._replace(file=""), folder.defaults.folder).place.key
        prefix = label[: label.rfind("/") + 1]
        beside = {item.place.key for item in items if (item.source or "").startswith(prefix)}
        if len(own := {named} & places or beside) == 1:
            serving.setdefault(own.pop(), []).append(label)
        else:
            unused.append(passed_over(label, f"{what} for no one place: {_NO_PLACE}"))
    for rivals in (own for own in serving.values() if own[1:]):
        reason = f"{what} for the same place as another file: keep one of {', '.join(rivals)}"
        unused += [replace(passed_over(label, reason), is_rival=True) for label in rivals]
    return {place: own[0] for place, own in serving.items() if not own[1:]}, unused


def _paired(items: Sequence[Item], labels: Sequence[str], folder: Folder) -> dict[Item, str]:
    """By DHS's names, of which the latest release wins. A renamed survey goes by what the GE file says of its own."""
    names = {label: named for label in labels if (named := dhs_name(label))}
    by_survey = {names[label].survey: label for label in sorted(names, key=lambda label: names[label].release)}
    paired = {item: by_survey[own.survey] for item in items if (own := item.dhs_name) and own.survey in by_survey}
    spare = [label for label in by_survey.values() if label not in paired.values()]
    fitting = [(item, one) for item in items if item not in paired for one in spare if _is_its_own(one, item, folder)]
    for item, label in fitting:
        if sum(item is other or label == its for other, its in fitting) == 1:
            paired[item] = label
    return paired


def _is_its_own(label: str, item: Item, folder: Folder) -> bool:
    def look() -> _Seen:
        locations = read_locations(file)
        return _Seen(year=locations.year, country=locations.country)

    with suppress(InputError, OSError):
        file = _file(label, folder)
        seen, facts = remembered(key("locations", file.sha256), _Seen, look), item.facts
        if facts and seen.year and seen.country == (facts.label or "")[:2].upper():
            return is_of_then(seen.year, facts.fieldwork, slack=0)
    return False
