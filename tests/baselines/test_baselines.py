import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.covariance import GraphicalLasso

from sklearn_ace import AdaptiveClusterIsing, datasets, metrics
from sklearn_ace.baselines import GraphicalLassoIsing, MeanFieldIsing, PseudoLikelihoodIsing

BASELINES = pytest.mark.parametrize(
    "estimator",
    [
        GraphicalLassoIsing(),
        MeanFieldIsing(),
        PseudoLikelihoodIsing(),
        PseudoLikelihoodIsing(penalty="l1"),
    ],
    ids=repr,
)


def test_graphical_lasso_reads_scikit_learns_precision_matrix(X):
    precision = GraphicalLasso(0.05, tol=1e-9, enet_tol=1e-12).fit(X / X.std(axis=0)).precision_
    expected = -precision * (1 - np.eye(6)) / np.outer(X.std(axis=0), X.std(axis=0))
    assert_allclose(GraphicalLassoIsing(0.05).fit(X).couplings_, expected, atol=2e-3)


def test_mean_field_inverts_the_covariance(X):
    expected = -np.linalg.inv(np.cov(X.T, bias=True)) * (1 - np.eye(6))
    assert_allclose(MeanFieldIsing(1e-10).fit(X).couplings_, expected, atol=1e-6)


@pytest.mark.parametrize("penalty", ["l2", "l1"])
def test_pseudo_likelihood_of_two_spins_is_the_penalised_exact_fit(X, penalty):
    ours = AdaptiveClusterIsing(0, 0.02, penalty=penalty).fit(X[:, :2])
    theirs = PseudoLikelihoodIsing(0.02, penalty=penalty).fit(X[:, :2])
    assert abs(ours.couplings_[0, 1]) > 0.1
    assert_allclose(theirs.couplings_, ours.couplings_, atol=5e-3)
    assert_allclose(theirs.fields_, ours.fields_, atol=5e-3)


@BASELINES
def test_each_recovers_a_warm_grid_and_scores_truly(estimator):
    X, model = datasets.make_grid(5000, 3, coupling=0.8, random_state=0)
    fit = estimator.fit(2 * X.astype(int) - 1)
    assert metrics.coupling_error(model, fit) < 0.09
    expected = truth.log_weights(fit.model_, X).mean() - truth.enumerated(fit.model_)[0]
    assert fit.score(2 * X.astype(int) - 1) == pytest.approx(expected)
    assert expected > model.log_probability(X).mean() - 0.01
    assert_array_equal(np.unique(fit.sample(100, 0)), [-1, 1])


@BASELINES
def test_constant_and_duplicate_columns(estimator, X):
    table = np.c_[X[:400], X[:400, 0], np.ones(400), np.arange(400) == 3]
    independent = AdaptiveClusterIsing(1, reference="none").fit(table)
    assert estimator.fit(table).score(table) > independent.score(table)
    assert not estimator.couplings_[7].any()


@pytest.mark.parametrize("make", [MeanFieldIsing, GraphicalLassoIsing])
def test_cross_validation_steers_clear_of_a_hidden_state(make):
    X, _ = datasets.make_ring(100_000, 16, random_state=0)
    independent = AdaptiveClusterIsing(1, reference="none").fit(X).score(X)
    assert make("auto").fit(X).score(X) < independent - 1
    assert make(cv=2).fit(X).score(X) > independent + 0.1
