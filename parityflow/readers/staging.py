"""Staging: each survey is read once, validated, and kept as Parquet under a key made from its content."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from parityflow.readers import cache
from parityflow.readers.formats import parquet
from parityflow.readers.identity import key, still_has
from parityflow.readers.renaming import move
from parityflow.schemas.errors import InputError, about
from parityflow.schemas.inputs import Inputs
from parityflow.schemas.layout import Layout
from parityflow.schemas.requests import Requests
from parityflow.schemas.survey import Survey
from parityflow.schemas.women import check_women

_COUNT = "surveys.txt"
_BATCH = 1_000_000
_NO_REQUESTS = Requests()


def stage(inputs: Inputs, layout: Layout, by: Sequence[str] | None, requests: Requests = _NO_REQUESTS) -> list[Path]:
    """The staged table of each survey in the inputs. They appear whole or not at all."""
    endings = [file.path.suffix.lower() for file in inputs.files.values()]
    folder = cache.folder("staged") / key(inputs.hashes, endings, layout.written(), by, requests.model_dump())
    if staged := _whole(folder):
        return staged
    # Only a file that is not staged yet needs the readers' libraries, which are slow to import.
    from parityflow.readers.histories.women import write_women

    with cache.scratch() as scratch, about(inputs.source.label):
        draft = scratch / "draft"
        draft.mkdir(mode=0o700)
        surveys = write_women(inputs, layout, by, requests, draft, scratch)
        for file in inputs.files.values():
            if not still_has(file.path, file.sha256):
                with about(file.label, alone=True):
                    raise InputError("the file changed while it was being read. Run again.")
        for path, survey in zip(_tables(draft, len(surveys)), surveys, strict=True):
            # The whole table may not fit in memory.
            for start in range(0, survey.women, _BATCH):
                check_women(women(path).slice(start, _BATCH).collect(), survey)
            path.with_suffix(".json").write_text(survey.model_dump_json(), encoding="utf-8")
        (draft / _COUNT).write_text(str(len(surveys)), encoding="utf-8")
        for path in draft.iterdir():
            path.chmod(0o600)
        if folder.exists() and not _whole(folder):
            shutil.rmtree(folder, ignore_errors=True)
        try:
            move(draft, folder)
        except OSError:
            # Another run of the same file got there first.
            if not _whole(folder):
                raise
    return _tables(folder, len(surveys))


def _tables(folder: Path, count: int) -> list[Path]:
    return [folder / f"{position}.parquet" for position in range(count)]


def _whole(folder: Path) -> list[Path]:
    """The staged tables, or none. Cache cleaners delete files one by one, and a crash can leave them cut short."""
    try:
        staged = _tables(folder, int((folder / _COUNT).read_bytes()))
        whole = all(women(path).select(pl.len()).collect().item() == survey(path).women for path in staged)
    except (OSError, ValueError, pl.exceptions.PolarsError):
        return []
    return staged if whole else []


def women(staged: Path) -> pl.LazyFrame:
    return parquet.scan(staged)


def survey(staged: Path) -> Survey:
    return Survey.model_validate_json(staged.with_suffix(".json").read_bytes())
