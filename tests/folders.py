"""Refreshing a folder without Prefect, which adds nothing to the logic, and reading what that leaves."""

import shutil
from dataclasses import replace
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

import parityflow
from parityflow.flows.refreshing.folder import folder_at
from parityflow.flows.refreshing.refresh import refresh_folder
from parityflow.flows.refreshing.summary import summary
from parityflow.flows.refreshing.workers import Workers
from parityflow.readers import cache

FOLDER, OUT = Path("downloads"), Path("outputs")
BRIEF = 'se = "none"\nno_report = true\ntables = "tfr"\nmethods = "age"\nperiod = 5\n'


class Thrifty(Workers):
    """Estimates each version once for all the tests, and copies it after that. Its name says that it is the same."""

    def estimate(self, items):
        for item in items:
            version, kept = item.job.version, cache.folder("versions") / item.job.version.name
            if is_copied := kept.exists() and not version.exists():
                shutil.copytree(kept, version)
            [outcome] = super().estimate([item])
            if outcome.version and not kept.exists():
                shutil.copytree(version, kept)
            yield replace(outcome, state="published") if is_copied else outcome


def refreshed(discover=False, folder=FOLDER, out=OUT):
    return summary(refresh_folder(folder_at(folder, out, discover), Thrifty()))


def changed(table):
    return dict(table.filter(~pl.col("state").is_in(["unchanged", "skipped", "used"]))["name", "state"].iter_rows())


def catalog(out=OUT):
    return {row["name"]: row for row in pl.read_parquet(out / "catalog.parquet").to_dicts()}


def places():
    """Of the rows in use: the place and the series."""
    return {name: (row["place"], row["series"]) for name, row in catalog().items() if row["status"] != "removed"}


def note(table, files):
    return table.filter(pl.col("files").str.starts_with(files))["note"].item()


def assert_true(sizes, failed=()):
    """`sizes` has the women of all that should be in the stacked tables."""
    listed = {name: row for name, row in catalog().items() if row["status"] != "removed"}
    assert {name: row["women"] for name, row in listed.items() if row["version"]} == sizes
    assert {name for name, row in listed.items() if row["status"] == "failed"} == set(failed)
    for table in ("pprs", "tfr"):
        stacked = pl.read_parquet(OUT / f"{table}.parquet")
        assert set(stacked["name"]) == set(sizes)
        for (name, kind, country, version, status), rows in stacked.group_by(stacked.columns[:5]):
            assert [kind, country, version, status] == [listed[name][key] for key in stacked.columns[1:5]]
            assert_frame_equal(rows.drop(stacked.columns[:5]), parityflow.load(OUT / name / version).table(table))
