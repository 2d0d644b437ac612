import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_support import US_1970, figures, parsed, patfr, refusal, table, wide, write
from numpy.testing import assert_allclose
from support import run_for

from parityflow.models.indirect import indirect_ratios, standard_rates
from parityflow.simulation.surveys import demo_women

# Feeney's note on indirect estimation, tables 1 to 3.
OUTPUT_RATES = figures(".0042 .1431 .2731 .3729 .2974 .2119 .1342 .0772 .0418 .0115 0")
OBID_1975 = figures("122950 105356 76588 48029 33744 26595 23027 21249 20360 20125")
# Its first value is printed as 122,965, but the note derives it as 123,469 * (1 - 0.0040).
OBID_1976 = figures("122975 106327 78164 49598 34533 26988 23223 21346 20410 20138")
RATES_1975 = figures(".0040 .1352 .2581 .3524 .2810 .2002 .1268 .0730 .0395 .0109 0")
RATES_1976 = figures(".0047 .1604 .3062 .4180 .3334 .2375 .1504 .0865 .0469 .0129 0")
TAIWAN = [[123469, 97661], [148241, 117725]]

STEADY = np.tile([1000.0, 800, 400], (14, 1))


def test_the_notes_three_tables(cli):
    command = "indirect", wide("taiwan.csv", 1975, TAIWAN), "--overall-ratios", "0.837"
    pprs = table(cli, *command)
    assert pprs.columns == ["year", "progression", "ppr", "ratio", "burn_in"]
    assert pprs.select(pl.col("ppr", "ratio").round(3)).rows() == [(0.817, 0.945), (0.875, 1.121)]
    rates = table(cli, *command, "--table", "rates")
    assert_allclose(rates["standard"], np.tile(OUTPUT_RATES, 2), atol=0.0006)
    # Table 3 multiplies table 1's rates, and so their rounding, by up to 1.121.
    assert_allclose(rates["q"], np.append(RATES_1975, RATES_1976), atol=0.0006 * 1.121)
    assert_allclose(table(cli, *command, "--table", "open_intervals")["women"][:10], OBID_1975, atol=15)
    assert all(words in cli(*command).err for words in ["under 10 years", "Every year is burn-in"])


def test_table_3_from_its_printed_inputs():
    estimate = indirect_ratios(*np.transpose(TAIWAN), OUTPUT_RATES, OBID_1975)
    assert_allclose(estimate.projected, [103348, 105015], atol=5)
    assert_allclose(estimate.at_risk[1, 1:], OBID_1976, atol=6)
    assert_allclose(estimate.rates, [RATES_1975, RATES_1976], atol=0.0001)


@settings(max_examples=30)
@given(st.lists(st.floats(0.7, 1.3), min_size=12, max_size=12), st.floats(0.05, 0.9))
def test_known_multiples_of_the_standard_are_recovered(multiples, level):
    standard, first = standard_rates(level), 1000 * np.array(multiples[::-1])
    waiting, second = np.full(10, 300.0), []
    for k, entrants in zip(multiples, first, strict=True):
        women = np.append(entrants, waiting)
        second.append(women @ (k * standard))
        waiting = (women * (1 - k * standard))[:-1]
    estimate = indirect_ratios(first, second, standard, np.full(10, 300))
    assert_allclose(estimate.ratio, multiples)
    assert_allclose(estimate.ppr, [1 - np.prod(1 - k * standard) for k in multiples])


def test_steady_births_give_their_own_ratios_and_burn_in_is_a_setting(cli):
    pprs = table(cli, "indirect", wide("b.csv", 2000, STEADY), "--burn-in", 3)
    assert_allclose(pprs["ppr"], [0.8, 0.5] * 14)
    assert pprs.filter("burn_in")["year"].unique().sort().to_list() == [2000, 2001, 2002]


@pytest.mark.parametrize(("country", "years"), [("CZE", 62), ("DEUTE", 36), ("twn", 35), ("USA", 78)])
def test_every_country_of_the_database(cli, real, country, years):
    pprs = table(cli, "indirect", real("hfd/totbirthsRRbo.txt"), "--country", country)
    assert dict(pprs["progression"].value_counts().rows()) == dict.fromkeys(["1_to_2", "2_to_3", "3_to_4"], years)
    assert pprs["ppr"].is_between(0.1, 0.95).sum() == 3 * years
    assert pprs["burn_in"].sum() == 3 * (7 if country == "DEUTE" else 5)


def test_us_ratios_are_near_those_of_the_age_parity_tfr(cli, real):
    pprs = table(cli, "indirect", real("hfd/totbirthsRRbo.txt"), "--country", "USA")
    gaps = [
        pprs.filter(year=year)["ppr"].to_numpy() - parts[2:5] / parts[1:4]
        for year, parts in patfr(real("hfd/patfr.txt")).items()
    ]
    assert np.abs(gaps).mean() == pytest.approx(0.03, abs=0.01)


def test_indirect_ratios_follow_the_direct_ones_of_a_simulated_population(cli):
    run = run_for("entries,pprs", demo_women(), by=["all"], period=[1], first_year=1955)
    order = pl.col("progression").str.extract(r"^([1-7])_to_")
    births = run.entries.filter(pl.col("year") >= 1955).select("year", order=order, births="weight").drop_nulls()
    births.write_csv("births.csv")
    direct = run.pprs.select("progression", year="first_year", direct="ppr")
    both = table(cli, "indirect", "births.csv").filter(~pl.col("burn_in")).join(direct, on=["year", "progression"])
    gaps = both.group_by("progression").agg(gap=(pl.col("ppr") - pl.col("direct")).abs().mean())
    assert both.drop_nulls().height == 22 * 6
    assert gaps["gap"].max() < 0.02


def test_a_gap_starts_a_new_series(cli):
    births = np.vstack([STEADY, np.full((2, 3), np.nan), STEADY * [1, 0.5, 0.5]])
    pprs = table(cli, "indirect", wide("b.csv", 2000, births)).filter(progression="1_to_2")
    assert_allclose(pprs["ppr"], [0.8] * 14 + [0.4] * 14)
    assert pprs.filter("burn_in")["year"].to_list() == [*range(2000, 2005), *range(2016, 2021)]
    assert "missing in 2014-2015" in cli("indirect", "b.csv").err


def test_births_that_need_a_rate_above_1_give_no_ratio(cli):
    births = STEADY.copy()
    births[6, 1] = 8000
    found = parsed(cli, "indirect", wide("b.csv", 2000, births[:, :2]))
    assert [row["year"] for row in found["pprs"] if row["ppr"] is None] == [2006]
    assert [row["year"] for row in found["pprs"] if not row["burn_in"]] == [2005, 2006, 2012, 2013]
    assert all(words in " ".join(found["warnings"]) for words in ["no estimate in 2006", "1.314 births of order 2"])


def test_no_births_of_an_order_is_a_ratio_of_0_and_then_none(cli):
    pprs = table(cli, "indirect", wide("b.csv", 2000, STEADY * [1, 0, 0]))
    assert pprs["ppr"].to_list() == [0, None] * 14


def test_a_supplied_distribution_continues_a_series(cli):
    wide("b.csv", 2000, STEADY * np.linspace([1, 1, 1], [1.5, 1.1, 0.8], 14))
    command = "indirect", "b.csv", "--overall-ratios", "0.8,0.5"
    table(cli, *command, "--table", "open_intervals").write_csv("waiting.csv")
    later = table(cli, *command, "--first-year", 2007, "--initial", "waiting.csv")["ppr"]
    assert_allclose(later, table(cli, *command)["ppr"][14:])
    assert abs(later[0] - table(cli, *command, "--first-year", 2007)["ppr"][0]) > 0.01


def test_the_standard_comes_from_a_run_or_a_file(cli, clean):
    command = "indirect", wide("b.csv", 2000, STEADY), "--table", "rates", "--standard"
    chosen = clean.path, "--group", "Rural", "--period", "2010-2014"
    used = table(cli, *command, *chosen).filter(year=2000, progression="2_to_3")
    own = clean.rates.filter(group="rural", progression="2_to_3", first_year=2010, last_year=2014).sort("interval")
    assert_allclose(used["standard"], own["q"])
    assert "flagged truncated" in cli(*command, clean.path, "--period", 2003).err
    assert "flagged small" in cli(*command, clean.path, "--period", 2019, "--group", "urban").err
    from_file = table(cli, *command, US_1970).filter(year=2000, progression="1_to_2")["standard"]
    assert 1 - (1 - from_file).product() == pytest.approx(0.8063)


ROWS = [(2000 + year, 12000 + 150 * year, 9000 - 40 * year, 900 + year, 310) for year in range(12)]
CLEAN = "year,B1,B2,B3,B4+\n" + "".join("{},{},{},{},{}\n".format(*row) for row in ROWS)


def lines(pattern, rows=ROWS):
    return "".join(pattern.format(*row, total=sum(row[1:])) + "\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        "Births by year and order\nToday\nYear Total B1 B2 B3 B4p\n" + lines("{}  {total}.00 {}.00 {} {} {}"),
        "Table 3\n\nYEAR;First;Second;Third;4th and over\n" + lines("{};{:,};{:,};{};{}", ROWS[::-1]).replace(",", "."),
        "Year;1;2;3;4+;Total\n" + lines("{};{},0;{},0;{};{};{total}") + "Total;1;2;3;4;10\nSource: a yearbook\n",
        "year,order_1,order_2,order_3,order_4plus\n" + lines('{},"{:,}","{:,}",{},{}'),
        "year,birth order,count\n" + lines("{0},1,{1}\n{0},2,{2}\n{0},3,{3}\n{0},4 or more,{4}\n{0},All,{total}"),
        "year,1,2,3,4-5,6+\n" + lines("{},{},{},{},300,10"),
        "year,births,1st,2nd,3rd\n" + lines("{0},{total},{1},{2},{3}"),
        "Year Age B1 B2 B3 B4p\n" + lines("{0} 12- 0 0 0 0\n{0} 30 {1} 0 {3} 0\n{0} 55+ 0 {2} 0 {4}"),
        "".join(",".join(map(str, row)) + "\n" for row in zip(("order", "1", "2", "3", "4+"), *ROWS, strict=True)),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_tables_as_people_save_them(cli, text, encoding):
    expected = table(cli, "indirect", write("clean.csv", CLEAN))
    assert expected["progression"].unique().sort().to_list() == ["1_to_2", "2_to_3"]
    assert table(cli, "indirect", write("b.txt", text.replace("\n", "\r\n"), encoding)).equals(expected)


@pytest.mark.parametrize("header", ["year,B1,B2,B3+,not stated", "year,B1,B2,B3+,total"])
def test_births_of_unstated_order_are_shared_out(cli, header):
    stated = [0.8 if year == 2006 else 1 for year in range(2000, 2014)]
    last = [2200 if "total" in header else 2200 * (1 - share) for share in stated]
    rows = [(2000 + place, *(STEADY[0] * share), last[place]) for place, share in enumerate(stated)]
    found = parsed(cli, "indirect", write("b.csv", f"{header}\n" + lines("{},{},{},{},{:.1f}", rows)))
    assert_allclose([row["ppr"] for row in found["pprs"]], 0.8)
    assert "up to 20.0% of a year's (2006)" in found["warnings"][0]


def test_a_rare_order_that_is_left_out_has_no_births(cli):
    text = "year,order,births\n" + lines("{0},1,1000\n{0},2,2", ROWS) + "2003,3,1\n"
    assert table(cli, "indirect", write("b.csv", text)).filter(progression="2_to_3").height == 12


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN + "2003,1,1,1,1\n", [], "line 14: '2003' is there twice"),
        (CLEAN.replace("B2", "B5"), [], "overlap"),
        (CLEAN.replace("B2", "twins"), [], "no births of order 2"),
        (CLEAN.replace("B1", "B0"), [], "order 0"),
        (CLEAN.replace("12150", "-12150"), [], "line 3: '-12150'"),
        (CLEAN.replace("12150", "many"), [], "line 3: not a number"),
        (CLEAN.replace("2001,", "2001-02,"), [], "not a single year"),
        ("year,B1,B2\n2000,1.234,987\n", [], "--decimal"),
        ("year,total,B1,B2\n2000,1000,900,800\n", [], "more than the total"),
        ("year,B1,B2+\n2000,900,800\n", [], "open-ended"),
        ("year,age,B1,B2\n2000,20,9,8\n2000,20-24,30,20\n", [], "ages overlap"),
        ("code,year,B1,B2\nA,2000,9,8\nB,2000,9,8\n", [], "--country: A, B"),
        ("code,year,B1,B2\nA,2000,9,8\nB,2000,9,8\n", ["--country", "C"], "no country 'C'"),
        ("Year B1 B2\n2000 9 8\n2001 9\n", [], "line 3 has 2 cells"),
        ("Year B1 B2\n" + lines("{} {} {}")[:-3], [], "stops in the middle"),
        ("a,z\n7,9\n", [], "no header"),
        (CLEAN, ["--overall-ratios", "0.8"], "needs 2 value(s)"),
        (CLEAN, ["--overall-ratios", "1.2,0.5"], "between 0 and 1"),
        (CLEAN, ["--burn-in", "-1"], "--burn-in"),
        (CLEAN, ["--first-year", "2050"], "runs from 2000 to 2011"),
        (CLEAN, ["--group", "urban"], "--group chooses the rows of a run"),
        (CLEAN, ["--csv", "--json"], "not both"),
    ],
)
def test_what_cannot_be_used_is_refused(cli, text, options, message):
    assert message in refusal(cli, "indirect", write("b.csv", text), *options)
