"""Tables as people hold them."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import logit
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import cross_val_score

from sklearn_ace import AdaptiveClusterIsing

NAMES = list("abcdef")


def fitted(table, sample_weight=None, **options):
    return AdaptiveClusterIsing(1e-3, 1e-3, **options).fit(table, sample_weight=sample_weight)


def frame(values):
    return pd.DataFrame(values, columns=NAMES[: np.shape(values)[1]])


def written(X, off, on):
    return frame(np.where(X, on, off))


def polars_frame(X, off, on, dtype=None):
    return pl.DataFrame(np.where(X, on, off), schema=dict.fromkeys(NAMES, dtype))


def mixed(X):
    pairs = [(False, True), (-1, 1), (1, 2), ("no", "yes"), (0.25, 7.5), ("inactive", "active")]
    return pd.DataFrame(
        {n: np.where(x, *p[::-1]) for n, x, p in zip(NAMES, X.T, pairs, strict=True)}
    )


def untidy(X):
    spellings = np.array([["no", " No", "NO\t"], ["Yes", "yes ", "YES"]])
    return frame(spellings[X, np.arange(len(X))[:, None] % 3])


SAME = {
    "bool": lambda X: X.astype(bool),
    "plus and minus": lambda X: 2 * X.astype(np.int8) - 1,
    "one and two": lambda X: X + 1,
    "minus one and zero": lambda X: X - 1.0,
    "float16": lambda X: np.asfortranarray(X * 0.1, np.float16),
    "lists": lambda X: X.tolist(),
    "objects": lambda X: X.astype(object),
    "strings": lambda X: np.where(X, "present", "absent"),
    "bytes": lambda X: np.where(X, b"true", b"false"),
    "digits as text": lambda X: written(X, "9", "10"),
    "sparse": sparse.csc_matrix,
    "sparse bool": lambda X: sparse.csr_array(X.astype(bool)),
    "sparse, zero on": lambda X: sparse.csr_array(X - 1.0),
    "nullable": lambda X: frame(X).astype("Int64"),
    "nullable bool": lambda X: frame(X).astype("boolean"),
    "sparse frame": lambda X: frame(X).astype(pd.SparseDtype(int, 0)),
    "sorted categories": lambda X: written(X, "inactive", "active").astype("category"),
    "given categories": lambda X: written(X, "z", "a").astype(pd.CategoricalDtype(["z", "m", "a"])),
    "ordered numbers": lambda X: written(X, 2, 1).astype(pd.CategoricalDtype([2, 1], ordered=True)),
    "polars bool": lambda X: polars_frame(X, False, True),
    "polars text": lambda X: polars_frame(X, "NO", " yes"),
    "polars categorical": lambda X: polars_frame(X, "low", "high").cast(pl.Categorical),
    "polars enum": lambda X: polars_frame(X, "z", "a").cast(pl.Enum(["z", "a"])),
    "mixed": mixed,
    "untidy": untidy,
}


@pytest.mark.parametrize("name", SAME)
def test_every_coding_gives_the_clean_result(X, name):
    table = SAME[name](X)
    clean, fit = fitted(X), fitted(table)
    assert_array_equal(fit.couplings_, clean.couplings_)
    assert_array_equal(fit.fields_, clean.fields_)
    assert_allclose(fit.score_samples(table), clean.score_samples(X))
    assert_allclose(fit.transform(SAME[name](X[:1])), clean.transform(X[:1]))
    assert_allclose(fit.score_samples(fit.sample(50, 0)), clean.score_samples(clean.sample(50, 0)))


def test_levels_and_samples_are_in_the_training_coding(X):
    fit = fitted(mixed(X))
    assert fit.levels_[[1, 3, 5]].tolist() == [[-1, 1], ["no", "yes"], ["inactive", "active"]]
    pd.testing.assert_frame_equal(fit.sample(40, 0), mixed(fit.model_.sample(40, 0)))
    rows = fitted(2 * X.astype(np.int8) - 1).sample(40, 0)
    assert rows.dtype == np.int8
    assert set(rows.ravel()) == {-1, 1}


@pytest.mark.parametrize("cut", [-3.5, 0, 0.5, 7, 255])
@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_binarize_cuts_and_samples_read_back(X, cut, container):
    steps = np.random.default_rng(0).integers(0, 4, X.shape)
    table = container(np.where(X, np.floor(cut) + 1 + steps, np.floor(cut) - steps))
    clean, fit = fitted(X), fitted(table, binarize=cut)
    assert_array_equal(fit.couplings_, clean.couplings_)
    assert fit.score(fit.sample(30, 0)) == clean.score(clean.sample(30, 0))


def test_counts_are_cut_with_a_warning_or_refused(X):
    table = frame(X).assign(c=X[:, 2] * (1 + np.arange(len(X)) % 3))
    with pytest.warns(UserWarning, match="column 'c'.*binarize=0"):
        fit = fitted(table)
    assert fit.score(table) == fitted(X).score(X)
    with pytest.raises(ValueError, match="column 'c'"):
        fitted(table, binarize=None)


@pytest.mark.filterwarnings("ignore:Every column is constant")
def test_a_cut_that_flattens_a_column_says_so(X):
    table = frame(X + 1)
    table.loc[3, "d"] = 9
    with pytest.warns(UserWarning, match="Cutting at 0 turns column 'd' constant"):
        fitted(table)
    with pytest.warns(UserWarning, match="Cutting at 0 turns columns 'a'"):
        fitted(table, binarize=0)


def test_a_third_word_is_refused_by_name(X):
    fit, table = fitted(written(X, "no", "yes")), written(X, "no", "yes")
    table.loc[0, "b"] = "maybe"
    for method, rows in ((fitted, table), (fit.score, table), (fit.score, table[:1])):
        with pytest.raises(ValueError, match=r"column 'b'.*'maybe'"):
            method(rows)


def test_dates_are_refused_by_name(X):
    with pytest.raises(TypeError, match="column 'a'"):
        fitted(frame(X).assign(a=pd.Timestamp(0)))


def test_later_data_in_another_coding(X):
    for training, later in ((X + 1, X), (np.where(X, "yes", "no"), X), (X, np.where(X, "b", "a"))):
        with pytest.raises(ValueError, match="coding of the training data"):
            fitted(training).score(later)
    with pytest.warns(UserWarning, match="fit did not see"):
        assert fitted(X).score(3 * X) == fitted(X).score(X)


@pytest.mark.parametrize(("value", "count"), [(0, 0), (1, 2000)])
def test_a_constant_column_takes_no_part(X, value, count):
    clean, fit = fitted(X), fitted(np.insert(X, 2, value, axis=1))
    assert fit.fields_[2] == pytest.approx(logit((count + 0.5) / 2001))
    assert_array_equal(fit.couplings_[2], 0)
    assert_array_equal(np.delete(fit.fields_, 2), clean.fields_)
    assert fit.entropy_ == clean.entropy_
    assert fit.path_["n_clusters"][0] == len(fit.clusters_) == len(clean.clusters_) + 1
    assert [c for c in fit.clusters_ if 2 in c] == [(2,)]


@pytest.mark.parametrize(
    ("others", "usual", "rare"),
    [
        ((1, 2), 1, 2),
        ((-1, 1), 1, -1),
        ((0, 1), 5, 6),
        ((0, 1), "yes", "No"),
        ((0, 1), "wild type", "mutant"),
        (("wt", "mut"), "mut", "wt"),
        ((0, 1), "no", "sí"),
    ],
)
def test_a_level_that_training_never_saw(X, others, usual, rare):
    table = written(X, *others).assign(a=[usual] * 1999 + [rare])
    fit = fitted(table[:-1])
    surprise = fit.score(table[-1:].assign(a=usual)) - fit.score(table[-1:])
    assert surprise == pytest.approx(np.log(1999.5 / 0.5))
    assert fit.score_samples(table)[-1] == pytest.approx(fit.score(table[-1:]))


def test_constant_and_duplicate_columns_in_folds(X):
    table = np.c_[X, X[:, 0], 1 - X[:, 1], np.arange(len(X)) == 5, np.ones(len(X))] + 1
    assert np.isfinite(cross_val_score(AdaptiveClusterIsing(), table)).all()


def test_weights_count_rows(X):
    weights = np.arange(len(X)) % 4
    table = np.where(weights[:, None] == 0, 9, X)  # rows of weight 0 teach no coding
    weighted = AdaptiveClusterIsing().fit(table, sample_weight=weights)
    repeated = AdaptiveClusterIsing().fit(np.repeat(X, weights, axis=0))
    assert weighted.gamma_ == repeated.gamma_
    assert_array_equal(weighted.couplings_, repeated.couplings_)


@pytest.mark.parametrize(
    ("weights", "message"),
    [(np.full(2000, 1 / 2000), "normalised"), (np.arange(2000) - 1, "negative"), ([1], "shape")],
)
def test_bad_weights_are_refused(X, weights, message):
    with pytest.raises(ValueError, match=message):
        fitted(X, weights)


def test_tiny_weights_get_a_warning(X):
    with pytest.warns(UserWarning, match="2000 rows count as only 20"):
        fitted(X, np.full(2000, 0.01))


@pytest.mark.filterwarnings("ignore:The model meets tol", "ignore:.*look like counts")
@settings(max_examples=150)
@given(
    table=arrays(bool, st.tuples(st.integers(1, 30), st.integers(1, 5))),
    copies=st.lists(st.integers(0, 4), max_size=3),
    gamma=st.sampled_from(["auto", 0, 1e-9, 1e3]),
    theta=st.sampled_from(["auto", 0, 0.01]),
    data=st.data(),
)
def test_odd_tables_give_a_finite_model_or_a_clear_error(table, copies, gamma, theta, data):
    table = np.c_[table, table[:, [j % table.shape[1] for j in copies]]]
    weights = data.draw(arrays(float, len(table), elements=st.sampled_from([0, 0.5, 1, 1, 1e6])))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            fit = AdaptiveClusterIsing(theta, gamma).fit(table, sample_weight=weights)
    except ValueError as error:
        assert ("sample_weight" in str(error) and weights.sum() <= 1) or (
            "would be infinite" in str(error) and gamma == 0
        )
    else:
        figures = [*fit.couplings_.ravel(), *fit.fields_, fit.entropy_, fit.score(~table)]
        assert np.isfinite(figures).all()
