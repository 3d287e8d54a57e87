"""What a model says of rows with blanks, against enumeration and transfer matrices."""

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose

from sklearn_ace import AdaptiveClusterIsing, metrics


def test_small_models_are_exact(X):
    rows = np.r_[truth.with_blanks(X[:200], 0.5), np.full((1, 6), np.nan)]
    fit, states = AdaptiveClusterIsing(0.05).fit(X), truth.all_states(6)
    assert not fit.couplings_.all()
    scores, given = truth.completions(fit.model_, rows)
    assert_allclose(fit.score_samples(rows), scores, atol=1e-12)
    assert_allclose(fit.impute(rows), given @ states, atol=1e-12)
    hidden = [np.where(np.arange(6) == i, np.nan, rows) for i in range(6)]
    chances = np.transpose(
        [truth.completions(fit.model_, h)[1] @ s for h, s in zip(hidden, states.T, strict=True)]
    )
    assert_allclose(fit.transform(rows), chances, atol=1e-12)
    expected = np.nansum(np.log(abs(1 - rows - chances)), axis=1).mean()
    assert metrics.pseudo_likelihood_scorer(fit, rows) == pytest.approx(expected)


@pytest.mark.parametrize(("share", "tolerance"), [(0.1, 1e-9), (0.7, 0.03)])
@pytest.mark.parametrize("strength", [1.5, 7])
def test_large_models_agree_with_transfer_matrices(share, tolerance, strength):
    rng = np.random.default_rng(0)
    bonds = rng.uniform(-strength, strength, 39) * (np.arange(39) != 38)
    fields = rng.normal(size=40) - (np.r_[0, bonds] + np.r_[bonds, 0]) / 2
    model = truth.chain(fields, bonds)[0]
    rows = np.where(rng.random((4, 40)) < share, np.nan, model.sample(4, 0))
    log_weights = [truth.chain_weight(fields, bonds, row) for row in rows]
    chances = [truth.chain_conditionals(fields, bonds, row) for row in rows]
    assert_allclose(
        model.log_probability(rows) + model.log_partition(), log_weights, atol=tolerance
    )
    assert_allclose(model.conditional_probability(rows), chances, atol=tolerance)


def test_a_few_answers_weigh_both_states_of_a_cold_model():
    model, *_ = truth.curie_weiss(40, -3.9, 0.2)
    row = np.r_[1, np.full(39, np.nan)]
    expected = truth.curie_weiss(39, -3.7, 0.2)[2][0, 0]
    assert_allclose(model.conditional_probability([row])[0], [0.5] + [expected] * 39, atol=0.02)


def test_many_rows_share_the_work_without_bias():
    fields, bonds = np.full(40, -1.5), np.full(39, 1.5)
    model = truth.chain(fields, bonds)[0]
    rows = np.where(np.random.default_rng(0).random((400, 40)) < 0.6, np.nan, model.sample(400, 0))
    exact = [truth.chain_weight(fields, bonds, row) for row in rows]
    misses = model.log_probability(rows) + model.log_partition() - exact
    assert abs(misses.mean()) < 0.01
    assert misses.std() < 0.06
