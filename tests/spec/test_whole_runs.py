"""Rules of the method that involve the reader or the warnings, and so need a whole run."""

import polars as pl
import pytest
from support import assert_same_estimates, run_plain, run_text, statuses, warned

import parityflow

FOUR = """born,interviewed,birth_1,birth_2,weight
1960,2000,1997,1999,1
1960,2000,1997,,3
1960,2000,1999,1999,1
1960,2000,1999,2000,4
"""


def test_missing_births_are_not_stated_and_surplus_ones_are_kept():
    result = run_text(
        "born,interviewed,birth_1,birth_2,birth_3,children\n"
        "1960,2000,1980,,,2\n1960,2000,1980,,1985,\n1960,2000,1980,1982,1984,1\n1960,2000,1980,NA,,1\n"
    )
    assert statuses(result, "1_to_2") == {1: 1, 2: 1, 4: 2}
    assert statuses(result, "3_to_4") == {2: 2, 5: 2}
    assert warned(result, "1_to_2 50.0%")


def test_women_left_out_are_counted_and_do_not_cut_the_series_short():
    result = run_text(FOUR + "1960,2000,,,0\n1960,2000,,,\n1960,,,,1\n1960,1990,,,1\n")
    assert list(result.manifest["survey"]["left_out"].values()) == [1, 1, 1, 1]
    assert warned(result, "Left out 4 of 8 women")
    assert_same_estimates(result, run_text(FOUR))


def test_a_survey_file_adds_its_own_progression():
    result = run_text(
        "born,interviewed,birth_1,married,Divorced\n"
        "1960,2000,,1995,1999\n1960,2000,,1995,\n1960,2000,,1995,NS\n1960,2000,,1995,1994\n1960,2000,,,\n",
        '[progressions]\nmarriage_to_divorce = { from = "married", to = "divorced" }',
    )
    assert statuses(result, "marriage_to_divorce") == dict.fromkeys(range(1, 6), 1)
    assert result.pprs.filter(progression="marriage_to_divorce", first_year=1999)["ppr"].item() == 0.5


def test_without_marriage_dates_that_route_is_left_out(women):
    result = run_plain(women.drop("married"))
    assert {method for method in result.tfr["method"] if method.startswith("parity")} == {"parity", "parity_open"}
    assert not result.pprs["progression"].str.contains("marriage").any()


def test_births_outside_marriage_are_warned_of_above_5_percent(women, clean):
    unmarried = women.with_columns(married=pl.when(pl.col("id") % 10 > 0).then("married"))
    assert warned(run_plain(unmarried), "before or without a marriage")
    assert not warned(clean, "before or without a marriage")


def test_bare_years_give_the_calendar_tables_and_refuse_the_interview_clock(women, clean):
    years = women.with_columns((pl.col("born", "interviewed", "married", r"^birth_\d+$") - 1) // 12 + 1900)
    assert_same_estimates(run_plain(years), clean, ["edits", "entries", "exits", "rates", "pprs", "components"])
    with pytest.raises(parityflow.InputError, match="needs months"):
        run_plain(years, clock="interview")


def test_crossed_groups_equal_a_run_on_those_women_alone(women):
    crossed = run_plain(women, by="region+residence", first_year=2010)
    alone = run_plain(women.filter(region="region 2", residence="urban"), by=[], first_year=2010)
    found = crossed.pprs.filter(dimension="region+residence", group="region 2 + urban")
    assert found["ppr"].to_list() == pytest.approx(alone.pprs["ppr"].to_list())


def test_a_bare_year_placed_ahead_of_its_predecessor_has_interval_zero():
    result = run_text("born,interviewed,birth_1,birth_2\n1960-01,2000-09,1995-11,1995\n", clock="interview")
    assert result.exits.filter(progression="1_to_2").select("year", "interval").rows() == [(-5, 0)]
    assert warned(result, "placed at mid-year")
