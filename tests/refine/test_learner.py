"""The learner's kernels against their obvious twins, and its guard against hidden states."""

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ace import AdaptiveClusterIsing, datasets
from sklearn_ace._montecarlo.moves import compile_moves
from sklearn_ace._objective import NO_PENALTY, Objective
from sklearn_ace._refine import candidates
from sklearn_ace._refine.frames import DenseFrame, PairFrame
from sklearn_ace._refine.preconditioner import Preconditioner
from sklearn_ace._refine.terms import Terms
from sklearn_ace._utils import triangle
from sklearn_ace._utils.bit_packing import pack_rows


@pytest.fixture
def sparse_model():
    model = truth.random_model(11, seed=0, scale=6)
    is_kept = np.random.default_rng(0).random(66) < 0.5
    is_kept[triangle.diagonal(11)] = True
    parameters = triangle.join(model.fields, model.couplings) * is_kept
    return parameters, Terms(is_kept, parameters, np.full(11, 0.5))


def test_terms_are_summed_as_by_a_matrix(sparse_model):
    (parameters, terms), rng = sparse_model, np.random.default_rng(0)
    bits, weights = rng.random((192, 11)) < 0.4, rng.normal(size=192).astype(np.float32)
    words, features = pack_rows(bits), bits[:, terms.first] & bits[:, terms.second]
    values = parameters[terms.positions]
    assert_array_equal(terms.sums(words), features.sum(axis=0))
    assert_allclose(terms.sums(words, weights.reshape(3, 64)), weights @ features, atol=1e-4)
    assert_allclose(terms.log_weights(words, values).ravel(), features @ values, atol=1e-4)


def test_updated_moves_are_those_compiled_afresh(sparse_model):
    parameters, terms = sparse_model
    terms.moves(np.ones(len(terms)))
    found = terms.moves(parameters[terms.positions])
    for ours, expected in zip(found, compile_moves(parameters), strict=True):
        assert_allclose(ours, expected, atol=1e-5)


def test_rare_events_in_bursts_leave_no_hidden_state():
    rng = np.random.default_rng(0)
    X = rng.random((3000, 60)) < 0.02 * rng.lognormal(0, 0.9, (3000, 1))
    fit = AdaptiveClusterIsing(random_state=0).fit(X)
    assert fit.converged_
    all_on, all_off = truth.log_weights(fit.model_, [np.ones(60), np.zeros(60)])
    assert all_on < all_off - np.log(3000)
    assert fit.score(X) > AdaptiveClusterIsing(1, reference="none").fit(X).score(X) + 0.1


@pytest.mark.parametrize("n", [2, 3, 5, 8])
@pytest.mark.parametrize("kind", [PairFrame, DenseFrame])
def test_no_step_overshoots_however_few_the_terms(n, kind):
    model, rng = truth.random_model(n, seed=0), np.random.default_rng(0)
    bits = truth.draw_exactly(model, 1024).astype(bool)
    terms = Terms(
        np.ones(triangle.length(n), bool),
        triangle.join(model.fields, model.couplings),
        bits.mean(axis=0),
    )
    features = bits[:, terms.first] & bits[:, terms.second]
    frequencies, curvature = features.mean(axis=0), np.zeros(len(terms))
    if kind is DenseFrame:
        frequencies = triangle.pack(truth.pair_frequencies(bits))
    preconditioner = Preconditioner(
        terms, kind(terms, frequencies, curvature, np.full(n, 1e9)), curvature
    )
    preconditioner.adapt(pack_rows(bits), np.full((16, 64), 1 / 1024, np.float32), rng)
    gains = np.linalg.eigvals([preconditioner.step(row, 1) for row in np.cov(features.T)]).real
    assert 0 < gains.min() <= gains.max() < 1.2


@pytest.mark.parametrize(
    "options", [{"penalty": "l2", "max_clusters": 1}, {"theta": 1, "refine": True}]
)
def test_free_couplings_reach_their_full_size_at_a_critical_point(options):
    X, model = datasets.make_grid(side=9, random_state=0)
    fit = AdaptiveClusterIsing(random_state=0, **options).fit(X)
    assert fit.couplings_[model.couplings != 0].mean() == pytest.approx(1.778, rel=0.06)


def test_of_stages_that_swing_about_the_minimum_their_mean_is_likeliest():
    model, _, pairs = truth.chain(np.full(30, -1.0), np.ones(29))
    best = triangle.join(model.fields, model.couplings)
    objective = Objective(triangle.pack(pairs), 1000, NO_PENALTY)
    stages = [candidates.Candidate(best * factor, None) for factor in (0.1, 1.6, 0.4)]
    ranked = candidates._likeliest([*stages, *candidates._averages(stages, objective)], objective)
    assert_allclose(ranked[0].parameters, best)
    assert ranked[-1] is stages[0]
