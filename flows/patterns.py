"""The members of a pool that its patterns stand for."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from parityflow.flows.discovery.file_names import dhs_name, is_data, is_hidden
from parityflow.readers.layouts.survey_file import read_keys
from parityflow.schemas.errors import InputError
from parityflow.schemas.inputs import DEFAULTS_FILE


def expanded(listed: Sequence[Path]) -> list[Path]:
    """A pattern gives its files in the order of their names, without those that are listed already."""
    members: list[Path] = []
    for member in listed:
        # The folder's own name may hold a bracket.
        base = next((folder for folder in member.parents if folder.is_dir()), member.parent)
        pattern = member.relative_to(base).as_posix()
        if member.exists() or not re.search(r"[*?[]", pattern):
            members.append(member)
        elif found := sorted(_surveys(base, pattern)):
            members += [path for path in found if path not in [*members, *listed]]
        else:
            raise InputError(f"pool: no survey file or data file fits the pattern {member}.")
    return members


def _surveys(base: Path, pattern: str) -> Iterator[Path]:
    try:
        paths = [path for path in base.glob(pattern) if path.is_file()]
    except ValueError:
        raise InputError(f"pool: {pattern} is no pattern. ** stands for any folders, as in **/*.toml.") from None
    for path in (path for path in paths if not any(map(is_hidden, set(path.relative_to(base).parts) - {".."}))):
        named = dhs_name(path.name)
        if _is_of_one_survey(path) if path.suffix.lower() == ".toml" else is_data(path.name):
            yield from [path] if not named or named.kind == "IR" else []


def _is_of_one_survey(path: Path) -> bool:
    """One that cannot be read must fail the pool, not drop out of it."""
    with suppress(InputError):
        keys = read_keys(path)
        return "pool" not in keys and ("source" in keys or path.name.lower() != DEFAULTS_FILE)
    return True
