"""IsingModel against enumeration, transfer matrices and closed forms."""

import pickle

import numpy as np
import pandas as pd
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats
from sklearn.exceptions import ConvergenceWarning

from sklearn_ace import IsingModel
from sklearn_ace._montecarlo import partition
from sklearn_ace._utils import triangle


def disordered_chain():
    rng = np.random.default_rng(0)
    return truth.chain(rng.normal(-1, 1, 80), rng.normal(1, 2, 79))


def cold_chain():
    return truth.chain(np.r_[-5, np.full(58, -10), -5] + 0.02, np.full(59, 10.0))


def cold_ferromagnet(n=40, tilt=1.0):
    """All off or all on, the second e^tilt times as likely."""
    return truth.curie_weiss(n, -(n - 1) / 4 + tilt / n, 0.5)


def lopsided():
    return truth.hub(on_share=0.3)


def two_ferromagnets():
    return truth.side_by_side(cold_ferromagnet(30, 1.0), cold_ferromagnet(25, -2.0))


def mode_within_noise():
    return truth.side_by_side(truth.curie_weiss(12, -8.4, 1.5), disordered_chain())


LARGE = pytest.mark.parametrize(
    "make",
    [disordered_chain, cold_chain, cold_ferromagnet, lopsided, two_ferromagnets, mode_within_noise],
)


def test_small_model_is_exact():
    model = truth.random_model(7, seed=1)
    log_z, pairs = truth.enumerated(model)
    states = truth.all_states(7)
    log_p = truth.log_weights(model, states) - log_z
    assert model.log_partition() == pytest.approx(log_z, abs=1e-12)
    assert model.log_partition_error() == 0
    assert_allclose(model.moments().second_moments, pairs, atol=1e-13)
    assert_allclose(model.log_probability(states), log_p, atol=1e-12)
    assert model.entropy() == pytest.approx(-np.exp(log_p) @ log_p)
    first_on = special.softmax(log_p.reshape(2, -1), axis=0)[1]
    assert_allclose(model.conditional_probability(states)[:, 0], np.tile(first_on, 2))
    counts = np.bincount(model.sample(50_000, 0) @ (1 << np.arange(7)[::-1]), minlength=128)
    assert stats.chisquare(counts, 50_000 * np.exp(log_p)).pvalue > 1e-3


def test_free_variables_do_not_count_towards_enumeration():
    small = truth.random_model(5, seed=2)
    free = [truth.chain([field], []) for field in np.linspace(-3, 3, 40)]
    model, log_z, pairs = truth.side_by_side(
        *free[:9], (small, *truth.enumerated(small)), *free[9:]
    )
    assert model.log_partition() == pytest.approx(log_z, abs=1e-12)
    assert_allclose(model.moments().second_moments, pairs, atol=1e-13)
    assert_allclose(truth.pair_frequencies(model.sample(20_000, 0)), pairs, atol=0.02)


def test_extreme_parameters_do_not_overflow():
    model = IsingModel([-900, -900], [[0, 2800], [2800, 0]])
    assert model.log_partition() == pytest.approx(1000)


@LARGE
def test_log_partition_beyond_enumeration(make):
    model, log_z, *_ = make()
    assert 0 < model.log_partition_error() < 0.016
    assert abs(model.log_partition() - log_z) < 4 * model.log_partition_error()
    assert model.log_partition() == pickle.loads(pickle.dumps(model)).log_partition()


@LARGE
def test_moments_beyond_enumeration(make):
    model, _, pairs, *_ = make()
    assert_allclose(model.moments(2000).second_moments, pairs, atol=0.015)


@LARGE
def test_samples_beyond_enumeration(make):
    model, _, pairs, *_ = make()
    rows = model.sample(6000, random_state=0)
    assert rows.shape == (6000, len(pairs))
    assert_allclose(truth.pair_frequencies(rows), pairs, atol=0.03)


@pytest.mark.parametrize(("make", "share"), [(cold_ferromagnet, special.expit(1)), (lopsided, 0.3)])
def test_each_state_gets_its_weight(make, share):
    rows = make()[0].sample(20_000, random_state=1)
    assert (rows[:, :30].mean(axis=1) > 0.5).mean() == pytest.approx(share, abs=0.015)


def test_rows_of_a_slow_model_are_independent():
    # Correlated rows would scatter the mean of a sample more than this law allows.
    model, _, pairs = truth.chain(np.r_[-3, np.full(22, -6), -3] - 0.05, np.full(23, 6.0))
    p = pairs[12, 12]
    misses = [model.sample(20_000, seed)[:, 12].mean() - p for seed in range(6)]
    assert stats.chi2.sf(np.square(misses).sum() * 20_000 / (p * (1 - p)), 6) > 1e-3


def test_entropy_beyond_enumeration():
    model, log_z, pairs = disordered_chain()
    energy = model.fields @ np.diag(pairs) + (model.couplings * pairs).sum() / 2
    assert model.entropy() == pytest.approx(log_z - energy, abs=0.06)


def test_an_untrustworthy_log_partition_says_so(monkeypatch):
    for module in ("pairwise", "inference"):
        monkeypatch.setattr(f"sklearn_ace._models.{module}.USUAL", partition.ROUGH)
    glass = truth.random_model(150, seed=0, scale=30)
    with pytest.warns(ConvergenceWarning, match="not to be trusted"):
        glass.log_partition()
    assert glass.log_partition_error() > 0.05


def test_a_glass_gives_one_log_partition_whatever_the_seed():
    glass = truth.random_model(150, seed=0, scale=2)
    parameters = triangle.join(glass.fields, glass.couplings)
    found = [
        partition.estimate_partition(parameters, partition.USUAL, np.random.default_rng(seed))
        for seed in (0, 2)
    ]
    assert np.ptp([each.log_z for each in found]) < 0.06


def test_spin_convention():
    model = truth.random_model(4, seed=3)
    fields, couplings = model.to_spins()
    spins = 2 * truth.all_states(4) - 1
    weights = spins @ fields + ((spins @ np.triu(couplings)) * spins).sum(axis=1)
    assert_allclose(model.log_probability(truth.all_states(4)), special.log_softmax(weights))
    again = IsingModel.from_spins(fields, couplings)
    assert_allclose(again.fields, model.fields)
    assert_allclose(again.couplings, model.couplings)


def test_immutable_even_after_pickling():
    fields = np.zeros(2)
    model = IsingModel(fields, np.zeros((2, 2)), ["a", "b"])
    fields[0] = 1
    for each in (model, pickle.loads(pickle.dumps(model))):
        assert_array_equal(each.fields, 0)
        assert each.feature_names == ("a", "b")
        with pytest.raises(ValueError, match="read-only"):
            each.couplings[0, 1] = 1
        with pytest.raises(AttributeError):
            each.fields = fields


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 0], [[0, 1], [0, 0]]), "symmetric"),
        (([0, 0], [[1, 0], [0, 0]]), "zero diagonal"),
        (([0, np.nan], np.zeros((2, 2))), "fields contains NaN"),
        (([0], np.zeros((2, 2))), "shape"),
        (([0, 0], np.zeros((2, 2)), ["a"]), "2 strings"),
        (([0, 0], np.zeros((2, 2)), ["a", "a"]), "'a' stands more than once"),
    ],
)
def test_bad_parameters_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        IsingModel(*arguments)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[-1, 1]], "only 0 and 1"),
        ([[0]], "1 columns"),
        (pd.DataFrame({"b": [0], "a": [1]}), "names"),
    ],
)
def test_rows_must_be_the_models_bits(rows, message):
    with pytest.raises(ValueError, match=message):
        IsingModel([0, 0], np.zeros((2, 2)), ["a", "b"]).log_probability(rows)
