"""Ordinary tables that are easy to read wrongly in silence."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV, Moments, datasets

NAMES = list("abcdef")


def fitted(table, sample_weight=None, **options):
    return AdaptiveClusterIsing(1e-3, 1e-3, **options).fit(table, sample_weight=sample_weight)


def frame(values):
    return pd.DataFrame(values, columns=NAMES)


LABELS = {
    "numpy strings": pd.Index(list(np.array(NAMES)), object),
    "positions": pd.RangeIndex(6),
    "numbers": pd.Index([7, 3, 9, 20, 1, 4]),
    "floats": pd.Index([0.5, 1, 2, 4, 8, np.nan]),
    "tuples": pd.MultiIndex.from_product([["u", "v"], [1, 2, 3]]),
    "dates": pd.date_range("2020", periods=6),
}


@pytest.mark.parametrize("kind", LABELS)
def test_columns_in_another_order_are_refused_whatever_their_labels(X, kind):
    table = pd.DataFrame(X, columns=LABELS[kind])
    fit, moments = pickle.loads(pickle.dumps((fitted(table), Moments.from_samples(table))))
    assert fit.score(table) == fitted(X).score(X)
    for method in (
        fit.score,
        fit.impute,
        fit.model_.log_probability,
        lambda rows: moments + Moments.from_samples(rows),
        lambda rows: fitted(table, penalty_weights=pd.DataFrame(1, rows.columns, rows.columns)),
    ):
        with pytest.raises(ValueError, match=r"names (should|do not) match"):
            method(table.iloc[:, ::-1])


def test_a_frame_without_labels_goes_by_position(X):
    fit = fitted(pd.DataFrame(X, columns=range(10, 16)))
    assert fit.score(pd.DataFrame(X)) == fit.score(X)


@pytest.mark.parametrize("container", [pa.table, pa.record_batch])
def test_arrow_keeps_its_names_and_the_order_of_its_categories(X, container):
    columns = [
        pa.DictionaryArray.from_arrays(x.astype(np.int8), ["z", "a"], ordered=True) for x in X.T
    ]
    table = container(columns, names=NAMES)
    fit = fitted(table)
    assert fit.model_.feature_names == tuple(NAMES)
    assert fit.levels_[0].tolist() == ["z", "a"]
    with pytest.raises(ValueError, match=r"names (should|do not) match"):
        fit.score(table.select(NAMES[::-1]))


@pytest.mark.parametrize(
    "pair",
    [
        "not detected|detected",
        "Undetected|detected",
        "non-smoker|smoker",
        "nonresponder|responder",
        "-|+",
        "ER-|ER+",
        "control|case",
        "Control|Autism",
        "Nein|Ja",
        "non|oui",
        "nee|ja",
        "não|sim",
        "нет|да",
        "否|是",
        "N|J",
        "HIV negative|HIV positive",
        "test_neg|test_pos",
        "didn't attend|attended",
        "asymptomatic|symptomatic",
        "unemployed|employed",
        "without pain|with pain",
        "no|maybe",
        "miss|hit",
        "nicht erkannt|erkannt",
        "(5, 10]|(10, inf]",
        "wild type|mutant",
    ],
)
def test_words_are_read_by_their_meaning(pair):
    off, on = pair.split("|")
    for first, second in ((off, on), (on, off)):
        assert fitted([[first], [second]]).levels_.tolist() == [[off, on]]


@pytest.mark.parametrize("estimator", [AdaptiveClusterIsing(), AdaptiveClusterIsingCV(2, 2)])
def test_the_alphabet_decides_with_one_warning(X, estimator):
    table = frame(X).assign(b=np.where(X[:, 1], "M", "F"), e=np.where(X[:, 4], "rural", "City"))
    message = r"columns 'b', 'e': 'M' \(not 'F'\), 'rural'.*ordered categorical"
    with pytest.warns(UserWarning, match=message) as caught:
        estimator.fit(table).score(table)
    assert len(caught) == 1


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.uint64])
@pytest.mark.parametrize("container", [np.array, frame, lambda x: x.astype(float)])
def test_wrapped_spins_are_read_as_spins(X, dtype, container):
    spins = container(2 * X.astype(dtype) - 1)
    with pytest.warns(UserWarning, match="wrapped around.*dtype=int"):
        fit = fitted(spins)
    assert_array_equal(fit.fields_, fitted(X).fields_)
    assert fit.score(spins) == fitted(X).score(X)
    with pytest.raises(ValueError, match="wrapped around"):
        fitted(container(2 * X.astype(np.int8) - 1)).score(spins)


def test_samplers_take_a_dtype(X):
    fit = fitted(X)
    for draw in (
        lambda **dtype: fit.sample(9, 0, **dtype),
        lambda **dtype: fit.model_.sample(9, 0, **dtype),
        lambda **dtype: datasets.make_grid(9, 3, random_state=0, **dtype)[0],
        lambda **dtype: datasets.make_ring(9, 5, random_state=0, **dtype)[0],
    ):
        assert (draw().dtype, draw(dtype=np.int8).dtype) == (np.uint8, np.int8)
        assert_array_equal(draw(dtype=float), draw())
    assert (fitted(frame(X)).sample(3, dtype=bool).dtypes == "bool").all()
    for table in (2 * X.astype(int) - 1, np.where(X, "yes", "no")):
        with pytest.raises(ValueError, match="cannot hold the training levels"):
            fitted(table).sample(dtype=np.uint8)


@pytest.fixture(scope="module")
def items(X):
    """Answers from 1 to 5, which are on from 3, beside one of 1 and 2 and one of words."""
    steps = np.random.default_rng(0).integers(0, 6, X.shape)
    table = frame(np.where(X, 3 + steps % 3, 1 + steps % 2))
    return table.assign(e=X[:, 4] + 1, f=np.where(X[:, 5], "yes", "no"))


def test_no_cut_flattens_a_column_in_silence(items):
    with pytest.warns(UserWarning, match="Cutting at 2 turns column 'e' constant"):
        fitted(items, binarize=2)
    with (
        pytest.warns(UserWarning, match="Cutting at 0 turns columns 'a'.*'median'"),
        pytest.warns(ConvergenceWarning, match="nothing to fit"),
    ):
        assert not AdaptiveClusterIsing().fit(items[list("abcd")]).converged_


@pytest.mark.parametrize(
    "cuts",
    [[2, 2, 2.5, 2, 1, None], dict.fromkeys("abcd", 2), pd.Series(2.5, list("dcba"))],
    ids=["list", "dict", "series"],
)
def test_cuts_by_column(X, items, cuts):
    fit = fitted(items, binarize=cuts)
    assert_array_equal(fit.couplings_, fitted(X).couplings_)
    assert fit.score(items[:1]) == fitted(X).score(X[:1])


@pytest.mark.parametrize(
    ("cuts", "message"),
    [
        ([2, 2], "2 cuts, but X has 6"),
        ({"z": 2}, "names 'z'"),
        ({"f": 2}, "column 'f'.*words"),
        ({"a": np.nan}, "finite number.*column 'a'"),
        ({"a": "mean"}, "finite number.*column 'a'"),
    ],
)
def test_bad_cuts_are_refused_by_name(items, cuts, message):
    with pytest.raises(ValueError, match=message):
        fitted(items, binarize=cuts)


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_medians_are_learned_and_kept(container):
    rng, weights = np.random.default_rng(0), np.arange(200) % 3
    values = np.c_[rng.normal(size=200), rng.poisson(0.4, 200), rng.poisson(9, 200).clip(max=7)]
    values[:9, 0] = np.nan
    fit = fitted(container(values), weights, binarize="median")
    medians = np.nanmedian(np.repeat(values, weights, axis=0), axis=0)
    assert_allclose(fit.cuts_, medians - [0, 0, 1])  # nothing lies above the last one's median
    assert_array_equal(fit.impute(values[9:] + 1), values[9:] + 1 > fit.cuts_)


@pytest.mark.parametrize("n_columns", [6, 30])
@pytest.mark.parametrize("rounded", [np.round, np.array])
def test_population_weights_get_a_warning_with_a_cure(n_columns, rounded):
    rng = np.random.default_rng(0)
    noise, w = rng.random((800, n_columns)) < 0.4, rounded(rng.lognormal(8.5, 0.5, 800))
    with pytest.warns(UserWarning, match="does not look like counts.*effective sample size"):
        Moments.from_samples(noise, w)
    fit = AdaptiveClusterIsing(random_state=0).fit(noise, sample_weight=w * w.sum() / (w**2).sum())
    assert not fit.reliable_couplings(fdr=0.05).any()


@pytest.mark.parametrize(("n", "n_rows"), [(3, 10**6), (7, 10**6), (14, 10**5)])
def test_true_counts_get_no_warning(n, n_rows):
    X = truth.draw_exactly(truth.random_model(n, seed=0, scale=0.3), n_rows)
    rows, counts = np.unique(X @ 2 ** np.arange(n), return_counts=True)
    assert Moments.from_samples(rows[:, None] >> np.arange(n) & 1, counts).n_samples == n_rows


def test_categoricals_of_intervals(X):
    table = frame(10 * X + 3).apply(pd.cut, bins=[0, 9, 20])
    fit = fitted(table)
    assert_array_equal(fit.fields_, fitted(X).fields_)
    assert fit.score(table[:1]) == fitted(X).score(X[:1])


def test_true_may_be_any_byte(X):
    odd, model = (X * 255).view(bool), fitted(X).model_
    for table in (odd, frame(odd), sparse.csr_array(odd)):
        assert_array_equal(Moments.from_samples(table).means, X.mean(axis=0))
        assert_array_equal(model.log_probability(table), model.log_probability(X))
