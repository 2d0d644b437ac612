"""The printed chapter of a survey's report, and the bridge from its TFR to the estimate."""

import re
from decimal import Decimal
from pathlib import Path

import docx
import openpyxl
import polars as pl
import pytest
from support import ROOT, run_for

import parityflow
from parityflow import InputError

TITLES = [
    "Current fertility",
    "Fertility by background characteristics",
    "Trends in age-specific fertility rates",
    "Children ever born",
    "Birth intervals",
    "Age at first birth",
    "Median age at first birth",
    "Teenage motherhood",
    "Sampling errors",
]


def written(result, name, **options):
    result.write_table(name, "t.md", **options)
    return Path("t.md").read_text(encoding="utf-8").replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")


def cells(text):
    lines = (re.sub("[ᵃᵇᶜᵈᵉ]", "", line) for line in text.splitlines() if line.startswith("| "))
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def test_the_chapter_prints_the_model_reports_figures_in_its_order(dhs_result):
    parts = re.split(r"\*\*Table \d\. (.*)\*\*", written(dhs_result, "survey_report"))
    assert parts[1::2] == TITLES
    tables = [{line[0]: " ".join(line[1:]) for line in cells(part)} for part in parts[2::2]]
    assert tables[0]["Age group"] == "Urban Rural Total" and tables[0]["GFR"] == "119 200 163"
    assert tables[1]["region 3"] == "3.1 4.4" and tables[2]["40-44"] == "73 126 n/a n/a"
    assert tables[3]["Total"] == "26.5 15.0 12.8 10.8 10.0 8.6 5.9 4.3 2.7 1.7 1.7 8,348 2.77"
    assert tables[4]["All women"] == "4.5 11.8 33.5 21.8 11.6 16.8 4,608 36.1"
    assert tables[5]["25-49"].startswith("9.8 36.6 55.1 70.9 85.2") and tables[5]["15-19"].count("n/a") == 5
    assert tables[6]["urban"].startswith("19.8") and tables[7]["rural"].startswith("28.6")
    assert "may be misreported" in parts[6] and "lacks the older women" in parts[6]


def test_every_format_holds_each_table(clean):
    for ending in ("docx", "xlsx", "tex"):
        clean.write_table("survey_report", f"t.{ending}", group="region 1")
    assert len(docx.Document("t.docx").tables) == len(TITLES)
    assert [sheet["A1"].value.split(". ")[1] for sheet in openpyxl.load_workbook("t.xlsx")] == TITLES
    assert re.findall(r"\\caption\{(.*)\}", Path("t.tex").read_text(encoding="utf-8")) == TITLES


def test_a_chapter_says_what_it_leaves_out_and_a_bridge_why_it_cannot_start(women):
    mothers = run_for("survey_report,estimates", women.drop_nulls("birth_1"), by="all")
    text = written(mothers, "survey_report")
    assert re.findall(r"(?m)^\*\*(.*)\*\*", text) == ["Birth intervals"]
    assert re.search("Left out of this chapter: current fertility, .* teenage motherhood. The file holds mothers", text)
    with pytest.raises(InputError, match=r"to start from\. The file holds mothers only"):
        written(mothers, "bridge")


@pytest.mark.parametrize("name", ["survey_report", "bridge"])
def test_a_version_of_an_earlier_release_is_told_to_run_again(name):
    with pytest.raises(InputError, match=r"no table 'survey_report'\. Run the survey again"):
        written(parityflow.load(ROOT / "tests" / "stored" / "0.5.0" / "simulated"), name)


def test_the_report_has_no_basis_to_choose(clean):
    with pytest.raises(InputError, match="takes no --basis"):
        written(clean, "survey_report", basis="plain")


def bridge(result, **options):
    """Each line's name and TFR, once they are seen to add up."""
    _, _, first, *steps, last = cells(written(result, "bridge", **options))
    level = Decimal(first[2])
    for _, change, after, *_ in steps:
        level += Decimal(change)
        assert level == Decimal(after)
    assert Decimal(last[1]) == sum(Decimal(step[1]) for step in steps) and Decimal(last[2]) == level
    return [(line[0], line[2]) for line in (first, *steps)]


def test_the_bridge_passes_through_the_published_tables(dhs_result):
    latest = {"group": "rural", "first_year": 2010, "last_year": 2014}
    [(estimate, adjustment)] = dhs_result.estimates.filter(**latest, measure="tfr")["estimate", "adjustment"].rows()
    levels = [
        dhs_result.survey_report.filter(group="rural", indicator="tfr")["value"].item(),
        dhs_result.tfr.filter(**latest, method="age")["tfr"].item(),
        dhs_result.tfr.filter(**latest, method="parity_open")["tfr"].item(),
        dhs_result.corrected_tfr.filter(**latest, method="parity_open")["tfr"].item(),
        estimate - adjustment,
        estimate,
    ]
    names, printed = zip(*bridge(dhs_result, group="rural"), strict=True)
    assert list(printed) == [f"{level:.2f}" for level in levels]
    assert [name.split()[1].rstrip(":") for name in names[1:]] == [
        "period",
        "measure",
        "correction",
        "smoothing",
        "allowance",
    ]


@pytest.mark.parametrize(
    ("options", "table", "method", "last_step"),
    [
        ({"basis": "plain", "measure": "tfr_by_age"}, "tfr", "age", "The period"),
        ({"basis": "corrected", "measure": "parity"}, "corrected_tfr", "parity", "The correction"),
    ],
)
def test_a_bridge_to_another_basis_stops_there(options, table, method, last_step, dhs_result):
    end = dhs_result.table(table).filter(group="all", method=method, first_year=2010, last_year=2014)["tfr"].item()
    name, level = bridge(dhs_result, **options)[-1]
    assert name.startswith(last_step) and level == f"{end:.2f}"


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"period": 1}, "The period: 2015-2019; the measure"),
        ({"clock": "interview"}, "The period: years -5 to -1"),
        ({"to_age": 40}, "The period: 2015-2019; the measure"),
        ({"methods": "age", "to_age": 40}, "and ages under 40"),
        ({"tables": "survey_report,estimates"}, "lost dates; the smoothing"),
        ({"pool": True}, "from all the pool's surveys"),
    ],
)
def test_the_steps_of_an_unusual_run_add_up_to_its_estimate(settings, said, women):
    dates = pl.col("born", "interviewed", "married", r"^birth_\d+$")
    source = [women, women.head(500).with_columns(dates - 30)] if settings.pop("pool", False) else women
    usual = {"tables": "survey_report,estimates,tfr,corrected_tfr", "by": "all", "se": "none", "no_report": True}
    result = parityflow.run(source, **usual | settings)
    steps = bridge(result)
    rows = result.estimates.filter(measure="tfr_by_age" if "methods" in settings else "tfr", years=5)
    assert steps[-1][1] == f"{rows['estimate'][-1]:.2f}" and any(said in name for name, _ in steps)
