"""Contrasts, their parts and subpopulations. test_errors.py checks their errors by brute force."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from in_memory import read_and_estimated
from polars.testing import assert_frame_equal, assert_series_equal
from scipy import stats
from support import reference, run_in_parts, run_with, warned

import parityflow
from parityflow.transforms.contrasts.decomposition import contributions

DHS = "dhs/ZZIR62FL.DTA"


def test_contrasts_match_the_separate_program(real):
    result = parityflow.run(real(DHS), by=["residence", "education"], period=5, tables="contrasts", no_report=True)
    expected = reference("model_contrasts")
    both = expected.join(result.contrasts.filter(corrected=False), on=expected.columns[:-2])
    assert both.height == expected.height
    for column in ("difference", "se"):
        assert both[f"{column}_right"].to_list() == pytest.approx(both[column].to_list(), rel=0, abs=1e-6)
    assert both["p"].to_numpy() == pytest.approx(2 * stats.norm.sf(abs(both["difference"] / both["se"])), rel=1e-5)


def test_a_plain_contrast_with_a_truncated_row_is_flagged(dhs_result):
    change = dhs_result.contrasts.filter(dimension="all", measure="parity", versus_first_year=2005)
    assert dict(change["corrected", "truncated"].rows()) == {False: True, True: False}


@given(st.lists(st.floats(0, 1), min_size=16, max_size=16))
def test_the_parts_add_up_and_do_not_depend_on_which_side_comes_first(ratios):
    one, other = np.split(np.array(ratios), 2)
    parts = contributions(np.array(ratios))
    assert parts.sum() == pytest.approx(np.cumprod(one).sum() - np.cumprod(other).sum(), abs=1e-12)
    assert parts == pytest.approx(-contributions(np.concatenate([other, one])), abs=1e-12)
    assert not parts[one == other].any()


@pytest.mark.parametrize(("groups", "pairs", "versus"), [(12, 66, 11), (13, 13, 1)])
def test_many_groups_are_each_set_against_all(women, groups, pairs, versus):
    rows = women.with_columns(parish=pl.col("id") % groups)
    found = read_and_estimated(rows, ["contrasts"], "parish", period=[1, 5], rolling=5, first_year=2010).contrasts
    found = found.filter(measure="1_to_2", corrected=False)
    between = found.filter(versus_first_year=2015)
    assert (between.height, between["versus_group"].n_unique()) == (pairs, versus)
    assert found.height == pairs + groups + 1 and set(found["versus_first_year"]) == {2010, 2015}


def test_a_contrast_of_changes_is_one_groups_change_less_the_others(dhs_result):
    keys = ["dimension", "measure", "corrected", "first_year", "versus_first_year"]
    changes = dhs_result.contrasts.filter(pl.col("group") == pl.col("versus_group"))
    both = dhs_result.change_contrasts.join(changes.select(*keys, "group", own="difference"), on=[*keys, "group"]).join(
        changes.select(*keys, versus_group="group", other="difference"), on=[*keys, "versus_group"]
    )
    assert both.height == dhs_result.change_contrasts.height and both["difference"].count() > 100
    assert_series_equal(both["difference"], both["own"] - both["other"], check_names=False)


def test_single_years_are_contrasted_only_if_there_is_nothing_wider(women):
    found = read_and_estimated(women, ["contrasts"], period=1, first_year=2017, se="linearised").contrasts
    assert set(found["first_year", "versus_first_year"].rows()) == {(2019, 2017), (2019, 2018)}
    assert read_and_estimated(women, ["decomposition"], period=5, first_year=2015).decomposition.is_empty()


def test_a_subpopulation_is_a_domain_and_a_filter_is_not(real, dhs_result):
    options = {"by": "all", "tables": "pprs,asfr", "no_report": True}
    domain = run_in_parts(real(DHS), 30, subpop="v024=region 3", **options)
    columns = ["progression", "first_year", "last_year", "ppr", "se"]
    assert_frame_equal(domain.pprs[columns], dhs_result.pprs.filter(group="region 3")[columns], abs_tol=1e-10)
    assert domain.manifest["survey"]["design"] == dhs_result.manifest["survey"]["design"]

    educated = parityflow.run(real(DHS), subpop=["education=higher, 2", "residence=rural"], **options)
    filtered = run_with(real(DHS), "[where]\nv106 = [2, 3]\nv025 = 2", **options)
    assert_frame_equal(educated.asfr["asfr"].to_frame(), filtered.asfr["asfr"].to_frame())
    assert (educated.asfr["se"] - filtered.asfr["se"]).abs().max() > 1e-4


def test_women_picked_by_marriage_or_motherhood_have_no_populations_tfr(women):
    rows = women.with_columns(wife=pl.col("married").is_not_null(), mother=pl.col("children") > 0)
    options = {"period": 5, "tables": "tfr,corrected_tfr", "se": "none", "no_report": True}
    wives = parityflow.run(rows, subpop="wife=true", by="all", **options)
    assert (
        wives.tfr["partial"].all() and wives.corrected_tfr["tfr"].is_null().all() and warned(wives, "--since married")
    )
    latest = parityflow.run(rows, by=["mother", "residence"], **options).tfr.filter(method="age", last_year=2019)
    assert latest["partial"].to_list() == (latest["dimension"] == "mother").to_list()


def test_an_ever_married_subpopulation_takes_its_own_factor_or_none(real):
    options = {"period": 5, "tables": "tfr", "no_report": True, "se": "none"}
    whole = parityflow.run(real("dhs/EMIR70.dta"), by="residence", **options).tfr.filter(group="rural")
    rural = parityflow.run(real("dhs/EMIR70.dta"), subpop="residence=rural", by="v022", **options).tfr
    assert_frame_equal(rural.filter(dimension="all")["method", "tfr"], whole["method", "tfr"])
    assert rural.filter(dimension="v022", method="parity")["tfr"].is_null().all()


@pytest.mark.parametrize(
    ("subpop", "words"),
    [
        ("residence", "COLUMN=VALUE"),
        ("residense=rural", "no column"),
        ("residence=rurl", "'rural'"),
        ("id=1", "records"),
    ],
)
def test_a_subpopulation_that_cannot_be_had_is_named(women, subpop, words):
    with pytest.raises(parityflow.InputError, match=words):
        parityflow.run(women, subpop=subpop)
