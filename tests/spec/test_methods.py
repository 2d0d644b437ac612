"""--methods leaves out TFRs, and changes nothing in those that stay."""

from pathlib import Path

import polars as pl
import pytest
import quick
from polars.testing import assert_frame_equal
from test_sentences import disagreements, false_sentences, run

import parityflow
from parityflow.schemas.names import TFR_METHODS
from parityflow.schemas.options import Settings
from parityflow.schemas.tables import TABLES
from parityflow.transforms.estimate import estimate


def of_methods(table, methods):
    others = [name for name in TFR_METHODS if name not in methods]
    return table.filter(True, ~pl.any_horizontal(False, pl.col("^(method|measure)$").is_in(others)))


@pytest.fixture(scope="module")
def staged_women(women):
    return quick.staged(women, None)


@pytest.mark.parametrize("method", TFR_METHODS)
def test_each_method_alone_has_the_rows_of_a_whole_run(method, staged_women, clean):
    found = estimate(*staged_women, Settings(tables="tfr", methods=method))["tfr"]
    assert found["tfr"].count()
    assert_frame_equal(found, clean.tfr.filter(method=method), rel_tol=0, abs_tol=1e-10)


def test_every_table_keeps_its_numbers(women, clean):
    methods = ["parity_open", "tempo_adjusted"]
    some = parityflow.run(women, methods=methods, no_report=True)
    for name in TABLES.keys() - {"decomposition"}:
        whole = of_methods(clean.table(name), methods)
        whole = whole.filter(pl.col("measure") != "tfr_by_age") if "basis" in whole and "measure" in whole else whole
        assert_frame_equal(some.table(name), whole, rel_tol=0, abs_tol=1e-10)
    assert some.decomposition.is_empty() and set(some.corrected_tfr["method"]) == {"parity_open"}
    assert {"table": "tfr", "measure": "age", "code": "not_asked", "reason": "The option --methods left it out."} in (
        some.withheld
    )


def test_the_age_tfr_alone_computes_no_other_errors(staged_women):
    tables = estimate(*staged_women, Settings(tables="tfr", methods="age"))
    assert tables["recomputed_pprs"].is_empty() and tables["recounted_rates"].is_empty()
    assert tables["mean_ages"].is_empty()


@pytest.mark.parametrize(
    ("sample", "options"),
    [
        ("all women", {"methods": "parity_marital,age_parity", "by": "residence"}),
        ("all women", {"methods": "age", "tables": "tfr,corrected_tfr,contrasts", "to_age": 40}),
        ("years only", {"methods": "age", "tables": "tfr"}),
        ("pool", {"methods": "parity", "se": "none"}),
    ],
    ids=str,
)
def test_every_sentence_and_the_plan_agree_with_the_tables(sample, options, women):
    result = run(sample, women, **options)
    assert false_sentences(result) == []
    assert list(disagreements(result)) == []
    if sample == "years only":
        assert next(one for one in result.withheld if one["table"] == "tfr")["code"] == "years_alone"


def test_an_unusual_method_is_named_wherever_it_leads(women, cli):
    women.write_parquet("women.parquet")
    Path("survey.toml").write_text("source = 'women.parquet'\nmethods = ['parity_marital']\ntables = 'tfr'\nby = 'all'")
    assert "TFR per married woman" in cli("run", "survey.toml", "--no-report").out
    result = parityflow.load("outputs/survey")
    assert "total fertility per married woman" in result.findings()[0] and "per married woman" in result.methods()


def test_rates_by_age_that_lack_the_older_women_are_warned_of(women):
    result = parityflow.run(women, tables="tfr", methods="age", by="all", no_report=True)
    [warning] = [one for one in result.notices if one["code"] == "truncated"]
    latest = result.tfr.filter("truncated")["first_year"].max()
    assert warning["kind"] == "caution" and str(latest) in warning["text"]


def test_a_mistyped_method_is_refused_with_a_suggestion(cli):
    Path("women.csv").touch()
    refused = cli("run", "women.csv", "--methods", "parity,aeg")
    assert refused.code == 2 and "no method 'aeg'" in refused.err and "age" in refused.err


def test_the_marriage_route_alone_is_cautioned_and_is_not_called_corrected(women):
    premarital = women.with_columns(married=pl.col("married") + 24 * (pl.col("id") % 3 == 0))
    premarital = premarital.filter((pl.col("married") <= pl.col("interviewed")).fill_null(True))
    result = parityflow.run(premarital, methods="parity_via_marriage", by="all", period=5, se="none", no_report=True)
    [warning] = [one for one in result.notices if one["code"] == "births_outside_marriage"]
    assert warning["kind"] == "caution" and "TFR by parity" not in warning["text"]
    assert "The TFRs are neither corrected nor smoothed." in result.methods()
