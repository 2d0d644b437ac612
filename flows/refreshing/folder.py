"""The files of the folder that a refresh is given."""

import os
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path

from parityflow.flows.discovery import countries
from parityflow.flows.discovery.file_names import is_data, is_hidden, other_people
from parityflow.flows.outcome import Outcome, failure
from parityflow.flows.refreshing.defaults import Defaults, defaults_of
from parityflow.publish.catalog.rows import CATALOG
from parityflow.publish.catalog.writing import FILES
from parityflow.publish.versions.history import is_run
from parityflow.readers import cache
from parityflow.schemas.errors import InputError, about, suggestion
from parityflow.schemas.inputs import PATH_KEYS, PoolKeys
from parityflow.schemas.layout import Layout
from parityflow.schemas.options import Destination, Settings, key_name, refuse_url


@dataclass
class Folder:
    root: Path
    given_out: Path | None
    """--out, which overrides that of every survey file."""
    defaults: Defaults
    searched: bool
    survey_files: list[Path] = field(default_factory=list)
    other_files: list[Path] = field(default_factory=list)
    settled: list[Outcome] = field(default_factory=list)
    """Of the files and subfolders that there is no need, or no way, to look into."""

    @property
    def out(self) -> Path:
        usual: Path = Destination.model_fields["out"].default
        return (self.given_out or self.defaults.folder.out or usual).expanduser().absolute()

    def label(self, path: Path) -> str:
        """The path within the folder. Bytes of a name that are no text cannot be stored, and so are spelt out."""
        whole, root = Path(os.path.normpath(path.absolute())), os.path.normpath(self.root.absolute())
        name = (whole.relative_to(root) if whole.is_relative_to(root) else whole).as_posix()
        return name.encode(errors="backslashreplace").decode()

    def country_of(self, path: Path) -> str | None:
        """For a survey whose data do not say."""
        usual = self.defaults.folder.country
        within = Path(self.label(path))
        if usual:
            return countries.spelt(usual)
        return None if within.is_absolute() else countries.of_folders(within.parts[:-1])


def folder_at(root: Path, out: Path | None, discover: bool) -> Folder:
    """Raises InputError if nothing in it could be refreshed. No data file is opened."""
    if out:
        with about("--out"):
            refuse_url(out)
    if not root.is_dir():
        problem = "this is a file. Name its folder, or use `parityflow run`" if root.exists() else "no such folder"
        raise InputError(f"{root}: {problem}.")
    defaults = defaults_of(root)
    tomls = [path for path in sorted(root.iterdir()) if _is_toml(path) and path != defaults.path]
    written = [path for path in tomls if not _is_for_another_program(path)]
    folder = Folder(root, out, defaults, searched=discover or not written)
    if any(path.exists() and not path.is_dir() for path in (folder.out, *folder.out.parents)):
        raise InputError(f"{out or folder.out}: this is a file, and results need a folder. Give another --out.")
    files = list(_walk(folder, root, {root.resolve()})) if folder.searched else tomls
    for path in files:
        if not _is_toml(path):
            folder.other_files.append(path)
        elif path == defaults.path:
            folder.settled.append(Outcome(folder.label(path), "used", reason="the defaults of every survey"))
        elif _is_for_another_program(path):
            folder.settled.append(Outcome(folder.label(path), "skipped", reason="not a survey file"))
        else:
            folder.survey_files.append(path)
    # A drive that is not mounted looks like an empty folder, and must not mark every survey as removed.
    if not (folder.survey_files or any(is_data(path.name) for path in folder.other_files)):
        raise InputError(f"{root}: no survey file here, and no data file in it or its subfolders.")
    return folder


def data_files(folder: Folder) -> list[Path]:
    """Those that a search would look into."""
    apart = Folder(folder.root, folder.given_out, folder.defaults, searched=True)
    return [
        path
        for path in _walk(apart, folder.root, {folder.root.resolve()})
        if is_data(path.name) and not other_people(path.name)
    ]


def _walk(folder: Folder, within: Path, visited: set[Path]) -> Iterator[Path]:
    try:
        paths = sorted(within.iterdir())
    except OSError as error:
        folder.settled.append(failure(f"{folder.label(within)}/", error))
        return
    for path in paths:
        label = folder.label(path) + "/" * path.is_dir()
        if reason := _passed_over(folder, path, visited):
            folder.settled.append(Outcome(label, "skipped", reason=reason))
        elif path.is_dir():
            visited.add(path.resolve())
            yield from _walk(folder, path, visited)
        elif path.is_file() or not path.exists():
            yield path
        else:
            folder.settled.append(Outcome(label, "skipped", reason="not a data file"))


def _passed_over(folder: Folder, path: Path, visited: set[Path]) -> str | None:
    if is_hidden(path.name):
        return "hidden"
    for pattern in folder.defaults.folder.ignore:
        wanted = pattern.replace("\\", "/").rstrip("/").casefold()
        if any(fnmatchcase(name.casefold(), wanted) for name in (folder.label(path), path.name)):
            return f"the defaults ignore {pattern}"
    if not path.is_dir():
        is_ours = path.name in FILES and path.parent.resolve() == folder.out.resolve()
        return "parityflow's own file" if is_ours and (folder.out / CATALOG).exists() else None
    if path.resolve() in visited:
        return "a link to a folder that is searched already"
    try:
        is_ours = path.resolve() in (folder.out.resolve(), cache.root().resolve()) or (path / CATALOG).exists()
        return "parityflow's own files" if is_ours or is_run(path) else None
    except OSError:
        # Listing it says what is wrong.
        return None


def _is_toml(path: Path) -> bool:
    return path.suffix.lower() == ".toml" and not is_hidden(path.name)


def _is_for_another_program(path: Path) -> bool:
    """A file that is empty, broken or has any key of a survey file must fail aloud, not drop out of the schedule."""
    try:
        keys = {key_name(key) for key in tomllib.loads(path.read_text(encoding="utf-8-sig"))}
    except (OSError, ValueError, RecursionError):
        return path.is_dir()
    known = {
        *PATH_KEYS,
        *(key for section in (Destination, Settings, Layout, PoolKeys) for key in section.known_keys()),
    }
    return bool(keys) and not keys & known and not any(suggestion(key, ["source"]) for key in keys)
