"""The default penalty, judged by known couplings and by unseen rows."""

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from sklearn.exceptions import ConvergenceWarning

from sklearn_ace import AdaptiveClusterIsing, IsingModel, datasets, metrics
from sklearn_ace._objective.mixture import components, most_probable_weights
from sklearn_ace._objective.pair_likelihoods import PairLikelihoods
from sklearn_ace._utils import triangle


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "adaptive"),
        ({"tol": 0.5, "reference": "none"}, "adaptive"),
        ({"penalty": "adaptive", "theta": 0.1, "refine": True}, "adaptive"),
        ({"theta": 0.1}, "l2"),
        ({"gamma": 0.01}, "l2"),
        ({"refine": True}, "l2"),
        ({"refine": False}, "l2"),
        ({"penalty": "l1"}, "l1"),
    ],
)
def test_auto_learns_the_prior_unless_the_fit_was_tuned(X, options, expected):
    fit = AdaptiveClusterIsing(**options).fit(X)
    assert fit.penalty_ == expected
    named = AdaptiveClusterIsing(**{**options, "penalty": expected}).fit(X)
    assert_array_equal(fit.couplings_, named.couplings_)


def test_the_expansion_alone_cannot_learn_a_prior(X):
    with pytest.raises(ValueError, match=r"refine=False.*penalty='l2'"):
        AdaptiveClusterIsing(penalty="adaptive", refine=False).fit(X)


def test_laplace_agrees_with_quadrature():
    J, g, m, s = np.array(
        [[0, 0.5, 2, -1], [3, -2, 0.5, 1], [40, 9, 6, 25], [1e-3, 0.5, 0.9, -0.4]]
    )
    variances, x = np.array([0.01, 0.3, 4]), np.linspace(-12, 12, 20_001)[:, None]
    likelihoods = np.exp(g * (x - J) - m / s**2 * (np.expm1(s * (x - J)) - s * (x - J)))
    priors = np.exp(-(x**2) / (2 * variances))
    expected = likelihoods.T @ (priors / priors.sum(axis=0)) / likelihoods[10_000][:, None]
    found = components(PairLikelihoods(J, g, m, s, np.zeros(4)), variances).evidence
    assert_allclose(found[:, 1:] / found[:, :1], expected, rtol=0.05)


def test_the_mixture_finds_known_weights():
    rng, variances, weights = np.random.default_rng(0), np.array([1, 10, 400]), [0.7, 0.2, 0.1]
    x = rng.normal(0, rng.choice(variances, 20_000, p=weights) ** 0.5)[:, None]
    evidence = np.exp(-(x**2) / (2 * variances)) / variances**0.5
    assert_allclose(most_probable_weights(evidence, np.ones(len(x))), weights, atol=0.015)


@pytest.mark.parametrize("seed", range(4))
def test_small_fits_are_exact(seed):
    X, _ = datasets.make_random_graph(400, 10, degree=2, max_coupling=3, random_state=seed)
    fit, data = AdaptiveClusterIsing().fit(X), truth.pair_frequencies(X)
    pairs = truth.enumerated(fit.model_)[1]
    assert_allclose(pairs.diagonal(), data.diagonal(), atol=1e-9)
    is_free = fit.couplings_ != 0
    pulls = triangle.unpack(fit._springs)[is_free] * fit.couplings_[is_free]
    assert_allclose(400 * (data - pairs)[is_free], pulls, atol=1e-5)
    errors = [fit.epsilon_p_, fit.epsilon_c_, fit.epsilon_max_]
    assert_allclose(errors, truth.errors(pairs, data, 400), atol=1e-6)


def test_monte_carlo_finds_the_exact_fit(monkeypatch):
    X, _ = datasets.make_random_graph(1500, 16, degree=3, max_coupling=2, random_state=0)
    exact = AdaptiveClusterIsing().fit(X)
    monkeypatch.setattr("sklearn_ace._utils.enumeration.MAX_VARIABLES", 0)
    learned = AdaptiveClusterIsing(random_state=0).fit(X)
    assert learned.converged_
    assert 0 < metrics.coupling_error(exact, learned) < 0.03  # the sampling error is 0.13


def test_the_fit_does_not_depend_on_the_order_or_the_coding_of_columns():
    X, _ = datasets.make_random_graph(600, 9, degree=2, max_coupling=3, random_state=0)
    order, signs = np.random.default_rng(0).permutation(9), np.tile([1, -1, 1], 3)
    fit, other = (AdaptiveClusterIsing().fit(each) for each in (X, (X * signs)[:, order]))
    expected = (fit.couplings_ * np.outer(signs, signs))[np.ix_(order, order)]
    assert_allclose(other.couplings_, expected, atol=0.01)


def test_a_sparse_network_is_found_far_better_than_under_a_fixed_penalty():
    X, model = datasets.make_grid(side=6, random_state=0)
    default, l1, l2 = (
        metrics.coupling_error(model, AdaptiveClusterIsing(random_state=0, **options).fit(X))
        for options in ({}, {"penalty": "l1", "refine": True}, {"refine": True})
    )
    assert default < min(0.7 * l1, 0.3 * l2)


def test_a_dense_network_is_found_nearly_as_well_as_with_its_true_prior():
    couplings = truth.random_model(30, seed=0, scale=0.25).couplings
    X = IsingModel(-couplings.sum(axis=1) / 2, couplings).sample(800, random_state=0)
    told = AdaptiveClusterIsing(1, 16 / (2 * 800 * 0.25**2), refine=True, random_state=0).fit(X)
    default = AdaptiveClusterIsing(random_state=0).fit(X)
    errors = [metrics.coupling_error(couplings, fit) for fit in (default, told)]
    assert errors[0] < 1.1 * errors[1]


@pytest.mark.parametrize("shape", [(300, 15), (300, 50), (12, 50)])
def test_noise_is_not_fitted(shape):
    rng = np.random.default_rng(0)
    X = rng.random(shape) < special.expit(rng.uniform(-2, 1, shape[1]))
    X[:, 0] = np.arange(len(X)) == 3  # an item that one person endorsed
    fit = AdaptiveClusterIsing(random_state=0).fit(X)
    assert fit.converged_
    assert np.abs(fit.couplings_).max() < 0.5
    assert not fit.reliable_couplings(fdr=0.05).any()


def test_few_real_rows_predict_better_than_under_a_fixed_penalty(digits):
    default, l1, l2 = (
        AdaptiveClusterIsing(random_state=0, **options).fit(digits[::8]).score(digits[1::2])
        for options in ({}, {"penalty": "l1", "refine": True}, {"refine": True})
    )
    assert default > max(l1, l2)


def test_duplicate_and_one_hot_columns_stay_finite():
    levels = np.random.default_rng(0).integers(3, size=(1000, 8))
    X = np.c_[np.eye(3)[levels].reshape(1000, -1), levels[:, 0] == 0]
    fit = AdaptiveClusterIsing(random_state=0).fit(X)
    assert fit.converged_
    assert fit.score(X) == pytest.approx(-8 * np.log(3), abs=0.15)


def test_a_fit_whose_rounds_run_out_says_so(X, monkeypatch):
    monkeypatch.setattr("sklearn_ace._refine.exact._MOST_ROUNDS", 1)
    with pytest.warns(ConvergenceWarning, match="still changing"):
        assert not AdaptiveClusterIsing().fit(X).converged_
