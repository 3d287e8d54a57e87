"""The cross-validated estimator and the scorers."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
import truth
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneGroupOut, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Binarizer

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV, Moments, baselines
from sklearn_ace._expansion.growth import Expansion
from sklearn_ace._fit.cross_validation import race
from sklearn_ace._montecarlo.chains import Chains
from sklearn_ace._utils.parallel import SECOND
from sklearn_ace.metrics import pseudo_likelihood_scorer, reconstruction_scorer

THETAS, GAMMAS = [0.1, 3e-3, 1e-4, "auto"], [1.0, 0.01, "auto"]
WEIGHTED_SEARCHES = pytest.mark.skipif(
    sklearn.__version__.startswith("1.6."), reason="its searches do not score with the weights"
)


@WEIGHTED_SEARCHES
@pytest.mark.parametrize("scoring", [None, pseudo_likelihood_scorer, reconstruction_scorer])
@pytest.mark.parametrize("penalty", ["l2", "l1"])
@pytest.mark.filterwarnings("ignore:The model meets tol")
def test_agrees_with_a_grid_search(X, scoring, penalty):
    table = pd.DataFrame(np.where(X[:600], "yes", "no"), columns=list("abcdef"))
    weights, shared = 1 + np.arange(600) % 3, {"cv": 3, "scoring": scoring}
    ours = AdaptiveClusterIsingCV(THETAS, GAMMAS, penalty=penalty, **shared)
    grid = {"theta": THETAS, "gamma": GAMMAS}
    theirs = GridSearchCV(AdaptiveClusterIsing(penalty=penalty), grid, **shared)
    ours.fit(table, sample_weight=weights), theirs.fit(table, sample_weight=weights)
    for name in ("split0_test_score", "mean_test_score", "std_test_score"):
        assert_allclose(ours.cv_results_[name], theirs.cv_results_[name], atol=1e-8)
    best = theirs.best_estimator_
    assert (ours.theta_, ours.gamma_, ours.clusters_) == (best.theta_, best.gamma_, best.clusters_)
    assert_array_equal(ours.couplings_, best.couplings_)
    assert_array_equal(ours.standard_errors().couplings, best.standard_errors().couplings)
    assert len(pd.DataFrame(ours.cv_results_)) == 12


def test_agrees_with_a_grid_search_beyond_enumeration(digits):
    thetas, gammas = [0.1, 0.005], [1.0, 0.03]
    ours = AdaptiveClusterIsingCV(thetas, gammas, cv=2).fit(digits)
    theirs = GridSearchCV(AdaptiveClusterIsing(), {"theta": thetas, "gamma": gammas}, cv=2).fit(
        digits
    )
    assert {"theta": ours.theta_, "gamma": ours.gamma_} == theirs.best_params_
    misses = ours.cv_results_["mean_test_score"] - theirs.cv_results_["mean_test_score"]
    assert (abs(misses) < 4 * ours.cv_results_["noise_test_score"] + 0.01).all()


def test_near_neighbours_are_told_apart():
    # The truth and a slightly colder chain, on the truth's own moments.
    fields, bonds = np.full(30, -1.0), np.full(29, 1.0)
    chains = [truth.chain(fields - shift, bonds + shift) for shift in (0.05, 0, 0.5)]
    pairs = chains[1][2]
    log_weights = [
        [m.fields @ np.diag(pairs) + (m.couplings * pairs).sum() / 2] for m, *_ in chains
    ]
    exact = np.ravel(log_weights) - [log_z for _, log_z, _ in chains]
    assert 0 < exact[1] - exact[0] < 0.004
    scores, noises = race([[model] for model, *_ in chains], np.array(log_weights), 1000)
    assert scores.argmax() == 1
    assert noises[:2].max() < 0.0011 < noises[2]


def test_a_few_rows_do_not_pay_for_the_log_z_of_a_glass(monkeypatch):
    glass = truth.random_model(150, seed=0, scale=2)
    work, sweep = [], Chains._sweep

    def spy(chains, moves, base, betas):
        work.append(len(chains.words) * len(betas) * moves.work)
        return sweep(chains, moves, base, betas)

    monkeypatch.setattr(Chains, "_sweep", spy)
    _, noises = race([[glass]], np.zeros((1, 1)), n_samples=10)
    assert 0 < sum(work) < SECOND
    assert noises[0] > 0.015  # the usual goal was out of reach, and that is reported


def test_one_table_serves_all_thresholds_of_a_fold(X, monkeypatch):
    built, build = [], Expansion.__init__
    monkeypatch.setattr(Expansion, "__init__", lambda *args: built.append(build(*args)))
    AdaptiveClusterIsingCV(np.geomspace(0.1, 1e-5, 10), [0.01], cv=3).fit(X)
    assert len(built) == 3 + 1


@pytest.mark.parametrize("penalty", ["l2", "l1"])
def test_default_grids_hold_the_converged_model(X, penalty):
    fit = AdaptiveClusterIsingCV(penalty=penalty).fit(X)
    params = fit.cv_results_["params"]
    assert len(params) == 8 * 6
    assert params[-1]["theta"] == "auto"
    assert params[-1]["refine"] is True
    assert fit.score(X) > AdaptiveClusterIsing(penalty=penalty).fit(X).score(X) - 1e-3
    assert_array_equal(
        AdaptiveClusterIsing(**fit.best_params_, penalty=penalty).fit(X).fields_, fit.fields_
    )


@pytest.mark.parametrize("cv", [None, LeaveOneGroupOut()])
def test_groups_keep_repeated_rows_from_flattering_a_weak_penalty(X, cv):
    rows, groups = np.tile(X[:15], (40, 1)), np.tile(np.arange(15), 40)
    search = AdaptiveClusterIsingCV([0], [0.3, 1e-5])
    assert search.fit(rows).gamma_ == 1e-5
    assert search.set_params(cv=cv).fit(rows, groups=groups).gamma_ == 0.3


def test_a_budget_in_the_folds_is_reported(X):
    with pytest.warns(ConvergenceWarning) as caught:
        AdaptiveClusterIsingCV([1, 0], [0.01], cv=2, max_clusters=25).fit(X)
    assert "2 of the 4 fits" in str(caught[0].message)


@pytest.mark.parametrize("options", [{"thetas": []}, {"thetas": [-1]}, {"gammas": ["best"]}])
def test_bad_grids_are_refused(X, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        AdaptiveClusterIsingCV(**options).fit(X)


@pytest.mark.parametrize(
    "estimator",
    [
        AdaptiveClusterIsingCV(2, 2),
        baselines.GraphicalLassoIsing(),
        baselines.MeanFieldIsing(),
        baselines.PseudoLikelihoodIsing(),
    ],
    ids=repr,
)
@pytest.mark.parametrize(
    "scoring", [pytest.param(None, marks=WEIGHTED_SEARCHES), pseudo_likelihood_scorer]
)
def test_weights_and_groups_are_routed(X, estimator, scoring):
    rows, weights, groups = X[:300], 1 + np.arange(300) % 4, np.arange(300) % 6
    estimator = sklearn.clone(estimator).set_params(cv=GroupKFold(2))
    train, test = next(GroupKFold(2).split(rows, groups=groups))
    estimator.fit(rows[train], sample_weight=weights[train], groups=groups[train])
    expected = (scoring or type(estimator).score)(estimator, rows[test], None, weights[test])
    with sklearn.config_context(enable_metadata_routing=True):
        estimator.set_fit_request(sample_weight=True).set_score_request(sample_weight=True)
        pipeline = make_pipeline(Binarizer(), estimator)
        search = GridSearchCV(
            pipeline, {"binarizer__threshold": [0]}, cv=GroupKFold(2), scoring=scoring
        )
        search.fit(rows, sample_weight=weights, groups=groups)
    assert search.cv_results_["split0_test_score"][0] == pytest.approx(expected)


def test_pseudo_likelihood_is_the_sum_of_conditionals(X):
    fit = AdaptiveClusterIsing(0).fit(X)
    chances = np.where(X, fit.transform(X), 1 - fit.transform(X))
    assert pseudo_likelihood_scorer(fit, X) == pytest.approx(np.log(chances).sum(axis=1).mean())


def test_reconstruction_allows_for_the_noise_of_both_samples():
    model, squares = truth.random_model(8, seed=0), []
    for seed in range(40):
        rows = truth.draw_exactly(model, 3000, seed)
        fit = AdaptiveClusterIsing(1, refine=True).fit(rows[:500])
        pairs = truth.enumerated(fit.model_)[1], truth.pair_frequencies(rows[500:])
        errors = truth.errors(*pairs, 1 / (1 / 500 + 1 / 2500))
        assert reconstruction_scorer(fit, rows[500:]) == pytest.approx(
            -np.hypot(*errors[:2]) / 2**0.5
        )
        squares.append(errors[0] ** 2)
    assert np.mean(squares) == pytest.approx(1, abs=0.25)


def test_scorers_work_together_and_in_other_processes(X):
    scoring = {"pseudo": pseudo_likelihood_scorer, "moments": reconstruction_scorer}
    assert pickle.loads(pickle.dumps(scoring)) == scoring
    search = GridSearchCV(
        AdaptiveClusterIsing(0), {"gamma": [100, 0.01]}, scoring=scoring, refit="moments"
    )
    assert search.fit(X, sample_weight=np.ones(len(X))).best_params_ == {"gamma": 0.01}
    results = cross_validate(search, X, scoring=scoring, cv=2, n_jobs=2)
    assert (results["test_moments"] > -2).all()


@pytest.mark.parametrize(
    "scoring",
    [
        lambda estimator, X: estimator.score(X),
        lambda estimator, X, y: estimator.score(X),
        lambda estimator, X, sample_weight=None: estimator.score(X, None, sample_weight),
    ],
)
def test_a_scorer_need_not_take_y(X, scoring):
    found = AdaptiveClusterIsingCV(THETAS, [0.01], scoring=scoring).fit(X).best_score_
    assert found == pytest.approx(AdaptiveClusterIsingCV(THETAS, [0.01]).fit(X).best_score_)


def test_a_scorer_gets_the_weights_if_it_takes_them(X):
    def best(scoring):
        search = AdaptiveClusterIsingCV([0], [0.01], scoring=scoring)
        return search.fit(X, sample_weight=1 + X[:, 0]).best_score_

    weighted = best(lambda fit, X, sample_weight: fit.score(X, None, sample_weight))
    assert weighted == pytest.approx(best(None))
    with pytest.warns(UserWarning, match="takes no sample_weight"):
        assert best(lambda fit, X: fit.score(X)) != pytest.approx(weighted)


def test_chunks_of_moments_give_the_search_of_their_rows(X):
    table = pd.DataFrame(X, columns=list("abcdef"))
    chunks = (Moments.from_samples(table[top : top + 500]) for top in range(0, 2000, 500))
    ours, of_rows = (
        AdaptiveClusterIsingCV(3, 3).fit_moments(chunks),
        AdaptiveClusterIsingCV(3, 3, cv=4).fit(table),
    )
    assert_allclose(ours.cv_results_["mean_test_score"], of_rows.cv_results_["mean_test_score"])
    assert_array_equal(ours.couplings_, of_rows.couplings_)
    assert ours.score(table) == of_rows.score(table)


def test_chunks_that_cannot_be_held_out_are_refused(X):
    moments = Moments.from_samples(X)
    with pytest.raises(ValueError, match="at least two chunks"):
        AdaptiveClusterIsingCV().fit_moments(moments)
    with pytest.raises(TypeError, match="list of Moments"):
        AdaptiveClusterIsingCV().fit_moments(X)
    with pytest.raises(ValueError, match="scorer needs rows"):
        AdaptiveClusterIsingCV(scoring=pseudo_likelihood_scorer).fit_moments([moments] * 2)
