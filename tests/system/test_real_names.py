"""Every real name of a DHS or MICS download, through a search. Only the reading of its women is stood in for."""

import csv
import re
from pathlib import Path

import pytest
from downloads import zipped
from folders import FOLDER, OUT

from parityflow import config
from parityflow.flows.discovery import search
from parityflow.flows.discovery.facts import Facts
from parityflow.flows.discovery.found import Found
from parityflow.flows.discovery.likeness import Sample
from parityflow.flows.refreshing.folder import folder_at
from parityflow.flows.refreshing.ledger import ledger_at
from parityflow.flows.refreshing.naming import identified
from parityflow.flows.refreshing.workers import Workers

INDIA_1998 = "156"
DHS_PARTS = {"40": "Brazil (Northeast)", "8": "Nigeria (Ondo State)"}
DHS_PARTS |= dict.fromkeys(["331", "490"], "Dominican Republic (Bateyes)")
# What is left of a name without its year and its family, where that is not the place's name.
MICS_SPELLINGS = {
    "Congo DR": "Democratic Republic of the Congo",
    "Congo, Democratic Republic of": "Democratic Republic of the Congo",
    "DRCongo": "Democratic Republic of the Congo",
    "Cote d'Ivoire": "Côte d'Ivoire",
    "Guinea Bissau": "Guinea-Bissau",
    "Kosovo (UNSCR 1244)": "Kosovo",
    "Kosovo (UNSCR 1244) (Roma, Ashkali and Egyptian Communities)": "Kosovo (Roma, Ashkali and Egyptian Communities)",
    "Kosovo (UNSCR 1244) (Roma, Ashkali, and Egyptian Communities)": "Kosovo (Roma, Ashkali and Egyptian Communities)",
    "Kyrgyzstan": "Kyrgyz Republic",
    "Lao": "Laos",
    "Lao PDR": "Laos",
    "Macedonia": "North Macedonia",
    "Macedonia (Roma Settlements)": "North Macedonia (Roma Settlements)",
    "Republic of North Macedonia": "North Macedonia",
    "Republic of North Macedonia (Roma Settlements)": "North Macedonia (Roma Settlements)",
    "Pakistan Punjab": "Pakistan (Punjab)",
    "Pakistan Sindh": "Pakistan (Sindh)",
    "Sao Tome and Principle": "Sao Tome and Principe",
    "Swaziland": "Eswatini",
    "Syrian Arab Republic": "Syria",
    "Thailand Bangkok": "Thailand (Bangkok)",
    "Thailand 14 Provinces": "Thailand (14 Provinces)",
    "The Gambia": "Gambia",
    "The-Gambia": "Gambia",
    "Viet Nam": "Vietnam",
}


@pytest.fixture
def searched(monkeypatch):
    def search_with(surveys):
        """`surveys` has the layout, the label, the year and a number for the women of each file."""

        def facts_of(job):
            layout, label, year, women = surveys[job.label]
            fieldwork = f"{year}-03", f"{year}-08"
            return [Facts(layout=layout, label=label, fieldwork=fieldwork, women=1000, sample=Sample(digest=women))]

        monkeypatch.setattr(search, "facts_of", facts_of)
        folder = folder_at(FOLDER, OUT, True)
        found = identified(search.search(folder, Found(), Workers()), ledger_at(OUT, folder))
        assert not found.failures
        return {item.source: item for item in found.items}, {one.source: one.outcome.reason for one in found.unused}

    return search_with


def test_every_name_of_a_dhs_download(real, searched):
    with real("names/dhs.csv").open() as file:
        rows = {f"{row['listed_in']}/{row['file']}": row for row in csv.DictReader(file)}
    surveys = {}
    for number, (path, row) in enumerate(rows.items()):
        name, survey = row["file"].upper(), row["survey_number"]
        zipped(FOLDER / path, {f"{name[:6]}FL.CSV": "v000,v008,v011,b3_01\n"})
        # The list has no year for some, and then only their order counts.
        year = 1999 if survey == INDIA_1998 else int(row["year"][:4] or 3000 + int(survey))
        surveys[path] = "dhs", "IA3" if survey == INDIA_1998 else name[:2] + name[4].strip("0"), year, number
    used, others = searched(surveys)

    latest = {row["survey_number"]: path for path, row in sorted(rows.items())} | {INDIA_1998: "2021/IAIR42DT.zip"}
    assert sorted(rows[path]["survey_number"] for path in used) == sorted(latest)
    for path, row in rows.items():
        survey, newest = row["survey_number"], latest[row["survey_number"]]
        is_same_release = row["file"].upper() == Path(newest).name.upper()
        if path in used:
            country = config.read("countries").get(row["file"][:2], {"name": "Nigeria"})["name"]
            place = DHS_PARTS.get(survey, country)
            assert is_same_release and (used[path].place.country, used[path].place.name) == (country, place)
            # Uganda had two surveys in 2011.
            second = "-2" if survey == "373" else ""
            assert used[path].name == re.sub(r"\W+", "-", f"{place} {surveys[path][2]}") + second
        else:
            kind = "the same survey as" if is_same_release else "an earlier release of"
            [better] = [other for other in used if rows[other]["survey_number"] == survey]
            assert others[path].startswith(f"{'one state of the survey in' if survey == INDIA_1998 else kind} {better}")


@pytest.mark.parametrize("as_downloaded", [True, False], ids=["zipped", "unzipped"])
def test_every_name_of_a_mics_download(real, searched, as_downloaded):
    tables = {"wm.csv": "hh1,hh2,ln,wdob,wdoi\n", "bh.csv": "hh1,hh2,ln,bh4c\n"}
    surveys, wanted = {}, {}
    for number, name in enumerate(real("names/mics.txt").read_text(encoding="utf-8").splitlines()):
        path = name if as_downloaded else f"{name[:-4]}/wm.csv"
        if as_downloaded:
            zipped(FOLDER / name, tables)
        for table, text in () if as_downloaded else tables.items():
            (FOLDER / name[:-4]).mkdir(parents=True, exist_ok=True)
            (FOLDER / name[:-4] / table).write_text(text)
        # Every survey has the same months, so that none is told from another by them.
        surveys[path] = "mics", None, 2015, number
        place = re.split(r"[ -]?(?:MICS|19|20)", name.removeprefix("MICS6 ").replace("_", " "))[0]
        wanted[path] = MICS_SPELLINGS.get(place, place.removesuffix(" Datasets.zip"))
    used, others = searched(surveys)
    assert {path: item.place.name for path, item in used.items()} == wanted and others == {}
    assert all(item.place.is_known and item.place.name.startswith(item.place.country) for item in used.values())
    assert not any(item.doubt for item in used.values()) and len({item.name for item in used.values()}) == len(wanted)
