"""The expansion at a fixed threshold, against independent truth."""

import functools
import itertools

import numpy as np
import pytest
import truth
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize
from sklearn.exceptions import ConvergenceWarning

from sklearn_ace import AdaptiveClusterIsing, IsingModel, Moments
from sklearn_ace._utils.linalg import eigh_many

REFERENCES = pytest.mark.parametrize("reference", ["mean_field", "none"])


@REFERENCES
@pytest.mark.parametrize("gamma", [0, 1e-3, 1])
def test_theta_zero_is_the_exact_fit(X, reference, gamma):
    entropy, exact = truth.exact_fit(truth.pair_frequencies(X), gamma)
    fit = AdaptiveClusterIsing(0, gamma, reference=reference).fit(X)
    assert len(fit.clusters_) == 2**6 - 1
    assert fit.entropy_ == pytest.approx(entropy, abs=1e-10)
    assert_allclose(fit.couplings_, exact.couplings, atol=1e-7)
    assert_allclose(fit.fields_, exact.fields, atol=1e-7)


@given(st.lists(st.integers(1, 10**6), min_size=4, max_size=4))
def test_two_spins_equal_the_closed_form(counts):
    n00, n01, n10, n11 = counts
    fit = AdaptiveClusterIsing(0, 0).fit(truth.all_states(2), sample_weight=counts)
    assert fit.couplings_[0, 1] == pytest.approx(np.log(n11 * n00 / (n10 * n01)), abs=1e-6)
    assert_allclose(fit.fields_, np.log([n10 / n00, n01 / n00]), atol=1e-6)


def test_neighbour_pairs_alone_give_an_open_chain():
    rng = np.random.default_rng(0)
    bonds = rng.choice([-1, 1], 39) * rng.uniform(1.4, 1.7, 39)
    model, log_z, pairs = truth.chain(-(np.r_[bonds, 0] + np.r_[0, bonds]) / 2 + 0.1, bonds)
    fit = AdaptiveClusterIsing(0.03, 0, reference="none").fit_moments(truth.moments_of(pairs, 1e6))
    assert fit.clusters_[40:] == [(i, i + 1) for i in range(39)]
    assert_allclose(fit.couplings_, model.couplings, atol=1e-8)
    assert_allclose(fit.fields_, model.fields, atol=1e-8)
    energy = model.fields @ np.diag(pairs) + bonds @ np.diag(pairs, 1)
    assert fit.entropy_ == pytest.approx(log_z - energy)


def test_entropy_of_the_critical_three_by_three_grid():
    line = np.eye(3, k=1) + np.eye(3, k=-1)
    couplings = 1.777 * (np.kron(line, np.eye(3)) + np.kron(np.eye(3), line))
    _, pairs = truth.enumerated(IsingModel(-couplings.sum(axis=1) / 2, couplings))
    fit = AdaptiveClusterIsing(0, 0).fit_moments(truth.moments_of(pairs, 4500))
    assert fit.entropy_ == pytest.approx(4.792898, abs=1e-6)


@settings(max_examples=25)
@given(
    order=st.permutations(range(6)),
    theta=st.sampled_from([0.02, 1e-3, 1e-4]),
    reference=st.sampled_from(["mean_field", "none"]),
    construction=st.sampled_from(["strict", "union"]),
)
def test_permuting_columns_permutes_the_result(X, order, theta, reference, construction):
    plain, permuted = (
        AdaptiveClusterIsing(theta, reference=reference, construction=construction).fit(table)
        for table in (X, X[:, order])
    )
    assert_allclose(permuted.couplings_, plain.couplings_[np.ix_(order, order)], atol=1e-8)
    assert_allclose(permuted.fields_, plain.fields_[order], atol=1e-8)
    assert {tuple(sorted(order[i] for i in c)) for c in permuted.clusters_} == {*plain.clusters_}


@REFERENCES
def test_swapping_on_and_off_keeps_the_couplings(X, reference):
    plain, swapped = (AdaptiveClusterIsing(1e-3, reference=reference).fit(t) for t in (X, 1 - X))
    assert_allclose(swapped.couplings_, plain.couplings_, atol=1e-8)
    assert_allclose(swapped.fields_, -plain.fields_ - plain.couplings_.sum(axis=1), atol=1e-8)


@pytest.mark.parametrize(("construction", "theta"), [("strict", 1e-3), ("union", 1e-3)])
def test_selection_follows_the_definition(X, construction, theta):
    pairs = truth.pair_frequencies(X)
    entropy = functools.cache(lambda c: truth.exact_fit(pairs[np.ix_(c, c)], 0.01)[0])

    def increment(cluster):  # Möbius inversion
        sizes = range(1, len(cluster) + 1)
        subsets = (s for size in sizes for s in itertools.combinations(cluster, size))
        return sum((-1) ** (len(cluster) - len(s)) * entropy(s) for s in subsets)

    expected = [(i,) for i in range(6)]
    for size in range(2, 7):
        for cluster in itertools.combinations(range(6), size):
            parents = sum(p in expected for p in itertools.combinations(cluster, size - 1))
            needed = size if construction == "strict" else 2
            if parents >= needed and abs(increment(cluster)) >= theta:
                expected.append(cluster)
    fit = AdaptiveClusterIsing(theta, 0.01, reference="none", construction=construction).fit(X)
    assert fit.clusters_ == expected
    assert 3 <= len(expected[-1]) < 6
    assert_allclose(fit.cluster_entropies_, [increment(c) for c in expected], atol=1e-9)
    assert fit.entropy_ == pytest.approx(fit.cluster_entropies_.sum())


def test_mean_field_entropy_is_the_minimum_of_its_objective(X):
    correlations, gamma = np.corrcoef(X.T), 0.3

    def objective(x):
        W = (x.reshape(6, 6) + x.reshape(6, 6).T) / 2
        log_det = np.linalg.slogdet(np.eye(6) - W)[1]
        return (gamma * (W**2).sum() - log_det - (W * correlations).sum()) / 2

    minimum = optimize.minimize(objective, np.zeros(36), method="Powell", tol=1e-12).fun
    with_it, without = (
        AdaptiveClusterIsing(10, gamma, reference=r).fit(X) for r in ("mean_field", "none")
    )
    assert with_it.entropy_ - without.entropy_ == pytest.approx(minimum, abs=1e-8)


@pytest.mark.parametrize("entry", [(0, 0), (3, 3), (1, 4)])
def test_mean_field_parameters_are_the_slopes_of_its_entropy(X, entry):
    def fit(shift):
        pairs = truth.pair_frequencies(X)
        pairs[entry] = pairs[entry[::-1]] = pairs[entry] + shift
        estimator = AdaptiveClusterIsing(10, 0, reference="mean_field")
        return estimator.fit_moments(truth.moments_of(pairs, 2000))

    slope = (fit(1e-6).entropy_ - fit(-1e-6).entropy_) / 2e-6
    assert (fit(0).couplings_ + np.diag(fit(0).fields_))[entry] == pytest.approx(-slope, abs=1e-6)


@pytest.mark.parametrize("n", [1, 2, 3, 6])
def test_small_eigenproblems(n):
    rng = np.random.default_rng(n)
    matrices = np.array([np.atleast_2d(np.corrcoef(rng.random((n, 4)))) for _ in range(20)])
    values, vectors = eigh_many(matrices)
    assert_allclose(np.sort(values), np.linalg.eigvalsh(matrices), atol=1e-13)
    assert_allclose((vectors * values[:, None]) @ vectors.swapaxes(1, 2), matrices, atol=1e-13)


@pytest.mark.parametrize("construction", ["strict", "union"])
@pytest.mark.parametrize("budget", [{"max_cluster_size": 2}, {"max_clusters": 25}])
def test_a_budget_stops_a_fixed_threshold_with_a_warning(X, budget, construction):
    with pytest.warns(ConvergenceWarning, match=f"incomplete.*{next(iter(budget))}="):
        fit = AdaptiveClusterIsing(0, construction=construction, **budget).fit(X)
    assert len(fit.clusters_) == 6 + 15


def test_gamma_zero_refuses_an_empty_cell(X):
    with pytest.raises(ValueError, match="columns 2 and 6 would be infinite"):
        AdaptiveClusterIsing(0, 0).fit(np.c_[X, X[:, 2] * (np.arange(len(X)) % 2)])


def test_gamma_zero_reports_an_infinity_that_no_pair_shows():
    never_all_equal = Moments.from_samples(truth.all_states(3)[1:-1])
    with pytest.warns(ConvergenceWarning, match="would be infinite"):
        fit = AdaptiveClusterIsing(0, 0, refine=True).fit_moments(never_all_equal)
    assert not fit.converged_
    assert np.isfinite(fit.couplings_).all()
