"""The files that a run reads."""

from pathlib import Path

from pydantic import BaseModel

PATH_KEYS = ("source", "births", "dictionary", "births_dictionary")


class File(BaseModel, frozen=True):
    path: Path
    label: str
    """What messages call it."""
    sha256: str


class Inputs(BaseModel, frozen=True):
    source: File
    births: File | None = None
    dictionary: File | None = None
    births_dictionary: File | None = None

    @property
    def files(self) -> dict[str, File]:
        return {role: file for role in PATH_KEYS if (file := getattr(self, role))}

    @property
    def hashes(self) -> dict[str, str]:
        return {role: file.sha256 for role, file in self.files.items()}
