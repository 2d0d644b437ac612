"""A job: one source with all its options settled, and the version that it will make."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from parityflow.readers.identity import file_hash, key
from parityflow.readers.survey_file import read_survey_file
from parityflow.schemas.errors import InputError, suggestion
from parityflow.schemas.layout import Layout
from parityflow.schemas.settings import Destination, Settings

_SECTIONS = (Destination, Settings, Layout)


class Job(BaseModel, frozen=True):
    source: Path
    label: str
    """What messages call the source."""
    sha256: str
    destination: Destination
    settings: Settings
    layout: Layout
    notes: tuple[str, ...] = ()
    """What the manifest should say of a source that parityflow made itself."""

    @property
    def version(self) -> Path:
        """Named by content and settings alone, so a file that moves or is renamed makes no new version."""
        name = key(self.sha256, self.settings.model_dump(mode="json"), self.layout.written())
        return self.destination.out / self.destination.name / name


@contextmanager
def about(label: object) -> Iterator[None]:
    """Put the file's name at the front of any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def plan(path: Path, options: Mapping[str, Any], label: str | None = None) -> Job:
    """`path` is a data file or a survey file. Options that are not None override the survey file's."""
    keys: dict[str, Any] = {"source": path, "name": path.stem}
    with about(label or path):
        _must_exist(path)
        if path.suffix.lower() == ".toml":
            keys = read_survey_file(path)
        keys |= {name: value for name, value in options.items() if value is not None}
        source = keys.pop("source")
        known = [name for section in _SECTIONS for name in section.known_keys()]
        for name in sorted(keys.keys() - set(known)):
            raise InputError(f"unknown key '{name}'.{suggestion(name, known) or ' Remove it.'}")
        destination = Destination.parse(_keys_of(Destination, keys))
        settings = Settings.parse(_keys_of(Settings, keys))
        layout = Layout.parse(_keys_of(Layout, keys))
        if source != path:
            with about(f"its source {source}"):
                _must_exist(source)
    return Job(
        source=source.absolute(),
        label=label or str(source),
        sha256=file_hash(source),
        destination=destination.model_copy(update={"out": _writable_place(destination)}),
        settings=settings,
        layout=layout,
    )


def _keys_of(section: type[BaseModel], keys: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in keys.items() if name in section.model_fields}


def _must_exist(path: Path) -> None:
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
