"""The smoothing's algebra against dense matrices, quadrature and statsmodels."""

from itertools import pairwise

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.stats import multivariate_normal, norm

from parityflow.transforms.smoothing import neighbours, swings
from parityflow.transforms.smoothing.cells import Cells
from parityflow.transforms.smoothing.design import Design, Effect, Role
from parityflow.transforms.smoothing.errors import under_the_design
from parityflow.transforms.smoothing.estimates import _mean_interval
from parityflow.transforms.smoothing.fit import Group, Posterior, fit
from parityflow.transforms.smoothing.swings import SWING_PROBABILITY

ONE = np.ones((1, 1))


@settings(max_examples=20)
@given(st.integers(0, 1000))
def test_the_designs_products_are_those_of_its_matrix(seed):
    rng = np.random.default_rng(seed)
    rows, times = ([rng.normal(size=(size, width)) for width in (1, 2, 3)] for size in (4, 5))
    design, other = (
        Design([Effect("", rows[a], times[b], 1) for a, b in rng.integers(3, size=(4, 2))]) for _ in range(2)
    )
    x, z = (one.columns(range(5), np.ones(len(one.effect), bool)).reshape(20, -1) for one in (design, other))
    b, w = rng.normal(size=x.shape[1]), rng.random((5, 4))
    for number, effect in enumerate(design.effects):
        own = x[:, design.effect == number]
        assert own @ own.T == pytest.approx(np.kron(effect.times @ effect.times.T, effect.rows @ effect.rows.T))
    assert design.log_ratios(b).ravel() == pytest.approx(x @ b) and design.scores(w) == pytest.approx(w.ravel() @ x)
    assert design.information(w) == pytest.approx(x.T * w.ravel() @ x)
    assert design.information(w, other) == pytest.approx(x.T * w.ravel() @ z)


def test_with_wide_priors_the_fit_and_its_errors_are_those_of_a_poisson_regression():
    rng = np.random.default_rng(0)
    x, expected = np.column_stack([np.ones(600), rng.normal(size=600)]), rng.uniform(20, 60, (600, 1))
    cluster = np.arange(600) // 3
    events = rng.poisson(expected * np.exp(x @ [0.3, -0.2] + rng.normal(0, 0.2, 200)[cluster])[:, None]).astype(float)
    glm = sm.GLM(events, x, sm.families.Poisson(), exposure=expected[:, 0])
    model = fit(Design([Effect.of_known_sd("wide", ONE, x, 1000)]), [Group(events, expected)])
    posterior = model.posterior(0)
    assert 1000 * posterior.mean == pytest.approx(glm.fit().params, rel=1e-6)
    assert 1e6 * posterior.covariance == pytest.approx(glm.fit().cov_params(), rel=1e-6)

    # Of 200 sets the spread has 199 parts in 204, and the Poisson variance the other 5.
    shifts = np.stack([events, expected])[:, None] * (cluster == np.arange(200)[:, None])[..., None]
    cells = Cells(events, expected, shifts, np.ones(200, bool), expected, np.ones(600))
    apart, by_set = under_the_design(model, 0, posterior, cells, np.exp(model.log_ratios(0)), np.ones(2, bool))
    robust = glm.fit(cov_type="cluster", cov_kwds={"groups": cluster, "use_correction": False}).cov_params()
    blend = (199 * robust * 200 / 199 + 5e6 * posterior.covariance) / 204
    assert 1e6 * (apart + by_set @ by_set.T) == pytest.approx(blend, rel=1e-5)


def test_an_effects_sd_maximises_the_marginal_likelihood_with_its_prior():
    rng = np.random.default_rng(1)
    expected = np.full((40, 1), 2000.0)
    events = rng.poisson(expected * rng.lognormal(0, 0.2, (40, 1))).astype(float)

    def less_likely(log_sd):
        effect = np.linspace(-1.5, 1.5, 6001)
        log_chance = events * effect - expected * np.exp(effect) - effect**2 / 2 / np.exp(2 * log_sd) - log_sd
        top = log_chance.max(axis=1, keepdims=True)
        return (log_sd - np.log(0.08)) ** 2 / 2 - (top[:, 0] + np.log(np.exp(log_chance - top).sum(axis=1))).sum()

    by_quadrature = np.exp(minimize_scalar(less_likely, bounds=(-4, 0)).x)
    model = fit(
        Design([Effect("level", ONE, ONE, 0.08, 1)]),
        [Group(*one) for one in zip(events[:, None], expected[:, None], strict=True)],
    )
    assert model.sds[0] == pytest.approx(by_quadrature, rel=1e-3)


@pytest.mark.parametrize("events", [2000, 1840, 1810, 1500])
def test_a_swing_is_averaged_in_by_its_posterior_probability(events):
    effect = np.linspace(-1, 1, 40_001)
    likelihood = np.exp(events * effect - 2000 * np.expm1(effect))
    with_swing = (
        SWING_PROBABILITY
        * likelihood
        * np.exp(-(effect**2) / 2 / 0.25**2)
        / np.sqrt(2 * np.pi)
        / 0.25
        * (effect[1] - effect[0])
    )
    mean = (with_swing @ effect) / (with_swing.sum() + 1 - SWING_PROBABILITY)
    model = fit(Design([Effect.of_known_sd("swing", ONE, ONE, 0.25, Role.SWING)]), [Group(events * ONE, 2000 * ONE)])
    assert model.log_ratios(0).item() == pytest.approx(mean, abs=0.005)


def test_an_episode_is_averaged_in_by_its_marginal_likelihood():
    """Two years are seen with a variance of 0.1. The models are no swing, one in both, and one in either."""
    seen, noise = np.array([1.2, 0.2]), 0.1
    variances = np.array([[0, 0], [1, 1], [1, 0], [0, 1]])
    weights = np.array([0.98, 0.01, 0.005, 0.005]) * norm.pdf(seen, scale=np.sqrt(variances + noise)).prod(axis=1)
    found = swings.averaged(seen / (1 + noise), np.eye(2) * noise / (1 + noise), np.eye(2)[:, :, None])
    assert found.mean == pytest.approx(weights @ (seen * variances / (variances + noise)) / weights.sum())


def test_the_groups_misreporting_averages_zero():
    design = Design(
        [
            Effect("level", ONE, np.ones((2, 1)), 0.1),
            Effect("heap", ONE, np.array([[1.0], [-1.0]]), 0.1, role=Role.MISREPORTING),
        ]
    )
    shares, expected = [0.5, 0.3, 0.2], np.full((2, 1), 1000.0)
    groups = [
        Group(expected * [[heap], [1]], expected, share=np.array([share]))
        for heap, share in zip([1.3, 0.8, 0.75], shares, strict=True)
    ]
    heaps = [fit(design, groups).log_ratios(place, Role.MISREPORTING)[0, 0] for place in range(3)]
    assert np.dot(heaps, shares) == pytest.approx(0, abs=1e-12) and heaps[0] - heaps[1] == pytest.approx(
        np.log(1.3 / 0.8) / 2, abs=0.02
    )


def test_an_areas_prior_is_its_normal_conditional_given_the_others():
    """On a line of areas whose values run smoothly. The third has no data, and the last is an island."""
    names = list("abcdefghz")
    between = neighbours.correlation({one: [other] for one, other in pairwise(names[:8])}, names)
    values, noise = np.array([-1.5, -1.2, 0, -0.3, 0.2, 0.7, 1.1, 1.5, 1]), np.array([0.05, 0.05, 1e12, *[0.05] * 6])

    def posterior(area):
        return Posterior(values[[area]] / (1 + noise[area]), ONE * noise[area] / (1 + noise[area]), ONE[:, :0], ONE, 0)

    priors = neighbours.priors(between, 0.5 * ONE, np.ones(1), posterior)
    correlation = (1 - neighbours.SHARES[-1]) * np.eye(9) + neighbours.SHARES[-1] * between
    seen = np.ix_(noise < 1, noise < 1)
    scale = max(
        neighbours.SCALES,
        key=lambda one: multivariate_normal.logpdf(values[noise < 1], cov=(one * correlation + np.diag(noise))[seen]),
    )
    covariance = scale * correlation
    for area, prior in enumerate(priors):
        others = np.arange(9) != area
        regression = np.linalg.solve((covariance + np.diag(noise))[np.ix_(others, others)], covariance[others, area])
        assert (prior.directions @ prior.mean).item() == pytest.approx(regression @ values[others], abs=1e-6)
        assert prior.variance.item() == pytest.approx(scale - regression @ covariance[others, area], abs=1e-6)
    assert priors[-1].variance.item() == pytest.approx(scale) and priors[2].variance.item() < 0.5


def test_the_mean_interval_and_its_slopes():
    hazard = -np.log(1 - np.array([0.0, 0.5, 0.5]))
    mean, slopes = _mean_interval(hazard)
    # Half go on at one year and a quarter at two.
    assert mean == pytest.approx((1 * 0.5 + 2 * 0.25) / 0.75)
    assert slopes == pytest.approx(
        [(_mean_interval(hazard + 1e-7 * step)[0] - mean) / 1e-7 for step in np.eye(3)], rel=1e-5
    )


def test_a_group_unpooled_has_its_own_rate_and_error_where_the_fit_shrinks_it():
    """Forty groups have just the events expected, and one has 30% more."""
    design = Design([Effect("level", ONE, ONE, 0.08)])
    model = fit(design, [Group(events * ONE, 100 * ONE) for events in [130.0, *[100.0] * 40]])
    alone, own = model.unpooled(0)
    assert model.log_ratios(0).item() < 0.05
    assert alone.log_ratios(0).item() == pytest.approx(np.log(1.3), abs=0.025)
    assert np.sqrt(own.covariance.item()) * alone.sds.item() == pytest.approx(100**-0.5, rel=0.05)
