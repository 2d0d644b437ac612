"""A few women in, a literal answer out."""

import re

import polars as pl
import pytest
from in_memory import estimated, literal
from support import ROOT, statuses

from parityflow.transforms.parity.coding import coded

# A, B, status and interval, for an interview in June 2000. The interview's own year is no part of the coding.
CASES = [
    ("1990-03", "1993-01", 1, 3),
    ("1990-03", "1990-03", 1, 0),
    ("1990-11", "1990", 1, 0),
    ("1990", "1990-01", 1, 0),
    ("1990-03", "1999", 1, 9),
    ("1990-03", "2000-06", 1, 10),
    ("1990-03", "2000", 1, 10),
    ("1990-03", "", 2, 96),
    ("1990-03", "1990-02", 3, 97),
    ("1990", "1989-12", 3, 97),
    ("?", "1993-01", 4, 98),
    ("?", "", 4, 98),
    ("1990-03", "?", 4, 98),
    ("1990-03", "2000-07", 4, 98),
    ("2000-07", "", 4, 98),
    ("", "", 5, 99),
    ("", "1993-01", 5, 99),
    ("", "?", 5, 99),
]


CODED = "case,born,interviewed,married,birth_1\n" + "".join(
    f"{case:02},1960,2000-06,{a},{b}\n" for case, (a, b, _, _) in enumerate(CASES)
)


def test_status_and_interval():
    found = coded(literal(CODED).lazy(), pl.col("married"), pl.col("birth_1"), "calendar").collect()
    assert found.select("status", "interval").rows() == [case[2:] for case in CASES]


def test_edits_count_every_status_entries_1_and_2_and_exits_no_code_or_part_year():
    result = estimated(CODED, by=["case"])

    def cases(table, column):
        return {
            int(case): value
            for case, value in table.filter(dimension="case", progression="marriage_to_1")["group", column].rows()
        }

    assert cases(result.edits, "status") == {case: status for case, (_, _, status, _) in enumerate(CASES)}
    assert cases(result.entries, "year") == dict.fromkeys(range(8), 1990)
    assert cases(result.exits, "interval") == {0: 3, 1: 0, 2: 0, 3: 0, 4: 9}


def test_a_real_interval_of_96_years_is_an_exit():
    exits = estimated("born,interviewed,birth_1\n1900,2000,1996\n1960,2000,\n").exits
    assert exits.filter(progression="0_to_1").select("year", "interval").rows() == [(1900, 96)]


def test_the_four_women_of_the_method_page():
    """The page's first table is the input, and each later one must be what the estimator gives."""
    opening = (ROOT / "docs" / "method.md").read_text(encoding="utf-8").split("\n## ")[1]
    women, entries, exits, rates = (
        [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]
        for table in re.findall(r"(?:^\|.*\n)+", opening, flags=re.MULTILINE)
    )
    rows = "".join(
        f"1960,2000,{first},{second.replace('none', '')},{weight}\n" for _, first, second, weight, *_ in women
    )
    text = f"born,interviewed,birth_1,birth_2,weight\n{rows}"
    result, second = estimated(text, period=[1]), {"progression": "1_to_2"}

    def printed(table, *columns):
        return [
            [cell if isinstance(cell, str) else f"{cell:g}" for cell in row] for row in table.select(columns).rows()
        ]

    codes = coded(literal(text).lazy(), pl.col("birth_1"), pl.col("birth_2"), "calendar").collect()
    assert printed(codes, "status", "interval") == [row[-2:] for row in women] and len(women) == 4
    assert printed(result.entries.filter(**second), "year", "weight") == entries
    assert printed(result.exits.filter(**second), "year", "interval", "weight") == exits
    assert (
        printed(result.rates.filter(**second, first_year=1999), "symbol", "interval", "at_risk", "events", "q") == rates
    )
    assert f"= {result.pprs.filter(**second, first_year=1999)['ppr'].item():g}." in opening


FOUR = """born,interviewed,birth_1,birth_2,weight
1960,2000,1997,1999,1
1960,2000,1997,,3
1960,2000,1999,1999,1
1960,2000,1999,2000,4
"""


def test_the_appendix_by_hand():
    result = estimated(FOUR, period=[1, 3])
    second = {"progression": "1_to_2"}
    assert result.entries.filter(**second).select("year", "women", "weight").rows() == [(1997, 2, 4), (1999, 2, 5)]
    assert result.exits.filter(**second).select("year", "interval", "weight").rows() == [(1997, 2, 1), (1999, 0, 1)]
    cells = result.rates.filter(**second, first_year=1999).select("symbol", "at_risk", "events", "q", "women")
    assert cells.rows() == [("q_E", 5, 1, 0.2, 2), ("q_1", 4, 1, 0.25, 2)]
    pprs = result.pprs.filter(**second, last_year=1999)
    assert pprs["ppr"].to_list() == pytest.approx([1 - 0.8 * 0.75, 1 - (8 / 9) * 0.75])
    assert pprs["woman_years"].to_list() == [4, 8]


def test_the_duration_cut_off():
    pprs = estimated(FOUR, max_duration=1).pprs.filter(progression="1_to_2", first_year=1999)
    assert pprs["ppr"].item() == pytest.approx(0.2)


def test_q_is_exactly_1_when_the_last_woman_leaves_whatever_the_rounding():
    assert 0.1 + 0.2 + 0.3 > (0.3 + 0.2) + 0.1
    rows = "".join(f"1960,2000,1995,{year},{weight}\n" for year, weight in [(1999, 0.1), (1998, 0.2), (1997, 0.3)])
    rates = estimated(f"born,interviewed,birth_1,birth_2,weight\n{rows}", period=1).rates
    assert rates.filter(progression="1_to_2", first_year=1999)["q"].to_list() == [1.0]


@pytest.mark.parametrize("tiny", [1e-5, 1e-9, 1e-20])
def test_tiny_weights_are_not_lost_when_large_ones_are_subtracted(tiny):
    rows = f"1960,2000,1995,1997,1.1\n1960,2000,1995,1999,{tiny}\n1960,2000,1995,,{3 * tiny}\n"
    result = estimated(f"born,interviewed,birth_1,birth_2,weight\n{rows}", tables=["pprs", "tfr"])
    assert result.pprs.filter(progression="1_to_2", first_year=1999)["ppr"].item() == pytest.approx(0.25, abs=1e-12)


def test_december_and_january_are_different_years_and_a_part_year_is_not_reported():
    result = estimated("born,interviewed,birth_1,birth_2\n1960-01,1999-12,1990-12,1992-01\n1960-01,2000-01,,\n")
    assert result.exits.filter(progression="1_to_2").select("year", "interval").rows() == [(1990, 2)]
    assert result.pprs["last_year"].max() == 1998


def test_year_minus_one_is_the_twelve_months_before_the_month_of_interview():
    rows = "".join(f"1960-01,2000-06,{date}\n" for date in ["1999-05", "1999-06", "2000-05", "2000-06"])
    entries = estimated("born,interviewed,birth_1\n" + rows, clock="interview").entries.filter(progression="1_to_2")
    assert entries.select("year", "women").rows() == [(-2, 1), (-1, 2)]


def test_periods_count_back_from_the_last_year_and_drop_a_leftover():
    periods = estimated(FOUR, period=4).pprs.select("first_year", "last_year", "oldest_age").unique(maintain_order=True)
    assert periods.rows() == [(1992, 1995, 31), (1996, 1999, 35)]


@pytest.mark.parametrize(("women", "small"), [(124, True), (125, False)])
def test_small_below_125_woman_years(women, small):
    pprs = estimated("born,interviewed,birth_1\n1960,2000,\n" + "1960,2000,1995\n" * women).pprs
    assert pprs.filter(progression="1_to_2", first_year=1999).select("woman_years", "small").row(0) == (women, small)


@pytest.mark.parametrize(("women", "small"), [(4, True), (5, False)])
def test_small_when_under_five_women_force_a_ratio_to_one(women, small):
    text = (
        "born,interviewed,birth_1,birth_2\n1960,2000,,\n" + "1960,2000,1995,\n" * 200 + "1960,2000,1990,1999\n" * women
    )
    result = estimated(text)
    assert result.pprs.filter(progression="1_to_2", first_year=1999).select("ppr", "small").row(0) == (1, small)


def test_max_entry_age_keeps_intervals_begun_before_the_birthday():
    result = estimated("born,interviewed,birth_1\n1960-01,2000-06,1984-12\n1960-01,2000-06,1985-01\n", max_entry_age=25)
    assert result.entries.filter(progression="1_to_2")["year"].to_list() == [1984]
    assert result.exits.filter(progression="0_to_1")["women"].sum() == 2
    assert statuses(result, "1_to_2") == {2: 2}
