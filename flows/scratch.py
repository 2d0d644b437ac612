"""The private folder in which the steps of one survey leave their results for each other."""

import ctypes
import math
import pickle
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from parityflow.readers import staging
from parityflow.readers.formats import parquet
from parityflow.schemas.options import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms.analysis import Analysis
from parityflow.transforms.sampling_errors import Fits

_WOMEN_PER_PART = 500_000
_CLUSTERS_PER_PART = 50_000


@dataclass(frozen=True)
class Scratch:
    staged: Path
    folder: Path
    settings: Settings
    periods: tuple[tuple[int, int], ...] = ()
    """For a survey that is only compared with another: the periods to estimate."""
    tables: tuple[str, ...] | None = None
    """The tables to make, if not all."""

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Only the paths and settings travel to another machine.
        return Scratch, (self.staged, self.folder, self.settings, self.periods, self.tables)

    @cached_property
    def survey(self) -> Survey:
        return staging.survey(self.staged)

    @cached_property
    def analysis(self) -> Analysis:
        analysis: Analysis = self.load("analysis")
        return analysis

    @cached_property
    def fits(self) -> Fits:
        """With hundreds of groups these are large, so the threads of one process share them."""
        fits: Fits = self.load("fits")
        return fits

    def release(self) -> None:
        """Hand back the memory of the steps so far. glibc would keep it, where Polars' own allocator cannot use it."""
        vars(self).pop("fits", None)
        if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
            trim(0)

    def split(self, fewest: int) -> int:
        """Cut the women into parts of whole clusters, in one pass, and say how many. A part's size bounds memory."""
        survey = self.survey
        by_cluster = self.settings.se != "none"
        size = sum(survey.design.clusters_by_stratum) if by_cluster else survey.women
        needed = max(fewest, survey.women / _WOMEN_PER_PART, by_cluster * size / _CLUSTERS_PER_PART)
        parts = min(math.ceil(needed), size)
        if parts > 1:
            place = (pl.col("cluster") if by_cluster else pl.col("row")).cast(pl.Int64)
            women = (
                staging.women(self.staged).with_row_index("row").with_columns(part=place * parts // size).drop("row")
            )
            women.sink_ipc(pl.PartitionBy(self.folder / "women", key="part", include_key=False), mkdir=True)
            # A subpopulation leaves some clusters, and so perhaps some parts, without a woman.
            return len(list((self.folder / "women").iterdir()))
        return parts

    def women(self, part: int) -> pl.DataFrame:
        if not (self.folder / "women").exists():
            return staging.women(self.staged).collect()
        files = sorted(sorted((self.folder / "women").iterdir())[part].iterdir())
        return pl.concat((pl.read_ipc(file.read_bytes()) for file in files), rechunk=True)

    # Pickles are safe here: the folder is the user's alone, and lasts for one run of one build.
    def save(self, name: str, result: object) -> None:
        with (self.folder / name).open("wb") as file:
            pickle.dump(result, file, pickle.HIGHEST_PROTOCOL)

    def load(self, name: str) -> Any:
        with (self.folder / name).open("rb") as file:
            return pickle.load(file)

    def path(self, table: str) -> Path:
        return self.folder / f"{table}.parquet"

    def save_tables(self, tables: Mapping[str, pl.LazyFrame]) -> None:
        for name, table in tables.items():
            table.sink_parquet(self.path(name))

    def scan(self, name: str) -> pl.LazyFrame:
        return parquet.scan(self.path(name))

    def table(self, name: str) -> pl.DataFrame:
        return self.scan(name).collect()
