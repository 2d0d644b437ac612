"""The folder in which the steps of one survey leave their results for each other."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from parityflow.readers import parquet, staging
from parityflow.schemas.settings import Settings
from parityflow.schemas.survey import Survey
from parityflow.transforms.age_series import age_series
from parityflow.transforms.groups import Grouping
from parityflow.transforms.interval_series import life_table_series, ratio_series
from parityflow.transforms.series import Series
from parityflow.transforms.timeline import Timeline
from parityflow.transforms.totals import AMOUNTS, Totals

_WOMEN_PER_PART = 500_000
_CLUSTERS_PER_PART = 50_000


class Part(NamedTuple):
    """One of several equal shares of a survey."""

    number: int
    parts: int

    def of(self, size: int) -> tuple[int, int]:
        return size * self.number // self.parts, size * (self.number + 1) // self.parts


@dataclass(frozen=True)
class Work:
    staged: Path
    folder: Path
    settings: Settings
    years: tuple[tuple[int, int], ...] = ()
    """Periods to estimate in place of those that the settings imply."""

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
        makers = [age_series, life_table_series, *([] if self.settings.se == "none" else [ratio_series])]
        return [series for make in makers for series in make(self.survey, self.settings, self.timeline)]

    def row_parts(self, at_least: int) -> list[Part]:
        return _parts(self.survey.women, at_least, self.survey.women / _WOMEN_PER_PART)

    def cluster_parts(self, at_least: int) -> list[Part]:
        clusters = sum(self.survey.design.clusters_by_stratum)
        return _parts(clusters, at_least, self.survey.women / _WOMEN_PER_PART, clusters / _CLUSTERS_PER_PART)

    def rows(self, part: Part) -> pl.DataFrame:
        start, stop = part.of(self.survey.women)
        return self.grouping.with_units(self.women.slice(start, stop - start)).collect()

    def clusters(self, part: Part) -> pl.DataFrame:
        start, stop = part.of(sum(self.survey.design.clusters_by_stratum))
        chosen = self.women.filter(pl.col("cluster").is_between(start, stop - 1))
        return self.grouping.with_units(chosen).collect(engine="streaming")

    def save(self, **tables: pl.DataFrame) -> None:
        for name, table in tables.items():
            table.write_parquet(self.folder / f"{name}.parquet", compression="lz4", statistics=False)

    def load(self, name: str) -> pl.DataFrame:
        return parquet.scan(self.folder / f"{name}.parquet").collect()

    def save_part(self, part: Part, tables: Mapping[str, pl.DataFrame]) -> None:
        self.save(**{f"{name}.part{part.number:06}": table for name, table in tables.items()})

    def added(self, name: str, amounts: Iterable[str] = ()) -> pl.DataFrame:
        """The parts' tables one below the other or, given their columns of amounts, summed."""
        paths = sorted(self.folder.glob(f"{name}.part*.parquet"))
        rows, amounts = pl.concat(map(parquet.scan, paths)), list(amounts)
        if amounts and len(paths) > 1:
            rows = rows.group_by(pl.exclude(amounts)).sum()
        return rows.collect(engine="streaming")

    def save_arrays(self, name: str, arrays: Mapping[str, np.ndarray]) -> None:
        np.savez(self.folder / f"{name}.npz", allow_pickle=False, **arrays)

    def arrays(self, pattern: str) -> list[dict[str, np.ndarray]]:
        found = []
        for path in sorted(self.folder.glob(f"{pattern}.npz")):
            with np.load(path) as file:
                found.append(dict(file))
        return found

    def save_totals(self, totals: Totals) -> None:
        for amount, matrix in totals.amounts.items():
            sparse.save_npz(self.folder / f"{totals.series.name}.{amount}.npz", matrix, compressed=False)

    def totals(self, names: Iterable[str]) -> dict[str, Totals]:
        return {
            series.name: Totals(series, {a: sparse.load_npz(self.folder / f"{series.name}.{a}.npz") for a in AMOUNTS})
            for series in self.series
            if series.name in names
        }


def _parts(most: int, *needs: float) -> list[Part]:
    count = min(int(np.ceil(max(needs))), most)
    return [Part(number, count) for number in range(count)]
