"""The corrected estimates against simulated truth and registers. benchmarks/corrections.py is the long study."""

from pathlib import Path

import corrections
import numpy as np
import polars as pl
import pytest
from in_memory import read_and_estimated
from model_support import patfr
from populations import losing_dates, population, under
from support import run_with, warned

import parityflow

TABLES = ["tfr", "pprs", "corrected_tfr", "corrected_pprs"]
QUICK = {"no_report": True, "se": "none", "period": 5, "tables": TABLES}


@pytest.fixture(scope="module")
def stopping():
    return population("stopping", 120_000)


@pytest.fixture(scope="module")
def whole(stopping):
    return corrections.trends(stopping, 3)


@pytest.fixture(scope="module")
def cut(stopping):
    return corrections.trends(under(stopping, 50), 3)


@pytest.mark.parametrize("scenario", ["constant", "spacing", "postponement", "slump"])
def test_the_correction_restores_the_older_women(scenario):
    women = population(scenario, 120_000)
    truth, found = corrections.trends(women, 3), corrections.trends(under(women, 50), 3)
    assert found["corrected_tfr", "parity"] == pytest.approx(truth["tfr", "parity"], rel=0.02)
    assert found["corrected_tfr", "age"] == pytest.approx(truth["tfr", "age"], rel=0.04)
    assert found["tfr", "parity"][-1] > 1.05 * truth["tfr", "parity"][-1]


def test_a_survey_with_its_older_women_and_every_date_keeps_its_numbers(whole, cut):
    for method in ("parity", "age"):
        assert whole["corrected_tfr", method] == pytest.approx(whole["tfr", method], rel=0.005)
    assert cut["corrected_tfr", "parity"] == pytest.approx(whole["tfr", "parity"], rel=0.02)


@pytest.mark.parametrize("how", corrections.LOSSES[:3])
def test_lost_dates_hardly_move_the_corrected_tfr(stopping, cut, how):
    lost = corrections.trends(losing_dates(under(stopping, 50), how), 3)
    for method in ("parity", "age"):
        assert lost["corrected_tfr", method] == pytest.approx(cut["corrected_tfr", method], rel=0.01)
    assert lost["tfr", "age"].mean() < 0.95 * cut["tfr", "age"].mean()


def test_bare_years_and_an_ever_married_sample_are_corrected_alike(stopping, cut):
    women = under(stopping, 50)
    years = women.with_columns((pl.col("born", "interviewed", r"^birth_\d+$") - 1) // 12 + 1900)
    found = read_and_estimated(years, TABLES, period=5, first_year=2005).corrected_tfr.filter(method="parity")
    assert found["tfr"].reverse().to_numpy() == pytest.approx(cut["corrected_tfr", "parity"], rel=0.005)

    # Every mother has married, and so has half of the childless.
    married = women.with_columns(is_asked=(pl.col("children") > 0) | (pl.int_range(pl.len()) % 2 == 0))
    asked = married.with_columns(factor=1 / pl.mean("is_asked").over("born")).filter("is_asked")
    found = read_and_estimated(asked, TABLES, layout={"factors": {"all": "factor"}}, period=5, first_year=2005)
    assert found.survey.ever_married
    for method in ("parity", "age"):
        totals = found.corrected_tfr.filter(method=method)["tfr"].reverse().to_numpy()
        assert totals == pytest.approx(cut["corrected_tfr", method], rel=1e-6)


def test_a_pool_corrects_each_survey_for_its_own_missing_women(stopping, whole):
    later, earlier = stopping.head(60_000), stopping.tail(60_000).drop("children")
    date, interview = pl.col(r"^birth_\d+$"), earlier["interviewed"][0] - 60
    earlier = earlier.with_columns(pl.when(date <= interview).then(date).name.keep(), interviewed=interview)
    under(later, 50).write_parquet("later.parquet")
    under(earlier.filter(pl.col("born") < interview - 180), 50).write_parquet("earlier.parquet")
    Path("pool.toml").write_text('pool = ["earlier.parquet", "later.parquet"]')
    found = parityflow.run("pool.toml", **QUICK).corrected_tfr.filter(pl.col("first_year") >= 2005, method="parity")
    assert found["tfr"].reverse().to_numpy() == pytest.approx(whole["tfr", "parity"], rel=0.02)


def test_nsfg_2002_agrees_with_the_registers(real):
    files = real("nsfg/2002FemResp.dat.gz"), real("nsfg/2002FemPreg.dat.gz")
    result = parityflow.run(*files, by="all", clock="interview", first_year=-15, **QUICK)
    registers = patfr(real("hfd/patfr.txt"))
    plain, corrected = (result.table(name).filter(method="parity") for name in ("tfr", "corrected_tfr"))
    truth = [np.mean([registers[2003 + first + n][0] for n in range(5)]) for first in corrected["first_year"]]
    assert corrected["tfr"].to_list() == pytest.approx(truth, abs=0.08) and len(truth) == 3
    assert plain["tfr"][0] > truth[0] + 0.25 and plain["truncated"].all()


@pytest.mark.long
def test_intervals_and_contrasts_are_about_as_wide_as_the_spread():
    """Twenty surveys can only catch an error that is far out."""
    found = corrections.samples(population("constant", 100_000), surveys=20, size=2_000, periods=2)
    totals = found["corrected_tfr"].filter(dimension="all", method="parity", first_year=2010)
    assert 0.7 < totals["se"].mean() / totals["tfr"].std() < 1.5
    p = found["contrasts"].filter(corrected=True).drop_nulls("p")["p"]
    assert 0.02 < (p < 0.05).mean() < 0.1


def test_a_plain_row_is_truncated_once_the_stand_ins_move_it_by_3_percent(dhs_result):
    keys = ["first_year", "last_year"]
    plain, corrected = (
        dhs_result.table(name).filter(dimension="all", method="parity") for name in ("tfr", "corrected_tfr")
    )
    both = plain.join(corrected, on=keys).filter(pl.col("oldest_age") >= 40)
    assert both["truncated"].to_list() == ((both["tfr"] / both["tfr_right"] - 1).abs() > 0.03).to_list()
    assert both["truncated"].n_unique() == 2 and not both["truncated_right"].any()
    assert (corrected.filter(pl.col("first_year") == pl.col("last_year"))["borrowed"].diff().mean()) < 0


def test_what_cannot_be_corrected_is_null_and_says_why(women):
    old = parityflow.run(women, by="all", first_year=1990, **QUICK)
    assert old.corrected_tfr.filter(first_year=1990)["tfr"].is_null().all() and warned(old, "too far back")
    assert old.corrected_tfr.filter(first_year=2015)["tfr"].is_not_null().all()

    women.filter(pl.col("children") > 0).write_csv("mothers.csv")
    mothers = run_with("mothers.csv", 'sample = "mothers"', **QUICK)
    assert mothers.corrected_pprs["ppr"].is_null().all() and warned(mothers, "lacks the childless")

    aged = parityflow.run(women.with_columns(age=(pl.col("interviewed") - pl.col("born")) // 120), by="age", **QUICK)
    assert aged.corrected_tfr.filter(dimension="age")["tfr"].is_null().all() and warned(aged, "as an age group")
    assert (
        aged.tfr.filter(dimension="age")["partial"].all()
        and not aged.tfr.filter(dimension="all", last_year=2019)["partial"].any()
    )

    young = parityflow.run(women, by="all", max_entry_age=30, **QUICK)
    assert young.tfr.filter(method="parity")["partial"].all() and young.corrected_pprs["ppr"].is_null().all()


def test_a_ratio_of_stand_ins_alone_has_no_error_and_is_in_no_test(women):
    late = pl.col("birth_4") >= pl.col("interviewed").min() - 80
    stopped = women.with_columns(pl.when(~late).then(r"^birth_([4-9]|\d\d)$").name.keep()).drop("children")
    result = parityflow.run(stopped, by="all", period=5, tables="corrected_pprs,contrasts", no_report=True)
    latest = result.corrected_pprs.filter(progression="3_to_4").row(-1, named=True)
    assert latest["borrowed"] == 1 and latest["ppr"] > 0 and latest["se"] is latest["upper"] is None
    contrasts = result.contrasts.filter(corrected=True)
    assert contrasts.filter(measure="3_to_4")["p"].is_null().all() and contrasts.filter(measure="2_to_3")["p"].count()


def test_a_tfr_that_stops_at_the_eighth_birth_says_so(real):
    result = parityflow.run(real("wfs/cofertx.dta"), by="residence", **QUICK)
    latest = result.tfr.filter(pl.col("last_year") == pl.max("last_year"), method="parity")
    assert latest.filter(group="Rural")["capped"].item() and warned(result, "only the first eight births")
    assert not warned(result, "of entrants")
    assert not latest.filter(pl.col("group") != "Not stated")["partial"].any()
