"""`project RUN`, with the births that the run has counted."""

import numpy as np
import polars as pl
import pytest
from model_support import US_1970, refusal, table, wide
from populations import population, under

import parityflow

# The simulated women are one sex, so the scale of their children is that of boys and girls together.
GIRLS = 1 / 2.05


@pytest.fixture(scope="module")
def everyone():
    return population("constant", 30_000, seed=4, growth=0.03)


@pytest.fixture(scope="module")
def run(everyone, tmp_path_factory):
    tables = ["entries", "rates", "pprs", "asfr"]
    out = tmp_path_factory.mktemp("projected")
    return parityflow.run(under(everyone, 50), out=out, tables=tables, se="none", no_report=True).path


def test_a_survey_projects_as_the_full_register_of_its_population_does(cli, everyone, run):
    """The register also has the births to women over 49, which the survey must allow for."""
    dates = everyone.select(r"^birth_\d+$").to_numpy()
    years = np.arange(1965, 2020)
    by_order = np.array([((dates - 1) // 12 + 1900 == year).sum(axis=0) for year in years], float)
    by_order = np.column_stack([by_order[:, :7], by_order[:, 7:].sum(axis=1)])
    # Before 2005 the cohorts are the women themselves.
    born = np.array([((everyone["born"] - 1) // 12 + 1900 == year).sum() for year in years]) / GIRLS
    early = years < 2005
    by_order[early, -1] += (born - by_order.sum(axis=1))[early].clip(min=0)
    by_order[early] *= (born / by_order.sum(axis=1))[early, None].clip(max=1)
    register = table(cli, "project", run, wide("births.csv", 1965, by_order, "+"), "--years", 25, "--backcast", 0)
    alone = table(cli, "project", run, "--years", 25)
    assert alone["year"].to_list() == list(range(2020, 2045))
    assert (alone["total"] / register["total"]).to_numpy() == pytest.approx(1, abs=0.015)


def test_it_says_what_it_is_and_follows_a_scenario(cli, run):
    said = cli("project", run, "--years", 3).err
    assert "scenario at fixed rates" in said and "not a forecast" in said and "--backcast" not in said
    fewer, same = (table(cli, "project", run, "--years", 1, *more) for more in (["--fewer", "0.5,1"], []))
    assert fewer["order_1"].item() == pytest.approx(same["order_1"].item() / 2)
    assert table(cli, "project", run, "--years", 1, "--year", 2015)["year"].item() == 2016


def test_what_has_no_births_of_its_own_is_refused(cli, run, women):
    assert "only a run has its own past births" in refusal(cli, "project", US_1970, "--years", 5)
    assert "--backcast is for a file" in refusal(cli, "project", run, "--years", 5, "--backcast", 0)
    assert "--year must be from" in refusal(cli, "project", run, "--years", 5, "--year", 2020)
    panel = women.with_columns(observed_from=pl.col("interviewed") - 200)
    assert "part of their lives" in refusal(cli, "project", parityflow.run(panel, no_report=True).path, "--years", 5)
