"""Staging: each survey is read once, validated, and kept as Parquet under a key made from its content."""

import shutil
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from parityflow.readers import cache, parquet
from parityflow.readers.identity import file_hash, key
from parityflow.readers.women import write_women
from parityflow.schemas.errors import InputError
from parityflow.schemas.layout import Layout
from parityflow.schemas.survey import Survey
from parityflow.schemas.women import check_women

_WOMEN, _SURVEY = "women.parquet", "survey.json"
_BATCH = 1_000_000


def stage(source: Path, sha256: str, layout: Layout, by: Sequence[str] | None) -> Path:
    """The folder of the staged survey. It appears whole or not at all."""
    staged = cache.folder("staged") / key(sha256, source.suffix.lower(), layout.written(), by)
    if _is_whole(staged):
        return staged
    shutil.rmtree(staged, ignore_errors=True)
    with cache.scratch() as scratch:
        draft = scratch / "draft"
        draft.mkdir(mode=0o700)
        survey = write_women(source, layout, by, draft / _WOMEN, scratch)
        if file_hash(source) != sha256:
            raise InputError("the file changed while it was being read. Run again.")
        # pandera checks no values on a lazy frame, and the whole table may not fit in memory.
        for start in range(0, survey.women, _BATCH):
            check_women(women(draft).slice(start, _BATCH).collect(), survey)
        (draft / _SURVEY).write_text(survey.model_dump_json(), encoding="utf-8")
        for path in draft.iterdir():
            path.chmod(0o600)
        try:
            draft.rename(staged)
        except OSError:
            # Another run of the same file got there first.
            if not _is_whole(staged):
                raise
    return staged


def _is_whole(staged: Path) -> bool:
    """Cache cleaners delete files one by one, and a crash can leave them cut short."""
    try:
        return bool(women(staged).select(pl.len()).collect().item() == survey(staged).women)
    except (OSError, ValueError, pl.exceptions.PolarsError):
        return False


def women(staged: Path) -> pl.LazyFrame:
    return parquet.scan(staged / _WOMEN)


def survey(staged: Path) -> Survey:
    return Survey.model_validate_json((staged / _SURVEY).read_bytes())
