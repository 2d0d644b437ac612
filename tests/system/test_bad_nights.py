"""Only a file that is surely gone is removed. Whatever else befalls a survey, it fails and its results stay."""

import os
import shutil
from pathlib import Path

import accidents
import downloads
import polars as pl
import pytest
from downloads import dhs, saved, women
from folders import BRIEF, FOLDER, OUT, catalog, changed, note, places, refreshed
from processes import WINDOWS

from parityflow.flows.discovery import likeness
from parityflow.flows.job import plan
from parityflow.flows.steps import stage
from parityflow.readers import staging

KENYA = FOLDER / "Kenya"
LOGIN = "<!DOCTYPE html><html><body>Please log in.</body></html>"
needs_links = pytest.mark.skipif(WINDOWS, reason="Windows lets few users make links")


@pytest.fixture
def before():
    """Kenya has a series, and Ghana one survey."""
    saved(KENYA / "first.csv", women(2008, 1))
    saved(KENYA / "second.csv", women(2014, 2))
    saved(FOLDER / "Ghana/women.csv", women(2010, 1))
    (FOLDER / "defaults.toml").write_text(f'{BRIEF}by = "all"')
    refreshed()
    return catalog()


def assert_kept(before, failed):
    table = refreshed()
    assert changed(table) == dict.fromkeys(failed, "failed")
    same = ("version", "place", "series", "source", "women")
    for name, row in catalog().items():
        assert [row[key] for key in same] == [before[name][key] for key in same]
    assert set(pl.read_parquet(OUT / "tfr.parquet")["name"]) == set(before)
    return table


def unmounted(folder, readme):
    folder.rename("away")
    folder.mkdir()
    if readme:
        (folder / "README.txt").write_text("The share is mounted here.")


def dangling(folder):
    folder.rename("away")
    folder.symlink_to("nowhere")


@pytest.mark.parametrize(
    ("accident", "said"),
    [
        (lambda: unmounted(KENYA, readme=True), "Kenya/ holds no readable download"),
        (lambda: unmounted(KENYA, readme=False), "Kenya/ holds no readable download"),
        pytest.param(lambda: dangling(KENYA), "Kenya leads to no folder", marks=needs_links),
    ],
    ids=["a read-me", "an empty folder", "a dangling link"],
)
def test_a_subfolder_that_is_away(before, accident, said):
    accident()
    assert said in note(assert_kept(before, ["Kenya-2008", "Kenya-2014", "Kenya-series"]), "Kenya/first.csv")


@pytest.mark.parametrize("readme", [True, False])
def test_the_whole_folder_is_not_mounted(before, readme):
    unmounted(FOLDER, readme)
    assert_kept(before, before)


def test_a_pool_by_pattern_does_not_go_on_without_a_folder_that_is_away(before):
    (FOLDER / "all.toml").write_text('pool = ["*/*.csv"]')
    refreshed(discover=True)
    unmounted(FOLDER / "Ghana", readme=False)
    assert changed(refreshed(discover=True)) == {"Ghana-2010": "failed", "all": "failed"}


def test_a_subfolder_that_cannot_be_read(before, monkeypatch):
    def scandir(path, listing=os.scandir):
        if str(path).endswith("Kenya"):
            raise PermissionError(13, "Permission denied")
        return listing(path)

    monkeypatch.setattr(os, "scandir", scandir)
    table = assert_kept(before, ["Kenya-2008", "Kenya-2014", "Kenya-series"])
    assert table["note"].str.contains("Permission denied").sum() == 2


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda path: path.write_text(LOGIN), "no longer gives a survey"),
        (lambda path: pl.read_csv(path).rename({"born": "dob"}).write_csv(path), "no longer gives a survey"),
        (lambda path: pl.read_csv(path).rename({"weight": "w"}).write_csv(path), "lost the column for weight"),
        (lambda path: path.rename(f"{path}.part"), "an unfinished download"),
    ],
    ids=["a login page", "a date renamed", "the weight renamed", "being downloaded again"],
)
def test_a_file_that_is_spoilt_even_as_the_catalogue_is_lost(before, damage, said):
    damage(KENYA / "second.csv")
    (OUT / "catalog.parquet").unlink()
    assert said in assert_kept(before, ["Kenya-2014", "Kenya-series"]).filter(files="Kenya/second.csv")["note"].item()


def test_a_damaged_member_of_an_archive_that_gives_another_survey():
    members = downloads.mics_members(women(2014, 3), "Peru/") | downloads.mics_members(women(2019, 1), "Chad/")
    downloads.zipped(FOLDER / "both.zip", members)
    (FOLDER / "defaults.toml").write_text(BRIEF)
    refreshed()
    for spoilt in ("Peru/wm.sav", "Peru/bh.sav"):
        downloads.zipped(FOLDER / "both.zip", members | {spoilt: LOGIN})
        assert changed(refreshed()) == {"Peru-2014": "failed", "Chad-2019": "published"}
    downloads.zipped(FOLDER / "both.zip", {name: own for name, own in members.items() if "Chad" in name})
    assert changed(refreshed()) == {"Peru-2014": "removed", "Chad-2019": "published"}


def test_a_removed_survey_stays_so_when_the_catalogue_is_lost(before, cli):
    shutil.rmtree(FOLDER / "Ghana")
    assert changed(refreshed()) == {"Ghana-2010": "removed"}
    listed = (OUT / "catalog.parquet").read_bytes()
    (OUT / "catalog.parquet").unlink()
    (OUT / "index.html").write_text("")
    assert changed(refreshed()) == {} and (OUT / "catalog.parquet").read_bytes() == listed
    assert "Kenya" in (OUT / "index.html").read_text(encoding="utf-8") and cli("verify", OUT).code == 0


def test_a_file_that_is_ignored_is_removed_and_one_that_is_not_searched_is_not(before):
    (FOLDER / "new.toml").write_text('source = "Ghana/women.csv"')
    kenya = ["Kenya-2008", "Kenya-2014", "Kenya-series"]
    assert changed(refreshed()) == {**dict.fromkeys(kenya, "failed"), "Ghana-2010": "removed", "new": "published"}
    (FOLDER / "defaults.toml").write_text(f'{BRIEF}by = "all"\nignore = ["Kenya"]')
    assert changed(refreshed()) == dict.fromkeys(kenya, "removed")


def test_another_survey_of_the_same_months_under_an_old_ones_file_name(before):
    saved(FOLDER / "Ghana/women.csv", women(2010, 1).head(250))
    assert changed(refreshed()) == {"Ghana-2010": "published"}
    saved(FOLDER / "Ghana/women.csv", women(2010, 2))
    assert changed(refreshed()) == {"Ghana-2010": "removed", "Ghana-2010-2": "published"}


def test_a_signature_knows_a_quarter_of_its_women_and_no_others():
    def signature(rows):
        [staged] = stage(plan(saved(Path("women.parquet"), rows), {"by": "all"}))
        return likeness.signature_of(staging.women(staged))

    whole = women(2010, 1, 2000)
    parts = [whole.reverse(), whole.head(500), women(2010, 2, 2000), whole.head(20)]
    assert [likeness.are_alike(signature(whole), signature(part)) for part in parts] == [True, True, False, None]


@needs_links
def test_a_link_does_not_name_a_country(before):
    (FOLDER / "Favourites").symlink_to("Kenya")
    (FOLDER / "Ghana").rename("Ghana")
    (FOLDER / "Elsewhere").symlink_to(Path("Ghana").absolute())
    refreshed(out=Path("fresh"))
    assert {name: row["place"] for name, row in catalog(Path("fresh")).items()} == {
        name: row["place"] for name, row in before.items()
    }


def test_a_users_files_may_have_the_names_of_ours(before, cli):
    (KENYA / "LATEST").write_text("second.csv")
    pl.DataFrame({"file": ["first.csv"]}).write_parquet(KENYA / "catalog.parquet")
    saved(FOLDER / "LATEST.csv", women(2010, 2))
    assert changed(refreshed()) == {"LATEST": "published"} and "Kenya-series" in places()
    assert cli("verify", OUT).code == cli("table", OUT, "tfr", "--measure", "age", "--to", "tfr.md").code == 0


def test_an_earlier_release_does_not_stand_in_and_a_later_one_takes_over():
    dhs(FOLDER / "old/KEIR71DT.ZIP", women(2014, 2).head(290), "KE6")
    dhs(KENYA / "KEIR72DT.ZIP", women(2014, 2), "KE6")
    (FOLDER / "defaults.toml").write_text(BRIEF)
    refreshed()
    unmounted(KENYA, readme=False)
    assert changed(refreshed()) == {"Kenya-2014": "failed"}
    dhs(FOLDER / "KEIR73DT.ZIP", women(2014, 2).head(295), "KE6")
    assert changed(refreshed()) == {"Kenya-2014": "published"} and catalog()["Kenya-2014"]["women"] == 295


@pytest.mark.parametrize("seed", range(2))
def test_random_accidents_lose_nothing(seed, tmp_path):
    assert len(set(accidents.live_through(tmp_path, seed, nights=16))) >= 5
