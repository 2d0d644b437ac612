"""A version is whole or absent, never changes, and is made once for the same content and settings."""

import hashlib
import json
import shutil
import stat
from pathlib import Path

import polars as pl
import pytest
from processes import WINDOWS
from support import delete, run_for

import parityflow
from parityflow.publish.versions import manifest
from parityflow.readers import identity
from parityflow.readers.histories import women as reader

FLAGS = ["--tables", "pprs,tfr", "--by", "all", "--se", "none", "--no-report"]


def run(source, **options):
    return run_for("pprs,tfr", source, by="all", **options)


def snapshot(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def first(women):
    women.write_csv("women.csv")
    return run("women.csv")


def test_the_manifest_describes_every_file(awkward, private_home):
    described = json.loads((awkward.path / "datapackage.json").read_bytes())
    assert {path.name for path in awkward.path.iterdir()} == {
        "datapackage.json",
        described["report"]["path"],
        *(resource["path"] for resource in described["resources"]),
    }
    for resource in described["resources"]:
        path, fields = awkward.path / resource["path"], resource["schema"]["fields"]
        assert resource["hash"] == "sha256:" + hashlib.sha256(path.read_bytes()).hexdigest()
        assert [field["name"] for field in fields] == pl.read_parquet(path).columns
        assert all(field["description"] for field in fields)
        assert not path.stat().st_mode & 0o222
    source = (private_home / "awkward.parquet").read_bytes()
    assert described["inputs"][0]["hash"] == "sha256:" + hashlib.sha256(source).hexdigest()
    assert (described["format_version"], described["settings"]["period"]) == (1, [1, 5])
    assert described["libraries"]["polars"] == pl.__version__


def test_unchanged_input_makes_no_new_version_and_touches_nothing(first, cli):
    before = snapshot("outputs")
    Path("moved").mkdir()
    shutil.copy("women.csv", "moved/copy.csv")
    Path("women.toml").write_text('source = "women.csv"  # a comment\nperiod = [5, 1]')
    for arguments in (["women.csv"], ["moved/copy.csv", "--name", "women"], ["women.toml"]):
        assert "Nothing has changed" in cli("run", *arguments, *FLAGS).err
    assert snapshot("outputs") == before


def test_a_frame_is_keyed_by_its_rows_not_its_chunks(women):
    chunked = pl.concat([women.head(7), women.tail(-7)], rechunk=False)
    assert run(women).version == run(chunked).version


def test_new_content_settings_or_code_make_a_new_version_and_leave_the_old(first, women, monkeypatch):
    before = snapshot(first.path)
    versions = [first.version, run("women.csv", period=3).version]
    women.head(500).write_csv("women.csv")
    versions.append(run("women.csv").version)
    monkeypatch.setattr(identity, "build", lambda: "corrected")
    versions.append(run("women.csv").version)
    assert len(set(versions)) == 4
    assert parityflow.load("outputs/women").version == versions[-1]
    assert parityflow.load(first.path).pprs.equals(first.pprs)
    assert snapshot(first.path) == before


def test_latest_returns_to_an_earlier_version_with_its_input(first):
    run("women.csv", period=3)
    run("women.csv")
    assert Path("outputs/women/LATEST").read_text().strip() == first.version


def test_a_failure_while_publishing_leaves_nothing_behind(first, cli, monkeypatch):
    def full_disk(*arguments):
        raise OSError(28, "No space left on device")

    before = snapshot("outputs")
    monkeypatch.setattr(manifest, "manifest", full_disk)
    failed = cli("run", "women.csv", "--period", "3", *FLAGS)
    assert (failed.code, "No space left" in failed.err) == (1, True)
    assert snapshot("outputs") == before
    assert {path.name for path in Path("outputs/women").iterdir()} == {"LATEST", first.version}


def test_a_changed_table_is_neither_loaded_nor_reused(first):
    path = first.path / "tfr.parquet"
    doubled = first.tfr.with_columns(pl.col("tfr") * 2)
    delete(path)
    doubled.write_parquet(path)
    for use in (lambda: parityflow.load("outputs/women").tfr, lambda: run("women.csv")):
        with pytest.raises(parityflow.InputError, match="changed since it was published"):
            use()


def test_a_source_that_changes_while_it_is_read_is_refused(women, monkeypatch):
    write_women = reader.write_women

    def then_change(source, *arguments):
        survey = write_women(source, *arguments)
        women.write_csv(source.source.path)
        return survey

    women.head(321).write_csv("women.csv")
    monkeypatch.setattr(reader, "write_women", then_change)
    with pytest.raises(parityflow.InputError, match="changed while"):
        run("women.csv")


def test_staging_is_private_reused_rebuilt_and_cleared(women, cli, monkeypatch, tmp_path):
    cache = tmp_path / "cache"
    monkeypatch.setenv("PARITYFLOW_CACHE", str(cache))
    run(women)
    before = snapshot(cache)
    run(women, period=3)
    assert snapshot(cache) == before
    assert sorted(path.name for path in before) == ["0.json", "0.parquet", "surveys.txt"]
    # Windows has no such modes: there the user's own folder is private by its access list.
    assert WINDOWS or not any(stat.S_IMODE(path.stat().st_mode) & 0o077 for path in [cache, *cache.rglob("*")])

    next(cache.rglob("0.parquet")).write_bytes(b"cut")
    assert run(women, period=4).manifest["survey"]["women"] == women.height

    (cache / "mine.txt").write_text("not parityflow's")
    assert "Deleted 1 staged" in cli("clear-cache").out
    assert [path.name for path in cache.iterdir()] == ["mine.txt"]
