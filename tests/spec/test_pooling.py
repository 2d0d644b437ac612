"""A pool adds its surveys' events and exposure, each in the years that it covers."""

from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import assert_same_estimates, run_for, warned

import parityflow

DATES = pl.col("born", "interviewed", "married", r"^birth_\d+$")
TOTAL = {"dimension": "all"}


def pool(toml="", **surveys):
    for name, table in surveys.items():
        table.write_parquet(f"{name}.parquet")
        Path(f"{name}.toml").write_text(f'source = "{name}.parquet"')
    Path("pool.toml").write_text(f"pool = {[f'{name}.toml' for name in surveys]}\n{toml}")
    return parityflow.run("pool.toml", no_report=True)


def test_the_halves_of_a_survey_pool_to_the_whole_with_its_errors(women, clean):
    first = pl.col("stratum") % 2 == 0
    # Numbered afresh, the halves' clusters and strata would collide unless the pool kept them apart.
    renumbered = pl.col("cluster", "stratum").rank("dense")
    a, b = women.filter(first).with_columns(renumbered), women.filter(~first).with_columns(renumbered)
    toml = 'pool_weights = "as_given"\ntables = "edits,exits,asfr,intervals,age_parity_rates,pprs,tfr"'
    pooled = pool(toml, a=a, b=b.with_columns(pl.col("region").str.to_uppercase()))
    assert_same_estimates(pooled, clean, ["edits", "exits", "asfr", "intervals", "age_parity_rates"])
    # Each half has stand-ins of its own, and those decide `truncated`.
    for name in ("pprs", "tfr"):
        assert_frame_equal(*(one.table(name).drop("truncated") for one in (pooled, clean)), rel_tol=0, abs_tol=1e-10)
    assert warned(pooled, "By residence, these groups are not in every survey")
    assert pooled.manifest["survey"]["design"]["clusters"] == women["cluster"].n_unique()


def test_each_survey_counts_in_its_own_years_and_overlap_compares_them(women, clean):
    earlier = women.head(400).with_columns(DATES - 12 * 8, weight=pl.col("weight") * 1e6)
    pooled = pool('by = "all"\ntables = "rates,asfr,overlap"', new=women, old=earlier)
    alone = {"new": clean, "old": run_for("rates,asfr,tfr", "old.toml", by="all", se="linearised")}
    scales = {"new": 600 / women["weight"].sum(), "old": 400 / earlier["weight"].sum()}
    single_year = pl.col("first_year") == pl.col("last_year")
    for table, keys, amounts in [
        ("rates", ["progression", "first_year", "interval"], ["events", "at_risk"]),
        ("asfr", ["first_year", "age"], ["births", "exposure"]),
    ]:
        parts = [
            result.table(table).filter(single_year, **TOTAL).select(*keys, pl.col(amounts) * scales[name])
            for name, result in alone.items()
        ]
        found = pooled.table(table).filter(single_year, **TOTAL).select(*keys, *amounts)
        assert_frame_equal(found, pl.concat(parts).group_by(keys).sum(), check_row_order=False, rel_tol=1e-9)

    rows = pooled.overlap.filter(measure="age", **TOTAL)
    shared = alone["new"].pprs["first_year"].min(), 2011
    assert shared in rows.select("first_year", "last_year").rows() and set(rows["earlier"]) == {"old"}
    row = rows.filter(first_year=2011).row(0, named=True)
    own = {name: r.tfr.filter(method="age", first_year=2011, last_year=2011, **TOTAL) for name, r in alone.items()}
    assert row["difference"] == pytest.approx(own["new"]["tfr"].item() - own["old"]["tfr"].item())
    assert row["se"] ** 2 == pytest.approx(own["new"]["se"].item() ** 2 + own["old"]["se"].item() ** 2)


@pytest.mark.parametrize(("rule", "ratio"), [('"equal"', 1), ("[3, 1]", 3)])
def test_the_rule_for_weights_and_a_gap_between_surveys(women, rule, ratio):
    old = women.head(200).with_columns(DATES - 12 * 30, region=pl.lit("old"))
    toml = f'pool_weights = {rule}\nby = "region"\nse = "none"\ntables = "edits,tfr,overlap"'
    pooled = pool(toml, new=women.with_columns(region=pl.lit("new")), old=old)
    weights = dict(pooled.edits.filter(progression="0_to_1").group_by("group").agg(pl.sum("weight")).rows())
    assert weights["new"] / weights["old"] == pytest.approx(ratio)
    assert pooled.tfr.filter(pl.lit(1995).is_between("first_year", "last_year")).is_empty()
    assert pooled.overlap.is_empty()


def test_an_ever_married_survey_keeps_its_factors_in_a_pool(real):
    paths = [real("dhs/EMIR70.dta"), real("wfs/cofertx.dta")]
    Path("pool.toml").write_text(f"pool = {[str(path) for path in paths]}\nby = 'all'\nperiod = 5")
    pooled = run_for("tfr", "pool.toml")
    latest = dict(pooled.tfr.filter(last_year=2013).select("method", "tfr").rows())
    assert (latest["parity"], latest["age"]) == pytest.approx((2.778342874, 2.424662702), abs=1e-8)
    assert warned(pooled, "do not share: birth_to_marriage")


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ('pool = ["a.csv", "copy.csv"]', "the same survey as another"),
        ('pool = ["a.csv", "pool.toml"]', "cannot hold a pool"),
        ('pool = ["a.csv", "c.csv"]', "c.csv: no such file"),
        ('pool = "a.csv"', "should be a list"),
        ('pool = ["a.csv"]\nsource = "a.csv"', "cannot have `source`"),
        ('pool = ["a.csv"]\nclock = "interview"', "calendar clock"),
        ('pool = ["a.csv"]\npool_weights = [1, 2]', "2 numbers for 1 surveys"),
        ('pool = ["a.csv"]\npool_weights = "fair"', "pool_weights"),
    ],
)
def test_a_mistaken_pool_is_named(women, toml, message):
    women.write_csv("a.csv")
    women.write_csv("copy.csv")
    Path("pool.toml").write_text(toml)
    with pytest.raises(parityflow.InputError, match=f"pool.toml: .*{message}"):
        parityflow.run("pool.toml")


def test_a_small_early_survey_is_not_taken_for_mistyped_interviews(women):
    few = women.head(5).with_columns(DATES - 60)
    assert not warned(pool('by = "residence"\nperiod = 5', old=few, new=women), "under 1%")


@pytest.mark.parametrize("sample", ["ever_married", "mothers"])
def test_a_round_that_lacks_the_childless_counts_only_where_it_can(sample, women):
    dates = pl.col("born", "interviewed", "married", r"^birth_\d+$")
    women.write_parquet("whole.parquet")
    kept = pl.col("married").is_not_null() if sample == "ever_married" else pl.col("children") > 0
    women.head(500).with_columns(dates - 120).filter(kept).write_parquet("part.parquet")
    Path("part.toml").write_text(f"source = 'part.parquet'\nsample = '{sample}'")
    options = {"by": "residence", "no_report": True}
    pool, alone = parityflow.run(["whole.parquet", "part.toml"], **options), parityflow.run("whole.parquet", **options)
    keys = ["group", "method", "first_year", "last_year"]
    for table in ("tfr", "corrected_tfr"):
        both = alone.table(table).filter(method="age").join(pool.table(table), on=keys)
        assert both.height > 50 and both["tfr_right"].to_list() == pytest.approx(both["tfr"].to_list(), rel=1e-3)
    years = {
        measure: pool.estimates.filter(measure=measure, group="all", years=1, basis="smoothed")["last_year"]
        for measure in ("tfr", "2_to_3")
    }
    assert years["tfr"].to_list() == alone.estimates.filter(measure="tfr", group="all", years=1)["last_year"].to_list()
    assert years["2_to_3"].min() <= years["tfr"].min() - 9
    assert "rest on whole alone, for lack of the childless in part" in pool.methods()
