"""defaults.toml: the keys that hold for every survey of a folder."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from parityflow.flows.job import keys_of
from parityflow.readers.layouts.survey_file import read_keys, resolved
from parityflow.schemas.errors import InputError, about, suggestion
from parityflow.schemas.inputs import DEFAULTS_FILE, FolderKeys
from parityflow.schemas.layout import Layout
from parityflow.schemas.options import Settings


@dataclass(frozen=True)
class Defaults:
    path: Path | None = None
    settings: Settings = field(default_factory=Settings)
    layout: Layout = field(default_factory=Layout)
    folder: FolderKeys = field(default_factory=FolderKeys)
    keys: dict[str, Any] = field(default_factory=dict)
    """Those of the settings and the layout, as they were written."""

    def ignoring(self, label: str) -> str | None:
        """The reason to pass over the file or subfolder with this path within the folder, if there is one."""
        for pattern in self.folder.ignore:
            wanted = pattern.replace("\\", "/").rstrip("/").casefold()
            if any(fnmatchcase(name.casefold(), wanted) for name in (label, label.rpartition("/")[2])):
                return f"the defaults ignore {pattern}"
        return None


def defaults_of(folder: Path) -> Defaults:
    path = next((path for path in folder.iterdir() if path.name.lower() == DEFAULTS_FILE and path.is_file()), None)
    if path is None:
        return Defaults()
    with about(path):
        keys = read_keys(path)
        if keys.keys() & {"source", "pool"}:
            # A survey file that happens to have this name.
            return Defaults()
        known = [name for section in (Settings, Layout, FolderKeys) for name in section.known_keys()]
        for name in sorted(keys.keys() - set(known)):
            hint = suggestion(name, known) or " Remove it, or put it in the survey file of one survey."
            raise InputError(f"'{name}' is no key for a whole folder.{hint}")
        if "out" in keys:
            keys["out"] = resolved(keys["out"], "out", folder)
        settings, layout = keys_of(Settings, keys), keys_of(Layout, keys)
        own = FolderKeys.parse(keys_of(FolderKeys, keys))
        return Defaults(path, Settings.parse(settings), Layout.parse(layout), own, settings | layout)
