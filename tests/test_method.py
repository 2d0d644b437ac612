"""A few women in, a literal answer out."""

import polars as pl
import pytest
from support import assert_same_estimates, run_text, statuses, warned

import parityflow
from parityflow.transforms.rates import rates
from parityflow.transforms.timeline import Timeline

# A, B, status and interval, for an interview in June 2000. A B in that year closes the spell but is no exit.
CASES = [
    ("1990-03", "1993-01", 1, 3),
    ("1990-03", "1990-03", 1, 0),
    ("1990-11", "1990", 1, 0),
    ("1990", "1990-01", 1, 0),
    ("1990-03", "1999", 1, 9),
    ("1990-03", "2000-06", 1, None),
    ("1990-03", "2000", 1, None),
    ("1990-03", "", 2, None),
    ("1990-03", "1990-02", 3, None),
    ("1990", "1989-12", 3, None),
    ("?", "1993-01", 4, None),
    ("?", "", 4, None),
    ("1990-03", "?", 4, None),
    ("1990-03", "2000-07", 4, None),
    ("2000-07", "", 4, None),
    ("", "", 5, None),
    ("", "1993-01", 5, None),
    ("", "?", 5, None),
]


def test_status_and_interval():
    rows = "".join(f"{case},1960,2000-06,{a},{b}\n" for case, (a, b, _, _) in enumerate(CASES))
    result = run_text(f"case,born,interviewed,married,birth_1\n{rows}", by="case")
    edits, exits = (
        table.filter(dimension="case", progression="marriage_to_1") for table in (result.edits, result.exits)
    )
    found = edits.join(exits, on="group", how="left", maintain_order="left").select("status", "interval")
    assert found.rows() == [case[2:] for case in CASES]


FOUR = """born,interviewed,birth_1,birth_2,weight
1960,2000,1997,1999,1
1960,2000,1997,,3
1960,2000,1999,1999,1
1960,2000,1999,2000,4
"""


def test_the_appendix_by_hand():
    result = run_text(FOUR, period=[1, 3])
    second = {"progression": "1_to_2"}
    assert result.entries.filter(**second).select("year", "women", "weight").rows() == [(1997, 2, 4), (1999, 2, 5)]
    assert result.exits.filter(**second).select("year", "interval", "weight").rows() == [(1997, 2, 1), (1999, 0, 1)]
    cells = result.rates.filter(**second, first_year=1999).select("symbol", "at_risk", "events", "q", "women")
    assert cells.rows() == [("q_E", 5, 1, 0.2, 2), ("q_1", 4, 1, 0.25, 2)]
    pprs = result.pprs.filter(**second, last_year=1999)
    assert pprs["ppr"].to_list() == pytest.approx([1 - 0.8 * 0.75, 1 - (8 / 9) * 0.75])
    assert pprs["woman_years"].to_list() == [4, 8]


def test_the_duration_cut_off():
    pprs = run_text(FOUR, max_duration=1).pprs.filter(progression="1_to_2", first_year=1999)
    assert pprs["ppr"].item() == pytest.approx(0.2)


def test_weights_leave_no_dust_in_a_cell_that_empties():
    keys = {"dimension": "all", "group": "all", "progression": "1_to_2", "year": 1990, "round": 0}
    entries = pl.DataFrame(keys | {"women": 2, "all_women": 2.0, "weight": 0.1 + 0.2 + 0.3})
    exits = pl.DataFrame(keys | {"interval": [1, 2], "women": [1, 1], "weight": [0.3, 0.3]})
    periods = pl.DataFrame({"first_year": [1992, 1993], "last_year": [1992, 1993]})
    assert entries["weight"].item() > exits["weight"].sum()
    timeline = Timeline("calendar", periods, pl.DataFrame({"round": 0, "since": 1992, "until": 1993}))
    assert rates(entries, exits, timeline, {"1_to_2": 10}).select("first_year", "q").rows() == [(1992, 1.0)]


def test_december_and_january_are_different_years_and_a_part_year_is_not_reported():
    result = run_text("born,interviewed,birth_1,birth_2\n1960-01,1999-12,1990-12,1992-01\n1960-01,2000-01,,\n")
    assert result.exits.filter(progression="1_to_2").select("year", "interval").rows() == [(1990, 2)]
    assert result.pprs["last_year"].max() == 1998


def test_year_minus_one_is_the_twelve_months_before_the_month_of_interview():
    rows = "".join(f"1960-01,2000-06,{date}\n" for date in ["1999-05", "1999-06", "2000-05", "2000-06"])
    entries = run_text("born,interviewed,birth_1\n" + rows, clock="interview").entries.filter(progression="1_to_2")
    assert entries.select("year", "women").rows() == [(-2, 1), (-1, 2)]


def test_periods_count_back_from_the_last_year_and_drop_a_leftover():
    periods = run_text(FOUR, period=4).pprs.select("first_year", "last_year", "oldest_age").unique(maintain_order=True)
    assert periods.rows() == [(1992, 1995, 31), (1996, 1999, 35)]


@pytest.mark.parametrize(("women", "small"), [(124, True), (125, False)])
def test_small_below_125_woman_years(women, small):
    pprs = run_text("born,interviewed,birth_1\n1960,2000,\n" + "1960,2000,1995\n" * women).pprs
    assert pprs.filter(progression="1_to_2", first_year=1999).select("woman_years", "small").row(0) == (women, small)


@pytest.mark.parametrize(("women", "small"), [(4, True), (5, False)])
def test_small_when_under_five_women_force_a_ratio_to_one(women, small):
    text = (
        "born,interviewed,birth_1,birth_2\n1960,2000,,\n" + "1960,2000,1995,\n" * 200 + "1960,2000,1990,1999\n" * women
    )
    result = run_text(text)
    assert result.pprs.filter(progression="1_to_2", first_year=1999).select("ppr", "small").row(0) == (1, small)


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
    result = parityflow.run(women.drop("married"))
    assert {method for method in result.tfr["method"] if method.startswith("parity")} == {"parity", "parity_open"}
    assert not result.pprs["progression"].str.contains("marriage").any()


def test_births_outside_marriage_are_warned_of_above_5_percent(women, clean):
    unmarried = women.with_columns(married=pl.when(pl.col("id") % 10 > 0).then("married"))
    assert warned(parityflow.run(unmarried), "before or without a marriage")
    assert not warned(clean, "before or without a marriage")


def test_bare_years_give_the_calendar_tables_and_refuse_the_interview_clock(women, clean):
    years = women.with_columns((pl.col("born", "interviewed", "married", r"^birth_\d+$") - 1) // 12 + 1900)
    assert_same_estimates(parityflow.run(years), clean, ["edits", "entries", "exits", "rates", "pprs", "components"])
    with pytest.raises(parityflow.InputError, match="needs months"):
        parityflow.run(years, clock="interview")


def test_crossed_groups_equal_a_run_on_those_women_alone(women):
    crossed = parityflow.run(women, by="region+residence", first_year=2010)
    alone = parityflow.run(women.filter(region="region 2", residence="urban"), by=[], first_year=2010)
    found = crossed.pprs.filter(dimension="region+residence", group="region 2 + urban")
    assert found["ppr"].to_list() == pytest.approx(alone.pprs["ppr"].to_list())


def test_a_bare_year_placed_ahead_of_its_predecessor_has_interval_zero():
    result = run_text("born,interviewed,birth_1,birth_2\n1960-01,2000-09,1995-11,1995\n", clock="interview")
    assert result.exits.filter(progression="1_to_2").select("year", "interval").rows() == [(-5, 0)]
    assert warned(result, "placed at mid-year")


def test_max_entry_age_keeps_intervals_begun_before_the_birthday():
    result = run_text("born,interviewed,birth_1\n1960-01,2000-06,1984-12\n1960-01,2000-06,1985-01\n", max_entry_age=25)
    assert result.entries.filter(progression="1_to_2")["year"].to_list() == [1984]
    assert result.exits.filter(progression="0_to_1")["women"].sum() == 2
    assert statuses(result, "1_to_2") == {2: 2}
