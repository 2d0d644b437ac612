"""Listing a folder and its subfolders, each once, whatever links lead to it and whichever cannot be read."""

import heapq
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from parityflow.flows.discovery import place_names
from parityflow.flows.discovery.file_names import is_data, is_hidden
from parityflow.flows.discovery.found import Unused, failed, is_survey_file, passed_over
from parityflow.flows.refreshing.defaults import Defaults
from parityflow.publish.catalog.rows import CATALOG, read_rows
from parityflow.publish.catalog.writing import FILES
from parityflow.publish.versions.history import is_run
from parityflow.publish.versions.writing import LATEST
from parityflow.readers import cache
from parityflow.schemas.errors import InputError

_DANGLING = "a link to something that is not there"


def walk(root: Path, defaults: Defaults, out: Path) -> tuple[dict[str, Path], list[Unused]]:
    """The files by their labels, and what is not looked into."""
    files: dict[str, Path] = {}
    unused: list[Unused] = []
    visited: set[str] = set()
    ours, results = os.path.realpath(cache.root()), os.path.realpath(out)
    # A subfolder is searched under its own name before a link's, and under a country's before any other link's.
    waiting = [(0, "", root)]
    while waiting:
        rank, prefix, folder = heapq.heappop(waiting)
        real = os.path.realpath(folder)
        if real in visited:
            unused.append(passed_over(prefix, "a link to a folder that is searched already", is_replaced=True))
            continue
        visited.add(real)
        try:
            with os.scandir(folder) as listing:
                entries = sorted(listing, key=lambda entry: entry.name)
        except OSError as error:
            unused.append(failed(prefix or "./", error))
            continue
        if prefix and (real in (ours, results) or _holds_results(folder, entries)):
            unused.append(passed_over(prefix, "parityflow's own files"))
            continue
        for entry in entries:
            label, path, is_folder = prefix + as_label(entry.name), folder / entry.name, _is_folder(entry)
            if reason := "hidden" if is_hidden(entry.name) else defaults.ignoring(label):
                unused.append(passed_over(label + "/" * is_folder, reason))
            elif is_folder:
                is_link = os.path.realpath(path) != os.path.join(real, entry.name)  # noqa: PTH118
                own = (1 if place_names.read(entry.name).country else 2) if is_link else 0
                heapq.heappush(waiting, (max(rank, own), f"{label}/", path))
            elif real == results and entry.name in FILES:
                unused.append(passed_over(label, "parityflow's own file"))
            elif other := _if_no_file(entry, label):
                unused.append(other)
            else:
                files[label] = path
    return dict(sorted(files.items())), unused


def as_label(name: str) -> str:
    """Bytes of a name that are no text cannot be stored, and so are spelt out."""
    return name if name.isascii() else name.encode(errors="backslashreplace").decode()


def _is_folder(entry: os.DirEntry[str]) -> bool:
    try:
        return entry.is_dir()
    except OSError:
        # Listing it says what is wrong.
        return not is_data(entry.name)


def _if_no_file(entry: os.DirEntry[str], label: str) -> Unused | None:
    try:
        if entry.is_file():
            return None
    except OSError as error:
        return failed(label, error)
    if not entry.is_symlink() or Path(entry.path).exists():
        return passed_over(label, "not a data file")
    if is_data(label) or is_survey_file(label):
        return failed(label, InputError(f"it is {_DANGLING}. Restore that, or delete the link."))
    return passed_over(label, _DANGLING)


def _holds_results(folder: Path, entries: Sequence[os.DirEntry[str]]) -> bool:
    # A user's own file may be called LATEST, or catalog.parquet.
    with suppress(OSError, InputError):
        could_be = any(entry.name in (LATEST, CATALOG) or entry.is_dir() for entry in entries)
        return could_be and (is_run(folder) or bool(read_rows(folder)))
    return False
