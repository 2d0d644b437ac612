"""The surveys and pools that a folder's survey files describe."""

from contextlib import suppress
from pathlib import Path

from parityflow.flows.discovery import countries
from parityflow.flows.discovery.facts import facts_of
from parityflow.flows.job import Job, plan
from parityflow.flows.outcome import failure
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.item import Item
from parityflow.flows.remembered import known_hash
from parityflow.publish.result import Result
from parityflow.readers.formats.endings import described_by
from parityflow.readers.layouts.survey_file import read_survey_file
from parityflow.schemas.errors import InputError
from parityflow.schemas.inputs import PATH_KEYS, Inputs


def written_items(folder: Folder) -> list[Item]:
    items = [_item(path, folder) for path in folder.survey_files]
    # Two files with one destination would take turns at its LATEST, so neither runs.
    users: dict[tuple[Path, str], list[Item]] = {}
    for item in (item for item in items if item.name):
        # Windows and macOS take names that differ in case for one.
        users.setdefault((item.out.resolve(), item.name.casefold()), []).append(item)
    for rivals in (rivals for rivals in users.values() if rivals[1:]):
        for item in rivals:
            others = ", ".join(other.label for other in rivals if other is not item)
            reason = f"its results would share a folder with those of {others}. Give each its own name."
            item.outcome = failure(item.label, InputError(reason))
    return items


def planned(item: Item, folder: Folder) -> Job:
    assert item.survey_file
    defaults = folder.defaults.keys | {"out": folder.out}
    return plan(item.survey_file, {"out": folder.given_out}, defaults=defaults, hashed=known_hash)


def examine(item: Item, folder: Folder) -> None:
    """Learn which survey it is, if it is one."""
    assert item.survey_file
    job = item.job or planned(item, folder)
    if isinstance(job.inputs, Inputs) and len(found := facts_of(job)) == 1:
        item.facts, item.table = found[0], job.inputs.source.path.name
        item.country = _country(job, {countries.in_data(found[0].layout, found[0].label)}, item, folder)


def country_as_published(item: Item, folder: Folder) -> str | None:
    assert item.job
    if not isinstance(item.job.inputs, Inputs):
        return item.job.country and countries.spelt(item.job.country)
    manifest = Result(item.job.version).manifest
    surveys = manifest.get("surveys", [manifest["survey"]])
    return _country(item.job, {countries.in_data(one["layout"], one["label"]) for one in surveys}, item, folder)


def _country(job: Job, in_data: set[str | None], item: Item, folder: Folder) -> str | None:
    assert item.survey_file and isinstance(job.inputs, Inputs)
    if job.country:
        return countries.spelt(job.country)
    if len(in_data) > 1:
        return None
    if in_data != {None}:
        return in_data.pop()
    return folder.country_of(item.survey_file) or folder.country_of(job.inputs.source.path)


def _item(path: Path, folder: Folder) -> Item:
    label = folder.label(path)
    item = Item(label, label, folder.out, files=(label,), survey_file=path)
    try:
        keys = read_survey_file(path)
    except Exception:
        # It fails in its own turn. Meanwhile the data that it seems to name must not be read without it.
        with suppress(OSError):
            text = path.read_text(encoding="utf-8", errors="replace")
            item.files += tuple(folder.label(other) for other in folder.other_files if other.name in text)
        return item
    named = [keys[role] for role in PATH_KEYS if role in keys]
    with suppress(OSError, InputError):
        named += [beside for data in named for beside in described_by(data) if beside]
    # A link, or another case of letters, can give one file two names.
    within = [other for other in folder.other_files for one in named if _is_same(one, other)]
    item.files = tuple(dict.fromkeys([label, *map(folder.label, within or named)]))
    item.name, item.kind = str(keys["name"]), "series" if "pool" in keys else "survey"
    item.out = folder.out if folder.given_out else keys.get("out", folder.out).absolute()
    return item


def _is_same(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.name.casefold() == other.name.casefold() and one.samefile(other)
    return False
