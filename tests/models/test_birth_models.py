from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from model_support import US_1970, parsed, patfr, refusal, table, write
from numpy.testing import assert_allclose

from parityflow.models.age_parity import AgeParityModel, parity_chain, per_ever_married
from parityflow.models.age_parity.chart import chart as age_parity_chart
from parityflow.models.age_parity.tables import age_parity_tables
from parityflow.models.age_parity_fit import fit_age_parity
from parityflow.models.first_birth import first_birth_measures
from parityflow.models.shared import run_choice
from parityflow.readers.formats.source import Messages

FIRST_BIRTH, AGE_PARITY = ("model", "first-birth"), ("model", "age-parity")
AGES = np.arange(15, 50)
KNOWN = AgeParityModel(1.2, 9, 44, (0.2,))


@pytest.mark.parametrize("standard", [[], ["--standard", US_1970, "--sex-ratio", 1.06]])
def test_the_four_lows_of_figure_8(cli, standard):
    found = parsed(cli, *FIRST_BIRTH, *standard)
    assert [round(low["additive"], 3) for low in found["lows"]] == [0.745, 0.897, 0.800, 0.839]
    years = pl.DataFrame(found["years"])
    ends = years.filter((pl.col("year") == 0) | (pl.col("year") == pl.max("year").over("scenario")))
    assert ends.height == 8
    assert_allclose(ends["additive"], ends["multiplicative"], atol=1e-12)


@settings(max_examples=30)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=5), st.lists(st.floats(0.001, 1), min_size=1, max_size=9))
def test_any_path_is_met_and_ends_in_equilibrium(ratios, standard):
    path = ratios + ratios[-1:] * len(standard)
    measures = first_birth_measures(path, standard)
    assert_allclose(1 - np.prod(1 - np.outer(measures.k, standard), axis=1), path, atol=1e-12)
    assert_allclose(measures.additive[[0, -1]], [path[0], path[-1]], atol=1e-12)


def test_a_path_and_a_standard_from_files(cli):
    write("path.csv", "Year;Ratio\n1991;0,36\n1990;0,75\n")
    years = table(cli, *FIRST_BIRTH, "--path", "path.csv", "--standard", write("q.csv", "age,q\n20,0.5\n21,0.5\n"))
    # In 1991 both rates are 0.2, but half of those aged 21 are mothers already.
    assert_allclose(years["year", "k", "additive"], [[1990, 1, 0.75], [1991, 0.4, 0.3]])


def test_a_runs_own_ratio_has_a_k_of_1(cli, clean):
    ratio = clean.pprs.filter(group="all", progression="0_to_1", first_year=2015, last_year=2019)["ppr"].item()
    assert table(cli, *FIRST_BIRTH, "--standard", clean.path, "--ratios", ratio)["k"].item() == pytest.approx(1)


def test_a_limit_on_entry_age_is_named_only_where_it_applies(clean):
    run = run_choice.run_group(clean.path, None).period(None)
    run.of.result.manifest["settings"]["max_entry_age"] = 30
    for progression, by_age, named in [("1_to_2", False, True), ("1_to_2", True, False), ("0_to_1", False, False)]:
        run.caution([progression], messages := Messages(), by_age)
        assert any("before age 30" in warning for warning in messages.warnings) == named


def test_the_papers_figures(cli):
    assert "counts 7+ as 7" in cli(*AGE_PARITY).err
    assert round(table(cli, *AGE_PARITY).filter(age=15)["parity_0"].item(), 3) == 0.328
    rates = per_ever_married([0.089, 0.258, 0.197, 0.113, 0.056, 0.016], [0.118, 0.720, 0.869, 0.891, 0.881, 0.860])
    assert rates.round(3).tolist() == [0.754, 0.358, 0.227, 0.127, 0.064, 0.019]


def test_the_probability_is_bounded_and_continuous():
    b = AgeParityModel().probability(np.linspace(0, 60, 60_001), 2)
    assert (b[0], b[-1]) == (1, 0)
    assert np.diff(b).min() > -0.001 and np.diff(b).max() == 0


@settings(max_examples=6)
@given(st.floats(-1, 3), st.floats(4, 15), st.floats(37, 49), st.lists(st.floats(0.1, 0.4), min_size=4, max_size=4))
@pytest.mark.parametrize(("by_parity", "criterion"), [(False, "probability"), (True, "probability"), (True, "age")])
def test_the_fit_recovers_known_parameters(by_parity, criterion, spacing, menarche, menopause, scales):
    true = AgeParityModel(spacing, menarche, menopause, tuple(scales if by_parity else scales[:1]))
    rates = true.probability(AGES[:, None], range(4))
    rates[:7] = 0
    fit = fit_age_parity(AGES, rates, by_parity=by_parity, criterion=criterion)
    assert_allclose(
        [fit.model.spacing, fit.model.menarche, fit.model.menopause], [spacing, menarche, menopause], atol=1e-3
    )
    assert_allclose(fit.model.scale, true.scale, atol=1e-4)
    assert fit.rmse < 1e-6


def test_the_fit_to_noisy_rates_reports_their_noise():
    rates = AgeParityModel().probability(AGES[:, None], range(7))
    observed = np.random.default_rng(1).binomial(20_000, rates) / 20_000
    fit = fit_age_parity(AGES, observed)
    assert (fit.model.spacing, fit.model.menopause) == pytest.approx((1.83, 39.41), abs=0.1)
    assert fit.rmse == pytest.approx(np.sqrt(np.mean((observed - rates)[7:33] ** 2)), rel=0.05)


def test_the_chain_is_the_product_of_the_papers_matrices():
    rates = np.random.default_rng(2).random((12, 7))
    shares = np.eye(8)[0]
    for p in rates:
        shares = shares @ (np.diag([*(1 - p), 1]) + np.diag(p, 1))
    assert_allclose(parity_chain(rates)[-1], shares)
    assert_allclose(parity_chain([[0.5, 0, 0]], [[0, 0.2, 0]])[-1, :4], [0.5, 0.4, 0.1, 0])


def test_the_us_chain_is_near_the_databases_tfr(cli, real):
    command = *AGE_PARITY, real("hfd/mi.txt"), "--period", "all", "--spacing", 0, "--table", "parities"
    means = dict(table(cli, *command).filter(rates="observed")["first_year", "mean_parity"].rows())
    gaps = [means[year] - parts[0] for year, parts in patfr(real("hfd/patfr.txt")).items() if year >= 1970]
    assert len(gaps) == 41 and np.abs(gaps).max() < 0.03


def test_us_fits_by_period_and_cohort(cli, real):
    command = *AGE_PARITY, real("hfd/mi.txt")
    one, each = (table(cli, *command, "--period", 1963, *more)["rmse"].item() for more in ([], ["--by-parity"]))
    assert each < one < 0.03
    found = parsed(cli, *command, "--cohort", 1940, "--cohort", 1980)
    assert [(row["first_year"], row["age"]) for row in found["parities"]] == [(1980, 31)] * 2
    assert all(words in " ".join(found["warnings"]) for words in ["no chain", "not completed", "only part of ages"])


def known_rates(shares=1.0):
    ages, parities = np.repeat(AGES, 4), np.tile(range(4), len(AGES))
    return pl.DataFrame({"age": ages, "parity": parities, "q": KNOWN.probability(ages, parities) * shares})


def test_rates_per_ever_married_woman(cli):
    shares = np.linspace(0.1, 0.9, len(AGES))
    known_rates(np.repeat(shares, 4)).write_csv("rates.csv")
    pl.DataFrame({"age": AGES, "married": shares}).write_csv("married.csv")
    found = parsed(cli, *AGE_PARITY, "rates.csv", "--married", "married.csv")
    assert_allclose([found["fit"][0][name] for name in ("lambda", "m1", "m2", "A")], [1.2, 9, 44, 0.2], atol=1e-4)
    observed, fitted = (row["mean_parity"] for row in found["parities"])
    assert fitted == pytest.approx(observed)


def test_a_files_rates_take_the_shares_married_of_a_runs_group(cli, clean):
    known_rates(0.5).with_columns(year=2018).write_csv("rates.csv")
    command = *AGE_PARITY, "rates.csv", "--married", clean.path, "--table", "rates"
    assert not table(cli, *command, "--group", "rural")["normalised"].equals(table(cli, *command)["normalised"])
    assert "rows of a run" in refusal(cli, *AGE_PARITY, "rates.csv", "--group", "rural")


def test_rates_with_no_year_are_drawn():
    known_rates().write_csv("rates.csv")
    drawn = age_parity_chart(age_parity_tables(Path("rates.csv")).tables)["data"]["values"]
    assert len(drawn) == known_rates().height


def test_a_cohort_is_a_diagonal_and_a_cohort_table_gives_the_same(cli):
    def cells(age, scale):
        return " ".join(f"{q * scale:.6f}" for q in KNOWN.probability(age, range(3)))

    rows = [f"{born + age} {age} {cells(age, 1 if born == 1950 else 0.5)}\n" for born in (1949, 1950) for age in AGES]
    write("mi.txt", "Rates\nToday\nYear Age m1x m2x m3px\n" + "".join(rows))
    rows = [f"1950 {age} {cells(age, 1.1)} {cells(age, 1)}\n" for age in AGES]
    write("cft.txt", "Tables\nToday\nCohort x m1x m2x m3px q1x q2x q3px\n" + "".join(rows))
    fit = table(cli, *AGE_PARITY, "mi.txt", "--cohort", 1950)
    assert fit["A"].item() == pytest.approx(0.2, abs=1e-4)
    assert table(cli, *AGE_PARITY, "cft.txt").equals(fit)


def test_a_runs_rates_by_period_and_cohort(cli, clean, monkeypatch):
    def cells(first, last):
        return known_rates().with_columns(
            dimension=pl.lit("all"), group=pl.lit("all"), first_year=first, last_year=last, women=200, at_risk=50.0
        )

    cohort = 1970 + pl.col("age") + 1
    rates = pl.concat([cells(2015, 2019), cells(cohort, cohort)], how="vertical_relaxed")
    rates = rates.with_columns(events=50 * pl.col("q"), arrivals=10.0, repeats=0.5)
    tables = {"age_parity_rates": rates, "pprs": clean.pprs, "rates": clean.rates}
    run = SimpleNamespace(tables=list(tables), table=tables.get, pprs=clean.pprs, manifest=clean.manifest)
    monkeypatch.setattr(run_choice, "open_version", lambda path: run)
    q = KNOWN.probability(AGES[:, None], range(4))
    for options, repeats in [([], 0.05), (["--cohort", 1970], 0.05), (["--single-births"], 0)]:
        found = parsed(cli, *AGE_PARITY, clean.path, *options)
        assert found["fit"][0]["lambda"] == pytest.approx(1.2, abs=1e-4)
        expected = parity_chain(q, np.full_like(q, repeats))[-1]
        assert found["parities"][0]["parity_2"] == pytest.approx(expected[2])

    marriages = clean.rates.filter(group="all", progression="birth_to_marriage", first_year=2015, last_year=2019)
    single = [(1 - marriages.filter(pl.col("interval") <= last)["q"]).product() for last in (22, 23)]
    cell = table(cli, *AGE_PARITY, clean.path, "--married", clean.path, "--table", "rates").filter(age=22, parity=0)
    assert (cell["observed"] / cell["normalised"]).item() == pytest.approx(1 - np.mean(single))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*FIRST_BIRTH, "--ratios", "0.9,1.1"], "between 0 and 1"),
        ([*FIRST_BIRTH, "--ratios", "0.9;0.8"], "with commas"),
        ([*FIRST_BIRTH, "--scenario", "big-spik"], "Did you mean 'big-spike'"),
        ([*FIRST_BIRTH, "--scenario", "big-spike", "--ratios", "0.9"], "only one"),
        ([*FIRST_BIRTH, "--path", "gap.csv"], "no ratio for 1991"),
        ([*AGE_PARITY, "--menarche", "50"], "before menopause"),
        ([*AGE_PARITY, "--scale", "-1"], "scale"),
        ([*AGE_PARITY, "--by-parity"], "needs RATES"),
        ([*AGE_PARITY, "rates.csv", "--period", "2000"], "no column 'year'"),
        ([*AGE_PARITY, "rates.csv", "--ages", "22-24"], "5 ages or more"),
        ([*AGE_PARITY, "rates.csv", "--married", "old.csv"], "starts at age 25"),
        ([*AGE_PARITY, "thousands.csv"], "per 1,000"),
        ([*AGE_PARITY, "gap.csv"], "no column 'age'"),
    ],
)
def test_impossible_requests_are_refused(cli, arguments, message):
    known_rates().write_csv("rates.csv")
    known_rates(1000).write_csv("thousands.csv")
    write("gap.csv", "year,ratio\n1990,0.9\n1992,0.8\n")
    write("old.csv", "age,married\n25-29,0.9\n")
    assert message in refusal(cli, *arguments)
