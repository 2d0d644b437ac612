"""Files that a user asks for: written whole, and never among the published versions."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from parityflow.publish.versions.writing import LATEST
from parityflow.readers.renaming import move
from parityflow.schemas.errors import InputError, about, naming
from parityflow.schemas.options import refuse_url


def check(path: Path, option: str, version: Path | None = None) -> None:
    """`version` is one to protect even if it was moved away from its LATEST."""
    with about(option):
        refuse_url(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Move it, or give another {option}.")
    for folder in path.resolve().parents:
        if (folder / LATEST).is_file() or (version and folder == version.resolve()):
            raise InputError(f"{folder} holds published results, which never change. Give {option} a place outside it.")
        if folder.is_file():
            raise InputError(f"{folder} is a file, not a folder. Give another {option}.")


def check_suffix(path: Path, option: str, suffixes: Sequence[str]) -> None:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{option} {path}: the name chooses the format. End it with one of {', '.join(suffixes)}.")


def write(path: Path, content: bytes, version: Path | None = None) -> None:
    """The file that --to names."""
    check(path, "--to", version)
    with replacing(path) as draft:
        draft.write_bytes(content)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which then takes the place of `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".draft-{uuid.uuid4().hex}{path.suffix}")
    try:
        # Made here, so that a folder that cannot be written fails alike for every library.
        draft.touch()
        with naming(path):
            yield draft
        move(draft, path)
    except PermissionError:
        raise InputError(f"{path}: cannot be written. Close it if it is open, or use another folder.") from None
    finally:
        draft.unlink(missing_ok=True)
