"""Which couplings are called reliable."""

import numpy as np
import pytest
import truth
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from sklearn_ace import AdaptiveClusterIsing, baselines, datasets, io
from sklearn_ace._uncertainty.edges import discoveries
from sklearn_ace.plot import NetworkDisplay

BOTH = pytest.mark.parametrize("options", [{}, {"theta": 1, "refine": True}], ids=["default", "l2"])


@BOTH
def test_only_real_couplings_are_reliable(options):
    X, _ = datasets.make_independent(20_000, 30, means=(0.05, 0.3), random_state=0)
    X[::2, 1] = X[::2, 0]
    reliable = AdaptiveClusterIsing(random_state=0, **options).fit(X).reliable_couplings()
    assert reliable[0, 1]
    assert_array_equal(reliable, reliable.T)
    assert reliable.mean() < 0.01


def test_a_constant_column_has_no_reliable_coupling(X):
    fit = AdaptiveClusterIsing(0).fit(np.c_[np.ones(len(X)), X])
    errors = fit.standard_errors()
    assert np.isinf(errors.fields[0])
    assert not fit.reliable_couplings()[0].any()
    assert_allclose(errors.fields[1:], AdaptiveClusterIsing(0).fit(X).standard_errors().fields)


@BOTH
@pytest.mark.parametrize("n_noisy", [4, 25])
@pytest.mark.parametrize("fdr", [None, 0.01])
def test_a_strong_edge_with_an_empty_cell_is_reliable(options, n_noisy, fdr):
    pair = np.repeat([[0, 0], [1, 0], [1, 1]], [2880, 90, 30], axis=0)
    X = np.c_[pair, np.random.default_rng(0).random((3000, n_noisy)) < 0.3]
    reliable = AdaptiveClusterIsing(random_state=0, **options).fit(X).reliable_couplings(fdr=fdr)
    assert reliable[0, 1]
    reliable[:2, :2] = False
    by_chance = np.abs(np.corrcoef(X.T)) * len(X) ** 0.5 > (4 if fdr else 2.3)
    assert by_chance[reliable].all()


@pytest.mark.parametrize("counts", [[400, 70, 120, 45], [2000, 60, 50, 8], [300, 300, 280, 190]])
def test_the_test_of_two_variables_is_the_g_test(counts):
    table = np.reshape(counts, (2, 2))
    g = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
    fit = AdaptiveClusterIsing().fit(truth.all_states(2), sample_weight=counts)
    assert fit.reliable_couplings(n_sigma=0.97 * g**0.5)[0, 1]
    assert not fit.reliable_couplings(n_sigma=1.03 * g**0.5)[0, 1]


@given(st.lists(st.floats(0, 6), min_size=1, max_size=30), st.sampled_from([0.01, 0.05, 0.3]))
def test_discoveries_are_benjamini_and_hochbergs(scores, fdr):
    expected = stats.false_discovery_control(2 * stats.norm.sf(scores)) <= fdr
    assert_array_equal(discoveries(np.array(scores), fdr), expected)


@BOTH
def test_the_share_of_false_edges_is_at_most_fdr(options):
    shares, powers = [], []
    for seed in range(40):
        X, model = datasets.make_random_graph(800, 12, degree=2, max_coupling=2, random_state=seed)
        fit = AdaptiveClusterIsing(**options).fit(X)
        chosen = fit.reliable_couplings(fdr=0.2)
        is_right = np.sign(fit.couplings_) == np.sign(model.couplings)
        shares.append((chosen & ~is_right).sum() / max(chosen.sum(), 1))
        powers.append((chosen & is_right).sum() / np.count_nonzero(model.couplings))
    assert 0.03 < np.mean(shares) < 0.2
    assert np.mean(powers) > 0.7


def test_chance_meetings_of_rare_events_are_no_edges():
    rng = np.random.default_rng(0)
    tables = (rng.random((600, 60)) < rng.uniform(0.007, 0.1, 60) for _ in range(8))
    fits = (AdaptiveClusterIsing(random_state=0).fit(table) for table in tables)
    assert sum(fit.reliable_couplings(fdr=0.05).any() for fit in fits) <= 1


def test_lists_and_pictures_choose_the_same_edges(X):
    fit = AdaptiveClusterIsing().fit(X[:300])
    chosen = fit.reliable_couplings(fdr=0.001)
    assert 0 < chosen.sum() < fit.reliable_couplings(fdr=0.3).sum()
    assert len(io.edge_list(fit, fdr=0.001)["source"]) == chosen.sum() / 2
    display = NetworkDisplay.from_estimator(fit, fdr=0.001)
    assert_array_equal(display.couplings != 0, chosen)
    with pytest.raises(ValueError, match="fdr needs standard errors"):
        io.edge_list(baselines.MeanFieldIsing("auto").fit(X), fdr=0.05)


@pytest.mark.parametrize("fdr", [0, 1, 5, np.nan, "0.05"])
def test_fdr_must_be_a_share(X, fdr):
    with pytest.raises(ValueError, match="between 0 and 1"):
        AdaptiveClusterIsing().fit(X).reliable_couplings(fdr=fdr)


def test_the_learners_own_noise_makes_no_edges():
    tables = (np.random.default_rng(seed).random((3000, 80)) < 0.3 for seed in range(3))
    fits = (AdaptiveClusterIsing(random_state=0).fit(table) for table in tables)
    share = np.mean([fit.reliable_couplings(n_sigma=2.5).mean() for fit in fits])
    assert 0.4 < share / (2 * stats.norm.sf(2.5)) < 1.3
