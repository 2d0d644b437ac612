"""Real files against figures from a separate woman-by-woman program."""

import polars as pl
import pyreadstat
import pytest
from support import assert_same_estimates, reference, run_with, statuses, warned

import parityflow
from parityflow.schemas.tables import TABLES

DHS = "dhs/ZZIR62FL.DTA"


@pytest.mark.parametrize(
    ("file", "clock", "options"),
    [
        (DHS, "calendar", []),
        (DHS, "interview", ["--clock", "interview", "--period", "3"]),
        ("wfs/cofertx.dta", "calendar", []),
        ("dhs/EMIR70.dta", "calendar", []),
    ],
)
def test_matches_the_reference_to_1e_8(real, cli, file, clock, options):
    path = real(file)
    assert cli("run", path, *options).code == 0
    result = parityflow.load(f"outputs/{path.stem}")
    for name, table, value in [("survey_pprs", "pprs", "ppr"), ("survey_tfrs", "tfr", "tfr")]:
        expected = reference(name).filter(survey=path.stem, clock=clock)
        both = expected.join(result.table(table), on=TABLES[table].unique, how="left", suffix="_found")
        assert both.height > 0
        assert both[f"{value}_found"].to_list() == pytest.approx(both[value].to_list(), rel=0, abs=1e-8)
    for (progression,), rows in reference("survey_edits").filter(survey=path.stem).group_by("progression"):
        assert statuses(result, progression) == dict(rows.select("status", "women").iter_rows())


def test_spss_and_stata_copies_agree(real):
    assert_same_estimates(parityflow.run(real(DHS)), parityflow.run(real("dhs/ZZIR62FL.SAV")), TABLES)


def test_groups_take_their_value_labels_in_the_order_of_their_codes(real):
    groups = parityflow.run(real("wfs/cofertx.dta"), by="v703").edits["group"].unique(maintain_order=True)
    assert groups.to_list() == ["all", "Rural", "Town", "City", "Not stated"]


def test_dhs_weights_are_divided_by_a_million(real):
    edits = parityflow.run(real(DHS)).edits.filter(dimension="all", progression="0_to_1")
    assert edits["weight"].sum() == pytest.approx(8348, abs=0.01)


@pytest.fixture(scope="module")
def dhs(real):
    return pyreadstat.read_dta(real(DHS), output_format="polars")[0]


@pytest.mark.parametrize(("code", "months"), [("ET6", -92), ("NP6", 681), ("NP3", -519), ("AF7", -255)])
def test_a_survey_in_its_own_calendar_gives_gregorian_years(dhs, code, months):
    shifted = dhs.with_columns(pl.col("v008", "v011", "v509", r"^b3_\d\d$").cast(pl.Int64) + months, v000=pl.lit(code))
    assert_same_estimates(parityflow.run(shifted, by=[]), parityflow.run(dhs, by=[]))


def test_an_extract_without_order_columns_gives_the_same(dhs):
    assert_same_estimates(parityflow.run(dhs.drop(r"^bord_.*$", "v201"), by=[]), parityflow.run(dhs, by=[]))


def test_mothers_only_give_the_later_progressions_and_no_tfr(dhs):
    mothers, everyone = parityflow.run(dhs.filter(pl.col("v201") > 0)), parityflow.run(dhs)
    both = mothers.pprs.join(everyone.pprs, on=TABLES["pprs"].unique)
    assert set(mothers.pprs["progression"]) == {*(f"{i}_to_{i + 1}" for i in range(1, 8)), "8plus_to_next"}
    assert (both["ppr"] - both["ppr_right"]).abs().max() < 1e-12
    assert mothers.tfr.is_empty()
    assert warned(mothers, "mothers only")


def test_ever_married_groups_use_their_own_factor_or_none(real):
    path = real("dhs/EMIR70.dta")
    result = parityflow.run(path, by=["residence", "v025", "v022"])
    raw = pyreadstat.read_dta(path, output_format="polars")[0].filter(v025=1)
    for dimension in ("residence", "v025"):
        entered = result.entries.filter(dimension=dimension, group="urban", progression="0_to_1")
        assert entered["weight"].sum() == pytest.approx((raw["v005"] * raw["awfactu"]).sum() / 1e8)

    without = result.pprs.filter(dimension="v022", last_year=2013)
    assert without.filter(progression="0_to_1")["ppr"].is_null().all()
    assert without.filter(progression="1_to_2")["ppr"].is_not_null().all()
    assert result.tfr.filter(dimension="v022")["tfr"].is_null().all()
    assert warned(result, "no usable all-women factor for: v022")
    assert run_with(path, '[factors]\nv022 = "awfactr"', by="v022").tfr.filter(method="parity")["tfr"].null_count() == 0


def test_married_women_without_factors_do_not_pass_for_all_women(dhs):
    result = parityflow.run(dhs.filter(pl.col("v509").is_not_null()), by=[])
    assert result.tfr.filter(method="parity")["tfr"].is_null().all()
    assert result.tfr.filter(method="parity_marital")["tfr"].is_not_null().all()
    assert warned(result, "5,860 of the 5,860 women have married")


def test_nearly_all_married_is_warned_of(dhs):
    married = dhs.filter(pl.col("v509").is_not_null() | (pl.int_range(pl.len()) < 10))
    assert warned(parityflow.run(married, by=[]), 'set sample = "ever_married"')


def test_a_presets_factor_stays_with_its_own_column(real):
    remapped = run_with(real("dhs/EMIR70.dta"), '[groups]\nresidence = "v022"')
    assert remapped.tfr.filter(dimension="residence")["tfr"].is_null().all()


def test_factors_on_the_wrong_scale_are_refused(real):
    with pytest.raises(parityflow.InputError, match="factor_divisor"):
        run_with(real("dhs/EMIR70.dta"), "[weights]\nfactor_divisor = 1")


def test_an_extract_that_lacks_birth_columns_is_warned_of(dhs):
    assert warned(parityflow.run(dhs.select("v008", "v011", "^b3_0[1-6]$")), "fill all 6 birth columns")
    assert not warned(parityflow.run(dhs.select("v008", "v011", "^b3_.*$")), "birth columns")


def test_totals_that_rest_on_a_thin_tail_or_a_cut_chain_are_fragile(real):
    tfr = parityflow.run(real(DHS), by="region").tfr
    exploded = tfr.filter(pl.col("tfr") > 10)
    assert exploded.height > 0 and exploded["fragile"].all()
    assert not tfr.filter(dimension="all", first_year=2010, last_year=2014)["fragile"].any()
    young = parityflow.run(real(DHS), by=[], max_entry_age=20)
    assert young.tfr.filter(method="parity", first_year=2008, last_year=2008)["fragile"].item()
    assert warned(young, "begun before age 20")
