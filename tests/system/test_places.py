"""Which place a survey describes, and the one series of each place."""

import shutil
from pathlib import Path

import downloads
import polars as pl
import pytest
from downloads import dhs, mics_zip, saved, women
from folders import BRIEF, FOLDER, OUT, catalog, changed, note, places, refreshed

import parityflow
from parityflow.flows.discovery import countries
from parityflow.flows.discovery.file_names import Clues
from parityflow.flows.discovery.places import place_of
from parityflow.schemas.inputs import CountryKey


@pytest.fixture(autouse=True)
def folder():
    FOLDER.mkdir()
    (FOLDER / "defaults.toml").write_text(BRIEF)


def groupings(name):
    return set(parityflow.load(OUT / name).tfr["dimension"]) - {"all"}


@pytest.mark.parametrize(
    ("path", "layout", "label", "year", "place"),
    [
        ("mics/2019/cote d'ivoire/w.csv", "plain", None, 2019, "Côte d'Ivoire"),
        ("Papua_New_Guinea_DHS7/w.csv", "plain", None, 2017, "Papua New Guinea"),
        ("project x/KE/w.csv", "plain", None, 2019, "Kenya"),
        ("NI/w.csv", "plain", None, 2019, "NI"),
        ("Niger Delta/w.csv", "plain", None, 2019, "Niger Delta"),
        ("raw data/DHS/KEIR72DT/w.csv", "plain", None, 2019, ""),
        ("peru.csv", "plain", None, 2019, ""),
        ("Peru/peru_women_JM.csv", "plain", None, 2019, "Peru"),
        ("Peru/from Maria/w.csv", "plain", None, 2019, "Peru"),
        ("Serbia/Roma/wm.sav", "mics", None, 2019, "Serbia (Roma Settlements)"),
        ("Kenya/Kisumu County/wm.sav", "mics", None, 2019, "Kenya (Kisumu County)"),
        ("Nigeria/Kano MICS5 Datasets.zip", "mics", None, 2016, "Nigeria (Kano)"),
        ("Sudan/Copy of South Sudan MICS4 (1).zip", "mics", None, 2010, "South Sudan"),
        ("Thailand 17 Provinces MICS6 Datasets.zip", "mics", None, 2019, "Thailand (17 Provinces)"),
        ("United Republic of Tanzania.zip", "mics", None, 2019, "Tanzania"),
        ("Kenya (from Amina)/KEIR42DT.ZIP", "dhs", "KE4", 2003, "Kenya"),
        ("Kenya/KEIR42DT.ZIP", "dhs", "IA3", 1999, "India (Kerala)"),
        ("KEIR42FL.CSV", "dhs", None, 1999, "India (Kerala)"),
        ("TRIR41FL.CSV", "dhs", None, 1998, "Türkiye"),
        ("GOIR23DT.ZIP", "dhs", "IA2", 1992, "India (Goa)"),
        ("Brazil/renamed.dta", "dhs", "BR2", 1991, "Brazil (Northeast)"),
        ("DRIR6BDT.ZIP", "dhs", "DR6", 2013, "Dominican Republic (Bateyes)"),
        ("fjsr01.dat", "wfs", None, 1974, "Fiji"),
        ("DRSR02.DAT", "wfs", None, 1975, "Dominican Republic"),
    ],
)
def test_what_a_path_and_its_data_say(path, layout, label, year, place):
    *folders, file = path.split("/")
    assert place_of(Clues(folders, file, "", layout, label, year), CountryKey()).place.name == place


def test_the_data_name_a_country():
    labels = {"IA7": "India", "NI6": "Niger", "NP1996DHS": "Nepal", "ZZ6": "ZZ"}
    assert {label: countries.in_data("dhs", label) for label in labels} == labels
    assert [countries.in_data("ipums", label) for label in ("India 2005", "401")] == ["India", "Afghanistan"]


def test_a_part_of_a_country_has_a_series_of_its_own():
    mics_zip(FOLDER / "Serbia/Serbia MICS6 Datasets.zip", women(2019, 1))
    mics_zip(FOLDER / "Serbia/Serbia (Roma Settlements) MICS6 Datasets.zip", women(2019, 2))
    downloads.mics(FOLDER / "Serbia (Roma Settlements) 2014 MICS_Datasets", women(2014, 3))
    dhs(FOLDER / "one region.dta", women(2014, 2).filter(region=1), "KE6")
    table = refreshed()
    roma = "Serbia (Roma Settlements)"
    assert places() == {
        "Serbia-2019": ("Serbia", None),
        "Serbia-Roma-Settlements-2014": (roma, "Serbia-Roma-Settlements-series"),
        "Serbia-Roma-Settlements-2019": (roma, "Serbia-Roma-Settlements-series"),
        "Serbia-Roma-Settlements-series": (roma, None),
        "Kenya-Coast-2014": ("Kenya (Coast)", None),
    }
    assert {row["country"] for row in catalog().values()} == {"Serbia", "Kenya"}
    assert "in the region 'Coast'" in note(table, "one region.dta")


def test_a_state_gives_way_to_its_national_file_even_while_that_fails():
    dhs(FOLDER / "KEIR42DT.ZIP", women(1999, 1).head(100), "IA3")
    assert changed(refreshed()) == {"India-Kerala-1999": "published"}
    national = dhs(FOLDER / "IAIR42DT.ZIP", women(1999, 1), "IA3")
    dhs(FOLDER / "GOIR42DT.ZIP", women(1999, 1).tail(15), "IA3")
    table = refreshed()
    assert changed(table) == {"India-1999": "published", "India-Kerala-1999": "removed"}
    assert note(table, "GOIR42") == "one state of the survey in IAIR42DT.ZIP"
    national.write_text("<html>Log in</html>")
    assert changed(refreshed()) == {"India-1999": "failed"}


def test_files_that_were_lost_or_failed_for_their_names():
    downloads.wfs(FOLDER / "cosr02.dat", women(1976, 1))
    dhs(FOLDER / "MWIR7ADT.ZIP", women(2015, 2), "MW7")
    dhs(FOLDER / "MWIR7HDT.ZIP", women(2015, 2).head(299), "MW7")
    saved(FOLDER / "somewhere.csv", women(2010, 1))
    downloads.zipped(FOLDER / "KEIR52.ZIP", {"KEIR52.DAT": "  1  2 REC01 5", "KEIR52.DCF": "[Dictionary]"})
    mics_zip(FOLDER / "Cuba MICS6 Datasets.zip", women(2019, 1), with_births=False)
    hers = downloads.as_dhs(women(2005, 1), "CI5")
    saved(FOLDER / "CIIR51FL.DTA", hers.drop(pl.selectors.starts_with("b3_")))
    saved(FOLDER / "CIIR61FL.CSV", hers.with_columns(pl.selectors.starts_with("b3_") * None))
    (FOLDER / "KESR72DT.ZIP").write_text("Siblings.")
    table = refreshed()
    assert changed(table) == dict.fromkeys(["Colombia-1976", "Malawi-2015", "somewhere"], "published")
    reasons = {"MWIR7H": "earlier release of MWIR7A", "somewhere": "no country", "KEIR52": "hierarchical"}
    reasons |= {"KESR": "siblings", **dict.fromkeys(["Cuba", "CIIR51", "CIIR61"], "no birth history")}
    assert [name for name, reason in reasons.items() if reason not in note(table, name)] == []
    assert places()["somewhere"] == ("somewhere", None) and catalog()["somewhere"]["country"] is None


def test_a_series_takes_odd_rounds_and_the_groupings_that_they_share():
    (FOLDER / "defaults.toml").write_text(f'{BRIEF}by = ["region", "residence"]\n[recode.region]\nSea = ["Coast"]')
    dhs(FOLDER / "KEIR52DT.ZIP", women(2008, 1), "KE5")
    wives = downloads.as_dhs(women(2014, 2).drop_nulls("married"), "KE6").with_columns(v020=1)
    saved(FOLDER / "KEIR72FL.DTA", wives.drop("v024"), {"v025": {1: "urban", 2: "rural"}})
    table = refreshed()
    assert {series for _, series in places().values()} == {"Kenya-series", None} and len(changed(table)) == 3
    assert [groupings(name) for name in places()] == [{"residence"}, {"region", "residence"}, {"residence"}]
    assert "no estimates by region, for lack of that in its file" in note(table, "KEIR72FL")
    assert "no estimates by region, for lack of that in Kenya-2014" in note(table, "the series")


def test_codes_that_change_between_rounds_are_not_pooled():
    (FOLDER / "defaults.toml").write_text(f'{BRIEF}by = "education"')
    for year in (2002, 2007):
        hers, pregnancies = downloads.as_nsfg(women(year, year))
        saved(FOLDER / f"{year}FemResp.csv", hers), saved(FOLDER / f"{year}FemPreg.csv", pregnancies)
    assert "no estimates by education: there are codes without labels" in note(refreshed(), "the series")
    assert (groupings("United-States-2002"), groupings("United-States-series")) == ({"education"}, set())


def test_survey_files_state_places_and_a_place_has_one_series():
    dhs(FOLDER / "KEIR52DT.ZIP", women(2008, 1), "KE5")
    dhs(FOLDER / "KEIR72DT.ZIP", women(2014, 2), "KE6")
    saved(FOLDER / "site.csv", women(2010, 1))
    (FOLDER / "site.toml").write_text('source = "site.csv"\ncountry = "kenya"\nplace = "Kilifi"')
    (FOLDER / "mine.toml").write_text('pool = ["KEIR*"]\npool_weights = "equal"')
    refreshed(discover=True)
    rounds = dict.fromkeys(["Kenya-2008", "Kenya-2014"], ("Kenya", "Kenya-series"))
    others = {"site": ("Kenya (Kilifi)", None), "mine": ("Kenya (mine)", None)}
    assert places() == {**rounds, **others, "Kenya-series": ("Kenya", None)}

    (FOLDER / "mine.toml").write_text('pool = ["KEIR*"]\npool_weights = "equal"\nplace = "Kenya"')
    assert changed(refreshed(discover=True)) == {"Kenya-series": "removed"}
    wanted = {**dict.fromkeys(rounds, ("Kenya", "mine")), **others, "mine": ("Kenya", None)}
    assert places() == wanted
    (FOLDER / "mine.toml").write_text("pool = [")
    assert changed(refreshed(discover=True)) == {"mine": "failed"} and places() == wanted


def test_surveys_of_one_file_and_the_same_months_keep_to_their_own_series():
    samples = {45404: women(2008, 1), 45405: women(2014, 2), 80006: women(2014, 3)}
    tables = [downloads.as_ipums(rows, sample) for sample, rows in samples.items()]
    saved(FOLDER / "idhs.csv", pl.concat(tables, how="diagonal"))
    refreshed()
    assert places()["Uganda-2014"] == ("Uganda", None) and places()["Malawi-2014"] == ("Malawi", "Malawi-series")


def test_two_folders_with_one_place_give_it_one_series():
    dhs(FOLDER / "KEIR52DT.ZIP", women(2008, 1), "KE5")
    dhs(FOLDER / "KEIR72DT.ZIP", women(2014, 2), "KE6")
    shutil.copytree(FOLDER, "other")
    for folder in (FOLDER, Path("other"), FOLDER, Path("other")):
        refreshed(folder=folder)
    assert {name: place for name, (place, _) in places().items() if "series" in name} == {
        "Kenya-series": "Kenya",
        "Kenya-series-2": "Kenya (Kenya-series-2)",
    }


def test_a_catalogue_without_places_keeps_its_names_but_where_a_place_was_wrong():
    """Release 0.5.0 had no column `place` and no entries, and knew none of these names."""
    names = {"Serbia/a.zip": "Serbia/Serbia MICS6.zip", "Serbia/b.zip": "Serbia/Serbia (Roma Settlements) MICS6.zip"}
    for seed, path in enumerate(names, start=1):
        downloads.zipped(FOLDER / path, downloads.mics_members(women(2019, seed)))
    downloads.zipped(FOLDER / "c.zip", downloads.mics_members(women(2014, 3)))
    refreshed()
    names["c.zip"] = "Malawi MICS6 SPSS.zip"
    for old, new in names.items():
        (FOLDER / old).rename(FOLDER / new)
    earlier = pl.read_parquet(OUT / "catalog.parquet").drop("place").with_columns(pl.col("source").replace(names))
    earlier.write_parquet(OUT / "catalog.parquet")
    for entry in OUT.glob("*/entry.json"):
        entry.unlink()

    table = refreshed()
    moved = {"Serbia-2019-2": "removed", "Serbia-series": "removed", "Serbia-Roma-Settlements-2019": "published"}
    assert changed(table) == moved and places()["c"] == ("Malawi", None)
    assert catalog()["Serbia-2019-2"]["place"] == "Serbia (Roma Settlements)"
    notes = dict(table["name", "note"].iter_rows())
    assert "describes Serbia (Roma Settlements), not Serbia, and is now Serbia-Roma" in notes["Serbia-2019-2"]
    assert "Its place is now Malawi" in notes["c"] and changed(refreshed()) == {}
