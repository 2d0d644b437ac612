"""Sampling errors against two R packages, and against dropping or nudging each cluster by brute force."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
import quick
from support import assert_same_estimates, reference, run_in_parts, run_with, warned

import parityflow
from parityflow.schemas.options import Settings
from parityflow.schemas.tables import TABLES
from parityflow.schemas.tables.columns import ESTIMATES
from parityflow.transforms.estimate import estimate

OPTIONS = {"by": "kind", "period": 5, "first_year": 2010, "no_report": True}
CLUSTERS = 6
# A smoothed error also holds what the model hides, so dropping clusters does not give it.
DIRECT = {name: columns for name, columns in ESTIMATES.items() if "smoothed" not in name and name != "estimates"}
WITH_ERRORS = DIRECT | {
    "contrasts": {"difference": ""},
    "change_contrasts": {"difference": ""},
    "decomposition": {"contribution": ""},
}


@pytest.mark.parametrize(
    ("file", "se"), [("ZZIR62FL.DTA", "linearised"), ("ZZIR62FL.DTA", "jackknife"), ("EMIR70.dta", "jackknife")]
)
def test_matches_dhs_rates_and_demogsurv(real, file, se):
    result = parityflow.run(real(f"dhs/{file}"), clock="interview", period=3, se=se, tables="tfr,asfr", no_report=True)
    survey = file.split(".")[0]
    peer = reference("peer_tfrs").filter(survey=survey)
    both = peer.join(result.tfr.filter(method="age", last_year=-1), on=["dimension", "group"])
    assert both.height == peer.height
    assert both["tfr_right"].to_list() == pytest.approx(both["tfr"].to_list(), rel=0, abs=1e-6)
    assert both["se"].to_list() == pytest.approx(both[f"se_{se}"].to_list(), rel=0, abs=1e-6)
    rates, expected = result.asfr.filter(dimension="all", last_year=-1), reference("peer_asfrs").filter(survey=survey)
    for column in ("age", "asfr", "woman_years", "exposure"):
        assert rates[column].to_list() == pytest.approx(expected[column].to_list(), rel=0, abs=1e-6)


@pytest.fixture(scope="module")
def sample(women):
    """Groups cut across clusters, one group lacks a cluster, and one stratum has a single one."""
    cluster = pl.col("cluster") % CLUSTERS
    kind = pl.when((pl.col("id") % 3 == 0) & (cluster != 1)).then(pl.lit("a")).otherwise(pl.lit("b"))
    return women.with_columns(cluster=cluster, stratum=(cluster + 1) // 3, kind=kind)


def estimates(result, tables=WITH_ERRORS):
    """Every estimate that has an error, in one order, and whether it rests on the group that lacks a cluster."""
    only_a = pl.all_horizontal(pl.col("^(versus_)?group$") == "a")
    return pl.concat(
        result.table(table).select(
            only_a=only_a,
            table=pl.lit(table),
            value=column,
            se=f"{prefix}se",
            corrected=pl.any_horizontal(pl.col("^corrected$"), "corrected" in table),
        )
        for table, columns in tables.items()
        for column, prefix in columns.items()
    )


@pytest.fixture(scope="module")
def reweighted(sample):
    """The estimates, with each woman's weight times a factor. A factor of 0 drops her."""
    women, survey = quick.staged(sample, "kind")

    def with_weights(factor, se="none"):
        rows = women.with_columns(pl.col("weight") * factor).filter(pl.col("weight") > 0)
        tables = estimate(rows, survey, Settings(period=5, first_year=2010, se=se), WITH_ERRORS)
        # Without a cluster, a thin row of the report has no cases, and is left out.
        tables["survey_report"] = tables["survey_report"].filter(pl.col("topic") == "current_fertility")
        return estimates(SimpleNamespace(table=tables.get))

    return with_weights


def assert_errors_equal(found, expected, tolerance, compared, tables):
    has = found.select(pl.col("se").is_not_null() & compared).to_series().to_numpy()
    assert set(found.filter(has)["table"]) == set(tables) and has.sum() > 300
    assert found["se"].to_numpy()[has] == pytest.approx(expected[has], rel=tolerance, abs=tolerance)


def test_the_jackknife_and_the_replicates_equal_dropping_each_cluster(reweighted):
    found = reweighted(1, "jackknife")
    dropped = np.array([reweighted(pl.col("cluster") != n)["value"].to_numpy() for n in range(CLUSTERS)])
    k = np.where(found["only_a"], CLUSTERS - 1, CLUSTERS)
    by_hand = np.sqrt((k - 1) / k * ((dropped - found["value"].to_numpy()) ** 2).sum(axis=0))
    # The parts of a plain difference take the delta method on the ratios' covariances, as the next test checks.
    compared = pl.col("corrected") | (pl.col("table") != "decomposition")
    # Without a cluster, a cohort's median can pass the age at which it is withheld.
    withheld = (pl.col("table") == "cohorts") & pl.Series(np.isnan(by_hand))
    assert_errors_equal(found, by_hand, 1e-9, compared & ~withheld, WITH_ERRORS)


def test_linearised_errors_equal_nudging_each_clusters_weights(reweighted):
    found, step = reweighted(1, "linearised"), 1e-7
    nudged = [reweighted(1 + step * (pl.col("cluster") == n))["value"].to_numpy() for n in range(CLUSTERS)]
    terms = (np.array(nudged) - found["value"].to_numpy()) / step
    variance = 2 * terms[:2].var(axis=0, ddof=1) + 3 * terms[2:5].var(axis=0, ddof=1) + terms[5] ** 2
    plain = [name for name in WITH_ERRORS if "corrected" not in name]
    assert_errors_equal(found, np.sqrt(variance), 1e-5, ~pl.col("corrected"), plain)


@pytest.mark.parametrize("se", ["linearised", "jackknife"])
def test_renaming_clusters_or_cutting_the_survey_into_parts_changes_no_error(sample, se):
    whole = parityflow.run(sample, **OPTIONS, se=se)
    renamed = sample.with_columns(cluster=pl.format("psu {}", 100 - 7 * pl.col("cluster")), stratum=-pl.col("stratum"))
    renamed.write_parquet("renamed.parquet")
    assert_same_estimates(run_in_parts("renamed.parquet", 4, **OPTIONS, se=se), whole, TABLES)


@pytest.mark.parametrize("se", ["linearised", "jackknife"])
def test_without_a_column_each_woman_is_a_cluster(women, se):
    # The replicates' sets of clusters are dealt otherwise for women than for clusters.
    plain = [name for name in DIRECT if "corrected" not in name]
    options = {**OPTIONS, "by": "region", "se": se, "tables": plain}
    alone = parityflow.run(women.drop("cluster"), **options)
    assert_same_estimates(alone, parityflow.run(women.with_columns(cluster="id"), **options), plain)
    assert warned(alone, "each woman counts as one")


def test_a_survey_file_names_the_design_and_the_manifest_records_it(women, clean):
    women.write_csv("women.csv")
    result = run_with("women.csv", '[columns]\ncluster = "stratum"\nstratum = "region"', tables="tfr")
    design = {"cluster": "stratum", "stratum": "region", "clusters": 4, "strata": 2, "strata_of_one_cluster": 0}
    assert result.manifest["survey"]["design"] == design and warned(result, "only 4 cluster")
    assert (result.tfr["tfr"] - clean.tfr["tfr"]).abs().max() < 1e-12 < (result.tfr["se"] - clean.tfr["se"]).abs().max()


def test_intervals_are_logit_and_a_ratio_at_a_bound_has_none(clean):
    inside = clean.pprs.drop_nulls("se")
    p, se = inside["ppr"].to_numpy(), inside["se"].to_numpy()
    upper = 1 / (1 + np.exp(-np.log(p / (1 - p)) - 1.959964 * se / (p * (1 - p))))
    assert inside["upper"].to_numpy() == pytest.approx(upper, abs=1e-6)
    at_bound = clean.pprs.filter(pl.col("ppr").is_in([0.0, 1.0]))
    assert at_bound.height and at_bound["se"].is_null().all()


def test_one_cluster_gives_no_error_and_none_asks_for_none(women):
    options = OPTIONS | {"by": []}
    assert estimates(parityflow.run(women.with_columns(cluster=1, stratum=1), **options))["se"].is_null().all()
    assert estimates(parityflow.run(women, **options, se="none"), WITH_ERRORS | ESTIMATES)["se"].is_null().all()


def test_no_jackknife_error_where_dropping_a_cluster_makes_the_open_tail_endless(real):
    tfr = parityflow.run(real("dhs/ZZIR62FL.DTA"), se="jackknife", by="region", tables="tfr", no_report=True).tfr
    [(estimate, se)] = tfr.filter(group="region 4", first_year=2009, last_year=2009, method="parity_open")[
        "tfr", "se"
    ].rows()
    assert estimate is not None and se is None
    assert tfr["se"].max() < 100
