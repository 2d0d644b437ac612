"""The files that a run reads."""

import json
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, Field

from parityflow.schemas.layout import Layout
from parityflow.schemas.options import InputFiles, Section, Text, refuse_url

DEFAULTS_FILE = "defaults.toml"
PATH_KEYS = tuple(InputFiles.model_fields)
PoolWeights = Literal["sample_size", "equal", "as_given"] | tuple[Annotated[float, Field(gt=0, lt=1e100)], ...]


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
    areas: File | None = None
    locations: File | None = None
    value_labels: File | None = None
    """A Stata or SPSS program beside the source's dictionary."""

    @property
    def label(self) -> str:
        return self.source.label

    @property
    def files(self) -> dict[str, File]:
        return {role: file for role in (*PATH_KEYS, "value_labels") if (file := getattr(self, role))}

    @property
    def hashes(self) -> dict[str, str]:
        return {role: file.sha256 for role, file in self.files.items()}


class PoolKeys(Section):
    """What a survey file of a pool has in place of `source`."""

    pool: tuple[Path, ...] = Field(min_length=1)
    pool_weights: PoolWeights = "sample_size"


class CountryKey(Section):
    """What a survey file tells a refresh, where its data do not."""

    country: Text | None = None
    place: Text | None = None
    """The country, or a population within it."""


class FolderKeys(CountryKey):
    """What the file of defaults has besides the settings and the layout."""

    out: Annotated[Path, AfterValidator(refuse_url)] | None = None
    ignore: tuple[Text, ...] = ()
    pool_weights: Literal["sample_size", "equal", "as_given"] = "sample_size"


class Member(BaseModel, frozen=True):
    inputs: Inputs
    layout: Layout


class Pool(BaseModel, frozen=True):
    label: str
    members: dict[str, Member]
    weights: PoolWeights
    without: tuple[str, ...] = ()
    """The groupings that cannot be matched between its surveys."""

    @property
    def files(self) -> dict[str, File]:
        return {
            f"{name}: {role}": file for name, one in self.members.items() for role, file in one.inputs.files.items()
        }

    @property
    def areas(self) -> File | None:
        """Its members have the same, or none has any."""
        return next(iter(self.members.values())).inputs.areas

    @property
    def settings(self) -> dict[str, object]:
        weights = self.weights if isinstance(self.weights, str) else list(self.weights)
        return {
            "pool": {name: member.layout.written() for name, member in self.members.items()},
            "pool_weights": weights,
            **({"pool_without": list(self.without)} if self.without else {}),
        }

    @property
    def hashes(self) -> dict[str, str]:
        return {"": json.dumps(self.settings), **{role: file.sha256 for role, file in self.files.items()}}
