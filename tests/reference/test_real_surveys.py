"""Real files against figures from a separate woman-by-woman program."""

from types import SimpleNamespace

import polars as pl
import pyreadstat
import pytest
from polars.testing import assert_frame_equal
from support import (
    assert_same_estimates,
    assert_same_women,
    found,
    reference,
    run_for,
    run_plain,
    run_with,
    staged,
    statuses,
    warned,
)

import parityflow
from parityflow.schemas.tables import TABLES

DHS = "dhs/ZZIR62FL.DTA"
# The surveys without these flags show that a whole run works on them.
COMPARED = ["--tables", "edits,pprs,tfr", "--se", "none"]


@pytest.mark.parametrize(
    ("file", "clock", "options"),
    [
        (DHS, "calendar", COMPARED),
        (DHS, "interview", ["--clock", "interview", "--period", "3", *COMPARED]),
        ("wfs/cofertx.dta", "calendar", COMPARED),
        ("dhs/EMIR70.dta", "calendar", []),
        ("nsfg/2002FemResp.dat.gz", "calendar", ["nsfg/2002FemPreg.dat.gz"]),
    ],
)
def test_matches_the_reference_to_1e_8(real, cli, file, clock, options):
    path = real(file)
    survey = path.name.split(".")[0]
    assert cli("run", path, *(real(option) if "/" in option else option for option in options), "--no-report").code == 0
    result = parityflow.load(f"outputs/{survey}")
    for name, table, value in [("survey_pprs", "pprs", "ppr"), ("survey_tfrs", "tfr", "tfr")]:
        expected = reference(name).filter(survey=survey, clock=clock)
        both = expected.join(result.table(table), on=TABLES[table].unique, how="left", suffix="_found")
        assert both.height > 0
        assert both[f"{value}_found"].to_list() == pytest.approx(both[value].to_list(), rel=0, abs=1e-8)
    for (progression,), rows in reference("survey_edits").filter(survey=survey).group_by("progression"):
        assert statuses(result, progression) == dict(rows.select("status", "women").iter_rows())


@pytest.mark.parametrize("copy", ["ZZIR62FL.SAV", pytest.param("zzir62fl.rda", marks=pytest.mark.long)])
def test_spss_r_and_stata_copies_agree(real, dhs_result, copy):
    assert_same_women(staged(real(f"dhs/{copy}")), staged(real(DHS)))
    # The errors show that the clusters and strata are the same too.
    assert_same_estimates(run_for("edits,pprs", real(f"dhs/{copy}"), se="linearised"), dhs_result, ["edits", "pprs"])


def test_the_births_file_gives_the_later_progressions_and_says_why_no_tfr(real, dhs_result):
    births = run_for("pprs,tfr,quality", real("dhs/ZZBR62FL.DTA"))
    later = dhs_result.pprs.filter(~pl.col("progression").is_in(["birth_to_marriage", "marriage_to_1", "0_to_1"]))
    assert_frame_equal(
        births.pprs.select("group", "progression", "first_year", "ppr"),
        later.select("group", "progression", "first_year", "ppr"),
        rel_tol=0,
        abs_tol=1e-12,
    )
    assert births.tfr.is_empty() and warned(births, "no TFR")
    assert found(births, "dates_imputed", "births") == found(dhs_result, "dates_imputed", "births") > 0


def test_a_file_of_recent_births_is_refused(real):
    rows = pyreadstat.read_dta(real("dhs/ZZBR62FL.DTA"), output_format="polars")[0]
    with pytest.raises(parityflow.InputError, match="children's file"):
        run_plain(rows.filter(pl.col("v008") - pl.col("b3") < 60))


def test_quality_counts_match_the_raw_columns(dhs, dhs_result):
    assert found(dhs_result, "first_births_outside_marriage", "before marriage") == 994
    assert found(dhs_result, "first_births_outside_marriage", "never married") == 647
    assert found(dhs_result, "dates_imputed", "born") == (dhs["v014"] > 1).sum()
    assert found(dhs_result, "dates_imputed", "married") == (dhs["v510"] > 1).sum()
    assert found(dhs_result, "dates_imputed", "births") == (dhs.select(r"^b10_..$").unpivot()["value"] > 1).sum()
    ages = dhs["v012"].filter(dhs["v012"].is_between(23, 47))
    assert found(dhs_result, "age_heaping", "ages 23 to 47") == pytest.approx(500 * (ages % 5 == 0).mean())
    years = 1900 + (dhs.select(r"^b3_..$").unpivot()["value"] - 1) // 12
    fourth, fifth, sixth = ((years == year).sum() for year in (2011, 2010, 2009))
    assert found(dhs_result, "birth_displacement", "year 5") == pytest.approx(200 * fifth / (fourth + sixth))


def test_groups_take_their_value_labels_in_the_order_of_their_codes(real):
    groups = run_for("edits", real("wfs/cofertx.dta"), by="v703").edits["group"].unique(maintain_order=True)
    assert groups.to_list() == ["all", "Rural", "Town", "City", "Not stated"]


def test_dhs_weights_are_divided_by_a_million(dhs_result):
    edits = dhs_result.edits.filter(dimension="all", progression="0_to_1")
    assert edits["weight"].sum() == pytest.approx(8348, abs=0.01)


def national(women):
    return run_plain(women, by=[], tables="pprs,components,tfr")


@pytest.fixture(scope="module")
def whole_country(dhs_result):
    return SimpleNamespace(table=lambda name: dhs_result.table(name).filter(dimension="all"))


@pytest.mark.parametrize(("code", "months"), [("ET6", -92), ("NP6", 681), ("NP3", -519), ("AF7", -255)])
def test_a_survey_in_its_own_calendar_gives_gregorian_years(dhs, whole_country, code, months):
    shifted = dhs.with_columns(pl.col("v008", "v011", "v509", r"^b3_\d\d$").cast(pl.Int64) + months, v000=pl.lit(code))
    assert_same_estimates(national(shifted), whole_country)


def test_an_extract_without_order_columns_gives_the_same(dhs, whole_country):
    assert_same_estimates(national(dhs.drop(r"^bord_.*$", "v201")), whole_country)


def test_mothers_only_give_the_later_progressions_and_no_tfr(dhs, dhs_result):
    mothers = run_for("pprs,tfr", dhs.filter(pl.col("v201") > 0))
    both = mothers.pprs.join(dhs_result.pprs, on=TABLES["pprs"].unique)
    assert set(mothers.pprs["progression"]) == {*(f"{i}_to_{i + 1}" for i in range(1, 8)), "8plus_to_next"}
    assert (both["ppr"] - both["ppr_right"]).abs().max() < 1e-12
    assert mothers.tfr.is_empty()
    assert warned(mothers, "mothers only")


def test_ever_married_groups_use_their_own_factor_or_none(real):
    path = real("dhs/EMIR70.dta")
    result = run_for("entries,pprs,tfr", path, by=["residence", "v025", "v022"])
    raw = pyreadstat.read_dta(path, output_format="polars")[0].filter(v025=1)
    for dimension in ("residence", "v025"):
        entered = result.entries.filter(dimension=dimension, group="urban", progression="0_to_1")
        assert entered["weight"].sum() == pytest.approx((raw["v005"] * raw["awfactu"]).sum() / 1e8)

    without = result.pprs.filter(dimension="v022", last_year=2013)
    assert without.filter(progression="0_to_1")["ppr"].is_null().all()
    assert without.filter(progression="1_to_2")["ppr"].is_not_null().all()
    assert result.tfr.filter(dimension="v022")["tfr"].is_null().all()
    assert warned(result, "no usable all-women factor for: v022")
    named = run_with(path, '[factors]\nv022 = "awfactr"', by="v022", tables="tfr", se="none")
    assert named.tfr.filter(method="parity")["tfr"].null_count() == 0


def test_married_women_without_factors_do_not_pass_for_all_women(dhs):
    result = run_for("tfr", dhs.filter(pl.col("v509").is_not_null()), by=[])
    assert result.tfr.filter(method="parity")["tfr"].is_null().all()
    assert result.tfr.filter(method="parity_marital")["tfr"].is_not_null().all()
    assert warned(result, "5,860 of the 5,860 women have married")


def test_nearly_all_married_is_warned_of(dhs):
    married = dhs.filter(pl.col("v509").is_not_null() | (pl.int_range(pl.len()) < 10))
    assert warned(run_for("edits", married, by=[]), 'set sample = "ever_married"')


def test_a_presets_factor_stays_with_its_own_column(real):
    remapped = run_with(real("dhs/EMIR70.dta"), '[groups]\nresidence = "v022"', tables="tfr", se="none")
    assert remapped.tfr.filter(dimension="residence")["tfr"].is_null().all()


def test_factors_on_the_wrong_scale_are_refused(real):
    with pytest.raises(parityflow.InputError, match="factor_divisor"):
        run_with(real("dhs/EMIR70.dta"), "[weights]\nfactor_divisor = 1")


def test_an_extract_that_lacks_birth_columns_is_warned_of(dhs):
    assert warned(run_for("edits", dhs.select("v008", "v011", "^b3_0[1-6]$")), "fill all 6 birth columns")
    assert not warned(run_for("edits", dhs.select("v008", "v011", "^b3_.*$")), "birth columns")


def test_totals_that_rest_on_a_thin_tail_or_a_cut_chain_are_fragile(real, dhs_result):
    tfr = dhs_result.tfr.filter(pl.col("dimension") != "residence")
    exploded = tfr.filter(pl.col("tfr") > 10)
    assert exploded.height > 0 and exploded["fragile"].all()
    assert not tfr.filter(dimension="all", first_year=2010, last_year=2014)["fragile"].any()
    young = run_for("tfr", real(DHS), by=[], max_entry_age=20)
    assert young.tfr.filter(method="parity", first_year=2008, last_year=2008)["fragile"].item()
    assert warned(young, "begun before age 20")
