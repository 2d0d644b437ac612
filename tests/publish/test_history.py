"""Listing, verifying, comparing, pruning and stacking versions, this release's and earlier ones'."""

import hashlib
import io
import json
import shutil
from pathlib import Path

import frictionless
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import ROOT, delete

import parityflow
from parityflow.publish.versions import difference
from parityflow.publish.versions import writing as versions
from parityflow.publish.versions.history import version_folders
from parityflow.publish.versions.verification import verify
from parityflow.schemas.tables import TABLES

STORED = sorted(latest.parent for latest in (ROOT / "tests" / "stored").glob("*/*/LATEST"))
FIRST_RELEASE = ROOT / "tests" / "stored" / "0.1.0" / "simulated"
RUN = Path("outputs/survey")


@pytest.fixture(scope="module")
def published(women, tmp_path_factory):
    options = {"out": tmp_path_factory.mktemp("history"), "by": "residence", "first_year": 2015, "no_report": True}
    options["tables"] = "rates,pprs,tfr,quality"
    runs = [(women.head(500), 10), (women, 10), (women, 4)]
    return [parityflow.run(rows, max_duration=years, **options) for rows, years in runs]


@pytest.fixture
def three(published):
    """Oldest first: fewer women, all of them, and a shorter longest interval."""
    shutil.copytree(published[0].path.parent, RUN)
    return [parityflow.load(RUN / result.version) for result in published]


def replace(path, content):
    delete(path)
    path.write_bytes(content)


def republish(version, name, change):
    """Change a table and its checksum, so that only its schema can tell."""
    path, described = version / f"{name}.parquet", json.loads((version / "datapackage.json").read_text())
    change(pl.read_parquet(path)).write_parquet(content := io.BytesIO())
    replace(path, content.getvalue())
    [resource] = [resource for resource in described["resources"] if resource["name"] == name]
    resource.update(size=path.stat().st_size, hash=f"sha256:{hashlib.sha256(path.read_bytes()).hexdigest()}")
    replace(version / "datapackage.json", json.dumps(described).encode())


def test_every_stored_release_has_a_version():
    assert {run.parent for run in STORED} == {path for path in FIRST_RELEASE.parents[1].iterdir() if path.is_dir()}


@pytest.mark.parametrize("run", STORED, ids=lambda run: run.parent.name)
def test_what_an_earlier_release_wrote_still_opens(run, cli, clean):
    result = parityflow.load(run)
    for name in result.tables:
        assert_frame_equal(result.table(name), pl.read_parquet(result.path / f"{name}.parquet"))
    assert result.pprs["ppr"].count() and result.tfr["tfr"].count()
    for command in (["verify", run], ["versions", run], ["show", run, "tfr"], ["diff", run, clean.path]):
        done = cli(*command)
        assert (done.code, done.err) == (0, "") and done.out, done.out


def test_frictionless_accepts_the_manifest(women):
    odd = parityflow.run(women.head(100), name="Côte d'Ivoire 2011", by="all", se="none", period=5, first_year=2015)
    for result in (odd, *map(parityflow.load, STORED)):
        report = frictionless.Package.validate_descriptor(result.manifest)
        assert report.valid, report.flatten(["message"])
    assert not frictionless.Package.validate_descriptor({**odd.manifest, "name": odd.manifest["title"]}).valid


def test_versions_are_listed_newest_first(three, cli):
    versions.point_latest_at(three[1].path)
    rows = [line.split() for line in cli("versions", RUN).out.splitlines()[2:]]
    assert [row[0] for row in rows] == [result.version for result in reversed(three)]
    assert [row[1] == "latest" for row in rows] == [False, True, False]
    assert "500" in rows[2] and cli("versions", three[0].path).out == cli("versions", RUN).out


DAMAGE = {
    "tfr.parquet: missing": lambda version: delete(version / "tfr.parquet"),
    "checksum": lambda version: replace(version / "tfr.parquet", (version / "tfr.parquet").read_bytes()[::-1]),
    "notes.txt: not in the manifest": lambda version: (version / "notes.txt").touch(),
    "datapackage.json: missing or changed": lambda version: replace(version / "datapackage.json", b"{"),
    "types": lambda version: republish(version, "tfr", lambda table: table.cast({"tfr": pl.String})),
    "rows, and the manifest says": lambda version: republish(version, "tfr", lambda table: table.head(1)),
    "its key": lambda version: republish(version, "tfr", lambda table: table.with_columns(method=pl.lit("parity"))),
    "ppr: less_than": lambda version: republish(version, "pprs", lambda table: table.with_columns(ppr=1.5)),
    "q is events over": lambda version: republish(version, "rates", lambda table: table.with_columns(q=0.5)),
}


@pytest.mark.parametrize(("fault", "release"), [*((fault, "first") for fault in DAMAGE), ("q is events over", "this")])
def test_verify_finds(fault, release, published, cli):
    source = published[-1].path if release == "this" else parityflow.load(FIRST_RELEASE).path
    version = shutil.copytree(source, RUN / source.name)
    versions.point_latest_at(version)
    DAMAGE[fault](version)
    run = cli("verify", RUN)
    assert run.code == 1 and fault in run.out and "LATEST: FAILED" in run.out


def test_verify_checks_latest_and_every_version(published, cli):
    early = parityflow.load(shutil.copytree(FIRST_RELEASE, RUN))
    other = shutil.copytree(published[0].path, RUN / published[0].version)
    run = cli("verify", RUN)
    assert (run.code, run.out.count(": ok")) == (0, 3)
    delete(other / "datapackage.json")
    assert [name for name, faults in verify(RUN).items() if faults] == [other.name]
    assert [cli("verify", version).code for version in (other, early.path)] == [1, 0]
    assert "unreadable" in cli("versions", RUN).out
    (RUN / "LATEST").write_text("../elsewhere")
    assert "no version here" in verify(RUN)["LATEST"][0]
    (RUN / "LATEST").unlink()
    assert verify(RUN)["LATEST"] == ["missing"]


def test_verify_checks_the_report(clean):
    version = shutil.copytree(clean.path, RUN / clean.version)
    replace(version / "report.html", (version / "report.html").read_bytes().swapcase())
    assert verify(version) == {version.name: ["report.html: its size or checksum is not the manifest's"]}


def test_diff_names_the_cause_and_the_largest_move(three, cli):
    data, setting, none = (
        cli("diff", three[old].path, three[new].path, "--top", 5).out for old, new in [(0, 1), (1, 2), (2, 2)]
    )
    assert "Inputs: changed" in data and "Settings: the same" in data
    assert "Inputs: the same" in setting and "max_duration: 10 -> 4" in setting
    assert "Tables: the same" in none and "Largest" not in none

    key = ["dimension", "group", "progression", "first_year", "last_year"]
    old, new = ({tuple(row[k] for k in key): row for row in r.pprs.drop_nulls("ppr").to_dicts()} for r in three[:2])
    most = max(old.keys() & new.keys(), key=lambda cell: abs(new[cell]["ppr"] - old[cell]["ppr"]))
    shown = data.split("Largest moves of ppr in pprs\n")[1].splitlines()[2].split()
    before, after = old[most]["ppr"], new[most]["ppr"]
    assert shown[:9] == [*map(str, most), f"{before:.4f}", f"{after:.4f}", f"{after - before:.4f}", "small"]


def test_diff_flags_thin_moves_and_does_not_let_them_hide_sound_ones():
    def table(years, ppr, small):
        return pl.DataFrame({"year": years, "ppr": ppr, "se": 0.1, "small": small})

    old = table([1, 2, 3, 4, 5, 6], [0.1, 0.1, 0.5, 0.5, None, 0.5], [True, False, False, False, True, False])
    new = table([1, 2, 3, 4, 5, 7], [1.0, 0.9, 0.4, 0.5 + 1e-15, 0.5, 0.5], [False, True, False, False, True, False])
    found = difference.compared("pprs", old, new, ["year"])
    assert found.moves["ppr"].select("year", "flags").rows() == [(1, "small"), (2, "small"), (3, "")]
    assert difference.furthest(found.moves["ppr"], 1)["year"].to_list() == [1, 3]
    assert found.messages == [
        "4 of 5 shared rows differ, in ppr, small",
        "1 rows only in the old version",
        "1 rows only in the new version",
        "1 values of ppr only in the new version",
    ]


def test_prune_keeps_the_latest_even_when_it_is_the_oldest(three, cli):
    versions.point_latest_at(three[0].path)
    shutil.copytree(three[1].path, RUN / "as-printed")
    (RUN / ".draft-of-a-dead-run").mkdir()
    before = set(RUN.iterdir())
    assert cli("prune", RUN, "--keep", "2", "--dry-run").out == f"Would delete {three[1].version}\n"
    assert set(RUN.iterdir()) == before
    assert cli("prune", RUN, "--keep", "2").out == f"Deleted {three[1].version}\n"
    assert cli("prune", RUN, "--keep", "1").out == f"Deleted {three[2].version}\n"
    assert {path.name for path in RUN.iterdir()} == {"LATEST", three[0].version, "as-printed"}
    assert cli("verify", RUN).code == 0


def test_prune_deletes_nothing_when_in_doubt(three, cli):
    assert cli("prune", RUN, "--keep", "0").code == cli("prune", three[0].path, "--keep", "1").code == 2
    (RUN / "LATEST").write_text("lost")
    assert cli("prune", RUN, "--keep", "1").code == 2
    assert len(version_folders(RUN)) == 3


@pytest.mark.parametrize("command", [["versions"], ["verify"], ["diff", "."], ["stack", "tfr"], ["prune", "--keep=1"]])
@pytest.mark.parametrize("path", [".", "nowhere"])
def test_a_path_without_results_exits_2(cli, command, path):
    run = cli(command[0], path, *command[1:])
    assert (run.code, run.out, list(Path().iterdir())) == (2, "", [])
    assert "OUT" in run.err


def test_a_table_is_stacked_across_surveys_and_releases(three, clean, cli, caplog):
    early = parityflow.load(shutil.copytree(FIRST_RELEASE, "outputs/early"))
    stacked = parityflow.stack("outputs", "tfr")
    assert stacked.columns[:2] == ["survey", "version"] and stacked.height == early.tfr.height + three[2].tfr.height
    for name, result in [("early", early), ("survey", three[2])]:
        assert_frame_equal(stacked.filter(survey=name, version=result.version).select(result.tfr.columns), result.tfr)
    assert not any({"member", "version"} & schema.columns.keys() for schema in TABLES.values())
    assert {"survey", "member"} < set(parityflow.stack(clean.path.parents[1], "misreporting").columns)
    assert "max_duration" in caplog.text and "10 in early; 4 in survey" in caplog.text

    run = cli("stack", "outputs", "quality", "--csv")
    assert len(run.out.splitlines()) == three[2].quality.height + 1 and "table 'quality': early" in run.err
    with pytest.raises(parityflow.InputError, match="Did you mean 'pprs'"):
        parityflow.stack("outputs", "ppr")
