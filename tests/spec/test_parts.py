"""A sum is the same however it is taken: by a table or a hash, whole or in parts, in memory or through files."""

from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
import quick
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from support import assert_same_estimates, run_in_parts

import parityflow
from parityflow.flows.job import plan
from parityflow.flows.steps import stage
from parityflow.readers import staging
from parityflow.schemas.options import Settings
from parityflow.schemas.tables import TABLES
from parityflow.transforms.estimate import estimate
from parityflow.transforms.variance.design import covariance
from parityflow.transforms.variance.exposure import PatternCounts


@st.composite
def patterns(draw):
    """Near values are numbered through a table of their crosses, and far ones by hashing."""
    rows = draw(st.integers(0, 30))
    columns = {"owner": draw(st.lists(st.integers(0, 2), min_size=rows, max_size=rows))}
    for name in "abc":
        low, spread = draw(st.sampled_from([0, -40, 2**30])), draw(st.sampled_from([0, 3, 10**6]))
        columns[name] = draw(st.lists(st.integers(low, low + spread), min_size=rows, max_size=rows))
    return pl.DataFrame(columns, dict.fromkeys(columns, pl.Int32))


@given(patterns())
def test_totals_by_pattern_equal_adding_record_by_record(records):
    def events_and_exposure(lines):
        return lines.with_columns(row=pl.col("a") % 2, segment=pl.col("b") % 3, events=1, exposure=pl.col("c") % 7)

    expected = np.zeros((3, 2, 2, 3))
    for weight, (owner, a, b, c) in enumerate(records.rows()):
        expected[owner, a % 2, :, b % 3] += [weight, weight * (c % 7)]
    counts = PatternCounts(records.drop("owner"), records["owner"].to_numpy(), events_and_exposure, (3, 2, 3))
    assert (counts.totals(np.arange(records.height)).of_owners(0, 3).toarray() == expected.reshape(3, -1)).all()


def test_the_covariance_of_two_estimates_gives_the_variance_of_their_difference():
    terms, stratum, sizes = (
        np.random.default_rng(0).normal(size=(6, 2)),
        np.array([0, 0, 0, 1, 1, 2]),
        np.array([4, 2, 1]),
    )
    difference = np.append(terms[:, 0] - terms[:, 1], 0)
    by_hand = 4 * difference[[0, 1, 2, 6]].var(ddof=1) + 2 * difference[3:5].var(ddof=1) + difference[5] ** 2
    assert np.array([1, -1]) @ covariance(terms, stratum, sizes) @ np.array([1, -1]) == pytest.approx(by_hand)


def test_estimate_in_memory_gives_the_tables_of_a_run(women, clean):
    women.write_parquet("women.parquet")
    job = plan(Path("women.parquet"), {})
    [path] = stage(job)
    tables = estimate(staging.women(path).collect(), staging.survey(path), job.settings)
    assert_same_estimates(SimpleNamespace(table=tables.get), clean, TABLES)


@pytest.mark.parametrize(("by", "se"), [("region", "none"), ("stratum", "linearised"), ("parish", "linearised")])
def test_every_table_is_the_same_in_parts(women, tmp_path, monkeypatch, by, se):
    """Groups that lie within a part, and groups that cut across parts and clusters, with all-women factors."""
    married = women.drop_nulls("married").with_columns(parish=pl.col("id") % 3, factor=1 + pl.col("id") % 4 / 2)
    married.write_parquet("married.parquet")
    survey = tmp_path / "married.toml"
    survey.write_text(f'source = "married.parquet"\nby = "{by}"\n[factors]\nall = "factor"')
    options = {"se": se, "period": 5, "first_year": 2010, "no_report": True}
    monkeypatch.setattr(pl, "thread_pool_size", lambda: 3)
    in_parts = run_in_parts(survey, 3, **options, name="parts")
    monkeypatch.setattr(pl, "thread_pool_size", lambda: 1)
    assert_same_estimates(in_parts, parityflow.run(survey, **options), TABLES)


def test_many_copies_of_each_woman_change_no_rate_or_error(women):
    few = women.head(300).with_columns(cluster=pl.col("id") % 3, stratum=0).drop("id")
    compared = {
        "pprs": ["ppr", "se"],
        "tfr": ["tfr", "se"],
        "asfr": ["asfr", "se"],
        "age_parity_duration_rates": ["q"],
        "intervals": ["quantum", "quantum_se", "trimean"],
    }
    options = {"by": "all", "period": 5, "first_year": 2015, "tables": list(compared), "no_report": True}
    one, many = (parityflow.run(pl.concat([few] * copies), **options) for copies in (1, 400))
    for table, columns in compared.items():
        assert_frame_equal(one.table(table).select(columns), many.table(table).select(columns), rel_tol=0, abs_tol=1e-9)
    assert (many.intervals["intervals"] == 400 * one.intervals["intervals"]).all()


@pytest.fixture(scope="module")
def asked_for(women):
    sample = quick.staged(women, "residence")
    return cache(lambda name: SimpleNamespace(table=estimate(*sample, Settings(first_year=2010, tables=name)).get))


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_the_same_when_it_alone_is_asked_for(name, asked_for):
    assert_same_estimates(asked_for(name), asked_for(None), [name])


def test_a_version_of_some_tables_says_so(women, cli):
    women.write_csv("women.csv")
    assert cli("run", "women.csv", "--tables", "exits,decomposition", "--by", "all", "--period", "5").code == 0
    result = parityflow.load("outputs/women")
    assert result.tables == ["exits", "decomposition"] and "only the tables" in " ".join(result.manifest["notes"])
    assert "Did you mean 'tfr'" in cli("run", "women.csv", "--tables", "tfrs").err
