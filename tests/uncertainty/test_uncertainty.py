"""Error bars, the evidence for γ, and the noise floor."""

import copy

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from sklearn_ace import AdaptiveClusterIsing, IsingModel, datasets, io
from sklearn_ace._uncertainty import fisher


def packed(errors):
    return np.r_[errors.fields, errors.couplings[np.triu_indices(len(errors.fields), 1)]]


def inverse_fisher(rows, weights, fit, X):
    i, j = np.triu_indices(rows.shape[1], 1)
    matrix = np.cov(np.c_[rows, rows[:, i] * rows[:, j]].T, aweights=weights, bias=True)
    ridge = 2 * fit.gamma_ * X.var(axis=0)[i] * X.var(axis=0)[j] * (fit.penalty_ == "l2")
    return np.sqrt(np.diag(np.linalg.inv(matrix + np.diag(np.r_[0 * rows[0], ridge]))) / len(X))


@pytest.mark.parametrize("penalty", ["l2", "l1"])
def test_errors_equal_the_inverse_fisher_matrix(X, penalty):
    fit, states = AdaptiveClusterIsing(0, 0.01, penalty=penalty).fit(X), truth.all_states(6)
    chances = special.softmax(truth.log_weights(fit.model_, states))
    assert_allclose(packed(fit.standard_errors()), inverse_fisher(states, chances, fit, X), 1e-6)
    assert_allclose(packed(fit.standard_errors(X)), inverse_fisher(X, None, fit, X), 1e-6)
    assert_allclose(packed(fit.standard_errors(states, chances)), packed(fit.standard_errors()))


def test_two_spins_give_woolfs_error_of_a_log_odds_ratio():
    counts = np.array([400, 70, 120, 30])
    fit = AdaptiveClusterIsing(0, 0).fit(truth.all_states(2), sample_weight=counts)
    assert fit.standard_errors().couplings[0, 1] == pytest.approx(np.sqrt((1 / counts).sum()))


def test_sampled_and_approximate_errors_are_close_to_the_exact_ones(monkeypatch):
    X, _ = datasets.make_grid(side=4, random_state=0)
    fit = AdaptiveClusterIsing(1, refine=True).fit(X)
    exact = packed(copy.copy(fit).standard_errors())  # a copy keeps no results
    monkeypatch.setattr("sklearn_ace._utils.enumeration.MAX_VARIABLES", 0)
    assert_allclose(packed(copy.copy(fit).standard_errors()), exact, rtol=0.03)
    monkeypatch.setattr(fisher, "MAX_VARIABLES", 0)
    for rows in (None, X):
        ratios = packed(fit.standard_errors(rows)) / exact
        assert 1 < np.median(ratios[16:]) < 1.15
        assert_allclose(ratios, 1.05, atol=0.25)


def test_errors_are_computed_once_for_each_fit_and_rows(X, monkeypatch):
    calls, invert = [], fisher.inverse_diagonal
    monkeypatch.setattr(fisher, "inverse_diagonal", lambda *a: calls.append(1) or invert(*a))
    fit = AdaptiveClusterIsing().fit(X)
    first = fit.standard_errors().couplings.copy()
    fit.standard_errors().couplings[:] = 0
    fit.reliable_couplings(), fit.reliable_couplings(fdr=0.1), io.edge_list(fit, n_sigma=2)
    assert_array_equal(fit.standard_errors().couplings, first)
    assert len(calls) == 1
    fit.standard_errors(X), fit.reliable_couplings(X.copy())
    assert len(calls) == 2
    assert (fit.standard_errors(X[:500]).couplings != fit.standard_errors(X).couplings).any()
    assert (fit.fit(X[:500]).standard_errors().couplings > first).sum() == 30


# A learned prior pulls weak couplings to zero, which costs a dense model a little coverage.
@pytest.mark.parametrize(("options", "least"), [({}, 0.92), ({"theta": 1, "refine": True}, 0.93)])
def test_intervals_cover_the_true_couplings(options, least):
    model, pairs = truth.random_model(8, seed=0), np.triu_indices(8, 1)
    misses = []
    for seed in range(60):
        fit = AdaptiveClusterIsing(**options).fit(truth.draw_exactly(model, 3000, seed))
        misses.append((fit.couplings_ - model.couplings)[pairs] / packed(fit.standard_errors())[8:])
    assert least < (np.abs(misses) < 1.96).mean() < 0.97


@pytest.mark.parametrize(
    ("n", "variance", "n_rows"), [(14, 1.0, 1000), (14, 0.04, 3000), (30, 0.1, 1000)]
)
def test_evidence_recovers_the_variance_of_the_couplings(n, variance, n_rows):
    couplings = truth.random_model(n, seed=0, scale=variance**0.5).couplings
    X = IsingModel(-couplings.sum(axis=1) / 2, couplings).sample(n_rows, random_state=0)
    gamma = AdaptiveClusterIsing(1, "evidence", random_state=0).fit(X).gamma_
    assert 1 / (2 * n_rows * gamma / 16) == pytest.approx(variance, rel=0.4)


def test_evidence_under_l1_matches_the_variance_of_the_prior(X):
    l2, l1 = (AdaptiveClusterIsing(1, "evidence", penalty=p).fit(X).gamma_ for p in ("l2", "l1"))
    assert 2 / (2000 * l1) ** 2 == pytest.approx(1 / (2 * 2000 * l2))


def test_evidence_penalises_independent_variables_hard():
    X, _ = datasets.make_independent(2000, 12, means=(0.3, 0.6), random_state=0)
    assert abs(AdaptiveClusterIsing(0, "evidence").fit(X).couplings_).max() < 0.1


def test_noise_floor_of_pairs_follows_the_chi_square_law():
    X, _ = datasets.make_independent(50_000, 6, means=(0.2, 0.5), random_state=0)
    floor = AdaptiveClusterIsing(0, reference="none").fit(X).noise_floor(0.95)
    assert_array_equal(floor[:6], 0)
    assert_allclose(floor[6:21], stats.chi2.ppf(0.95, 1) / (2 * 50_000), rtol=0.04)


def test_noise_floor_matches_the_papers_spread_for_pairs():
    p, n_rows = 0.1, 1e6  # ΔS is a Gaussian cubed, and 68.3% of a Gaussian lies within 1
    pairs = np.where(np.eye(2), p, 0.02)
    fit = AdaptiveClusterIsing(0, reference="mean_field").fit_moments(
        truth.moments_of(pairs, n_rows)
    )
    expected = (2 * p - 1) ** 2 / (6 * p * (1 - p) * n_rows**1.5)
    assert fit.noise_floor(0.6827)[-1] == pytest.approx(expected, rel=0.15)


@pytest.mark.filterwarnings("ignore:The expansion at theta=0 is incomplete")
@pytest.mark.parametrize("reference", ["mean_field", "none"])
def test_noise_crosses_its_floor_as_often_as_promised(reference):
    X, _ = datasets.make_independent(5000, 40, means=(0.1, 0.4), random_state=1)
    fit = AdaptiveClusterIsing(0, reference=reference, max_cluster_size=3).fit(X)
    above = (abs(fit.cluster_entropies_) > fit.noise_floor(0.9))[40:]
    assert above.mean() == pytest.approx(0.1, abs=0.035)
