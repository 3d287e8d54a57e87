"""A multiplier for each pair's penalty."""

import numpy as np
import pandas as pd
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV, datasets, metrics

MULTIPLIERS = np.array([0.1, 1, 30, np.inf])[np.add.outer(np.arange(6), np.arange(6)) % 4]


@pytest.mark.parametrize("penalty", ["l2", "l1"])
@pytest.mark.parametrize(
    "options",
    [{"theta": 0, "reference": "none"}, {"theta": 0, "reference": "mean_field"}, {"refine": True}],
)
def test_the_fit_meets_the_conditions_of_the_weighted_optimum(X, penalty, options):
    estimator = AdaptiveClusterIsing(gamma=0.01, penalty=penalty, penalty_weights=MULTIPLIERS)
    fit = estimator.set_params(**options).fit(X)
    J, scales = fit.couplings_, np.outer(X.std(axis=0), X.std(axis=0)) * (1 - np.eye(6))
    is_free = np.isfinite(MULTIPLIERS) | np.eye(6, dtype=bool)
    assert_array_equal(J[~is_free], 0)
    pulls = truth.pair_frequencies(X) - truth.enumerated(fit.model_)[1]
    forces = 0.01 * np.where(is_free, MULTIPLIERS.clip(max=99), 0) * scales
    expected = 2 * forces * scales * J
    if penalty == "l1":
        expected = np.where(J == 0, pulls.clip(-forces, forces), forces * np.sign(J))
    assert_allclose(pulls[is_free], expected[is_free], atol=1e-7)


@pytest.mark.parametrize("penalty", ["adaptive", "l2", "l1"])
def test_monte_carlo_finds_the_same_fit(X, penalty, monkeypatch):
    options = {"penalty": penalty, "refine": True, "penalty_weights": MULTIPLIERS}
    exact = AdaptiveClusterIsing(gamma=0.01, **options).fit(X)
    monkeypatch.setattr("sklearn_ace._utils.enumeration.MAX_VARIABLES", 0)
    learned = AdaptiveClusterIsing(gamma=0.01, random_state=0, **options).fit(X)
    assert learned.converged_ and exact.converged_  # the held pairs, badly fitted, do not count
    assert_array_equal(learned.couplings_[np.isinf(MULTIPLIERS)], 0)
    assert_allclose(learned.couplings_, exact.couplings_, atol=0.1)


@pytest.mark.parametrize("penalty", ["adaptive", "l2"])
def test_known_absent_edges_sharpen_the_rest(penalty):
    X, model = datasets.make_grid(1000, side=5, random_state=0)
    is_bond = model.couplings != 0
    free, told = (
        AdaptiveClusterIsing(
            penalty=penalty, refine=True, penalty_weights=weights, random_state=0
        ).fit(X)
        for weights in (None, np.where(is_bond, 1, np.inf))
    )
    assert told.converged_
    assert_array_equal(told.couplings_ != 0, is_bond)
    assert_array_equal(told.reliable_couplings(fdr=0.05), is_bond)
    errors = told.standard_errors().couplings
    assert_array_equal(errors[~is_bond], 0)
    assert (errors < free.standard_errors().couplings)[is_bond].all()
    assert metrics.coupling_error(model, told) < 0.07
    assert len(told.noise_floor()) == len(told.clusters_)


def test_equal_weights_scale_gamma(X):
    weighted = AdaptiveClusterIsingCV([0], [0.01, 0.1], penalty_weights=np.full((6, 6), 3))
    scaled = AdaptiveClusterIsingCV([0], [0.03, 0.3])
    assert_allclose(weighted.fit(X).couplings_, scaled.fit(X).couplings_, atol=1e-8)


def test_the_learned_prior_eases_an_expected_edge():
    X, _ = datasets.make_independent(500, 8, means=(0.3, 0.6), random_state=0)
    weights = np.ones((8, 8))
    weights[0, 1] = weights[1, 0] = 0
    cells = np.bincount(2 * X[:, 0] + X[:, 1])
    found = AdaptiveClusterIsing(penalty_weights=weights).fit(X).couplings_[0, 1]
    assert found == pytest.approx(np.log(cells) @ [1, -1, -1, 1], abs=0.01)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        (np.ones((5, 5)), r"shape \(6, 6\)"),
        (np.tri(6), "symmetric.*'a' and 'b'"),
        (-np.ones((6, 6)), "0 or more"),
        (np.full((6, 6), np.nan), "0 or more"),
        (pd.DataFrame(np.ones((6, 6)), columns=list("fedcba")), "names do not match"),
    ],
)
def test_bad_weights_are_refused(X, weights, message):
    with pytest.raises(ValueError, match=message):
        AdaptiveClusterIsing(penalty_weights=weights).fit(pd.DataFrame(X, columns=list("abcdef")))
