"""The folder in which the steps of one survey leave their results for each other."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import polars as pl

from parityflow.flows.array_files import ArrayFile, write_arrays
from parityflow.models.summaries import Array
from parityflow.readers import staging
from parityflow.readers.formats import parquet
from parityflow.schemas.settings import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms.age_series import age_series
from parityflow.transforms.groups import Grouping
from parityflow.transforms.interval_series import life_table_series, ratio_series
from parityflow.transforms.records import Records, as_records
from parityflow.transforms.series import Series
from parityflow.transforms.timeline import Timeline

_WOMEN_PER_PART = 500_000
_CLUSTERS_PER_PART = 50_000


class Part(NamedTuple):
    """One of several equal shares of a survey."""

    number: int
    parts: int

    def name(self, table: str) -> str:
        return f"{table}.part{self.number:06}"


@dataclass(frozen=True)
class Work:
    staged: Path
    folder: Path
    settings: Settings
    years: tuple[tuple[int, int], ...] = ()
    """For a survey that is only compared with another: the periods to estimate. It gets no life tables."""

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Only the paths travel to another machine.
        return Work, (self.staged, self.folder, self.settings, self.years)

    @cached_property
    def survey(self) -> Survey:
        return staging.survey(self.staged)

    @property
    def women(self) -> pl.LazyFrame:
        women = staging.women(self.staged)
        return women if self.survey.rounds else women.with_columns(round=pl.lit(0, pl.Int32))

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.settings.clock, self.load("periods"), self.load("rounds"))

    @cached_property
    def grouping(self) -> Grouping:
        return Grouping(self.load("cells"), self.survey)

    @cached_property
    def series(self) -> list[Series]:
        makers = [age_series]
        makers += [] if self.years else [life_table_series]
        makers += [] if self.settings.se == "none" else [ratio_series]
        return [series for make in makers for series in make(self.survey, self.settings, self.timeline)]

    def parts(self, at_least: int) -> list[Part]:
        """Sampling errors need whole clusters in each part."""
        size, needed = self._size, max(at_least, self.survey.women / _WOMEN_PER_PART)
        if self.settings.se != "none":
            needed = max(needed, size / _CLUSTERS_PER_PART)
        count = min(math.ceil(needed), size)
        return [Part(number, count) for number in range(count)]

    @property
    def _size(self) -> int:
        return self.survey.women if self.settings.se == "none" else sum(self.survey.design.clusters_by_stratum)

    def part(self, part: Part) -> Records:
        """Its women, each with her `cell`."""
        start, stop = (self._size * number // part.parts for number in (part.number, part.number + 1))
        if self.settings.se == "none":
            women = self.women.slice(start, stop - start)
        else:
            women = self.women.filter(pl.col("cluster").is_between(start, stop - 1))
        table = women.collect(engine="streaming")
        return as_records(table).with_columns(cell=self.grouping.cell_of(table))

    def path(self, table: str) -> Path:
        return self.folder / f"{table}.parquet"

    def save(self, **tables: pl.DataFrame | pl.LazyFrame) -> None:
        for name, table in tables.items():
            table.lazy().sink_parquet(self.path(name))

    def load(self, name: str) -> pl.DataFrame:
        return parquet.scan(self.path(name)).collect()

    def save_part(self, part: Part, tables: Mapping[str, pl.DataFrame]) -> None:
        self.save(**{part.name(name): table for name, table in tables.items()})

    def parts_of(self, name: str) -> list[str]:
        return sorted(path.stem for path in self.folder.glob(f"{name}.part*"))

    def stacked(self, name: str) -> pl.DataFrame:
        """The parts' tables, one below the other."""
        return pl.concat(map(self.load, self.parts_of(name)), rechunk=True)

    def save_arrays(self, name: str, arrays: Iterable[tuple[str, Array]]) -> None:
        write_arrays(self.folder / f"{name}.arrays", arrays)

    def arrays(self, name: str) -> ArrayFile:
        return ArrayFile(self.folder / f"{name}.arrays")
