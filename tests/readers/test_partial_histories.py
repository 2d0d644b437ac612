"""Registers that open late, panels that list births since a wave, the first few births, and samples of wives."""

import polars as pl
import pytest
from extracts import (
    BIRTHS,
    advised,
    codes,
    each_date,
    first_few_and_latest,
    joined,
    listed_since,
    refusal,
    save,
    saved,
    simulate,
    singles_only_from,
    survey,
    with_latest_again,
    year,
)
from polars.testing import assert_frame_equal
from support import assert_same_women, run_for, staged

import parityflow

AGE = (pl.col("interviewed") - pl.col("born")) // 12
GENERATIONS = simulate(1, 700, oldest=90).drop("region", "residence")
WOMEN = simulate(1, 1200).drop("region", "residence")
EVERY_TABLE = {"by": "all", "period": 5, "se": "none", "no_report": True}


def january(number):
    return 12 * (number - 1900) + 1


def methods(result):
    tables = (result.table(name) for name in ("tfr", "corrected_tfr", "smoothed_tfr"))
    return {method for table in tables for method in table.drop_nulls("tfr")["method"]}


@pytest.mark.parametrize(("opened", "born_from"), [(january(1975), 1960), (january(1982) + 6, 1968)])
def test_a_register_of_mothers_is_refused_until_it_keeps_the_women_who_grew_up_under_it(opened, born_from):
    register = joined(*listed_since(GENERATIONS, opened).values(), "inner")
    said = refusal(save(register))
    assert "register_opens_late" in said and advised(said, "born_from") == f"born_from = {born_from}"
    young_mothers = GENERATIONS.filter(pl.col("born") >= january(born_from)).drop_nulls("birth_1")
    assert_same_women(staged(save(register, f"dates.born_from = {born_from}")), staged(save(young_mothers)))


def test_a_register_of_all_women_has_no_parity():
    found = survey(saved(listed_since(GENERATIONS, january(1975))))
    assert [notice.code for notice in found.notices] == ["register_opens_late"]
    assert (found.births_from, found.parity_known) == (197501, False)


def test_whole_families_of_the_marriages_since_some_year_are_no_late_register():
    couples = GENERATIONS.filter(pl.col("married") >= january(1985))
    assert survey(save(couples, 'sample = "ever_married"')).parity_known


@pytest.mark.parametrize(
    ("wave", "share", "whole_from"), [(january(2011), 0.4, 201101), (january(2013) + 6, 0.8, 201401)]
)
def test_lists_that_begin_at_a_wave_are_dated(wave, share, whole_from):
    found = survey(saved(listed_since(WOMEN, wave, share)))
    assert ([notice.code for notice in found.notices], found.births_from) == (["births_since_a_wave"], whole_from)


def test_lists_that_begin_at_a_wave_give_the_true_rates_by_age_since_then_and_nothing_by_parity():
    whole = run_for("tfr", save(WOMEN), by="all", period=5).tfr.filter(method="age", first_year=2015)
    result = parityflow.run(saved(listed_since(WOMEN, january(2012), 0.5)), **EVERY_TABLE)
    assert result.tfr.filter(method="age")["tfr"].to_list() == pytest.approx(whole["tfr"].to_list())
    assert methods(result) == {"age", "age_cohort_period"}


def test_the_first_births_and_the_latest_give_the_true_ratios_of_those_orders_and_no_total():
    whole = run_for("pprs", save(WOMEN), by="all", period=5).pprs
    result = parityflow.run(save(first_few_and_latest(WOMEN, 4)), **EVERY_TABLE | {"se": "linearised"})
    given = ["birth_to_marriage", "marriage_to_1", "0_to_1", "1_to_2", "2_to_3"]
    columns = [pl.col("progression").cast(pl.String), "first_year", "ppr"]
    assert_frame_equal(result.pprs.select(columns), whole.filter(pl.col("progression").is_in(given)).select(columns))
    assert not methods(result) and result.asfr.is_empty() and result.components.is_empty()
    withheld = {(one["table"], one.get("measure")): one["code"] for one in result.manifest["withheld"]}
    assert withheld["tfr", None] == withheld["pprs", "3_to_4"] == "later_births_unlisted"


@pytest.mark.parametrize("change", [lambda women: women.drop("children"), lambda women: each_date(women, year)])
def test_the_latest_birth_shows_without_a_count_of_children_or_without_months(change):
    assert survey(save(change(first_few_and_latest(WOMEN, 4)))).complete_orders == 3


def test_a_column_that_repeats_her_latest_birth_is_refused():
    assert "latest_birth_repeated" in refusal(save(with_latest_again(WOMEN, 3)))


def with_single_mothers(women):
    return women.with_columns(pl.when(pl.col("id") % 25 > 0).then("married"))


def by_status(women):
    status = pl.when(pl.col("married").is_null()).then(pl.lit("never married")).otherwise(pl.lit("married"))
    return women.with_columns(marital_status=status).drop("married")


@pytest.mark.parametrize("change", [lambda women: women, by_status])
def test_wives_and_single_mothers_are_not_all_women(change):
    women = singles_only_from(with_single_mothers(WOMEN), 99)
    found = survey(save(change(women)))
    assert (found.sample, found.single_mothers) == ("ever_married", women["married"].null_count())
    assert found.notices[0].code == "no_single_women"


def test_wives_and_single_mothers_give_no_total_for_all_women():
    result = parityflow.run(save(singles_only_from(with_single_mothers(WOMEN), 99)), **EVERY_TABLE)
    assert methods(result) == {"parity_marital"}


def test_young_wives_show_in_their_motherhood_where_nothing_marks_marriage():
    found = survey(save(simulate(0, 2500).drop_nulls("married").drop("married")))
    assert (found.notices[0].code, found.sample) == ("few_young_women", "ever_married")


@pytest.mark.parametrize(
    ("age", "change"), [(20, lambda women: women), (22, by_status), (20, lambda women: women.drop("married"))]
)
def test_young_women_who_were_asked_only_as_wives_or_mothers_must_be_left_out(age, change):
    everyone = simulate(0, 2500)
    women = change(singles_only_from(everyone, age))
    said = refusal(save(women))
    assert "no_single_teenagers" in said
    source = save(women, f"dates.{advised(said, 'youngest_age')}")
    assert codes(source) == ["women_left_out"]
    assert (
        staged(source).select("born", BIRTHS).equals(staged(save(everyone.filter(age <= AGE))).select("born", BIRTHS))
    )
