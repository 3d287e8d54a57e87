import pickle

import numpy as np
import potts_truth as truth
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import log_softmax

from sklearn_ace import PottsModel, PottsMoments

WIDTHS = st.lists(st.integers(1, 4), min_size=1, max_size=5)


@settings(max_examples=40)
@given(WIDTHS, st.integers(0, 99))
def test_any_gauge_gives_the_same_distribution_in_the_zero_sum_one(widths, seed):
    fields, couplings = truth.random_arrays(widths, seed)
    model = PottsModel(fields, couplings, [range(q) for q in widths])
    states, chances = truth.enumerated(model)
    expected = log_softmax(truth.log_weights(fields, couplings, states))
    assert_allclose(model.log_probability(states), expected, atol=1e-10)
    assert_allclose([model.fields.sum(1), *model.couplings.sum(3).max(2)], 0, atol=1e-12)
    assert_allclose(
        model.moments().second_moments, truth.pair_frequencies(states, chances), atol=1e-14
    )
    assert model.entropy() == pytest.approx(-chances @ expected, abs=1e-9)


@settings(max_examples=40)
@given(WIDTHS, st.integers(0, 99))
def test_blanks_are_summed_over(widths, seed):
    model, rng = truth.random_model(widths, seed), np.random.default_rng(seed)
    rows = truth.draw_exactly(model, 6, seed) * rng.choice([1, np.nan], (6, len(widths)))
    joint, (states, _) = truth.completions(model, rows), truth.enumerated(model)
    assert_allclose(np.exp(model.log_probability(rows)), joint.sum(axis=1))
    expected = []
    for i, q in enumerate(widths):
        others = truth.completions(model, np.where(np.arange(len(widths)) == i, np.nan, rows))
        expected.append(others @ np.eye(q)[states[:, i]] / others.sum(axis=1, keepdims=True))
    assert_allclose(model.conditional_probability(rows), np.hstack(expected))


def test_a_long_chain_agrees_with_its_transfer_matrices():
    model, log_z, means = truth.chain(24, 4)
    assert model.log_partition() == pytest.approx(log_z, abs=0.03)
    assert_allclose(np.eye(4)[model.sample(20_000, 0)].mean(axis=0), means, atol=0.015)
    assert model.log_probability([[2] + [np.nan] * 23]) == pytest.approx(
        np.log(means[0, 2]), abs=0.1
    )


def test_mutation_effects_are_differences_of_log_probability():
    model = PottsModel(*truth.random_arrays([3, 3, 3]), list("abc"))
    mutants = [[*"cab"[:i], level, *"cab"[i + 1 :]] for i in range(3) for level in "abc"]
    expected = model.log_probability(mutants) - model.log_probability([list("cab")])
    for row in ("cab", list("cab")):
        assert_allclose(model.mutation_effects(row).ravel(), expected, atol=1e-12)
    with pytest.raises(ValueError, match="2 columns, but the model 3"):
        model.mutation_effects("ca")


def test_strengths_are_frobenius_norms():
    model = PottsModel(*truth.random_arrays([3] * 5), list("-ab"))
    norms = np.linalg.norm(model.couplings[:, :, 1:, 1:], axis=(2, 3))
    assert_allclose(model.interaction_strengths(ignore="-"), norms)
    means = norms.sum(axis=0) / 4
    corrected = (norms - np.outer(means, means) / means.mean()) * (1 - np.eye(5))
    assert_allclose(model.interaction_strengths(apc=True, ignore="-"), corrected, atol=1e-12)
    with pytest.raises(ValueError, match="not among"):
        model.interaction_strengths(ignore="gap")


def test_models_and_moments_are_immutable_and_survive_pickle():
    model = truth.random_model([2, 4, 3])
    for original, name in ((model, "couplings"), (model.moments(), "second_moments")):
        again = pickle.loads(pickle.dumps(original))
        assert_array_equal(getattr(again, name), getattr(original, name))
        with pytest.raises(ValueError, match="read-only"):
            getattr(again, name)[0] = 0


def test_faulty_parameters_are_refused():
    fields, couplings = truth.random_arrays([3, 3])
    for arguments, message in (
        ((fields, couplings[0]), "shape"),
        ((fields, np.triu(couplings)), "symmetric"),
        ((fields, couplings, [[0, 1], [0, 1, 2]]), "zero beyond"),
        ((fields, couplings, ["a", "b", "a"]), "same level"),
    ):
        with pytest.raises(ValueError, match=message):
            PottsModel(*arguments)


def test_moments_of_chunks_add_up():
    X = truth.draw_exactly(truth.random_model([3, 3, 3]), 100)
    pooled = sum(PottsMoments.from_samples(part, categories=[0, 1, 2]) for part in (X[:4], X[4:]))
    assert_allclose(pooled.second_moments, truth.pair_frequencies(X))
