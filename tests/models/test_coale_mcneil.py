"""The schedule and its fit on arrays."""

from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats
from simulated_first_events import lives

from parityflow import InputError
from parityflow.models.coale_mcneil import cumulative, fit
from parityflow.models.coale_mcneil.censoring import EventAges
from parityflow.models.coale_mcneil.likelihood import log_standard
from parityflow.models.coale_mcneil.product_limit import kaplan_meier
from parityflow.models.sandwich import Clusters


def test_the_standard_schedule_has_mean_0_and_variance_1():
    z = np.linspace(-6, 40, 50_001)
    log_cdf, log_density = log_standard(z)
    density = np.exp(log_density)
    # The published constants have three decimals.
    assert [integrate.trapezoid(z**k * density, z) for k in range(3)] == pytest.approx([1, 0, 1], abs=6e-4)
    assert integrate.cumulative_trapezoid(density, z, initial=0) == pytest.approx(np.exp(log_cdf), abs=1e-6)


def test_the_early_tail_holds_where_its_probabilities_underflow():
    x = np.array([599, 601, 690])
    log_cdf, _ = log_standard(-np.log(x) / 1.896 - 0.805)
    assert log_cdf == pytest.approx(np.log(special.gammaincc(0.604, x)), abs=1e-5)
    assert np.isfinite(log_standard(np.array([-50.0]))).all()


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        ({"mean": 22, "sd": 4.5, "ever": 0.9}, {}),
        ({"mean": 28, "sd": 6, "ever": 0.6}, {}),
        ({"mean": 18, "sd": 2.5, "ever": 0.99}, {}),
        ({"mean": 22, "sd": 4.5, "ever": 0.9}, {"completed_years": True}),
        ({"mean": 22, "sd": 4.5}, {"conditional": True}),
    ],
)
def test_recovers_known_parameters_from_censored_ages(truth, options):
    ages = np.array(lives(10_000, 1, ages=(15, 45), **truth))
    model = asdict(fit(*(np.floor(ages) if "completed_years" in options else ages), **options))
    for name, value in truth.items():
        assert abs(model[name] - value) < 3 * model[f"{name}_se"] < 0.07 * value


def test_estimates_and_errors_match_a_woman_by_woman_calculation():
    event, reached = np.floor(lives(600, 2, ages=(18, 45)))
    rng = np.random.default_rng(2)
    weight, cluster = rng.uniform(0.5, 3, 600), rng.integers(0, 4, 600)
    stratum = np.append(rng.integers(0, 5, 580), [5] * 20)
    cluster[stratum == 5] = 0

    def each(p):
        def cdf(age):
            return p[2] * stats.gamma.sf(np.exp(-1.896 * ((age - p[0]) / p[1] + 0.805)), 0.604)

        return weight * np.log(np.where(event < reached, cdf(event + 1) - cdf(event), 1 - cdf(reached)))

    def slope(f, p):
        return np.array([(f(p + h) - f(p - h)) / 2e-4 for h in 1e-4 * np.eye(3)])

    best = optimize.root(lambda p: slope(each, p).sum(1), [22, 4.5, 0.9]).x
    scores, meat = slope(each, best), np.zeros((3, 3))
    for h in range(6):
        totals = np.array([scores[:, (stratum == h) & (cluster == c)].sum(1) for c in set(cluster[stratum == h])])
        meat += len(totals) * np.cov(totals.T) if len(totals) > 1 else totals.T @ totals
    bread = np.linalg.inv(slope(lambda p: slope(each, p).sum(1), best))
    model = fit(event, reached, weight=weight, cluster=cluster, stratum=stratum, completed_years=True)
    assert [model.mean, model.sd, model.ever] == pytest.approx(best, rel=1e-6)
    assert [model.mean_se, model.sd_se, model.ever_se] == pytest.approx(np.diag(bread @ meat @ bread) ** 0.5, rel=1e-4)


def test_clusters_that_a_domain_misses_count_as_zeros():
    scores, cluster = np.array([[3.0], [-1.0], [-2.0]]), np.array([0, 1, 3])
    expected = 3 * np.var([3, -1, 0], ddof=1) + 2 * np.var([-2, 0], ddof=1)
    assert Clusters(np.array([0, 0, 0, 1, 1])).variances(scores, cluster, np.eye(1)).item() == pytest.approx(expected)


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.sampled_from([1e-90, 1e-6, 7, 1e90]), st.integers(1, 6))
def test_the_scale_of_weights_is_immaterial_and_a_shift_moves_only_the_mean(seed, scale, shift):
    event, reached = lives(200, seed)
    weight = np.random.default_rng(seed).uniform(0.2, 5, 200)
    first, second = fit(event, reached, weight=weight), fit(event + shift, reached + shift, weight=scale * weight)
    assert second.mean == pytest.approx(first.mean + shift)
    for name in ("sd", "ever", "mean_se", "sd_se", "ever_se"):
        assert getattr(second, name) == pytest.approx(getattr(first, name), rel=1e-5)


@settings(max_examples=25)
@given(st.floats(15, 35), st.floats(1, 10), st.floats(0.01, 1))
def test_the_curve_rises_from_0_to_the_share(mean, sd, ever):
    curve = cumulative(np.linspace(-20, 250, 200), mean=mean, sd=sd, ever=ever)
    assert (np.diff(curve) >= 0).all() and curve[[0, -1]] == pytest.approx([0, ever], abs=1e-9)


def test_the_curve_takes_a_single_age():
    assert cumulative(25, mean=21, sd=4) == cumulative([25], mean=21, sd=4)[0]


def test_a_share_at_its_bound_has_no_error():
    model = fit(*lives(300, 3, ever=1, mean=18, sd=2, ages=(40, 50)))
    assert (model.ever, model.ever_se, model.basis) == (1, None, "bound")
    assert abs(model.mean - 18) < 3 * model.mean_se


def test_a_young_cohort_needs_its_share_fixed():
    ages = lives(5_000, 4, ages=(19, 24))
    with pytest.raises(InputError, match="too young to show the share"):
        fit(*ages)
    model = fit(*ages, ever=0.9)
    assert (model.basis, model.ever_se, model.extrapolated) == ("fixed", None, True)
    assert abs(model.mean - 22) < 3 * model.mean_se
    with pytest.raises(InputError, match="too young to show the share"):
        fit(*lives(5_000, 4, mean=30, sd=5, ages=(25, 30)))
    with pytest.raises(InputError, match="too young to show the mean"):
        fit(*lives(5_000, 4, ages=(15, 18)), ever=0.9)


def test_one_cluster_gives_no_errors():
    model = fit(*lives(300, 5), cluster=["a"] * 300)
    assert (model.mean_se, model.sd_se, model.ever_se, model.small) == (None, None, None, True)


def test_women_of_weight_zero_do_not_count():
    event, reached = lives(300, 5)
    assert fit(event, reached, weight=np.arange(300) < 200) == fit(event[:200], reached[:200])


@pytest.mark.parametrize(
    ("event", "options", "message"),
    [
        ([20.0] * 50, {}, "does not converge"),
        ([np.nan] * 50, {}, "fewer than 25"),
        ([41.0] * 50, {}, "between 1 and age_at_interview"),
        ([20.0] * 49, {}, "an entry for each woman"),
        (["x"] * 50, {}, "must be numbers"),
        ([20.5] * 50, {"completed_years": True}, "whole number"),
        ([20.0] * 50, {"weight": [-1] * 50}, "zero or more"),
        ([20.0] * 50, {"weight": [0] * 50}, "fewer than 25"),
        ([20.0] * 50, {"ever": 1.1}, "at most 1"),
        ([20.0] * 50, {"ever": 0.9, "conditional": True}, "not both"),
    ],
)
def test_unusable_arrays_are_refused(event, options, message):
    with pytest.raises(InputError, match=message):
        fit(event, [40] * 50, **options)


@pytest.mark.parametrize("parameters", [{"sd": 0}, {"mean": np.nan}, {"ever": 0}])
def test_impossible_schedules_are_refused(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        cumulative(20, **{"mean": 22, "sd": 4} | parameters)


def test_the_observed_curve_matches_scipy_with_weights_as_repeats():
    event, reached = np.floor(lives(400, 6, ages=(15, 45)))
    happened, repeats = event < reached, np.arange(400) % 3 + 1
    lower, upper = np.where(happened, event, reached), np.where(happened, event + 1, np.inf)
    women = EventAges(lower, upper, reached, np.zeros(400, bool), repeats / 7, np.ones(400), np.arange(400))
    data = stats.CensoredData.right_censored(np.repeat(lower + happened / 2, repeats), np.repeat(~happened, repeats))
    ages = np.arange(10.0, 44)
    assert kaplan_meier(women, ages) == pytest.approx(stats.ecdf(data).cdf.evaluate(ages), abs=1e-12)
