"""The smoothed estimates against statsmodels, simulated truths and real women. The benchmark is the long study."""

import numpy as np
import polars as pl
import pytest
import quick
import regions
import smoothing
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from populations import SCENARIOS, Rates, observed_in_part
from scipy.optimize import minimize_scalar

import parityflow
from parityflow.schemas.options import Settings
from parityflow.transforms.estimate import estimate
from parityflow.transforms.smoothing.effects import Effect
from parityflow.transforms.smoothing.fit import design_covariance, fit, posterior_covariance

SMOOTHED = ["smoothed_pprs", "smoothed_tfr"]


@pytest.fixture(scope="module")
def slumping():
    return regions.region(regions.with_slump(SCENARIOS["stopping"], range(2015, 2017), 0.4), 40_000, 1)


def test_with_wide_priors_the_fit_and_its_errors_are_those_of_a_poisson_regression():
    rng = np.random.default_rng(0)
    x, expected = np.column_stack([np.ones(600), rng.normal(size=600)]), rng.uniform(20, 60, 600)
    cluster = np.arange(600) // 3
    events = rng.poisson(expected * np.exp(x @ [0.3, -0.2] + rng.normal(0, 0.2, 200)[cluster])).astype(float)
    glm = sm.GLM(events, x, sm.families.Poisson(), exposure=expected)
    model = fit(events[None], expected[None], [Effect("wide", x, 1000, 1e-6)])
    fitted = expected * np.exp(model.log_ratios[0])
    poisson = posterior_covariance(model.design, fitted)
    assert 1000 * model.coefficients[0] == pytest.approx(glm.fit().params, rel=1e-6)
    assert 1e6 * poisson == pytest.approx(glm.fit().cov_params(), rel=1e-6)

    # Of 200 sets the spread has 199 parts in 204, and the Poisson variance the other 5.
    by_set = (events - fitted)[:, None] * (cluster[:, None] == np.arange(200))
    robust = glm.fit(cov_type="cluster", cov_kwds={"groups": cluster, "use_correction": False}).cov_params()
    blend = (199 * robust * 200 / 199 + 5e6 * poisson) / 204
    assert 1e6 * design_covariance(model.design, poisson, by_set) == pytest.approx(blend, rel=1e-5)


def test_an_effects_size_maximises_the_marginal_likelihood_with_its_prior():
    rng = np.random.default_rng(1)
    expected = np.full((40, 1), 2000.0)
    events = rng.poisson(expected * rng.lognormal(0, 0.2, (40, 1))).astype(float)

    def less_likely(log_size):
        effect = np.linspace(-1.5, 1.5, 6001)
        log_chance = events * effect - expected * np.exp(effect) - effect**2 / 2 / np.exp(2 * log_size) - log_size
        top = log_chance.max(axis=1, keepdims=True)
        return (log_size - np.log(0.08)) ** 2 / 2 - (top[:, 0] + np.log(np.exp(log_chance - top).sum(axis=1))).sum()

    by_quadrature = np.exp(minimize_scalar(less_likely, bounds=(-4, 0)).x)
    sizes = fit(events, expected, [Effect("level", np.ones((1, 1)), 0.08, 1)]).sizes
    assert sizes["level"] == pytest.approx(by_quadrature, rel=1e-3)


@pytest.mark.long
def test_yearly_figures_by_region_lose_most_of_their_error_and_keep_their_differences():
    kinds = [regions.region(regions.declining(seed), 30_000, seed) for seed in range(4)]
    # Each kind is cut into three regions that share no cluster, and share its truth.
    country = {
        f"region {kind} {third}": one._replace(women=one.women.filter(pl.col("cluster") % 3 == third))
        for kind, one in enumerate(kinds)
        for third in range(3)
    }
    rows = smoothing.beside_truth(country, 0).filter(pl.col("group") != "all", smoothing.YEARS == 1, measure="parity")
    # Populations this small have noise of their own from year to year, and their true trend is smooth.
    steadied = pl.col("truth").rolling_mean(3, center=True).over("group", "basis", order_by="first_year")
    rows = rows.with_columns(steadied).drop_nulls("truth")
    direct, smoothed = (
        rows.filter(basis=basis).select(**smoothing.SUMMARY).row(0, named=True) for basis in ("corrected", "smoothed")
    )
    assert smoothed["rms"] < direct["rms"] / 3 and abs(smoothed["mean"]) < 0.1
    own = rows.filter(basis="smoothed")
    # The years of a region err together, so one survey can only catch an error that is far out. Coverage takes many.
    assert 0.5 < smoothed["rms"] / np.sqrt((own["se"] ** 2).mean()) < 2
    assert np.polyfit(own["truth"], own["value"], 1)[0] > 0.85 and own["own_share"].is_between(0.3, 0.99).all()


def test_a_national_slump_keeps_its_depth_even_at_the_cut_off(slumping):
    whole = {"country": slumping}
    rows = regions.estimates(regions.survey(whole, 8000, 0), ["smoothed"], by="all", se="none")
    yearly = rows.join(regions.truth(whole), on=smoothing.ROW).filter(smoothing.YEARS == 1, measure="parity")
    around, inside = (
        yearly.filter(pl.col("first_year").is_in(years)).select(pl.mean("value", "truth")).to_numpy()[0]
        for years in ([2013, 2014, 2017, 2018], [2015, 2016])
    )
    smoothed, true = around - inside
    assert true > 1 and 0.75 < smoothed / true < 1.1


def test_a_short_longest_interval_cuts_the_smoothed_ratios_as_it_does_the_corrected(slumping):
    rows = regions.estimates(slumping.women, by="all", period=5, se="none", max_duration=3, first_year=2005)
    both = rows.filter(measure="parity").pivot("basis", index=smoothing.ROW, values="value")
    assert both.height == 3 and (both["smoothed"] - both["corrected"]).abs().max() < 0.05


def test_two_large_groups_end_near_their_direct_estimates(slumping):
    low = regions.region(lambda year: Rates(first_birth_age=27, stopping=0.8), 30_000, 2)
    rows = regions.estimates(regions.survey({"low": low, "high": slumping}, 36_000, 0), period=5, se="none")
    both = rows.filter(pl.col("measure") != "2_to_3").pivot("basis", index=smoothing.ROW, values="value")
    assert (both["smoothed"] - both["corrected"]).abs().mean() < 0.05
    assert rows.filter(basis="smoothed", measure="parity")["own_share"].min() > 0.9


def test_one_groups_later_births_do_not_pass_for_fewer_births():
    both = {
        "spacing": regions.region(SCENARIOS["spacing"], 40_000, 4),
        "steady": regions.region(SCENARIOS["constant"], 40_000, 5),
    }
    rows = regions.estimates(regions.survey(both, 48_000, 0), period=5, se="none", first_year=2005)
    totals = rows.filter(measure="parity").pivot("basis", index=smoothing.ROW, values="value").sort("first_year")
    changes = totals.group_by("group").agg(pl.last("smoothed", "corrected") - pl.first("smoothed", "corrected"))
    assert changes.filter(group="spacing")["corrected"].item() < -0.3
    assert (changes["smoothed"] - changes["corrected"]).abs().max() < 0.1


def test_half_of_nsfg_smoothed_predicts_the_other_half_better_than_its_direct_estimates(real):
    gaps = smoothing.halves(real("nsfg/2002FemResp.dat.gz").parent, splits=1)
    assert gaps.height == 3 and (gaps["smoothed"] < gaps["corrected"]).all()


def test_all_women_get_the_same_figures_whatever_the_groupings_errors_and_scale_of_weights(women, clean):
    scaled = women.with_columns(pl.col("weight") * 1000)
    alone = quick.estimated(scaled, SMOOTHED, period=[1, 5], se="linearised")
    bare = quick.estimated(women, SMOOTHED, period=[1, 5])
    for name in SMOOTHED:
        assert_frame_equal(alone[name], clean.table(name).filter(group="all"), rel_tol=1e-7)
        assert_frame_equal(*(one[name].drop("se", "lower", "upper") for one in (bare, alone)), rel_tol=1e-7)
        assert bare[name]["se"].count() == 0 and (bare[name]["own_share"].drop_nulls() == 1).all()


@pytest.mark.long
@settings(max_examples=2)
@given(st.integers(1, 1000), st.booleans())
def test_no_error_depends_on_the_order_of_rows_or_the_numbers_of_clusters(women, seed, clustered):
    rng, tables = np.random.default_rng(seed), [*SMOOTHED, "corrected_tfr", "contrasts"]
    women = women.drop("cluster", "stratum", strict=False)
    women = women.with_columns(cluster=pl.int_range(pl.len()) // 3) if clustered else women
    shuffled = women.sample(fraction=1, shuffle=True, seed=seed)
    if clustered:
        shuffled = shuffled.with_columns(pl.lit(pl.Series("cluster", rng.permutation(200))).gather(pl.col("cluster")))
    one, other = (quick.estimated(rows, tables, "residence", se="linearised") for rows in (women, shuffled))
    for name in tables:
        assert one[name]["se"].count()
        assert_frame_equal(one[name], other[name], rel_tol=1e-6)


def test_another_deal_of_the_clusters_hardly_moves_a_corrected_error(slumping, monkeypatch):
    sample, survey = quick.staged(slumping.women.filter(pl.col("cluster") < 300))
    errors = []
    for seed in range(4):
        deal = np.random.default_rng(seed).random((1, 300))
        monkeypatch.setattr("parityflow.transforms.analysis.fingerprints", lambda *_, deal=deal: deal)
        tfr = estimate(sample, survey, Settings(period=(5,)), ["corrected_tfr"])["corrected_tfr"]
        errors.append(tfr.filter(first_year=2015)["se"].to_numpy())
    assert 0 < np.std(np.log(errors), axis=0).max() < 0.03


@pytest.mark.parametrize("kind", ["the interview clock", "years alone", "a panel", "mothers"])
def test_other_kinds_of_sample_are_smoothed_near_their_direct_estimates(slumping, kind):
    women, options = slumping.women.head(8000), {"clock": "interview"} if kind == "the interview clock" else {}
    if kind == "years alone":
        women = women.with_columns(((pl.col("born", "interviewed", r"^birth_\d+$") - 1) // 12 + 1900).cast(pl.Int32))
    elif kind == "a panel":
        women = observed_in_part(women)
    elif kind == "mothers":
        women = women.drop_nulls("birth_1")
    basis = "" if kind in ("a panel", "mothers") else "corrected_"
    tables = quick.estimated(women, [*SMOOTHED, f"{basis}pprs", f"{basis}tfr"], **options)
    latest = pl.col("last_year") == pl.max("last_year")
    ratios = (
        tables[name].filter(latest, progression="2_to_3")["ppr"].item() for name in ("smoothed_pprs", f"{basis}pprs")
    )
    assert abs(np.subtract(*ratios)) < 0.02
    for method in ("parity", "age"):
        smoothed, direct = (
            tables[name].filter(latest, method=method)["tfr"] for name in ("smoothed_tfr", f"{basis}tfr")
        )
        assert smoothed.count() == 0 if kind == "mothers" else smoothed.item() == pytest.approx(direct.item(), rel=0.04)


def test_an_ever_married_sample_is_smoothed_with_its_factors(real):
    result = parityflow.run(
        real("dhs/EMIR70.dta"), by="residence", period=5, tables="smoothed_tfr,corrected_tfr", no_report=True
    )
    both = result.smoothed_tfr.join(result.corrected_tfr, on=["group", "method", "first_year"]).filter(method="age")
    assert (
        both["tfr"].count() == both.height == 9
        and both["tfr"].is_between(both["lower_right"], both["upper_right"]).all()
    )


def test_the_open_tfr_is_corrected_for_the_older_women_too():
    one = regions.region(SCENARIOS["constant"], 30_000, 3)
    rows = regions.estimates(one.women, by="all", period=5, se="none").join(regions.truth({"": one}), on=smoothing.ROW)
    totals = rows.filter(pl.col("first_year") >= 2005, measure="parity_open")
    assert totals.height == 6 and (totals["value"] / totals["truth"] - 1).abs().max() < 0.03
    assert (totals["truth"] > rows.filter(pl.col("first_year") >= 2005, measure="parity")["truth"].max()).all()
