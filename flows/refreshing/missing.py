"""The fate of a survey that the folder gave before, and does not give now.

It is removed only if its file is surely gone, or surely gives way to another. Otherwise it has failed, and its
results stay.
"""

import os
import re
from collections.abc import Iterator
from pathlib import PurePosixPath

from parityflow.flows.discovery.file_names import UNFINISHED, dhs_name
from parityflow.flows.discovery.found import Found, Unused, is_survey_file
from parityflow.flows.discovery.places import place_of
from parityflow.flows.outcome import Outcome
from parityflow.flows.refreshing.folder import Folder
from parityflow.flows.refreshing.ledger import Entry


def fate(entry: Entry, found: Found, folder: Folder) -> Outcome:
    """A failure that explains it is returned as it is."""
    source = entry.row.source or ""
    within = [source, *map(str, PurePosixPath(source).parents[:-1])]
    if ignored := next(filter(None, map(folder.defaults.ignoring, within)), None):
        return _removed(source, ignored)
    if moved := next((item for item in found.items if item.formerly == entry.name), None):
        return _removed(source, f"it describes {moved.place.name}, not {entry.place.name}, and is now {moved.name}")
    is_there = os.path.lexists(folder.root / source)
    if cause := next(_causes(entry, found, folder, is_there), None):
        return cause.outcome if cause.has_failed else _failed(source, f"{cause.source} is {cause.outcome.reason}.")
    return _if_there(entry, found, folder) if is_there else _if_absent(source, found, folder)


def _causes(entry: Entry, found: Found, folder: Folder, is_there: bool) -> Iterator[Unused]:
    """Failures of its own files or of a subfolder that holds them. Then whatever may be its file, downloaded again."""
    for file in entry.files:
        yield from (one for one in found.failures if one.covers(file))
    for one in () if is_there else found.unused:
        if one.source and (one.has_failed or one.source.lower().endswith(UNFINISHED)):
            yield from [one] if _may_be(one.source, entry, folder) else []


def _may_be(file: str, entry: Entry, folder: Folder) -> bool:
    source = entry.row.source or ""
    ours, theirs = dhs_name(file), dhs_name(source) or dhs_name(entry.table)
    if ours and theirs:
        return (ours.survey, ours.kind) == (theirs.survey, theirs.kind)
    if _base(file) != _base(source):
        return False
    # Every MICS survey has a wm.sav.
    here, there = (place_of(folder.clues(one), folder.defaults.folder).place for one in (file, source))
    return here.key == there.key


def _base(file: str) -> str:
    """Without its endings, and the number that a browser gives a second copy."""
    return re.sub(r" ?\(\d+\)|(\.[a-z]\w*)+$", "", PurePosixPath(file).name.casefold())


def _if_there(entry: Entry, found: Found, folder: Folder) -> Outcome:
    source = entry.row.source or ""
    member = next((one.content.member for one in entry.published.rounds), None)
    users = [item for item in found.items if source in item.files]
    if other := next((item for item in users if item.source != source), None):
        return _removed(source, f"{source} is now read through {other.source}")
    unused = [one for one in found.unused if one.covers(source) or (member and one.source == f"{source} ({member})")]
    if replaced := next((one for one in unused if one.is_replaced), None):
        return _removed(source, f"{replaced.source} is {replaced.outcome.reason}")
    is_lost = member and any(member.startswith(one) for one in found.members.get(source, ()))
    if is_lost and not any(item.table == member for item in users):
        return _failed(source, f"its table {member} no longer gives a survey: download it again.")
    if users:
        return _removed(source, f"{source} now gives {', '.join(item.name for item in users)}, and not this survey")
    if not (folder.searched or is_survey_file(source)):
        return _failed(source, "the folder now has survey files, and so is searched only with --discover.")
    now = f" ({unused[0].outcome.reason.partition('. ')[0]})" if unused else ""
    return _failed(source, f"it no longer gives a survey{now}: restore it, or delete it to go on without.")


def _if_absent(source: str, found: Found, folder: Folder) -> Outcome:
    """A share that is not mounted looks like a folder that has been emptied."""
    parents = PurePosixPath(source).parents
    holder = next((one for one in parents if os.path.lexists(folder.root / one)), parents[-1])
    prefix = f"{holder}/" if holder.parts else ""
    if any(file.startswith(prefix) for file in _downloads(found)):
        return _removed(source, f"{source} is no longer in the folder")
    if not os.path.isdir(folder.root / holder):  # noqa: PTH112
        return _failed(source, f"{holder} leads to no folder: restore that, or delete the link to go on without.")
    if not prefix:
        return _failed(source, "it is missing, and the folder holds no readable download: is its drive mounted?")
    advice = "mount it or, if the survey was deleted, move that folder away"
    return _failed(source, f"it is missing, and {prefix} holds no readable download: {advice}.")


def _downloads(found: Found) -> Iterator[str]:
    """The files that show a folder to be the one that held the surveys."""
    yield from (item.source for item in found.items if item.source)
    for one in (one for one in found.unused if one.source and not one.source.endswith("/")):
        assert one.source
        if one.is_download or (one.has_failed and (one.outcome.files or dhs_name(one.source))):
            yield one.source


def _removed(source: str, reason: str) -> Outcome:
    return Outcome(source, "removed", reason=reason)


def _failed(source: str, reason: str) -> Outcome:
    return Outcome(source, "failed", reason=reason, bad_input=True)
