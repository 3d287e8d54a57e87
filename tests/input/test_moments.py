import pickle

import numpy as np
import pandas as pd
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sklearn_ace import Moments
from sklearn_ace._input import bits, table

tables = arrays(bool, st.tuples(st.integers(2, 200), st.integers(1, 7)))


@given(tables)
def test_counts_equal_a_matrix_product(X):
    moments = Moments.from_samples(X)
    assert_allclose(moments.second_moments, truth.pair_frequencies(X), atol=1e-15)
    again = Moments(moments.means, moments.second_moments, len(X))
    assert_array_equal(again.second_moments, moments.second_moments)


@given(tables, st.data())
def test_pooled_chunks_equal_the_whole(X, data):
    cut = data.draw(st.integers(1, len(X) - 1))
    pooled = sum(Moments.from_samples(part) for part in (X[:cut], X[cut:]))
    assert pooled.n_samples == len(X)
    assert_allclose(pooled.second_moments, Moments.from_samples(X).second_moments, atol=1e-15)


@pytest.mark.parametrize("container", [np.array, sparse.csr_array, sparse.coo_matrix, pd.DataFrame])
@pytest.mark.parametrize("density", [0.005, 0.4])
@pytest.mark.parametrize("weighted", [False, True])
def test_long_tables_are_read_in_chunks(container, density, weighted, monkeypatch):
    monkeypatch.setattr(table, "_CELLS_AT_ONCE", 1 << 12)
    monkeypatch.setattr(bits, "_CELLS_AT_ONCE", 1)
    rng = np.random.default_rng(0)
    X = rng.random((20_011, 3)) < density
    weights = rng.integers(0, 3, len(X)) * (np.arange(len(X)) > 5000) if weighted else None
    repeated = np.repeat(X, weights, axis=0) if weighted else X
    moments = Moments.from_samples(container(X), weights)
    assert moments.n_samples == len(repeated)
    assert_array_equal(moments.second_moments, truth.pair_frequencies(repeated))


def test_a_read_only_memory_map(tmp_path, X):
    np.save(tmp_path / "rows.npy", X)
    moments = Moments.from_samples(np.load(tmp_path / "rows.npy", mmap_mode="r"))
    assert_array_equal(moments.second_moments, truth.pair_frequencies(X))


def test_fractional_weights_keep_a_constant_column_constant():
    weights = np.random.default_rng(0).random(1001) * 3
    assert Moments.from_samples(np.ones((1001, 1)), weights).means[0] == 1


@pytest.mark.parametrize("X", [[[0, 2]], [[-1, 1]], [[0.5, 1]], [["no", "yes"]]])
def test_samples_must_be_bits(X):
    with pytest.raises(ValueError, match="only 0 and 1"):
        Moments.from_samples(X)


@pytest.mark.parametrize("other", [{"b": [0], "a": [1]}, {0: [0], 1: [1]}, {"a": [1]}])
def test_pooling_needs_the_same_variables(other):
    ours = Moments.from_samples(pd.DataFrame({"a": [0], "b": [1]}))
    with pytest.raises(ValueError, match=r"do not match|Cannot pool"):
        ours + Moments.from_samples(pd.DataFrame(other))


def equal_pairs(n, mean, pair):
    return np.full(n, mean), np.where(np.eye(n), mean, pair)


@pytest.mark.parametrize(
    ("means", "pairs", "message"),
    [
        (*equal_pairs(2, 1.2, 1), "not between 0 and 1"),
        (*equal_pairs(2, 0.3, 0.31), "variables 0 and 1 have p_ij = 0.31"),
        (*equal_pairs(2, 0.8, 0.5), "allow 0.6 to 0.8"),
        (*equal_pairs(2, 0.3, -0.01), "allow 0 to 0.3"),
        (*equal_pairs(3, 0.5, 0.14), "0 and 1 and 2 contradict"),
        (*equal_pairs(8, 0.2, 0.0), "negative eigenvalue"),
        ([0.5, 0.5], [[0.25, 0], [0, 0.25]], "not a covariance"),
        ([0.5, 0.5], [[0.5, 0.1], [0.2, 0.5]], "symmetric"),
    ],
)
def test_impossible_frequencies_are_refused(means, pairs, message):
    with pytest.raises(ValueError, match=message):
        Moments(means, pairs, 100)


def test_rounding_error_is_mended():
    assert Moments(*equal_pairs(2, 0.1, -1e-9), 100).second_moments[0, 1] == 0


@pytest.mark.parametrize("n_samples", [0, -5, np.nan, np.inf])
def test_n_samples_counts_rows(n_samples):
    with pytest.raises(ValueError, match="n_samples"):
        Moments(*equal_pairs(2, 0.5, 0.25), n_samples)


def test_immutable_even_after_pickling(X):
    moments = pickle.loads(pickle.dumps(Moments.from_samples(X)))
    assert moments.n_samples == len(X)
    with pytest.raises(ValueError, match="read-only"):
        moments.second_moments[0, 0] = 0
