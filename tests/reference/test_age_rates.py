"""Rates by age against a count of each woman's months and years, and the methods against each other."""

from collections import Counter

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import run_for, run_text, run_with, warned

import parityflow
from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated


def counted(women, clock, years, to_age):
    """Weighted events and exposure, by the cell of each kind of rate."""
    n = Counter()
    for woman in women.iter_rows(named=True):
        origin = woman["interviewed"] if clock == "interview" else 1 - 12 * 1900
        born, weight = woman["born"] - origin, woman["weight"]
        births = [date - origin for name, date in woman.items() if name.startswith("birth_") and date]
        for year in years:
            for month in range(12 * year, 12 * year + 12):
                if 180 <= month - born < 12 * to_age:
                    n["exposure", (month - born) // 60 * 5] += weight / 12
                    n["births", (month - born) // 60 * 5] += weight * births.count(month)
            age = year - born // 12 - 1
            before, during = sum(b // 12 < year for b in births), sum(b // 12 == year for b in births)
            if 15 <= age < to_age:
                n["women", age] += weight
                since = min(year - births[before - 1] // 12, 11) if before else 1
                for step in range(during + 1):
                    cell = age, min(before + step, 8), 0 if step else since
                    n["at risk", *cell] += weight
                    n["leaving", *cell] += weight * (step < during)
                    n["order", age, min(before + step + 1, 9)] += weight * (step < during)
    return n


def life_table(q, to_age):
    """Births per woman, following the shares at each parity and interval."""
    shares, births = {(0, 1): 1.0}, 0
    for age in range(15, to_age):
        moving, shares = list(shares.items()), Counter()
        while moving:
            (parity, since), share = moving.pop()
            leaving = share * q(age, parity, since)
            shares[parity, min(since + 1, 11) if parity else 1] += share - leaving
            births += leaving
            if leaving > 1e-14:
                moving.append(((min(parity + 1, 8), 0), leaving))
    return births


@pytest.mark.parametrize(("clock", "to_age"), [("calendar", 50), ("interview", 42)])
def test_every_table_by_age_matches_a_slow_count(women, clock, to_age):
    tables = "tfr,components,asfr,gfr,mean_ages,age_order_rates,age_parity_rates,age_parity_duration_rates"
    result = run_for(tables, women, by=[], clock=clock, period=5, to_age=to_age)
    last = result.tfr["last_year"].max()
    n = counted(women, clock, range(last - 4, last + 1), to_age)

    def rows(table, *columns):
        return result.table(table).filter(last_year=last).select(columns).rows()

    for age, births, exposure in rows("asfr", "age", "births", "exposure"):
        assert (births, exposure) == pytest.approx((n["births", age], n["exposure", age]))
    for age, order, births, exposure in rows("age_order_rates", "age", "order", "births", "exposure"):
        assert (births, exposure) == pytest.approx((n["order", age, order], n["women", age]))
    cells = rows("age_parity_duration_rates", "age", "parity", "interval", "at_risk", "events")
    assert len(cells) == sum(key[0] == "at risk" and key[2] > 0 for key in n)
    for *cell, at_risk, events in cells:
        assert (at_risk, events) == pytest.approx((n["at risk", *cell], n["leaving", *cell]))

    def pooled(age, parities, intervals):
        cells = [(age, parity, interval) for parity in parities for interval in intervals]
        at_risk = sum(n["at risk", *cell] for cell in cells)
        return sum(n["leaving", *cell] for cell in cells) / at_risk if at_risk else None

    def q(age, parity, since, by_duration):
        alike = range(1, 12) if since else [0]
        choices = [pooled(age, [parity], [since])] * by_duration + [pooled(age, [parity], alike)]
        return next(rate for rate in [*choices, pooled(age, range(1, 9), alike), 0] if rate is not None)

    for age, parity, rate, again in rows("age_parity_rates", "age", "parity", "q", "q_e"):
        assert (rate, again) == pytest.approx((pooled(age, [parity], range(1, 12)), pooled(age, [parity], [0])))
    ages = [age for age in range(15, to_age) if n["women", age]]
    additive = {order: [n["order", age, order] / n["women", age] for age in ages] for order in range(1, 10)}
    expected = {
        "age": sum(min(5, to_age - age) * n["births", age] / n["exposure", age] for age in range(15, to_age, 5)),
        "age_cohort_period": sum(map(sum, additive.values())),
        "age_parity": life_table(lambda *cell: q(*cell, by_duration=False), to_age),
        "age_parity_duration": life_table(lambda *cell: q(*cell, by_duration=True), to_age),
    }
    assert {m: tfr for m, tfr in rows("tfr", "method", "tfr") if m in expected} == pytest.approx(expected)
    assert dict(rows("components", "order", "additive")) == pytest.approx({o: sum(additive[o]) for o in range(1, 9)})
    mean = sum((age + 1) * rate for age, rate in zip(ages, additive[2], strict=True)) / sum(additive[2])
    assert dict(rows("mean_ages", "order", "mean_age"))[2] == pytest.approx(mean)
    births, exposure = (
        sum(n[kind, age] for age in range(15, top, 5)) for kind, top in [("births", 50), ("exposure", 45)]
    )
    assert rows("gfr", "gfr") == [pytest.approx((births / exposure,))]


def test_ten_years_of_exposure_are_the_sum_of_their_single_years(women):
    asfr = run_for("asfr", women, by=[], period=[1, 10]).asfr.filter(pl.col("first_year") >= 2010)
    years = asfr.filter(pl.col("first_year") == pl.col("last_year")).group_by("age").agg(pl.sum("exposure")).sort("age")
    decade = asfr.filter(first_year=2010, last_year=2019)
    assert decade["exposure"].to_list() == pytest.approx(years["exposure"].to_list()) and decade.height == 7


def test_december_and_january_fall_in_different_years():
    text = "born,interviewed,birth_1\n1970-01,2000-06,1997-12\n1970-01,2000-06,1998-01\n1970-01,2000-06,1998-12\n"
    asfr = run_text(text, period=1, first_year=1996).asfr.filter(age=25)
    assert asfr.select("first_year", "births", "exposure").rows() == [
        (1996, 0, 3),
        (1997, 1, 3),
        (1998, 2, 3),
        (1999, 0, 3),
    ]


def test_a_tfr_that_lacks_ages_says_so(women, clean, cli):
    by_age = clean.tfr.filter(pl.col("first_year") == pl.col("last_year"), method="age", dimension="all")
    flags = {year: rest for year, *rest in by_age.select("first_year", "truncated", "partial", "to_age").rows()}
    assert (flags[2019], flags[2008]) == ([False, False, 50], [True, True, 40])
    women.write_csv("women.csv")
    run = cli("run", "women.csv", "--to-age", "40", "--by", "all", "--tables", "pprs,tfr,asfr", "--full")
    assert "to age 40 only" in run.out and "! Covers only some ages" in run.out and "not whole TFRs" in run.err
    tfr = parityflow.load("outputs/women").tfr.filter(last_year=2019, dimension="all")
    assert (tfr["partial"] == ~tfr["method"].str.starts_with("parity")).all() and set(tfr["to_age"]) == {40, None}
    assert not tfr["truncated"].any()


def test_bare_years_leave_out_what_needs_months(women, clean):
    dates = pl.col("born", "interviewed", "married", r"^birth_\d+$")
    result = run_for("tfr,asfr,intervals", women.with_columns((dates - 1) // 12 + 1900))
    assert result.asfr.is_empty() and result.intervals.is_empty() and warned(result, "dated by year only")
    assert result.tfr["tfr"].to_list() == pytest.approx(clean.tfr.filter(pl.col("method") != "age")["tfr"].to_list())


def test_a_factor_equals_that_many_women_who_never_married(women):
    married = women.filter(pl.col("married").is_not_null()).with_columns(factor=1 + pl.col("id") % 3)
    single = married.select("born", "interviewed", "weight", "cluster", "stratum", "factor")
    everyone = pl.concat([married, single.filter(pl.col("factor") > 1), single.filter(factor=3)], how="diagonal")
    married.write_csv("married.csv")
    tables = "tfr,asfr,age_parity_rates"
    inflated = run_with("married.csv", '[factors]\nall = "factor"', by="region", tables=tables)
    whole = run_for(tables, everyone, by=[], se="linearised")
    for table, columns in [("tfr", ["tfr", "se"]), ("asfr", ["woman_years", "se"]), ("age_parity_rates", ["q"])]:
        found = inflated.table(table).filter(dimension="all").select(columns)
        assert_frame_equal(found, whole.table(table).select(columns), rel_tol=1e-9)
    lacking = inflated.tfr.filter(pl.col("method") != "parity_marital", dimension="region")
    assert lacking["tfr"].is_null().all() and inflated.asfr.filter(dimension="region")["asfr"].is_null().all()


@pytest.fixture(scope="module")
def population():
    """Old enough that every age of the last years is seen in full, and with no birth past the eighth."""
    return simulated(
        Simulation(women=60_000, seed=5, oldest=80, ratios=(0.95, 0.96, 0.85, 0.7, 0.6, 0.5, 0.4, 0.3, 0.3, 0))
    )


def test_with_constant_rates_the_methods_agree(population):
    result = run_for("tfr", population, by=[], period=5, first_year=2015, se="linearised")
    tfr = {method: (total, se) for method, total, se in result.tfr.select("method", "tfr", "se").rows()}
    error = (tfr["parity"][1] ** 2 + tfr["age"][1] ** 2) ** 0.5
    assert error < 0.05
    for method in ("age", "age_cohort_period", "age_parity", "age_parity_duration"):
        assert tfr[method][0] == pytest.approx(tfr["parity"][0], abs=2 * error), method


def test_first_births_brought_forward_lift_the_additive_component_past_1(population):
    january_2017 = 1405
    first = pl.col("birth_1")
    hurried = population.with_columns(birth_1=first - 12 * first.is_between(january_2017 + 12, january_2017 + 17))
    result = run_for("components", hurried, by=[], period=1, first_year=2016)
    before, during, *_ = result.components.filter(order=1).select("additive", "multiplicative").rows()
    assert before[0] < 1 < during[0] and before[1] < during[1] < 1
