"""A folder of downloads through its life. Prefect adds nothing to the logic, so none is started here."""

import shutil
from pathlib import Path

import downloads
import polars as pl
import pytest
from downloads import dhs, saved, women
from folders import FOLDER, OUT, assert_true, catalog, changed, note, refreshed
from processes import Program, until

import parityflow
from parityflow.flows import remembered
from parityflow.flows.discovery.found import Found
from parityflow.flows.discovery.search import search
from parityflow.flows.job import plan
from parityflow.flows.refreshing.folder import folder_at
from parityflow.flows.refreshing.workers import Workers
from parityflow.publish.versions.verification import verify
from parityflow.readers.formats import files

QUICK = 'se = "none"\nno_report = true\ntables = "pprs,tfr"\nperiod = 5\n'
STALLED_IN_A_SERIES = """
import time
from pathlib import Path
from parityflow.flows import steps
from parityflow.flows.refreshing.folder import folder_at
from parityflow.flows.refreshing.refresh import refresh_folder
from parityflow.flows.refreshing.workers import Workers

def stalled(version, point=steps.point_latest_at):
    if "series" in version.parent.name:
        print("stalled", flush=True)
        time.sleep(600)
    point(version)

steps.point_latest_at = stalled
refresh_folder(folder_at(Path("downloads"), None, False), Workers())
"""


@pytest.fixture(autouse=True)
def folder():
    FOLDER.mkdir()
    (FOLDER / "defaults.toml").write_text(QUICK)


def found():
    """What a search uses, by file, and why it leaves the rest."""
    found = search(folder_at(FOLDER, OUT, True), Found(), Workers())
    others = {one.outcome.label: f"{one.outcome.state}: {one.outcome.reason}" for one in found.unused}
    return {item.label: item for item in found.items}, others


def test_a_folder_of_downloads_through_its_life(tmp_path, monkeypatch):
    dhs(FOLDER / "KEIR52DT.ZIP", women(2008, 1), "KE5")
    dhs(FOLDER / "KEIR71FL.SAV", women(2014, 2), "KE6")
    dhs(FOLDER / "KECR71FL.DTA", women(2014, 2).head(100), "KE6")
    downloads.mics(FOLDER / "Malawi MICS6 SPSS Datasets", women(2019, 3))
    saved(FOLDER / "extracts/idhs_00001.csv", downloads.as_ipums(women(2016, 4), 80006))
    first = refreshed()
    sizes = {"Kenya-2008": 300, "Kenya-2014": 300, "Kenya-series": 600, "Malawi-2019": 300, "Uganda-2016": 300}
    assert changed(first) == dict.fromkeys(sizes, "published")
    assert_true(sizes)
    every_file = {path.relative_to(FOLDER).as_posix() for path in FOLDER.rglob("*") if path.is_file()}
    assert sorted(", ".join(first["files"]).split(", ")) == sorted([*every_file, "the series of Kenya"])
    assert [catalog()["Kenya-2014"][key] for key in ("country", "first_interview", "source", "series")] == [
        *("Kenya", "2014-03", "KEIR71FL.SAV", "Kenya-series")
    ]
    by_hand = {"se": "none", "no_report": True, "tables": "pprs,tfr", "period": 5}
    assert plan(FOLDER / "KEIR52DT.ZIP", by_hand).version.name == catalog()["Kenya-2008"]["version"]

    # Nothing new: no data file is hashed or opened.
    with monkeypatch.context() as patch:
        for module, name in [(remembered, "file_hash"), (files, "members")]:
            patch.setattr(module, name, lambda path, *more: pytest.fail(f"{path} was read"))
        assert changed(refreshed()) == {}

    # A new round, whose regions differ.
    dhs(FOLDER / "new/MWIR7ADT.ZIP", women(2015, 5), "MW7", regions=("coast", "Lakes"))
    assert changed(refreshed()) == {"Malawi-2015": "published", "Malawi-series": "published"}
    assert_true(sizes := sizes | {"Malawi-2015": 300, "Malawi-series": 600})
    assert "Lakes in Malawi-2015; Hills in Malawi-2019" in catalog()["Malawi-series"]["reason"]

    # A re-issue, which has lost half its women.
    dhs(FOLDER / "KEIR72DT.ZIP", women(2014, 2).head(150), "KE6")
    table = refreshed()
    assert changed(table) == {"Kenya-2014": "published", "Kenya-series": "published"}
    assert_true(sizes := sizes | {"Kenya-2014": 150, "Kenya-series": 450})
    first_rows = table.head(table["attention"].count())
    assert "from 300 to 150" in note(first_rows, "KEIR72DT.ZIP")
    assert note(table, "KEIR71FL.SAV") == "an earlier release of KEIR72DT.ZIP"

    # The earlier release does not stand in while the later is being copied again.
    whole = (FOLDER / "KEIR72DT.ZIP").read_bytes()
    (FOLDER / "KEIR72DT.ZIP").write_bytes(whole[:1000])
    assert changed(refreshed()) == {"Kenya-2014": "failed", "Kenya-series": "failed"}
    (FOLDER / "KEIR72DT.ZIP").write_bytes(whole)

    # A rename and a move.
    (FOLDER / "KEIR52DT.ZIP").rename(FOLDER / "new/first round.zip")
    assert changed(refreshed()) == {}
    assert_true(sizes)
    assert catalog()["Kenya-2008"]["source"] == "new/first round.zip"

    # A deletion.
    shutil.rmtree(FOLDER / "extracts")
    assert changed(refreshed()) == {"Uganda-2016": "removed"}
    del sizes["Uganda-2016"]
    assert_true(sizes)
    assert set(parityflow.stack(OUT, "tfr")["survey"]) == set(sizes) and (OUT / "Uganda-2016/LATEST").is_file()

    # A half-copied file. Its births must not stand in for it, nor its series go on without it.
    hers = FOLDER / "Malawi MICS6 SPSS Datasets/wm.sav"
    whole, series = hers.read_bytes(), catalog()["Malawi-series"]["version"]
    hers.write_bytes(whole[: len(whole) // 2])
    table = refreshed()
    assert changed(table) == {"Malawi-2019": "failed", "Malawi-series": "failed"} == changed(table.head(2))
    assert_true(sizes, failed=["Malawi-2019", "Malawi-series"])
    assert note(table, "the series of Malawi") == "it stays as it was, because Malawi-2019 failed."
    assert changed(refreshed()) == changed(table) and catalog()["Malawi-series"]["version"] == series
    hers.write_bytes(whole)
    assert changed(refreshed()) == {}
    assert_true(sizes)

    # A kill, after a new round is published and before its series is.
    dhs(FOLDER / "KEIR8CDT.ZIP", women(2022, 6), "KE8")
    with Program(tmp_path, "killed").running(None, "-c", STALLED_IN_A_SERIES) as program:
        until(lambda: "stalled" in program.out, program)
    assert_true(sizes)
    assert changed(refreshed()) == {"Kenya-series": "restored"}
    assert_true(sizes | {"Kenya-2022": 300, "Kenya-series": 750})
    assert not any(verify(OUT).values()) and not list(OUT.rglob(".*"))

    # The catalogue can be made again.
    before = catalog()
    (OUT / "catalog.parquet").write_text("damaged")
    assert changed(refreshed()) == {}
    assert catalog() == before


def test_one_survey_counts_once_and_two_of_one_phase_count_twice():
    for name in ("MWIR41DT.ZIP", "spss/MWIR41FL.SAV", "copy of it.csv"):
        dhs(FOLDER / name, women(2000, 1), "MW4")
    dhs(FOLDER / "MWIR4EDT.ZIP", women(2004, 2), "MW4")
    dhs(FOLDER / "same months.dta", women(2004, 3), "MW4")
    used, others = found()
    assert set(used) == {"MWIR41DT.ZIP", "MWIR4EDT.ZIP", "same months.dta"}
    assert others == dict.fromkeys(["copy of it.csv", "spss/MWIR41FL.SAV"], "skipped: the same data as MWIR41DT.ZIP")


def test_what_is_no_survey_of_women_is_passed_over_and_what_is_damaged_fails():
    wives = downloads.as_dhs(women(2014, 2), "KE6")
    saved(FOLDER / "renamed.dta", wives.with_columns(mv011=pl.col("v011")))
    saved(FOLDER / "KEBR72FL.DTA", wives.select("caseid", "v011", "v008", b3="b3_01").drop_nulls())
    saved(FOLDER / "prices.csv", pl.DataFrame({"date": [2001], "price": [2]}))
    for name in ("KEMR72DT.ZIP", "KEIR72DT.ZIP.crdownload", "readme.txt", "._a.dta", "KEIR52DT.ZIP", "old/a.dta"):
        (FOLDER / name).parent.mkdir(exist_ok=True)
        (FOLDER / name).write_text("Not data.")
    (FOLDER / "defaults.toml").write_text('ignore = ["OLD"]')
    table = refreshed()
    assert table.filter(state="failed")["files"].to_list() == ["KEIR52DT.ZIP"] and not table["version"].count()
    reasons = {
        "renamed": "couples",
        "KEBR": "childless",
        "prices": "no layout",
        "KEMR": "of men",
        "readme": "no layout",
    }
    reasons |= {"KEIR72": "unfinished", "._a": "hidden", "old/": "ignore OLD", "KEIR52": "not a whole zip"}
    assert [name for name, reason in reasons.items() if reason not in note(table, name)] == []


def test_births_go_to_their_own_women_and_a_file_of_several_surveys_is_split():
    for year, seed in [(2010, 1), (2015, 2), (2020, 3)]:
        saved(FOLDER / f"women_{year}.csv", women(year, seed).drop(downloads.BIRTHS))
        if year != 2020:
            saved(FOLDER / f"births_{year}.csv", downloads.birth_rows(women(year, seed)))
    samples = [downloads.as_ipums(women(2010, 4), 45404), downloads.as_ipums(women(2016, 5), 80006)]
    saved(FOLDER / "idhs.parquet", pl.concat(samples, how="diagonal"))
    for year, seed in [(2006, 6), (2014, 7)]:
        downloads.mics(Path("packed", str(year)), women(year, seed))
    (FOLDER / "Nigeria").mkdir()
    shutil.make_archive(FOLDER / "Nigeria/mics", "zip", "packed")
    used, others = found()
    assert others.pop("women_2020.csv").startswith("skipped: a file of women with no birth history") and others == {}
    assert {label: (item.files[1:], item.place.country, item.facts.fieldwork[0]) for label, item in used.items()} == {
        "women_2010.csv": (("births_2010.csv",), None, "2010-03"),
        "women_2015.csv": (("births_2015.csv",), None, "2015-03"),
        "idhs.parquet (45404)": ((), "Malawi", "2010-04"),
        "idhs.parquet (80006)": ((), "Uganda", "2016-03"),
        "Nigeria/mics.zip (2006/wm.sav)": ((), "Nigeria", "2006-03"),
        "Nigeria/mics.zip (2014/wm.sav)": ((), "Nigeria", "2014-03"),
    }


def test_real_fixed_width_files_find_their_births_and_dictionaries(real):
    names = ["2002FemResp.dat.gz", "2002FemPreg.dat.gz", "2002FemResp.dct", "2002FemPreg.dct"]
    for name in names:
        shutil.copy(real(f"nsfg/{name}"), FOLDER)
    used, others = found()
    assert [(item.files, item.place.country, item.facts.women) for item in used.values()] == [
        (tuple(names), "United States", 7643)
    ]
    assert others == {}


def test_a_survey_file_overrides_what_is_found_even_while_it_is_broken():
    dhs(FOLDER / "KEIR52DT.ZIP", women(2008, 1), "KE5", regions=None)
    dhs(FOLDER / "KEIR72DT.ZIP", women(2014, 2), "KE6", regions=None)
    (FOLDER / "mine.toml").write_text('source = "KEIR72DT.ZIP"\nperiod = 3')
    assert changed(refreshed()) == {"mine": "published"}
    assert changed(refreshed(discover=True)) == {"Kenya-2008": "published", "Kenya-series": "published"}
    settings = parityflow.load(OUT / "mine").manifest["settings"]
    assert (settings["period"], settings["se"]) == ([3], "none")

    # Regions 1 and 2 need not be the same places in both rounds.
    assert set(parityflow.load(OUT / "Kenya-series").tfr["dimension"]) == {"all", "residence"}
    assert "codes without labels in Kenya-2008 and mine" in catalog()["Kenya-series"]["reason"]

    (FOLDER / "mine.toml").write_text('source = "KEIR72DT.ZIP"\nperiod = ')
    assert changed(refreshed(discover=True)) == {"mine": "failed", "Kenya-series": "failed"}


def test_a_series_named_by_an_unknown_subfolder_says_so():
    for place, subfolder in enumerate(["batch", "Peru"]):
        for year in (2010, 2014):
            saved(FOLDER / subfolder / f"women_{year}.csv", women(year, year + place))
    (FOLDER / "defaults.toml").write_text(QUICK.replace("pprs,tfr", "pprs") + 'by = "all"')
    refreshed()
    doubted = {name: "no known country" in (row["reason"] or "") for name, row in catalog().items() if "series" in name}
    assert doubted == {"batch-series": True, "Peru-series": False}


def test_two_folders_share_an_output_folder_and_leave_the_users_files_alone():
    saved(FOLDER / "Peru/women.csv", women(2010, 1))
    saved(Path("other/Peru/women.csv"), women(2010, 2))
    shutil.copy(FOLDER / "defaults.toml", "other")
    OUT.mkdir()
    (OUT / "index.html").write_text("Mine.")
    assert "is not parityflow's" in refreshed()["note"][0] and (OUT / "index.html").read_text() == "Mine."
    (OUT / "index.html").unlink()
    refreshed()
    assert changed(refreshed(folder=Path("other"))) == {"Peru-2010-2": "published"}
    assert_true({"Peru-2010": 300, "Peru-2010-2": 300})


def test_a_pool_takes_patterns():
    for name in ("KEIR52FL.DTA", "KEIR72FL.DTA", "KECR72FL.DTA", "KEIR72FL.MAP", "._KEIR72FL.DTA"):
        (FOLDER / name).write_text(name)
    (FOLDER / "third.toml").write_text('source = "KEIR72FL.MAP"')
    (FOLDER / "pool.toml").write_text('pool = ["*KE*", "*.toml"]')
    assert list(plan(FOLDER / "pool.toml", {}).inputs.members) == ["KEIR52FL", "KEIR72FL", "third"]
    (FOLDER / "pool.toml").write_text('pool = ["UG*"]')
    with pytest.raises(parityflow.InputError, match="fits the pattern"):
        plan(FOLDER / "pool.toml", {})


def test_a_mistake_in_the_defaults_is_named(cli):
    (FOLDER / "defaults.toml").write_text("perod = 5")
    run = cli("refresh", FOLDER)
    assert run.code == 2 and "defaults.toml" in run.err and "Did you mean 'period'?" in run.err


def test_an_extract_that_was_saved_later_does_not_replace_its_survey():
    rows = women(2014, 2)
    dhs(FOLDER / "KEIR72FL.DTA", rows, "KE7")
    dhs(FOLDER / "KEIR72FL_urban.dta", rows.head(140), "KE7")
    assert "only some of the women" in note(refreshed(), "KEIR72FL_urban")
    assert_true({"Kenya-2014": 300})


def test_a_survey_of_some_women_stays_out_of_the_series_and_says_so():
    dhs(FOLDER / "KEIR52FL.DTA", women(2009, 1), "KE5")
    dhs(FOLDER / "KEIR72FL.DTA", women(2014, 2), "KE7")
    (FOLDER / "urban.toml").write_text('source = "KEIR72FL.DTA"\ncountry = "Kenya"\n[where]\nv025 = 1\n')
    refreshed(discover=True)
    assert {row["kind"] for row in catalog().values()} == {"survey"}
    assert "picks some of the women" in catalog()["urban"]["reason"]


def test_the_surveys_of_an_absent_folder_outlive_the_refresh_of_another():
    shutil.copytree(FOLDER, "other")
    dhs(FOLDER / "KEIR72FL.DTA", women(2014, 2), "KE7")
    dhs(Path("other/GHIR72FL.DTA"), women(2014, 3), "GH7")
    refreshed()
    FOLDER.rename("unmounted")
    refreshed(folder=Path("other"))
    assert_true({"Kenya-2014": 300, "Ghana-2014": 300})
