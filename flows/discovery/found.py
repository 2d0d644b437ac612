"""What a folder is found to hold: things to estimate, and files that give none."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from parityflow.flows.discovery.facts import Facts
from parityflow.flows.discovery.file_names import DhsName, dhs_name
from parityflow.flows.discovery.place_names import Place
from parityflow.flows.job import Job
from parityflow.flows.outcome import Outcome, failure
from parityflow.publish.catalog.rows import Kind
from parityflow.schemas.inputs import File, Pool


@dataclass(frozen=True, eq=False)
class Item:
    """A survey or series to estimate."""

    label: str
    """What messages call it."""
    job: Job
    source: str | None = None
    """Its survey file or its file of women, within the folder. A place's own series has none."""
    files: tuple[str, ...] = ()
    """All that it uses, its source first."""
    table: str = ""
    """The name of its table of women, which may lie in an archive."""
    place: Place = field(default_factory=Place)
    facts: Facts | None = None
    """None for a pool, for a file of several surveys, and until its data are read."""
    doubt: str = ""
    """A sentence, if its place is a guess or it has none."""
    remarks: tuple[str, ...] = ()
    """Sentences for the catalogue, the gravest first."""
    modified: float = 0
    is_in_national_file: bool = False
    formerly: str = ""
    """The name that it had under another place."""
    areas: File | None = None
    """The boundaries of its place, even if it does not fit them."""
    region_table: Path | None = None
    """That of its place's series."""

    @property
    def name(self) -> str:
        return self.job.destination.name

    @property
    def out(self) -> Path:
        return self.job.destination.out

    @property
    def kind(self) -> Kind:
        return "series" if isinstance(self.job.inputs, Pool) else "survey"

    @property
    def is_written(self) -> bool:
        return is_survey_file(self.source)

    @property
    def dhs_name(self) -> DhsName | None:
        return dhs_name(self.table)

    def named(self, name: str) -> "Item":
        destination = self.job.destination.model_copy(update={"name": name})
        return replace(self, job=self.job.model_copy(update={"destination": destination}))


@dataclass(frozen=True, eq=False)
class Unused:
    """A file or subfolder that is passed over, or has failed."""

    outcome: Outcome
    """With a name only if it is known which results it would have made."""
    source: str | None
    """A subfolder's ends in a slash."""
    is_download: bool = False
    """It is plainly part of a survey's download, and no read-me."""
    is_replaced: bool = False
    """Another file gives the same survey."""
    out: Path | None = None
    """If it is not the folder's own."""
    kind: Kind = "survey"
    is_rival: bool = False
    """Another file would serve the same place, and neither is chosen."""

    @property
    def has_failed(self) -> bool:
        return self.outcome.state == "failed"

    @property
    def files(self) -> tuple[str, ...]:
        return self.outcome.files or tuple(filter(None, [self.source]))

    def covers(self, file: str) -> bool:
        return file in self.files or bool(self.source and self.source.endswith("/") and file.startswith(self.source))


@dataclass(frozen=True)
class Found:
    items: tuple[Item, ...] = ()
    unused: tuple[Unused, ...] = ()
    members: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The tables of each archive that was opened."""

    @classmethod
    def of(cls, mixed: Iterable[Item | Unused]) -> "Found":
        both = list(mixed)
        return cls(
            tuple(one for one in both if isinstance(one, Item)), tuple(one for one in both if isinstance(one, Unused))
        )

    def __add__(self, other: "Found") -> "Found":
        return Found(self.items + other.items, self.unused + other.unused, {**self.members, **other.members})

    @property
    def failures(self) -> list[Unused]:
        return [one for one in self.unused if one.has_failed]


def passed_over(source: str, reason: str, *, is_download: bool = False, is_replaced: bool = False) -> Unused:
    return Unused(Outcome(source, "skipped", reason=reason), source, is_download, is_replaced)


def failed(source: str, error: Exception) -> Unused:
    return Unused(failure(source, error), source)


def as_failure(item: Item, outcome: Outcome) -> Unused:
    return Unused(replace(outcome, name=item.name, files=item.files), item.source, out=item.out, kind=item.kind)


def is_survey_file(source: str | None) -> bool:
    return (source or "").lower().endswith(".toml")
