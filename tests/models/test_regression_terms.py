"""Pools, periods and interactions against statsmodels, on rows that the test makes from the dates."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

import parityflow
from parityflow.simulation.options import Simulation
from parityflow.simulation.surveys import simulated

DATES = pl.col("born", "interviewed", "married", r"^birth_\d+$")
LATE, RURAL = pl.col("year") >= 2015, pl.col("residence") == "rural"


def year_of(column):
    return 1900 + (pl.col(column) - 1) // 12


@pytest.fixture(scope="module")
def surveys(women):
    earlier = simulated(Simulation(women=500, seed=4, regions=2)).cast({pl.selectors.integer(): pl.Int64})
    both = earlier.with_columns(DATES - 36, pl.col("weight") * 7), women
    return [one.drop("stratum").with_columns(pl.col("residence").cast(pl.String)) for one in both]


def second_births(surveys):
    """A row for each woman and year at risk from 2010 to her survey's last whole year."""
    parts = [
        one.with_columns(pl.col("weight") / pl.mean("weight"), end=year_of("interviewed").min() - 1, stratum=number)
        .with_columns(pl.col("cluster") + 10_000 * number)
        .select("weight", "end", "stratum", "cluster", "residence", "born", "birth_1", "birth_2")
        for number, one in enumerate(surveys)
    ]
    everyone = pl.concat(parts)
    first, second = year_of("birth_1"), year_of("birth_2")
    years = pl.int_ranges(pl.max_horizontal(first, 2010), pl.min_horizontal(second, "end", first + 10) + 1)
    rows = everyone.drop_nulls("birth_1").with_columns(year=years).explode("year").drop_nulls("year")
    rows = rows.with_columns(interval=pl.col("year") - first, event=pl.col("year").eq_missing(second))
    return rows.with_columns(age=(pl.col("birth_1") - pl.col("born")) // 12), everyone


def glm(rows, columns):
    rows = rows.filter(pl.mean("event").over("interval") > 0)
    dummies = rows["interval"].to_dummies()

    def x(changed):
        return changed.select(**columns).hstack(dummies).cast(pl.Float64).to_numpy()

    family = sm.families.Binomial(sm.families.links.CLogLog())
    model = sm.GLM(rows["event"].cast(pl.Float64).to_numpy(), x(rows), family, var_weights=rows["weight"].to_numpy())
    return rows, model.fit(tol=1e-13), x


def ratio(rows, q):
    means = rows.with_columns(q=q).group_by("interval").agg(pl.col("q").dot("weight") / pl.sum("weight"))
    return 1 - (1 - means["q"]).product()


def test_a_pool_with_interactions_matches_statsmodels(surveys):
    on, options = ["period*residence", "residence:age"], {"progression": "1_to_2", "first_year": 2010}
    found = parityflow.regress(surveys, on=on, reference={"residence": "urban"}, **options).coefficients
    rows, everyone = second_births(surveys)
    # The mean is over the spells in each period.
    mean = rows.with_columns(late=LATE).filter(pl.col("year") == pl.max_horizontal(year_of("birth_1"), 2010 + 5 * LATE))
    age = pl.col("age") - mean["age"].mean()
    rows, fit, x = glm(rows, {"late": LATE, "rural": RURAL, "age": age, "both": LATE & RURAL, "slope": RURAL * age})
    estimated = found.drop_nulls("se")
    assert estimated["level"].to_list() == ["2015-2019", "rural", None, "2015-2019, rural", "rural"]
    assert estimated["coefficient"].to_numpy() == pytest.approx(fit.params[:5], abs=1e-7)

    # Each survey is a stratum, in which the clusters with no one at risk count too.
    scores, meat = fit.model.score_obs(fit.params), 0
    for _, own in everyone.group_by("stratum"):
        sums = np.array([scores[(rows["cluster"] == one).to_numpy()].sum(axis=0) for one in own["cluster"].unique()])
        meat += len(sums) * np.cov(sums.T)
    bread = np.linalg.inv(-fit.model.hessian(fit.params, observed=False))
    assert estimated["se"].to_numpy() == pytest.approx(np.sqrt(np.diag(bread @ meat @ bread))[:5], abs=1e-7)

    rural = rows.with_columns(residence=pl.lit("rural"))
    for level, changed in [("rural", rural), ("2010-2014, rural", rural.with_columns(year=2010))]:
        expected = ratio(rows, fit.predict(x(changed)))
        assert found.filter(level=level)["adjusted_ppr"][0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("reference", ["a", "c"])
def test_what_rests_on_an_empty_cell_is_left_out_and_the_rest_stands(women, reference):
    kinds = women.with_columns(kind=pl.col("id").mod(3).replace_strict({0: "a", 1: "b", 2: "c"}))
    kinds = kinds.filter(~(RURAL & (pl.col("kind") == "c")))
    options = {"progression": "1_to_2", "first_year": 2005}
    fit = parityflow.regress(kinds, on="kind:residence", reference={"kind": reference, "residence": "urban"}, **options)
    cells = parityflow.regress(kinds.with_columns(cell=pl.format("{}, {}", "kind", "residence")), on="cell", **options)
    found, expected = (
        {level: values for level, *values in one.coefficients["level", "adjusted_ppr", "adjusted_se"].rows()}
        for one in (fit, cells)
    )
    assert all(found[cell] == pytest.approx(values) for cell, values in expected.items())
    assert found["c"] == found["rural"] == [None, None] and None not in found["a"] + found["urban"]
    # The effect of rural life is that among the reference kind, and no rural woman is of kind c.
    assert (fit.coefficients.filter(level="rural")["coefficient"].item() is None) == (reference == "c")
    assert "cells with too few women" in " ".join(fit.warnings)


def test_the_advice_to_merge_levels_can_be_followed(women):
    stopped = pl.col("birth_1").is_not_null() & pl.col("birth_2").is_null() & (pl.col("id") % 3 == 0)
    women.with_columns(faith=pl.when(stopped).then(pl.lit("rare")).otherwise("residence")).write_parquet("w.parquet")
    said = " ".join(parityflow.regress("w.parquet", on="faith", progression="1_to_2").warnings)
    section = re.search(r"faith rare in 1_to_2.* Merge them .*(\[recode\.\w+\])", said)[1]
    Path("w.toml").write_text(f'source = "w.parquet"\n{section}\nmerged = ["rare", "urban"]')
    fit = parityflow.regress("w.toml", on="faith", progression="1_to_2")
    assert fit.coefficients["level"].to_list() == ["merged", "rural"] and fit.coefficients["se"][1] > 0
    assert "separation" not in " ".join(fit.warnings)


def test_a_category_labelled_not_stated_is_missing(women):
    unsaid = women.with_columns(home=pl.when(pl.col("id") % 9 == 0).then(pl.lit("Not stated")).otherwise("residence"))
    fit = parityflow.regress(unsaid, on="home", progression="1_to_2")
    assert fit.coefficients["level"].to_list() == ["rural", "urban"] and fit.women_dropped


def test_a_survey_with_no_year_in_the_period_is_named(surveys):
    fit = parityflow.regress(surveys, on="residence", progression="1_to_2", first_year=2018)
    assert "add nothing: frame_1." in " ".join(fit.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"on": "age:weight"}, "both are numbers"),
        ({"on": "age:region:residence"}, "of two different"),
        ({"on": "period", "first_year": 2016}, "only the period 2016-2019"),
    ],
)
def test_a_term_that_cannot_be_fitted_says_why(women, options, words):
    with pytest.raises(parityflow.InputError, match=words):
        parityflow.regress(women, **options)


def test_progressions_stand_side_by_side_and_fit_the_screen(women, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    women.write_parquet("w.parquet")
    done = cli("regress", "w.parquet", "--on", "age", "--on", "residence", "--first-year", 2005, "--to", "t.md")
    assert max(map(len, done.out.splitlines())) <= 60
    lines = [re.split(r" ?\| ?", line)[1:-1] for line in Path("t.md").read_text("utf-8").splitlines()]
    header, slopes = lines[2], next(line for line in lines if line and "per unit" in line[0])
    fit = parityflow.regress("w.parquet", on=["age", "residence"], first_year=2005).coefficients
    expected = fit.filter(progression="2_to_3", covariate="age")["hazard_ratio"].item()
    assert slopes[header.index("2 to 3")] == f"{expected:.2f}" and slopes[header.index("0 to 1")] == ""
