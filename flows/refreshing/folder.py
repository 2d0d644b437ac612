"""The files of the folder that a refresh is given."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from parityflow.flows.discovery.file_names import Clues, is_data, is_hidden, other_people
from parityflow.flows.discovery.found import Unused, is_survey_file, passed_over
from parityflow.flows.outcome import Outcome
from parityflow.flows.refreshing.defaults import Defaults, defaults_of
from parityflow.flows.refreshing.walk import as_label, walk
from parityflow.schemas.errors import InputError, about, suggestion
from parityflow.schemas.inputs import PATH_KEYS, PoolKeys
from parityflow.schemas.layout import Layout
from parityflow.schemas.options import Destination, Settings, key_name, refuse_url

_READ_ME = re.compile(r"read.?me[^/]*$", re.IGNORECASE)


@dataclass(frozen=True)
class Folder:
    root: Path
    given_out: Path | None
    """--out, which overrides that of every survey file."""
    defaults: Defaults
    searched: bool
    survey_files: tuple[Path, ...] = ()
    files: Mapping[str, Path] = field(default_factory=dict)
    """The others that a search looks at, by their labels."""
    unused: tuple[Unused, ...] = ()
    """The files and subfolders that there is no need, or no way, to look into."""

    @property
    def out(self) -> Path:
        usual: Path = Destination.model_fields["out"].default
        return (self.given_out or self.defaults.folder.out or usual).expanduser().absolute()

    @property
    def is_empty(self) -> bool:
        """As a mount point is, whatever note has been left in it."""
        return not (self.survey_files or any(is_data(label) and not _READ_ME.search(label) for label in self.files))

    def label(self, path: Path) -> str:
        """The path within the folder."""
        whole, root = Path(os.path.normpath(path.absolute())), os.path.normpath(self.root.absolute())
        return as_label((whole.relative_to(root) if whole.is_relative_to(root) else whole).as_posix())

    def clues(self, label: str, member: str = "") -> Clues:
        """A subfolder that is a link goes by the name of its target too."""
        *folders, file = [Path(label).name] if Path(label).is_absolute() else label.split("/")
        paths = (self.root.joinpath(*folders[: depth + 1]) for depth in range(len(folders)))
        targets = [as_label(Path(os.path.realpath(path)).name) for path in paths]
        return Clues(list(dict.fromkeys([*folders, *targets])), file, member)


def folder_at(root: Path, out: Path | None, discover: bool) -> Folder:
    """Raises InputError for a folder or defaults that cannot be used. No data file is opened."""
    if out:
        with about("--out"):
            refuse_url(out)
    if not root.is_dir():
        problem = "this is a file. Name its folder, or use `parityflow run`" if root.exists() else "no such folder"
        raise InputError(f"{root}: {problem}.")
    defaults = defaults_of(root)
    at_top = [path for path in root.iterdir() if is_survey_file(path.name) and not is_hidden(path.name)]
    tomls = {as_label(path.name): path for path in sorted(at_top) if path != defaults.path}
    bare = Folder(root, out, defaults, searched=discover or all(map(_is_for_another_program, tomls.values())))
    if any(path.exists() and not path.is_dir() for path in (bare.out, *bare.out.parents)):
        raise InputError(f"{out or bare.out}: this is a file, and results need a folder. Give another --out.")

    files, unused = walk(root, defaults, bare.out) if bare.searched else (tomls, [])
    written = []
    for label, path in ((label, path) for label, path in files.items() if is_survey_file(label)):
        if path == defaults.path:
            unused.append(Unused(Outcome(label, "used", reason="the defaults of every survey"), label))
        elif _is_for_another_program(path):
            unused.append(passed_over(label, "not a survey file"))
        else:
            written.append(path)
    others = {label: path for label, path in files.items() if not is_survey_file(label)}
    return replace(bare, survey_files=tuple(written), files=others, unused=tuple(unused))


def nothing_in(folder: Folder) -> InputError:
    return InputError(f"{folder.root}: no survey file here, and no data file in it or its subfolders.")


def data_files(folder: Folder) -> list[Path]:
    """Those that a search would look into."""
    files, _ = walk(folder.root, folder.defaults, folder.out)
    return [path for label, path in files.items() if is_data(label) and not other_people(label)]


def _is_for_another_program(path: Path) -> bool:
    """A file that is empty, broken or has any key of a survey file must fail aloud, not drop out of the schedule."""
    try:
        keys = {key_name(key) for key in tomllib.loads(path.read_text(encoding="utf-8-sig"))}
    except (OSError, ValueError, RecursionError):
        return os.path.isdir(path)  # noqa: PTH112 Path.is_dir raises where it lacks permission.
    known = {
        *PATH_KEYS,
        *(key for section in (Destination, Settings, Layout, PoolKeys) for key in section.known_keys()),
    }
    return bool(keys) and not keys & known and not any(suggestion(key, ["source"]) for key in keys)
