"""The surveys and pools that a folder's survey files describe."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from parityflow.flows.discovery import places
from parityflow.flows.discovery.facts import facts_of
from parityflow.flows.discovery.found import Found, Item, Unused, as_failure
from parityflow.flows.discovery.groupings import without_absent_groupings
from parityflow.flows.discovery.place_names import Place
from parityflow.flows.job import Job, plan
from parityflow.flows.outcome import Outcome, failure
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.published import Round, published
from parityflow.flows.refreshing.workers import Workers
from parityflow.flows.remembered import known_hash
from parityflow.readers.formats.endings import described_by
from parityflow.readers.layouts.survey_file import read_survey_file
from parityflow.schemas.errors import InputError
from parityflow.schemas.inputs import PATH_KEYS, Inputs, Pool
from parityflow.schemas.layout import Layout


def described(folder: Folder, workers: Workers) -> Found:
    """A search must know which surveys these are. Otherwise their data wait for their runs, perhaps on a cluster."""
    found = Found.of(_planned(path, folder, workers) for path in folder.survey_files)
    found = Found.of([*(_unless_shared(item, found, folder) for item in found.items), *found.unused])
    return replace(
        found, items=tuple(_examined(one, folder, workers) if folder.searched else one for one in found.items)
    )


def may_join_a_series(item: Item, folder: Folder) -> bool:
    """A folder that is not searched gets a series only where its files name the place."""
    return any([folder.searched, *(keys.country or keys.place for keys in (item.job, folder.defaults.folder))])


def placed(done: Sequence[tuple[Item, Outcome]], folder: Folder, workers: Workers) -> list[tuple[Item, Outcome]]:
    """Each survey file's item with its place, now that its version says what it holds. A pool has its members'."""
    surveys = [(_placed_survey(item, outcome, folder, workers), outcome) for item, outcome in done]
    known = [item for item, _ in surveys if item.kind == "survey"]
    return [(_placed_pool(item, outcome, known, folder), outcome) for item, outcome in surveys]


def _planned(path: Path, folder: Folder, workers: Workers) -> Item | Unused:
    label = folder.label(path)
    job = workers.attempt(label, _job, path, folder)
    if isinstance(job, Exception):
        return _broken(path, failure(label, job, path), folder)
    # A pool leaves its members' files to be found as surveys too.
    used = [] if isinstance(job.inputs, Pool) else [file.path for file in job.inputs.files.values()]
    files = (label, *_labels(used, folder))
    return Item(label, job, label, files, used[0].name if used else "", remarks=job.notes)


def _job(path: Path, folder: Folder) -> Job:
    defaults, own = folder.defaults, read_survey_file(path) if path.is_file() else {}
    job = plan(path, {"out": folder.given_out}, defaults=defaults.keys | {"out": folder.out}, hashed=known_hash)
    by = () if "by" in own else defaults.settings.by or ()
    return without_absent_groupings(job, by, defaults.layout.recode.keys() - own.get("recode", {}).keys())


def _broken(path: Path, outcome: Outcome, folder: Folder) -> Unused:
    """While a survey file fails, the data that it seems to name must not be read without it."""
    try:
        keys = read_survey_file(path)
    except Exception:
        text = ""
        with suppress(OSError):
            text = path.read_text(encoding="utf-8", errors="replace")
        named = (label for label, other in folder.files.items() if other.name in text)
        return Unused(replace(outcome, files=(outcome.label, *named)), outcome.label)
    paths = [keys[role] for role in PATH_KEYS if role in keys]
    with suppress(OSError, InputError):
        paths += [beside for data in paths for beside in described_by(data) if beside]
    outcome = replace(outcome, name=str(keys["name"]), files=(outcome.label, *_labels(paths, folder)))
    out = None if folder.given_out or "out" not in keys else keys["out"].absolute()
    return Unused(outcome, outcome.label, out=out, kind="series" if "pool" in keys else "survey")


def _labels(paths: Sequence[Path], folder: Folder) -> list[str]:
    """A link, or another case of letters, can give one file two names."""
    names = {path.name.casefold() for path in paths}
    alike = {label: other for label, other in folder.files.items() if other.name.casefold() in names}
    within = [
        [label for label, other in alike.items() if _is_same(path, other)] or [folder.label(path)] for path in paths
    ]
    return list(dict.fromkeys(label for labels in within for label in labels))


def _is_same(one: Path, other: Path) -> bool:
    with suppress(OSError):
        return one.name.casefold() == other.name.casefold() and one.samefile(other)
    return False


def _unless_shared(item: Item, found: Found, folder: Folder) -> Item | Unused:
    """Two files with one destination would take turns at its LATEST, so neither runs."""
    others = [(other.label, other.name, other.out) for other in found.items if other is not item]
    others += [(other.outcome.label, other.outcome.name, other.out or folder.out) for other in found.unused]
    # Windows and macOS take names that differ in case for one.
    namesakes = ((label, out) for label, name, out in others if name.casefold() == item.name.casefold())
    if rivals := [label for label, out in namesakes if out.resolve() == item.out.resolve()]:
        reason = f"its results would share a folder with those of {', '.join(rivals)}. Give each its own name."
        return as_failure(item, failure(item.label, InputError(reason)))
    return item


def _examined(item: Item, folder: Folder, workers: Workers) -> Item:
    """With its facts and its place, if it is one survey. One that cannot be read fails in its own turn."""
    if not isinstance(item.job.inputs, Inputs):
        return item
    found = workers.attempt(item.label, facts_of, item.job)
    if isinstance(found, Exception) or len(found) != 1:
        return item
    return _with_place(replace(item, facts=found[0]), None, folder)


def _placed_survey(item: Item, outcome: Outcome, folder: Folder, workers: Workers) -> Item:
    if item.facts or item.kind == "series":
        return _apart_if_it_picks(item, folder)
    if outcome.version and may_join_a_series(item, folder) and (examined := _examined(item, folder, workers)).facts:
        return _apart_if_it_picks(examined, folder)
    each = [_with_place(item, one, folder) for one in published(outcome.version).rounds or [None]]
    return _apart_if_it_picks(each[0], folder) if len({one.place.key for one in each}) == 1 else item


def _with_place(item: Item, one: Round | None, folder: Folder) -> Item:
    """The survey file's subfolders count before those of its data."""
    assert isinstance(item.job.inputs, Inputs)
    clues = folder.clues(folder.label(item.job.inputs.source.path), item.job.layout.member or "")
    clues = clues._replace(folders=[*dict.fromkeys([*Path(item.label).parts[:-1], *clues.folders])])
    if one:
        clues = clues._replace(layout=one.layout, label=one.label, year=int(one.content.fieldwork[0][:4]))
    found = places.placed(item, clues, folder.defaults.folder)
    # What is said of a place that is a guess is about its series.
    return found if may_join_a_series(item, folder) else replace(found, doubt="")


def picks_some(job: Job, folder: Folder) -> bool:
    """Whether it is of some women, or some of their years, in a way that the folder's other surveys are not."""
    own, usual = job.settings, folder.defaults.settings
    return (own.subpop, own.since, own.until) != (usual.subpop, usual.since, usual.until)


def _filters(layout: Layout) -> dict[str, object]:
    """To leave out the men is to keep all the women."""
    sex = ("sex", "gender", (layout.columns.sex or "").casefold())
    return {column: codes for column, codes in layout.where.items() if column.casefold() not in sex}


def _apart_if_it_picks(item: Item, folder: Folder) -> Item:
    """Its figures must not stand for the whole place's, unless the survey file says that they do."""
    is_filtered = item.kind == "survey" and _filters(item.job.layout) != _filters(folder.defaults.layout)
    if item.job.place or not item.place.name or not (is_filtered or picks_some(item.job, folder)):
        return item
    remark = (
        "Its survey file picks some of the women or of their years, so it stands apart unless that gives a `place`."
    )
    return replace(item, place=item.place.narrowed(item.name), remarks=(remark, *item.remarks))


def _placed_pool(item: Item, outcome: Outcome, surveys: Sequence[Item], folder: Folder) -> Item:
    if not isinstance(item.job.inputs, Pool):
        return item
    layouts = {one.content.source: one.layout for one in published(outcome.version).rounds}
    theirs: list[Place] = []
    for member in item.job.inputs.members.values():
        source = member.inputs.source
        same = [one for one in surveys if one.job.inputs.hashes["source"] == source.sha256]
        alike = [one.place for one in same if one.job.layout.survey == member.layout.survey] or [
            one.place for one in same
        ]
        clues = folder.clues(folder.label(source.path))._replace(layout=layouts.get(source.sha256))
        theirs += alike or [places.place_of(clues, folder.defaults.folder).place]
    place = theirs[0] if len({one.key for one in theirs}) == 1 else Place()
    if item.job.country or item.job.place:
        place = places.stated_over(item.job, place)
    elif not place.name and len(countries := {one.country for one in theirs}) == 1 and (country := countries.pop()):
        place = Place(country, item.name)
    return _apart_if_it_picks(replace(item, place=place), folder)
