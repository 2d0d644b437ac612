"""What a refresh needs to know of a version that is already there, from its manifest."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from parityflow.publish.result import Result
from parityflow.schemas.errors import InputError


class Content(NamedTuple):
    """The data of one survey, under whatever name."""

    source: str
    """The hash of its file of women."""
    fieldwork: tuple[str, ...]
    member: str | None
    survey: str | None
    """These two pick it, if that file holds several."""

    def is_same(self, other: "Content") -> bool:
        picks = zip((self.member, self.survey), (other.member, other.survey), strict=True)
        is_same_pick = all(not (ours and theirs) or ours.casefold() == theirs.casefold() for ours, theirs in picks)
        return is_same_pick and (self.source, self.fieldwork) == (other.source, other.fieldwork)


class Round(NamedTuple):
    label: str | None
    """Its value in the file's column of surveys or, in a pool, its name."""
    layout: str
    content: Content


@dataclass(frozen=True)
class Published:
    rounds: tuple[Round, ...] = ()
    roles: tuple[str, ...] = ()
    """Those that it had columns for."""

    def was_made_from(self, content: Content) -> bool:
        return any(one.content.is_same(content) for one in self.rounds)


def published(version: Path | None) -> Published:
    """Empty if there is no such version, or it cannot be read."""
    if version is None:
        return Published()
    try:
        manifest = Result(version).manifest
        rounds = (_round(survey, manifest) for survey in manifest.get("surveys", [manifest["survey"]]))
        return Published(tuple(rounds), tuple(manifest["survey"].get("columns", ())))
    except (InputError, OSError, KeyError):
        return Published()


def _round(survey: dict[str, Any], manifest: dict[str, Any]) -> Round:
    label, keys, role = survey["label"], manifest["settings"], "source"
    picked = label if "surveys" in manifest else None
    if pool := keys.get("pool"):
        # A member that holds several surveys brings each as its own name and the survey's label.
        name = max((name for name in pool if f"{label} ".startswith(f"{name} ")), key=len, default="")
        keys, role, picked = pool[name], f"{name}: source", label.removeprefix(name).strip()
    source = {one["role"]: one["hash"] for one in manifest["inputs"]}[role].removeprefix("sha256:")
    content = Content(source, tuple(survey["fieldwork"]), keys.get("member"), picked or str(keys.get("survey") or ""))
    return Round(label, survey["layout"], content)
