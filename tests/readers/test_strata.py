"""The strata of the DHS surveys in which v022 is something else."""

import csv
from pathlib import Path

import polars as pl
import pytest
from downloads import as_dhs, women

from parityflow.flows.job import plan
from parityflow.flows.steps import stage
from parityflow.readers import staging
from parityflow.readers.histories.columns import dhs_strata


def read(v000, year=2003, toml="", without=(), **columns):
    """v022 pairs the twelve clusters, v023 has three values, and v024 by v025 has four."""
    paired = {"v022": (pl.col("v021") - 1) // 2, "v023": pl.col("v021") % 3, "v101": "v024", "v102": "v025"}
    code = pl.lit(v000) if isinstance(v000, str) else v000
    as_dhs(women(year, 1), "").with_columns(**paired | columns, v000=code).drop(without).write_csv("women.csv")
    Path("survey.toml").write_text(f'source = "women.csv"\n{toml}')
    return [staging.survey(path) for path in stage(plan(Path("survey.toml"), {}))]


@pytest.mark.parametrize(
    ("v000", "year", "without", "stratum", "strata"),
    [
        ("KE7", 2014, (), "v022", 6),
        ("KE3", 1998, (), "v023", 3),
        ("CO4", 2004, (), "v024+v025", 4),
        ("KE", 1989, ("v022", "v023", "v024", "v025"), "v101+v102", 4),
    ],
)
def test_the_listed_strata_are_used_and_named(v000, year, without, stratum, strata):
    [survey] = read(v000, year, without=without)
    assert (survey.design.stratum, len(survey.design.clusters_by_stratum)) == (stratum, strata)
    assert survey.mapping["columns"]["stratum"] == stratum
    assert any(f"'{stratum}', which DHS lists for {v000}" in note for note in survey.notes) == (stratum != "v022")


def test_each_survey_of_a_file_has_its_own_rule():
    code = pl.when(pl.col("v021") <= 6).then(pl.lit("KE3")).otherwise(pl.lit("KE7"))
    assert [survey.design.stratum for survey in read(code)] == ["v023", "v022"]


def test_a_survey_file_overrides_the_list():
    [survey] = read("KE3", toml='[columns]\nstratum = "v022"')
    assert survey.design.stratum == "v022"


@pytest.mark.parametrize(
    ("change", "problem"),
    [({"without": ["v023"]}, "lacks"), ({"v023": None}, "empty"), ({"v023": pl.col("caseid") % 2}, "cuts through")],
)
def test_listed_strata_that_cannot_be_used_are_a_caution(change, problem):
    [survey] = read("KE3", **change)
    [said] = [notice.text for notice in survey.notices if notice.code == "listed_strata_unusable"]
    assert survey.design.stratum == "v022" and problem in said


def test_the_table_gives_what_dhs_listed(real):
    with real("names/dhs-strata.csv").open() as file:
        rows = list(csv.DictReader(file))

    def fits(row, year):
        first, _, last = row["years"].partition("-")
        return not row["years"] or int(first or 0) <= year <= int(last or first)

    for code in {row["v000"] for row in rows}:
        for year in range(1985, 2021):
            wanted = [None, *(row["strata"] for row in rows if row["v000"] == code and fits(row, year))][-1]
            assert dhs_strata.listed(code, year) == wanted, (code, year)
