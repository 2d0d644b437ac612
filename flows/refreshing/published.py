"""What a refresh needs to know of a version that is already there, from its manifest."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from parityflow.publish.result import Result
from parityflow.schemas.errors import InputError


class Round(NamedTuple):
    label: str | None
    """Its value in the file's column of surveys or, in a pool, its name."""
    layout: str
    fieldwork: tuple[str, ...]
    source: str | None
    """The hash of its file of women."""


@dataclass(frozen=True)
class Published:
    rounds: tuple[Round, ...] = ()
    member: str = ""
    """Its table in an archive that holds several."""
    roles: tuple[str, ...] = ()
    """Those that it had columns for."""

    def was_made_from(self, source: str | None, fieldwork: tuple[str | None, ...]) -> bool:
        return any((one.source, one.fieldwork) == (source, fieldwork) for one in self.rounds)


def published(version: Path | None) -> Published:
    """Empty if there is no such version, or it cannot be read."""
    if version is None:
        return Published()
    try:
        manifest = Result(version).manifest
        hashes = {one["role"]: one["hash"].removeprefix("sha256:") for one in manifest["inputs"]}
        rounds = [
            Round(one["label"], one["layout"], tuple(one["fieldwork"]), _source(hashes, one["label"]))
            for one in manifest.get("surveys", [manifest["survey"]])
        ]
        roles = manifest["survey"].get("columns", ())
        return Published(tuple(rounds), manifest["settings"].get("member") or "", tuple(roles))
    except (InputError, OSError, KeyError):
        return Published()


def _source(hashes: dict[str, str], label: str | None) -> str | None:
    """A pool's member that holds several surveys brings each as its own name and the survey's label."""
    return (
        hashes.get("source") or hashes.get(f"{label}: source") or hashes.get(f"{str(label).rpartition(' ')[0]}: source")
    )
