"""The files that the speed benchmark runs on. Each is made when a line first asks for it."""

import io
import struct
import subprocess
import tarfile
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat

from parityflow.readers.formats import stata
from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated

ROOT = Path(__file__).absolute().parents[1]
DHS = ROOT.parent / "shared" / "data" / "dhs" / "ZZIR62FL.DTA"
RELEASE_0_5 = "136715f"
CLUSTERS, OTHER_COLUMNS = 20_000, 4_000
USED = ["v001", "v005", "v008", "v011", "v021", "v022", "v024", "v025", "v201", "v509"]
USED += [f"b3_{slot:02}" for slot in range(1, 21)]


class Unavailable(Exception):
    """A line needs something that this checkout lacks."""


@dataclass(frozen=True)
class Files:
    folder: Path
    scale: float = 1
    """The share of the full sizes, for a quick trial."""

    def _once(self, name: str, make: Callable[[Path], object]) -> Path:
        path = self.folder / f"{self.scale:g}-{name}"
        if not path.exists():
            make(draft := path.with_name(f"draft-{path.name}"))
            draft.rename(path)
        return path

    def dhs(self) -> Path:
        if not DHS.is_file():
            raise Unavailable("needs ../shared/data/dhs/ZZIR62FL.DTA")
        return DHS

    @property
    def _copies(self) -> int:
        return max(1, round(100 * self.scale))

    def stata(self, others: int = 0) -> Path:
        return self._once(f"dhs-{others}.dta", lambda path: _copied(self.dhs(), self._copies, others, path))

    def doubles(self) -> Path:
        return self._once("doubles.dta", lambda path: _as_doubles(self.dhs(), self._copies, path))

    def ten_million(self) -> Path:
        options = Simulation(women=round(1e7 * self.scale), clusters=min(CLUSTERS, round(1e5 * self.scale)))
        return self._once("ten-million.parquet", lambda path: simulated(options, older_cohorts=0).write_parquet(path))

    def million(self) -> Path:
        """A tenth of the women, in the same clusters."""
        women = pl.scan_parquet(self.ten_million()).head(round(1e6 * self.scale))
        return self._once("million.parquet", women.sink_parquet)

    def million_csv(self) -> Path:
        return self._once("million.csv", pl.scan_parquet(self.million()).sink_csv)

    def many_groups(self) -> Path:
        region = pl.col("cluster") % 500
        women = pl.scan_parquet(self.ten_million()).with_columns(
            region=pl.format("region {}", region), stratum=2 * region + (pl.col("residence") == "rural")
        )
        return self._once("many-groups.parquet", women.sink_parquet)

    def districts(self) -> Path:
        """A large national survey: about 70,000 women in 700 districts of four clusters."""
        options = Simulation(women=round(70_000 * self.scale), clusters=round(2_800 * self.scale))
        district = pl.format("district {}", pl.col("cluster") % round(700 * self.scale))
        return self._once(
            "districts.parquet", lambda path: simulated(options).with_columns(district=district).write_parquet(path)
        )

    def earlier_release(self) -> Path:
        return self._once("release-0.5.0", _unpack_release)


def _unpack_release(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", RELEASE_0_5], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        raise Unavailable(f"needs the commit {RELEASE_0_5}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    # Laid out as it installs.
    for marker in list(folder.glob("*/__init__.py")):
        if marker.parent.name != "parityflow":
            marker.parent.rename(folder / "parityflow" / marker.parent.name)


def _as_doubles(model: Path, copies: int, target: Path) -> None:
    """The model's women over and over, each copy in clusters of its own, with only the columns that a run uses."""
    women, meta = pyreadstat.read_dta(model, usecols=USED)
    women = women.astype(float)
    apart = (women.assign(v001=women["v001"] + 1000 * copy, v021=women["v021"] + 1000 * copy) for copy in range(copies))
    pd.concat(apart).to_stata(target, write_index=False, version=114, value_labels=meta.variable_value_labels)


def _copied(model: Path, copies: int, other_columns: int, target: Path) -> None:
    """The model's women over and over, each copy with ids and clusters of its own, among columns of one byte.

    Writing gigabytes through a library takes many minutes, so the records of one copy are repeated as bytes.
    """
    women, meta = pyreadstat.read_dta(model)
    women = women.astype({name: "Int32" for name in women if name not in ("caseid", "v000")})
    others = np.random.default_rng(0).integers(0, 9, (len(women), other_columns), dtype=np.int8)
    frame = pd.concat([women, pd.DataFrame(others).add_prefix("s")], axis=1)
    # The needed columns lie scattered through a real file.
    places = [*np.linspace(0, other_columns, women.shape[1]), *range(other_columns)]
    frame = frame.iloc[:, np.argsort(places, kind="stable")]
    frame.to_stata(target, write_index=False, version=114, value_labels=meta.variable_value_labels)
    records, content = stata.records(target), bytearray(target.read_bytes())
    assert records is not None
    *offsets, width = accumulate((dtype.itemsize for dtype in records.types), initial=records.start)
    width -= records.start
    end = records.start + records.count * width

    def column(name: str, dtype: str) -> np.ndarray:
        return np.ndarray(records.count, dtype, content, offsets[frame.columns.get_loc(name)], (width,))

    struct.pack_into("=I", content, 6, copies * records.count)
    with target.open("wb") as file:
        file.write(content[: records.start])
        for copy in range(copies):
            column("caseid", "S3")[:] = f"{copy:3}"
            for name in ("v001", "v021"):
                column(name, "i4")[:] = women[name] + 1000 * copy
            file.write(content[records.start : end])
        file.write(content[end:])
