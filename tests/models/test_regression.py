"""The regression against R's svyglm, a general-purpose GLM, the run's own rates and brute force."""

import io
from pathlib import Path

import numpy as np
import polars as pl
import pyreadstat
import pytest
import statsmodels.api as sm
from support import reference

import parityflow
from parityflow.models.regression import model

DHS = "dhs/ZZIR62FL.DTA"


def test_matches_svyglm(real, cli):
    done = cli("regress", real(DHS), "--on", "education", "--on", "residence", "--csv", "--to", "table.md")
    expected = reference("model_regression")
    both = expected.join(pl.read_csv(io.StringIO(done.out)), on=["progression", "covariate", "level"])
    assert both.height == expected.height
    rural = next(line for line in Path("table.md").read_text("utf-8").splitlines() if "rural" in line)
    assert rural.split(" | ")[3] == "1.36"
    for column in ("coefficient", "se"):
        assert both[f"{column}_right"].to_list() == pytest.approx(both[column].to_list(), rel=0, abs=1e-6)
    assert "(separation): education higher in 5_to_6" in done.err


def test_with_no_covariate_it_returns_the_runs_rates_ratios_and_errors(real, dhs_result):
    fit, latest = parityflow.regress(real(DHS)), {"dimension": "all", "first_year": 2010, "last_year": 2014}
    rates = fit.rates.join(dhs_result.rates.filter(**latest), on=["progression", "interval"])
    assert rates.height == fit.rates.height > 100 and (rates["q"] - rates["q_right"]).abs().max() < 1e-12
    assert (rates["woman_years"] == rates["women"]).all()
    ratios = fit.coefficients.join(dhs_result.pprs.filter(**latest), on="progression")
    assert ratios["adjusted_ppr", "adjusted_se"].to_numpy() == pytest.approx(
        ratios["ppr", "se_right"].to_numpy(), abs=1e-9
    )
    total = dhs_result.tfr.filter(**latest, method="parity")["tfr", "se"].row(0)
    assert fit.tfr["adjusted_tfr", "se"].row(0) == pytest.approx(total, abs=1e-9)


@pytest.mark.parametrize("suffix", [".csv", ".dta"])
def test_a_glm_on_the_file_from_spells_gives_the_same_fit(real, cli, suffix):
    done = cli("spells", real(DHS), "--to", f"private/spells{suffix}", "--progression", "2_to_3")
    assert done.code == 0 and "respondents' records" in done.err
    path = f"private/spells{suffix}"
    rows = (
        pl.read_csv(path)
        if suffix == ".csv"
        else pyreadstat.read_dta(path, apply_value_formats=True, output_format="polars")[0]
    )
    rows = rows.filter(pl.mean("event").over("interval") > 0).with_columns(rural=pl.col("residence") == "rural")
    x = rows.select("rural", "age_at_start").hstack(rows["interval"].to_dummies()).cast(pl.Float64).to_numpy()
    family = sm.families.Binomial(sm.families.links.CLogLog())
    glm = sm.GLM(rows["event"].to_numpy(), x, family, var_weights=rows["weight"].to_numpy()).fit(tol=1e-13)
    fit = parityflow.regress(real(DHS), on=["residence", "age"], progression="2_to_3")
    assert fit.coefficients["coefficient"][1:].to_numpy() == pytest.approx(glm.params[:2], abs=1e-7)
    assert np.sort(fit.rates["intercept"].drop_nulls()) == pytest.approx(np.sort(glm.params[2:]), abs=1e-6)

    x[:, 0] = 1
    q = rows.with_columns(q=glm.predict(x)).group_by("interval").agg(pl.col("q").dot("weight") / pl.sum("weight"))
    assert fit.coefficients.filter(level="rural")["adjusted_ppr"].item() == pytest.approx(1 - (1 - q["q"]).product())


def test_an_adjusted_ratios_error_is_close_to_nudging_each_cluster(women):
    """Not exactly: the sandwich takes the expected information, where nudging finds the observed."""
    women, step = women.with_columns(cluster=pl.col("cluster") % 6, stratum=0), 1e-6

    def adjusted(rows):
        fit = parityflow.regress(rows, on=["residence", "age"], progression="1_to_2", first_year=2005)
        return fit.coefficients.drop_nulls("level")

    found = adjusted(women)
    nudged = [adjusted(women.with_columns(pl.col("weight") * (1 + step * (pl.col("cluster") == n)))) for n in range(6)]
    terms = np.array([(one["adjusted_ppr"] - found["adjusted_ppr"]) / step for one in nudged])
    assert found["adjusted_se"].to_numpy() == pytest.approx(np.sqrt(6 * terms.var(axis=0, ddof=1)), rel=0.05)


def test_another_reference_changes_the_coefficients_and_no_adjusted_figure(women):
    coded = women.with_columns(faith=pl.col("id") % 3 + 1)
    one, other = (parityflow.regress(coded, on="faith", reference={"faith": level}) for level in (1, 3))
    first, third = (fit.coefficients.filter(progression="1_to_2")["coefficient"] for fit in (one, other))
    assert third.to_list() == pytest.approx((first - first[2]).to_list())
    assert one.tfr["adjusted_tfr", "se"].to_numpy() == pytest.approx(other.tfr["adjusted_tfr", "se"].to_numpy())
    as_number = parityflow.regress(coded, on="faith", progression="1_to_2")
    assert as_number.coefficients["level"].to_list() == [None] and "taken as a number" in " ".join(as_number.warnings)


def test_women_who_lack_a_covariate_are_dropped_and_counted(women):
    gaps = women.with_columns(income=pl.when(pl.col("id") % 4 > 0).then(pl.col("id") * 0.37 % 5))
    fit = parityflow.regress(gaps, on="income", progression="0_to_1")
    alone = parityflow.regress(gaps.drop_nulls("income"), on="income", progression="0_to_1")
    assert fit.coefficients["coefficient"].item() == pytest.approx(alone.coefficients["coefficient"].item())
    at_risk = gaps.filter(pl.col("income").is_null(), pl.col("birth_1").fill_null(9000) > 12 * 115)
    assert fit.women_dropped == at_risk.height and f"{at_risk.height} women at risk are dropped" in fit.warnings[-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"on": ["residence", "town"]}, "residence and town are collinear"),
        ({"on": "same"}, "same does not vary"),
        ({"on": "foresight", "first_year": 2019}, r"foresight can tell .* \(separation\)"),
        ({"on": "residence", "reference": {"residence": "rurl"}}, "no level 'rurl'.*'rural'"),
        ({"on": "residence", "reference": {"region": "x"}}, "no covariate"),
        ({"on": "residense"}, "no column 'residense'"),
        ({"on": "sons"}, "children's sex"),
        ({"on": "age", "progression": "0_to_1"}, "no meaning"),
        ({"progression": "1_to_3"}, "no progression '1_to_3'"),
        ({"last_year": 2030}, "last whole year"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why(women, options, words):
    foresight = pl.col("birth_2").is_between(1429, 1440).fill_null(False) + pl.col("id") / 1e4
    rows = women.with_columns(town=pl.col("residence") == "urban", same=2.5, foresight=foresight)
    with pytest.raises(parityflow.InputError, match=words):
        parityflow.regress(rows, **{"progression": "1_to_2", **options})


def test_lost_dates_and_a_limit_on_age_are_warned_of(women):
    lost = women.with_columns(
        birth_2=pl.when(pl.col("id") % 5 == 0, pl.col("children") > 1).then(9999).otherwise("birth_2")
    )
    fit = parityflow.regress(lost, max_entry_age=30)
    assert (
        fit.tfr.is_empty() and "before age 30" in " ".join(fit.warnings) and "order: 1_to_2 1" in " ".join(fit.warnings)
    )


def test_a_fit_that_does_not_converge_says_so(women, monkeypatch):
    monkeypatch.setattr(model, "_MOST_STEPS", 2)
    with pytest.raises(parityflow.InputError, match="did not converge"):
        parityflow.regress(women, on="residence", progression="1_to_2")


def test_an_ever_married_sample_has_no_first_births_to_fit(real):
    fit = parityflow.regress(real("dhs/EMIR70.dta"), on="residence")
    assert fit.coefficients["progression"][0] == "1_to_2" and fit.tfr.is_empty()
    assert any("never-married" in warning for warning in fit.warnings)


@pytest.mark.parametrize("to", ["outputs/spells.csv", "results/women/spells.csv", "results/spells.csv", "women.csv"])
def test_spells_never_go_among_results_or_over_the_survey(women, cli, to):
    women.write_csv("women.csv")
    Path("results/women").mkdir(parents=True)
    Path("results/women/LATEST").write_text("0")
    done = cli("spells", "women.csv", "--to", to)
    assert done.code == 2 and not list(Path().rglob("spells.csv")) and pl.read_csv("women.csv").height == women.height
