import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_support import US_1970, figures, parsed, refusal, table, wide, write
from numpy.testing import assert_allclose
from support import run_for

from parityflow.models.projection import project
from parityflow.models.projection.cycles import cycles
from parityflow.models.schedules import scenario, schedules
from parityflow.models.stable import stable_population

# Feeney (1983), footnotes 11 and 16: net maternity per 10,000, from age 15.
BY_AGE = figures(
    "51 126 243 395 552 675 777 824 873 764 733 831 770 645 546 497 435 379 312 270 240 199 163 145 114 88 63 44 29 "
    "16 9 5"
)
CONVOLVED = figures(
    "47 122 241 391 553 679 767 813 841 793 755 740 674 601 529 466 405 351 300 258 221 186 157 132 110 91 76 60 49 "
    "40 32 26 20 16 13 10 8 6 5 4 3 2 2 1 1 1"
)
FIRST = [0] * 20 + [0.05, 0.15, 0.15, 0.05]
NEXT = np.array([0.02, 0.18, 0.4, 0.3, 0.1])
PAST = np.outer(1 + 0.3 * np.sin(np.arange(70) / 4), [4000, 3000, 2000, 1000])


def test_the_united_states_in_1970(cli):
    found = parsed(cli, "stable", US_1970)
    assert (round(found["nrr"], 4), round(found["r"], 4), round(found["mean_age"], 1)) == (1.1598, 0.0057, 26.3)
    assert sum(found["order_shares"]) == pytest.approx(1, abs=1e-12)
    assert_allclose([row["preston_share"] for row in found["orders"]], found["order_shares"], atol=1e-4)
    assert "1.1224" in found["warnings"][0]
    assert all(figure in cli("stable", US_1970).out for figure in ["1.1598", "0.57%", "26.3"])
    phi = table(cli, "stable", US_1970, "--table", "net_maternity").filter(pl.col("age").is_between(15, 60))["phi"]
    assert_allclose(phi * 10_000, CONVOLVED, atol=1)


def test_lotkas_model_on_footnote_11(cli):
    pl.DataFrame({"age": range(15, 47), "phi": BY_AGE / 10_000}).write_csv("phi.csv")
    _, nrr, r, mean_age = table(cli, "stable", US_1970, "--maternity", "phi.csv").filter(model="lotka").row(0)
    assert (round(nrr, 4), round(r, 4), round(mean_age, 2)) == (1.1813, 0.0064, 26.04)


def test_the_us_projection_has_the_cycles_of_table_1(cli, real):
    command = "project", US_1970, real("hfd/totbirthsRRbo.txt"), "--country", "USA", "--year", 1970, "--years", 110
    waves = table(cli, *command, "--table", "cycles").filter(model="parity")
    assert_allclose(waves["peak_year"], [1982, 2006, 2032, 2057], atol=1)
    assert_allclose(waves["contraction"][1:], [0.33, 0.34, 0.31], atol=0.02)
    assert_allclose(table(cli, *command, "--form", "period"), table(cli, *command), rtol=1e-12)


def test_equation_2_by_hand():
    made = schedules([[0, 0.1, 0.3], [0.2, 0.5]])
    # First births are 0.1 * 30 + 0.3 * 10, and second births 0.2 of those and 0.5 of last year's 20.
    assert_allclose(project(made, [[8, 2], [20, 10]], 2), [[6, 11.2], [10.72, 5.144]])


@settings(max_examples=25)
@given(st.lists(st.floats(0, 0.95), min_size=3, max_size=3), st.booleans(), st.floats(-2, 4), st.floats(0.6, 2))
def test_both_forms_agree_and_reach_the_stable_population(ratios, open_ended, later, longer):
    before = schedules([FIRST, *(ratio * NEXT for ratio in ratios)], open_ended)
    made = scenario(before, later, longer)
    assert_allclose(project(made, PAST, 60, "period", before), project(made, PAST, 60, "cohort", before), atol=1e-7)
    stable = stable_population(made)
    # Births that start in the stable population stay in it.
    births = project(made, np.outer(np.exp(stable.r * np.arange(-40, 0)), stable.order_shares), 30)
    assert_allclose(births, np.outer(np.exp(stable.r * np.arange(30)), stable.order_shares), rtol=1e-8, atol=1e-12)


def test_a_long_projection_becomes_stable(cli):
    stable = parsed(cli, "stable", US_1970)
    births = table(cli, "project", US_1970, wide("b.csv", 1901, PAST, "+"), "--years", 600)
    for column in ("total", "lotka"):
        assert np.log(births[column][-1] / births[column][-2]) == pytest.approx(stable["r"], abs=1e-9)
    assert_allclose(births.select(pl.col("^order_.*$") / pl.col("total")).row(-1), stable["order_shares"], atol=1e-9)
    assert births["growth_corrected"][-1] == pytest.approx(births["growth_corrected"][-50], rel=1e-8)


def test_an_open_schedule_is_the_limit_of_many_closed_ones():
    one = stable_population(schedules([FIRST, 0.9 * NEXT, 0.6 * NEXT], open_ended=True))
    many = stable_population(schedules([FIRST, 0.9 * NEXT, *[0.6 * NEXT] * 70]))
    assert_allclose([one.nrr, one.r, one.mean_age], [many.nrr, many.r, many.mean_age])
    assert one.order_shares[2] == pytest.approx(many.order_shares[2:].sum())
    assert_allclose(one.net_maternity.sum(axis=0)[:90], many.net_maternity.sum(axis=0)[:90], atol=1e-14)


def test_cycles_of_a_damped_wave():
    time = np.arange(100)
    waves = cycles(100 - 10 * 0.5 ** (time / 24) * np.sin(time * np.pi / 12), 2000)
    assert [(wave.trough_year, wave.peak_year, wave.length) for wave in waves[:2]] == [
        (2006, 2018, 24),
        (2030, 2042, 24),
    ]
    assert_allclose([wave.contraction for wave in waves[1:]], 0.5)
    assert cycles(100 + 1e-12 * np.sin(time / 4), 2000) == []


def test_later_longer_fewer(cli):
    base = table(cli, "stable", US_1970, "--table", "orders")
    options = "--later", 2.5, "--longer", 1.5, "--fewer", "1,0.9,0.5"
    changed = table(cli, "stable", US_1970, *options, "--table", "orders")
    assert_allclose(changed["ppr"] / base["ppr"], [1, 0.9, *[0.5] * 6])
    assert_allclose(changed["mean_interval"], [base["mean_interval"][0] + 2.5, *(1.5 * base["mean_interval"][1:])])
    assert table(cli, "stable", US_1970, *options)["model"].to_list() == ["parity", "baseline"]


def test_first_births_are_said_to_be_per_person_born(cli):
    assert "boys included" in parsed(cli, "stable", US_1970)["notes"][0]
    assert "more than one first birth" in cli("stable", US_1970, "--fewer", "1.2,1").err
    assert "more than one first birth" not in cli("stable", US_1970, "--fewer", "1.1,1").err


def test_a_delay_postpones_first_births_and_repeats_none():
    before = schedules([FIRST])
    past = np.zeros((30, 1))
    # One cohort, aged 22 in the first projected year, has half of its first births still to come.
    past[-22] = 1000
    for made in (before, scenario(before, later=3)):
        assert project(made, past, 10, before=before).sum() == pytest.approx(200)
    assert project(scenario(before, later=3), past, 1, before=before).sum() == 0


@pytest.mark.parametrize("form", ["cohort", "period"])
def test_earlier_and_shorter_timing_loses_no_births(form):
    before, past = schedules([FIRST, 0.8 * NEXT]), np.zeros((30, 2))
    # Cohorts aged 22 and 23 have 0.2 and 0.05 of a first birth each to come.
    past[-23:-21, 1] = 1000
    assert project(scenario(before, later=-2), past, 5, form, before)[:, 0].sum() == pytest.approx(250)
    # Mothers of 3 and 4 years' standing have 0.32 and 0.08 of a second birth each to come.
    past = np.array([[1000, 0], [1000, 0], [0, 0], [0, 0]])
    assert project(scenario(before, longer=0.5), past, 5, form, before)[:, 1].sum() == pytest.approx(400)


def test_fewer_births_change_lotkas_schedule_and_not_its_cohorts(cli):
    command = "project", US_1970, wide("b.csv", 1901, PAST, "+"), "--years", 30
    # With first births alone, the two models are one.
    for timing in ([], ["--later", 2]):
        births = table(cli, *command, "--fewer", "1,0", *timing)
        assert_allclose(births["lotka"], births["total"])
    phi = table(cli, "stable", US_1970, "--fewer", "1,0.8", "--table", "net_maternity").filter(pl.col("age") <= 70)
    expected = phi["phi"].to_numpy() @ PAST.sum(axis=1)[-phi["age"].to_numpy()]
    assert table(cli, *command, "--fewer", "1,0.8")["lotka"][0] == pytest.approx(expected, rel=1e-5)


def test_a_runs_nrr_is_its_tfr_in_daughters(cli, clean):
    found = parsed(cli, "stable", clean.path, "--group", "residence=rural", "--sex-ratio", 1.1, "--survival", 0.9)
    tfr = clean.tfr.filter(method="parity", group="rural", first_year=2015, last_year=2019)["tfr"].item()
    assert found["nrr"] == pytest.approx(tfr * 0.9 / 2.1)
    assert "flagged small" in " ".join(found["warnings"])
    assert "each year of" in refusal(cli, "stable", clean.path, "--period", 1900)
    assert "Did you mean 'rural'" in refusal(cli, "stable", clean.path, "--group", "rurall")


def test_open_ended_matches_the_open_tfr(cli, real):
    run_for("rates,pprs,tfr", real("wfs/cofertx.dta"), by="all", period=5)
    tfr = table(cli, "show", "outputs/cofertx", "tfr").filter(method="parity_open", last_year=1975)["tfr"].item()
    assert parsed(cli, "stable", "outputs/cofertx", "--open-ended")["nrr"] == pytest.approx(tfr / 2.05)
    assert "--open-ended counts them" in cli("stable", "outputs/cofertx").err


def test_schedules_from_registered_births(cli):
    wide("b.csv", 1901, PAST, "+")
    write("ages.csv", "age,first,total\n20,100,150\n21,300,450\n22,100,400\n")
    command = "stable", "ages.csv", "--births", "b.csv", "--intervals", US_1970
    psi = table(cli, *command, "--table", "schedules")
    totals = PAST.sum(axis=1)
    first = psi.filter(parity="0")
    assert first["duration"].to_list() == [20, 21, 22, 23]
    assert_allclose(first["psi"], np.array([50, 200, 200, 50]) / 500 * PAST[-1, 0] / totals[-21:-25:-1])
    shape = pl.read_csv(US_1970).filter(parity=1)["psi"].to_numpy()
    for parity, entrants, births in [("1", PAST[:, 0], PAST[-1, 1]), ("3+", PAST[:, 2:].sum(axis=1), PAST[-1, 3])]:
        assert_allclose(psi.filter(parity=parity)["psi"], shape * births / (shape @ entrants[:-12:-1]))
    psi.write_csv("psi.csv")
    summary = table(cli, *command)
    assert summary["model"].to_list() == ["parity", "lotka"]
    assert summary["nrr"][1] == pytest.approx(
        np.array([75, 300, 425, 200]) / totals[-21:-25:-1] @ np.ones(4) * totals[-1] / 1000
    )
    assert parsed(cli, "stable", "psi.csv")["r"] == pytest.approx(summary["r"][0])


def test_one_file_of_births_by_year_age_and_order_is_enough(cli):
    rows = "".join(f"{year} {age} 250 100 80 70\n" for year in range(1950, 2001) for age in (24, 25))
    write("births.txt", "Live births by calendar year, age and birth order\n\nYear Age Total B1 B2 B3p\n" + rows)
    assert parsed(cli, "stable", "births.txt")["nrr"] == pytest.approx(1)
    births = table(cli, "project", "births.txt", "births.txt", "--years", 40)
    assert_allclose(births["order_1", "order_2", "order_3plus", "lotka"], [[200, 160, 140, 500]] * 40)


def test_a_short_series_needs_a_stated_assumption(cli):
    growing = np.outer(np.exp(0.02 * np.arange(100)), PAST[0])
    command = "project", US_1970, wide("short.csv", 1989, growing[-12:], "+"), "--years", 30
    assert "--backcast" in refusal(cli, *command)
    full = table(cli, "project", US_1970, wide("full.csv", 1901, growing, "+"), "--years", 30)
    assert_allclose(table(cli, *command, "--backcast", 0.02), full)
    assert "rests on other years" in cli(*command, "--backcast", 0.02).err
    # Early years need only their totals.
    by_order = pl.read_csv("full.csv").with_columns(total=growing.sum(axis=1))
    by_order.with_columns(pl.when(pl.col("year") > 1989).then(pl.col("^B.*$"))).write_csv("totals.csv")
    assert_allclose(table(cli, "project", US_1970, "totals.csv", "--years", 30), full)
    assert "rests on" not in cli("project", US_1970, "totals.csv", "--years", 30).err


GOOD = "parity,duration,psi\n0,20,0.2\n0,21,0.2\n1,2,0.5\n1,3,0.3\n"


def test_schedules_as_people_save_them(cli):
    saved = "Schedules\n Parity ;DURATION;Psi\n1;3;0,3\n1;2;0,5\n0;21;0,2\n0;20;0,2\nTotal;;1,2\n"
    assert parsed(cli, "stable", write("saved.csv", saved, "utf-16")) == parsed(cli, "stable", write("s.csv", GOOD))
    assert "divide it by" in cli("stable", write("s.csv", GOOD.replace("0.2", "0.45"))).err


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (GOOD.replace("0.5", "500"), [], "line 4: '500' is not between 0 and 1"),
        (GOOD.replace("0.5", ""), [], "Fill it in"),
        (GOOD.replace("0.5", "0.9") + "2,2,0.1\n", [], "parity 1 adds up to 1.2"),
        (GOOD.replace("\n1,", "\n2,"), [], "no schedule for parity 1"),
        (GOOD.replace("\n1,", "\n1+,").replace("0.5", "0.7"), [], "births never stop"),
        (GOOD.replace("0.2", "0"), [], "no first births"),
        (GOOD.replace("0,20", "0,0"), [], "duration 0"),
        (GOOD + "1,3,0.1\n", [], "twice"),
        (GOOD, ["--sex-ratio", "1.05"], "is for a run"),
        (GOOD, ["--year", "1970"], "is for registered births"),
        (GOOD, ["--fewer", "1,1.5"], "above 1"),
        (GOOD, ["--longer", "0"], "longer"),
        (GOOD, ["--later", "nan"], "later"),
        ("age,first\n20-24,100\n", [], "--births"),
    ],
)
def test_impossible_schedules_are_refused(cli, text, options, message):
    assert message in refusal(cli, "stable", write("s.csv", text), *options)
