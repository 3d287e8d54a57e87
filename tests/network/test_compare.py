import itertools

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterPotts, IsingModel, datasets, network
from sklearn_ace.network._compare import _step_down
from sklearn_ace.network._shuffling import Dealer

QUICK = AdaptiveClusterIsing(0, reference="none")
MODEL = truth.random_model(4, seed=1)


def compare(X, Y, n_permutations=19, estimator=QUICK, **options):
    options = {"n_permutations": n_permutations, "random_state": 0, **options}
    return network.compare(estimator, X, Y, **options)


@pytest.mark.parametrize("paired", [False, True])
def test_one_changed_edge_is_found_and_no_other(paired):
    change = np.zeros((4, 4))
    change[0, 2] = change[2, 0] = 2.5
    X = MODEL.sample(1500, 2)
    Y = IsingModel(MODEL.fields - change.sum(axis=0) / 2, MODEL.couplings + change).sample(1500, 3)
    result = compare(X, Y, 39, paired=paired)
    assert result.pvalue == result.edge_pvalues.min() == 1 / 40
    assert_array_equal(result.edge_pvalues <= 0.05, change != 0)
    first, second = (QUICK.fit(table).couplings_ for table in (X, Y))
    assert_allclose(result.difference, first - second, atol=1e-8)
    assert result.strength_difference == pytest.approx((abs(first) - abs(second)).sum() / 2)


@pytest.mark.parametrize("shift", [0, -1.5])
def test_equal_couplings_are_seldom_rejected_whatever_the_means(shift):
    other, pvalues = IsingModel(MODEL.fields + shift, MODEL.couplings), []
    for seed in range(50):
        X, Y = MODEL.sample(400, 2 * seed), other.sample(150, 2 * seed + 1)
        result = compare(X, Y, 4, random_state=seed)
        pvalues.append([result.pvalue, result.strength_pvalue])
    assert 0.1 <= np.mean(np.array(pvalues) == 0.2) <= 0.3


def test_deals_follow_the_odds_and_keep_the_sizes():
    log_odds, is_first = np.array([1.0, 0, -1, 0.5]), np.array([True, True, False, False])
    rng = np.random.default_rng(0)
    for is_paired, options in (
        (False, list(itertools.combinations(range(4), 2))),
        (True, [(0, 1), (0, 3), (1, 2), (2, 3)]),
    ):
        dealer = Dealer(None, is_first, log_odds, is_paired)
        deals = [tuple(np.flatnonzero(dealer.deal(rng))) for _ in range(800)]
        weights = np.exp(log_odds[np.array(options)].sum(axis=1))
        assert set(deals) == set(options)
        assert_allclose([deals.count(x) / 800 for x in options], weights / weights.sum(), atol=0.05)


def test_the_correction_steps_down_from_the_largest_difference():
    null = np.array([[1.0, 0, 0], [3.5, 2.5, 0], [0, 0, 5], [0, 0, 0]])
    assert_allclose(_step_down(np.array([3.0, 2, 4]), null), [0.4, 0.4, 0.4])
    assert_allclose(_step_down(np.array([4.0, 0.1, 6]), null), [0.2, 0.4, 0.2])


@pytest.mark.parametrize("paired", [False, True])
def test_rows_repeated_within_groups_give_the_test_of_the_rows_alone(paired):
    X, Y, labels = MODEL.sample(200, 0), MODEL.sample(200, 1), np.arange(200).repeat(9)
    alone, repeated = compare(X, Y, paired=paired), (X.repeat(9, axis=0), Y.repeat(9, axis=0))
    grouped = compare(*repeated, paired=paired, groups=(labels, labels))
    assert_allclose(grouped.edge_pvalues, alone.edge_pvalues)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_columns_are_matched_by_name_under_one_coding(frame):
    X, Y = MODEL.sample(200, 0), MODEL.sample(200, 1)
    Y[:, 3] = 1  # on its own, this column would not show which word is on
    words = [
        dict(zip("abcd", np.where(table.T, "yes", "no").tolist(), strict=True)) for table in (X, Y)
    ]
    first, second = frame(words[0]), frame(dict(reversed(words[1].items())))
    assert_array_equal(compare(first, second, 3).difference, compare(X, Y, 3).difference)
    with pytest.raises(ValueError, match="Only Y has column 'e'"):
        compare(first, frame({**words[1], "e": words[1]["a"]}))
    with pytest.raises(TypeError, match="matched by name"):
        compare(first, Y)


def test_sparse_tables_and_blanks_are_taken():
    X, Y = MODEL.sample(200, 0), truth.with_blanks(MODEL.sample(150, 1), 0.1)
    expected = compare(X, Y, 2).difference
    assert_array_equal(compare(sparse.csr_array(X), Y, 2).difference, expected)
    assert_array_equal(compare(X, np.ma.masked_invalid(Y), 2).difference, expected)


def test_potts_edges_differ_even_at_equal_strength():
    X, model = datasets.make_survey(1200, 3, n_levels=3, degree=2 / 3, random_state=0)
    i, j = np.argwhere(model.interaction_strengths())[0]
    X[600:, i] = 4 - X[600:, i]
    result = compare(X[:600], X[600:], estimator=AdaptiveClusterPotts())
    assert np.argwhere(result.edge_pvalues <= 0.05).tolist() == [[i, j], [j, i]]


def test_groups_that_do_not_overlap_get_a_warning():
    X = np.c_[MODEL.sample(200, 0), np.arange(200) < 100]
    with pytest.warns(UserWarning, match="little power"):
        compare(X[:100], X[100:], 1)


def test_tables_that_do_not_match_are_refused(X):
    for Y, options, message in (
        (X[:, :3], {}, "X has 6 columns, but Y has 3"),
        (X[:5], {"paired": True}, "as many rows"),
        (X[:1], {}, "at least two rows"),
        (X, {"groups": np.arange(2000)}, "must be a pair"),
        (X, {"groups": (np.arange(2000), np.arange(1, 2001)), "paired": True}, "same labels"),
    ):
        with pytest.raises(ValueError, match=message):
            compare(X, Y, **options)
