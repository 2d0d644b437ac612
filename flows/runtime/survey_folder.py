"""Finding the survey files of a folder."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from parityflow.flows.outcome import Outcome
from parityflow.readers.layouts.survey_file import read_survey_file
from parityflow.schemas.errors import InputError, suggestion
from parityflow.schemas.inputs import PATH_KEYS, PoolKeys
from parityflow.schemas.layout import Layout
from parityflow.schemas.options import Destination, Settings, key_name


def survey_files(folder: Path, out: Path | None) -> tuple[list[Path], list[Outcome]]:
    """The files to run, and the outcome of each TOML file that is not to be run."""
    if not folder.is_dir():
        problem = "this is a file. Name its folder, or use `parityflow run`" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {problem}.")
    if out and any(path.exists() and not path.is_dir() for path in (out, *out.parents)):
        raise InputError(f"{out}: this is a file, and results need a folder. Give another --out.")
    # Editors and macOS leave hidden twins of the files that they touch.
    files = sorted(path for path in folder.iterdir() if path.suffix.lower() == ".toml" and path.name[0] != ".")
    others = [path for path in files if path.is_dir() or _is_for_another_program(path)]
    surveys = [path for path in files if path not in others]
    if not surveys:
        raise InputError(f'{folder}: no survey file here. The least one is a .toml with the line source = "women.dta".')
    clashes = dict(_clashes(surveys, out))
    skipped = [Outcome(path.name, "skipped", reason="not a survey file") for path in others]
    return [path for path in surveys if path not in clashes], [*skipped, *clashes.values()]


def _is_for_another_program(path: Path) -> bool:
    """A file that is empty, broken or has any key of a survey file must fail aloud, not drop out of the schedule."""
    try:
        keys = {key_name(key) for key in tomllib.loads(path.read_text(encoding="utf-8-sig"))}
    except (OSError, ValueError, RecursionError):
        return False
    known = {
        *PATH_KEYS,
        *(key for section in (Destination, Settings, Layout, PoolKeys) for key in section.known_keys()),
    }
    return bool(keys) and not keys & known and not any(suggestion(key, ["source"]) for key in keys)


def _clashes(surveys: list[Path], out: Path | None) -> Iterator[tuple[Path, Outcome]]:
    """Two files with one destination would take turns at its LATEST, so neither runs."""
    users: dict[tuple[Path, str], list[Path]] = {}
    for path in surveys:
        # A file that cannot be read fails in its own turn.
        with suppress(Exception):
            keys = read_survey_file(path)
            place = out or keys.get("out", Destination.model_fields["out"].default)
            # Windows and macOS take names that differ in case for one.
            users.setdefault((place.resolve(), str(keys["name"]).casefold()), []).append(path)
    for paths in users.values():
        for path in paths:
            if rivals := [other.name for other in paths if other != path]:
                reason = f"its results would share a folder with those of {', '.join(rivals)}. Give each its own name."
                yield path, Outcome(path.name, "failed", reason=reason, bad_input=True)
