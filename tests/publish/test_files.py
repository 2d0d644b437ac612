"""Choosing rows, writing them to files, and taking frames from pandas."""

import codecs
import tomllib
from pathlib import Path

import frictionless
import pandas as pd
import polars as pl
import pytest
from support import assert_same_estimates, run_for

import parityflow


def test_show_keeps_the_rows_asked_for(cli, awkward):
    conditions = ["group==1+1", "method=parity,age", "first_year=2015", "partial=False"]
    shown = cli("show", awkward.path, "tfr", "--csv", *(f"--where={one}" for one in conditions))
    rows = awkward.tfr.filter(pl.col("method").is_in(["parity", "age"]), group="=1+1", first_year=2015, partial=False)
    assert pl.read_csv(shown.out.encode())["tfr"].to_list() == rows["tfr"].to_list() != []


@pytest.mark.parametrize(
    ("condition", "said"),
    [("rural", "COLUMN=VALUE"), ("grop=rural", "'group'?"), ("group=rurl", "'rural'?"), ("last_year=x", "numbers")],
)
def test_a_wrong_condition_is_refused(condition, said, cli, clean):
    refused = cli("show", clean.path, "tfr", "--where", condition)
    assert (refused.code, refused.out) == (2, "") and said in refused.err


def test_to_writes_what_would_be_printed_and_excel_adds_its_mark(cli, clean):
    printed = cli("show", clean.path, "tfr", "--csv").out.encode()
    cli("show", clean.path, "tfr", "--csv", "--to", "plain.csv")
    cli("show", clean.path, "tfr", "--excel", "--to", "marked.csv")
    folder = cli("export", clean.path, "--to", "csv", "--table", "tfr", "--excel").out.strip()
    assert Path("plain.csv").read_bytes() == printed
    assert Path("marked.csv").read_bytes() == Path(folder, "tfr.csv").read_bytes() == codecs.BOM_UTF8 + printed
    assert "never change" in cli("show", clean.path, "tfr", "--to", clean.path / "tfr.csv").err


def test_inspect_writes_a_survey_file_but_never_over_one(cli, women):
    women.rename({"region": "région"}).write_csv("women.csv")
    command = ["inspect", "women.csv", "--by", "région", "--toml", "--to", "survey.toml"]
    assert [cli(*command).code, cli(*command).code] == [0, 2]
    assert tomllib.loads(Path("survey.toml").read_text(encoding="utf-8"))["by"] == ["région"]


def test_frictionless_validates_every_table(women):
    result = parityflow.run(women.head(200), by="all", period=5, first_year=2015, no_report=True)
    report = frictionless.validate(str(result.path / "datapackage.json"))
    assert report.flatten(["type", "note"]) == [] and len(report.tasks) == len(result.tables)


def test_a_pandas_frame_keeps_its_categories_in_their_order(women, clean):
    frame = women.to_pandas()
    frame["residence"] = pd.Categorical(frame["residence"], ["urban", "unused", "rural"])
    frame["born"] = frame["born"].astype("category")
    frame[7] = [1, "mixed", None] * 200
    result = run_for("tfr", frame, by="residence", period=5)
    assert result.tfr["group"].unique(maintain_order=True).to_list() == ["all", "urban", "rural"]
    latest = {"group": "rural", "first_year": 2015, "last_year": 2019}
    assert result.tfr.filter(**latest)["tfr"].to_list() == pytest.approx(clean.tfr.filter(**latest)["tfr"].to_list())


def test_a_dhs_file_read_by_pandas_gives_the_numbers_of_the_file(real, dhs_result):
    frame = pd.read_stata(real("dhs/ZZIR62FL.DTA"))
    assert_same_estimates(run_for("pprs,components,tfr", frame, se="linearised"), dhs_result)


def test_dates_whose_codes_pandas_turned_into_labels_give_the_numbers_of_the_file(real):
    path, options = real("wfs/cofertx.dta"), {"by": "residence", "period": 5, "tables": "pprs,tfr", "no_report": True}
    frame = pd.read_stata(path)
    assert "No birth" in frame["b012"].cat.categories
    found, expected = parityflow.run(frame, **options), parityflow.run(path, **options)
    assert found.pprs.equals(expected.pprs) and found.tfr.equals(expected.tfr)
