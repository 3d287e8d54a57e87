"""The L1 penalty, through the solver, the reference, validation and refinement."""

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.covariance import graphical_lasso

from sklearn_ace import AdaptiveClusterIsing, datasets, metrics


def violation(fit, X):
    """How far the fit is from the optimality conditions, zeros included."""
    shortfall = truth.pair_frequencies(X) - truth.enumerated(fit.model_)[1]
    bound = fit.gamma_ * np.outer(X.std(axis=0), X.std(axis=0)) * (1 - np.eye(X.shape[1]))
    J = fit.couplings_
    return np.where(J == 0, abs(shortfall) - bound, abs(shortfall - bound * np.sign(J))).max()


@pytest.mark.parametrize("reference", ["mean_field", "none"])
@pytest.mark.parametrize("gamma", [1e-5, 0.02, 0.2, 5])
def test_theta_zero_meets_the_optimality_conditions(X, gamma, reference):
    table = np.c_[X, X[:, 0], X[:, 1] & X[:, 2]]
    fit = AdaptiveClusterIsing(0, gamma, penalty="l1", reference=reference).fit(table)
    assert violation(fit, table) < 1e-9
    scales = np.outer(table.std(axis=0), table.std(axis=0))
    penalty = gamma * abs(fit.couplings_ * scales).sum() / 2
    assert fit.entropy_ == pytest.approx(penalty - fit.score(table), abs=1e-9)


def test_exact_refinement_meets_them_too(digits):
    fit = AdaptiveClusterIsing(0.1, 0.05, penalty="l1", refine=True).fit(digits[:, :14])
    assert violation(fit, digits[:, :14]) < 1e-9
    assert 14 < (fit.couplings_ == 0).sum() < 14 * 14
    assert fit.converged_
    assert fit.epsilon_max_ < 1e-6


def test_the_reference_is_the_graphical_lasso(digits):
    fit = AdaptiveClusterIsing(10, 0.1, penalty="l1", reference="mean_field").fit(digits)
    _, precision = graphical_lasso(np.corrcoef(digits.T), 0.1, tol=1e-10, enet_tol=1e-12)
    expected = -precision * (1 - np.eye(30)) / np.outer(digits.std(axis=0), digits.std(axis=0))
    assert_allclose(fit.couplings_, expected, atol=1e-6)
    assert_array_equal(fit.couplings_ == 0, expected == 0)


def test_monte_carlo_learning_finds_the_exact_optimum(digits, monkeypatch):
    estimator = AdaptiveClusterIsing(1, 0.05, penalty="l1", refine=True, tol=0.3, random_state=0)
    exact = estimator.fit(digits[:, :16]).couplings_
    monkeypatch.setattr("sklearn_ace._utils.enumeration.MAX_VARIABLES", 0)
    learned = estimator.fit(digits[:, :16]).couplings_
    assert estimator.converged_
    assert 0 < metrics.coupling_error(exact, learned) < 0.02
    assert ((exact == 0) == (learned == 0)).mean() > 0.93


@pytest.mark.parametrize("refine", [False, True])
def test_a_grid_keeps_its_bonds_and_little_else(refine):
    X, model = datasets.make_grid(random_state=0)
    fit = AdaptiveClusterIsing(penalty="l1", refine=refine, random_state=0).fit(X)
    assert fit.converged_
    assert fit.gamma_ == pytest.approx(np.sqrt(np.log(49) / 4500))
    assert metrics.bond_recovery(model, fit, threshold=0) == 1
    assert (fit.couplings_[model.couplings == 0] == 0).mean() > 0.7
    assert metrics.coupling_error(model, fit) < (0.101 if refine else 0.15)
