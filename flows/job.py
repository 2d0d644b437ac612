"""A job: the input files with all their options settled, and the version that they will make."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from parityflow.readers.files import dictionary_beside, stem
from parityflow.readers.identity import file_hash, key
from parityflow.readers.survey_file import read_survey_file
from parityflow.schemas.errors import InputError, about, suggestion
from parityflow.schemas.inputs import PATH_KEYS, File, Inputs
from parityflow.schemas.layout import Layout
from parityflow.schemas.settings import Destination, Settings

__all__ = ["Job", "about", "plan"]

_SECTIONS = (Destination, Settings, Layout)


class Job(BaseModel, frozen=True):
    inputs: Inputs
    destination: Destination
    settings: Settings
    layout: Layout
    notes: tuple[str, ...] = ()
    """What the manifest should say of a source that parityflow made itself."""

    @property
    def label(self) -> str:
        return self.inputs.source.label

    @property
    def version(self) -> Path:
        """Named by content and settings alone, so a file that moves or is renamed makes no new version."""
        name = key(self.inputs.hashes, self.settings.model_dump(mode="json"), self.layout.written())
        return self.destination.out / self.destination.name / name


def plan(path: Path, options: Mapping[str, Any], labels: Mapping[Path, str] | None = None) -> Job:
    """`path` is a data file or a survey file. Options that are not None override the survey file's.

    `labels` says what messages should call a file whose path would mean nothing to the user.
    """
    labels = labels or {}
    keys: dict[str, Any] = {"source": path, "name": stem(path)}
    with about(labels.get(path, path)):
        must_exist(path)
        if path.suffix.lower() == ".toml":
            keys = read_survey_file(path)
        keys |= {name: value for name, value in options.items() if value is not None}
        known = [*PATH_KEYS, *(name for section in _SECTIONS for name in section.known_keys())]
        for name in sorted(keys.keys() - set(known)):
            raise InputError(f"unknown key '{name}'.{suggestion(name, known) or ' Remove it.'}")
        destination = Destination.parse(_keys_of(Destination, keys))
        settings = Settings.parse(_keys_of(Settings, keys))
        layout = Layout.parse(_keys_of(Layout, keys))
        paths = {role: Path(keys[role]).expanduser() for role in PATH_KEYS if role in keys}
        for role, named in paths.items():
            with about(f"its {role} {named}"):
                must_exist(named)
    for data, dictionary in [("source", "dictionary"), ("births", "births_dictionary")]:
        if data in paths and (beside := dictionary_beside(paths[data])):
            paths.setdefault(dictionary, beside)
    files = {
        role: File(path=named.absolute(), label=labels.get(named, str(named)), sha256=file_hash(named))
        for role, named in paths.items()
    }
    return Job(
        inputs=Inputs(**files),
        destination=destination.model_copy(update={"out": _writable_place(destination)}),
        settings=settings,
        layout=layout,
    )


def _keys_of(section: type[BaseModel], keys: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keys.items() if name in section.model_fields}


def must_exist(path: Path) -> None:
    if path.is_dir():
        raise InputError("this is a folder. Name the data file or survey file in it.")
    if not path.is_file():
        beside = [other.name for other in path.parent.glob("*")]
        raise InputError(f"no such file.{suggestion(path.name, beside) or ' Check the path.'}")


def _writable_place(destination: Destination) -> Path:
    out = destination.out.expanduser().absolute()
    for path in (out / destination.name, out, *out.parents):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: this is a file, and results need a folder. Give another --out or --name.")
    return out
