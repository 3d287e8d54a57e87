"""The estimator's methods, alone and among scikit-learn's tools."""

import pickle

import numpy as np
import pandas as pd
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.datasets import load_digits
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Binarizer

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV, IsingModel, Moments


def test_after_a_binarizer(X):
    counts = X * np.random.default_rng(0).integers(2, 9, X.shape)
    pipeline = make_pipeline(Binarizer(threshold=1), AdaptiveClusterIsing()).fit(counts)
    assert pipeline.score(counts) == AdaptiveClusterIsing().fit(X).score(X)


@pytest.mark.filterwarnings("ignore:Cutting at 7")  # some pixels are never that dark
def test_before_a_classifier():
    images, labels = load_digits(return_X_y=True)
    ising = AdaptiveClusterIsing(0.01, 0.1, binarize=7, reference="mean_field")
    pipeline = make_pipeline(ising, LogisticRegression(max_iter=1000))
    assert cross_val_score(pipeline, images, labels, cv=3).min() > 0.8


def test_grid_search_prefers_the_better_model(X):
    grid = {"theta": [1, 1e-4], "gamma": [1e-3, 100]}
    search = GridSearchCV(AdaptiveClusterIsing(reference="none"), grid, n_jobs=2).fit(X)
    assert search.best_params_ == {"theta": 1e-4, "gamma": 1e-3}


def test_clone_and_pickle(digits):
    fit = AdaptiveClusterIsing(random_state=0).fit(digits)
    for again in (pickle.loads(pickle.dumps(fit)), clone(fit).fit(digits)):
        assert_array_equal(again.couplings_, fit.couplings_)
        assert again.score(digits) == fit.score(digits)


def test_scores_are_true_log_likelihoods(X):
    fit = AdaptiveClusterIsing(0.02).fit(X)  # the expansion's own entropy is off here
    expected = truth.log_weights(fit.model_, X) - truth.enumerated(fit.model_)[0]
    assert_allclose(fit.score_samples(X), expected)
    weights = np.arange(len(X)) % 3 / 2000
    assert fit.score(X, sample_weight=weights) == pytest.approx(
        np.average(expected, weights=weights)
    )
    assert_array_equal(fit.transform(X), fit.model_.conditional_probability(X))


def test_default_gamma_ignores_constant_columns(X):
    p = X.mean()
    fit = AdaptiveClusterIsing(1).fit(np.c_[X, np.zeros(len(X))])
    assert fit.gamma_ == pytest.approx(1 / (10 * 2000 * p**2 * (1 - p) ** 2))


def test_reconstruction_error_keeps_the_pull_of_the_penalty(X):
    with pytest.warns(UserWarning, match="unexplained.*lower gamma"):
        fit = AdaptiveClusterIsing(0, 10, refine=True).fit(X[:1500])
    expected = truth.errors(truth.enumerated(fit.model_)[1], truth.pair_frequencies(X[1500:]), 500)
    assert_allclose(fit.reconstruction_error(X[1500:]), expected)
    assert fit.epsilon_c_ < 1e-6 < 1 < fit.reconstruction_error(X[:1500]).epsilon_c


def test_reconstruction_error_beyond_enumeration(digits):
    _, _, pairs = truth.chain(np.full(30, -0.8), np.ones(29))
    fit = AdaptiveClusterIsing(0.01, 0, reference="none").fit_moments(truth.moments_of(pairs, 1e6))
    expected = truth.errors(pairs, truth.pair_frequencies(digits), len(digits))
    assert_allclose(fit.reconstruction_error(digits), expected, rtol=0.05)


def test_fit_moments_is_the_same_fit(X):
    frame = pd.DataFrame(X, columns=list("abcdef"))
    fit = AdaptiveClusterIsing().fit(frame)
    pooled = AdaptiveClusterIsing().fit_moments(
        Moments.from_samples(frame[:777]) + Moments.from_samples(frame[777:])
    )
    assert_array_equal(pooled.couplings_, fit.couplings_)
    assert pooled.score(frame) == fit.score(frame)
    assert pooled.model_.feature_names == tuple(pooled.get_feature_names_out()) == tuple("abcdef")
    assert not hasattr(pooled.fit_moments(Moments.from_samples(X)), "feature_names_in_")
    with pytest.raises(TypeError, match="takes a Moments"):
        pooled.fit_moments(X)


def fitted_attributes(estimator):
    return {name: value for name, value in vars(estimator).items() if name.endswith("_")}


@pytest.mark.parametrize(
    "estimator", [AdaptiveClusterIsing(0.1, 0), AdaptiveClusterIsingCV([0.1], [0])], ids=repr
)
def test_a_failed_refit_leaves_the_old_fit_whole_or_nothing(X, estimator):
    before = fitted_attributes(estimator.fit(X))
    with pytest.raises(ValueError, match="infinity"):
        estimator.fit(np.full((5, 3), np.inf))
    assert all(getattr(estimator, name) is value for name, value in before.items())
    with pytest.raises(ValueError, match="infinite"):
        estimator.fit(np.c_[X, X] + 1)
    assert not fitted_attributes(estimator)
    with pytest.raises(NotFittedError):
        estimator.sample()


def test_showing_a_fit_computes_nothing(digits, monkeypatch):
    fit = AdaptiveClusterIsing(1, refine=True, random_state=0).fit(digits)
    monkeypatch.setattr(IsingModel, "log_partition", lambda _: pytest.fail("annealed"))
    for shown in (fit, make_pipeline(fit)):
        assert "AdaptiveClusterIsing" in shown._repr_mimebundle_()["text/html"]
    assert "clusters_" not in vars(fit)
