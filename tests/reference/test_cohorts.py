"""Cohorts, tempo and sons, against a separate program and against simulated truth."""

import numpy as np
import polars as pl
import pytest
from in_memory import estimated, read_and_estimated
from polars.testing import assert_frame_equal
from populations import population, postponed, under
from support import reference, warned

import parityflow

COHORTS = ["cohorts", "cohort_pprs", "medians"]


@pytest.fixture(scope="module")
def constant():
    return population("constant", 200_000, oldest=59)


@pytest.mark.long
def test_the_dhs_model_file_matches_the_separate_program(real):
    result = parityflow.run(real("dhs/zzir62fl.rda"), by="sons", period=5, first_year=2010, no_report=True)
    found = {}
    for sons, ppr in result.pprs.filter(dimension="sons", progression="2_to_3", first_year=2010)["group", "ppr"].rows():
        found[f"2_to_3 for 2010-2014 with {sons} sons"] = ppr
    for age in (40, 45):
        row, ages = result.cohorts.filter(age=age).row(0, named=True), f"{age}-{age + 4}"
        found[f"mean children ever born at {ages}"] = row["children_ever_born"]
        found[f"share childless at {ages}"] = row["childless"]
        found[f"cohort 2_to_3 at {ages}"] = result.cohort_pprs.filter(age=age, progression="2_to_3")["ppr"].item()
    medians = ["median age at first birth at 25-49", "median preceding interval of births in the last five years"]
    found |= dict(zip(medians, result.medians["median"], strict=True))
    assert found == pytest.approx(dict(reference("model_cohorts").rows()), rel=0, abs=1e-6)
    assert set(result.tfr["dimension"]) == {"all"} and warned(result, "no TFR")
    assert result.contrasts.filter(dimension="sons", measure="2_to_3", group="2", versus_group="0")["se"].count() == 1


def test_four_women_by_hand():
    found = estimated(
        "born,interviewed,birth_1,birth_2,birth_3\n"
        "1970-01,2000-06,1990-01,1998-01,1998-01\n1970-01,2000-06,1992-03,1996-03,\n"
        "1970-01,2000-06,?,,\n1970-01,2000-06,,,\n",
        tables=COHORTS,
    )
    # The undated mother is shared between ages 20 and 22: 3/8 by 21, and 6/8 by 23.
    columns = ["age", "women", "children_ever_born", "childless", "median_age_at_first_birth"]
    assert found.cohorts.select(columns).rows() == [(30, 4, 1.5, 0.25, pytest.approx(22 + 1 / 3))]
    assert found.cohort_pprs["ppr"].to_list()[:5] == pytest.approx([3 / 4, 2 / 3, 1 / 2, 0, None])
    # The twins both waited 96 months, and the other birth 48.
    assert found.medians.filter(measure="preceding_interval")["median", "cases"].row(0) == (96.25, 3)


def test_with_constant_rates_cohorts_agree_with_corrected_periods(constant):
    found = read_and_estimated(under(constant, 50), [*COHORTS, "corrected_pprs"], period=5, max_duration=25)
    period = found.corrected_pprs.filter(last_year=2019).select("progression", period="ppr")
    both = found.cohort_pprs.join(period, on="progression")
    assert (both["projected_ppr"] - both["period"]).abs().max() < 0.03
    finished = both.filter("finished")
    assert set(finished["age"]) == {45} and (finished["ppr"] - finished["period"]).abs().max() < 0.03
    assert both.filter(age=20, progression="2_to_3").select(pl.col("period") - pl.col("ppr")).item() > 0.2
    assert found.cohorts.filter(age=15)["median_age_at_first_birth"].item() is None


def test_postponement_lowers_the_ordinary_tfr_and_not_the_adjusted_one(constant):
    def totals(women):
        found = read_and_estimated(under(women, 55), ["tfr", "tempo"], period=[1, 5], first_year=2015)
        assert found.tfr.filter(method="tempo_adjusted")["tfr"].item() == pytest.approx(found.tempo["adjusted"].sum())
        return dict(found.tfr.filter(first_year=2015, last_year=2019)["method", "tfr"].rows())

    quantum, later = totals(constant)["age_cohort_period"], totals(postponed(constant, 2010, 0.1))
    assert later["age_cohort_period"] / quantum == pytest.approx(0.9, abs=0.015)
    assert later["tempo_adjusted"] == pytest.approx(quantum, rel=0.02)


def test_a_noisy_tempo_adjustment_is_flagged(clean):
    assert clean.tfr.filter(dimension="region", method="tempo_adjusted")["fragile"].all()
    wild = clean.tempo.filter(pl.col("mean_age_change").abs() >= 0.5)
    assert wild.height and wild["fragile"].all() and (wild["adjusted"] == wild["additive"]).all()


@pytest.fixture(scope="module")
def stopping_after_a_son(constant):
    """Half of the women who have a son among their first two children stop there."""
    women, rng = under(constant.head(60_000), 50).drop("children"), np.random.default_rng(1)
    births = [name for name in women.columns if name.startswith("birth_")]
    sexes = {f"sex_{n}": pl.Series(rng.choice(["m", "F"], women.height)) for n in range(1, len(births) + 1)}
    stops = pl.any_horizontal(pl.col("sex_1", "sex_2") == "m") & pl.Series(rng.random(women.height) < 0.5)
    return women.with_columns(**sexes).with_columns(pl.when(~stops).then(name) for name in births[2:])


def test_a_rule_of_stopping_after_a_son_is_recovered(stopping_after_a_son):
    found = read_and_estimated(stopping_after_a_son, ["pprs", "quality"], "sons", period=10, max_duration=20)
    ratios = found.pprs.filter(dimension="sons", last_year=2019)
    second, third = (ratios.filter(progression=name)["ppr"].to_numpy() for name in ("1_to_2", "2_to_3"))
    assert second[0] == pytest.approx(second[1], abs=0.01)
    assert third[1:] == pytest.approx([third[0] / 2] * 2, abs=0.05)
    assert found.quality.filter(check="sex_ratio_at_birth")["value"].to_list() == pytest.approx([100] * 6, abs=5)
    fit = parityflow.regress(stopping_after_a_son, on="sons", progression="2_to_3").coefficients
    assert fit["level"].to_list() == ["0", "1", "2"] and (fit["upper"][1:] < 0.5).all()


def test_sex_follows_its_birth_in_every_layout(stopping_after_a_son):
    women = (
        stopping_after_a_son.head(400).with_row_index("id").select("id", "born", "interviewed", "^(birth|sex)_[1-9]$")
    )

    def by_sons(rows, **layout):
        return read_and_estimated(rows, ["rates"], "sons", layout, period=5).rates

    slots = range(1, 10)
    backwards = women.rename({f"{name}_{n}": f"{name}_{10 - n}" for name in ("birth", "sex") for n in slots})
    words = {"m": "boy", "F": "Girl"}
    rows = pl.concat(
        women.select("id", "born", "interviewed", date=f"birth_{n}", sex=pl.col(f"sex_{n}").replace(words)).filter(
            pl.col("date").is_not_null() | (n == 1)
        )
        for n in reversed(slots)
    )
    expected = by_sons(women)
    assert_frame_equal(by_sons(backwards, dates={"sort_births": True}), expected)
    assert_frame_equal(by_sons(rows, sample="all_women"), expected)
    unknown = by_sons(
        women.with_columns(sex_1=pl.lit(None, pl.String), sex_2=pl.col("sex_2").replace({"m": "1", "F": "2"}))
    )
    assert set(unknown["group"]) == {"all", "not stated"}


@pytest.mark.parametrize("files", [["wfs/cofertx.dta"], ["nsfg/2002FemResp.dat.gz", "nsfg/2002FemPreg.dat.gz"]])
def test_real_files_have_about_105_boys_for_100_girls(real, files):
    quality = parityflow.run(*map(real, files), by="sons", tables="quality", se="none", no_report=True).quality
    assert 98 < quality.filter(check="sex_ratio_at_birth", detail="all")["value"].item() < 112


def test_sons_without_a_column_of_sexes_is_refused_and_a_column_named_sons_is_used(women):
    with pytest.raises(parityflow.InputError, match="children's sex"):
        parityflow.run(women, by="sons")
    assert read_and_estimated(women.with_columns(sons=pl.col("id") % 2), ["tfr"], "sons").tfr["group"].n_unique() == 3


def test_limited_samples_give_right_values_or_nulls(constant):
    women = under(constant.head(40_000), 50).with_columns(half=pl.col("cluster") % 2)
    whole = read_and_estimated(women, COHORTS)

    asked = women.with_columns(is_asked=(pl.col("children") > 0) | (pl.int_range(pl.len()) % 2 == 0))
    asked = asked.with_columns(factor=1 / pl.mean("is_asked").over("born")).filter("is_asked")
    married = read_and_estimated(asked, COHORTS, "half", {"factors": {"all": "factor"}})
    columns = ["children_ever_born", "childless", "median_age_at_first_birth"]
    assert_frame_equal(married.cohorts.filter(dimension="all")[columns], whole.cohorts[columns])
    assert married.cohorts.filter(dimension="half").select(pl.col(columns).count()).row(0) == (0, 0, 0)
    assert married.cohort_pprs.filter(dimension="half")["projected_ppr"].is_null().all()

    mothers = read_and_estimated(women.filter(pl.col("children") > 0), COHORTS)
    later = whole.cohort_pprs.filter(pl.col("progression") != "0_to_1")
    assert mothers.cohorts.is_empty() and mothers.cohort_pprs["ppr"].equals(later["ppr"])
    assert mothers.cohort_pprs["projected_ppr"].is_null().all() and mothers.medians.height == 1

    years = read_and_estimated(
        women.with_columns((pl.col("born", "interviewed", r"^birth_\d+$") - 1) // 12 + 1900), COHORTS
    )
    assert years.medians["median"].to_list() == pytest.approx(whole.medians["median"][:1].to_list(), abs=0.1)
    projected = (one.cohort_pprs.filter(progression="2_to_3")["projected_ppr"][:7] for one in (years, whole))
    assert next(projected).to_list() == pytest.approx(next(projected).to_list(), abs=0.01)
