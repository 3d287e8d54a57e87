import copy
import pickle

import numpy as np
import pandas as pd
import potts_truth as truth
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_ace import (
    AdaptiveClusterIsing,
    AdaptiveClusterPotts,
    PottsMoments,
    datasets,
    sequences,
)


@pytest.fixture(scope="module")
def rows():
    return truth.draw_exactly(truth.random_model([3, 2, 4, 3], scale=0.5), 4000)


@pytest.mark.parametrize("construction", ["strict", "union"])
@pytest.mark.parametrize("reference", ["none", "mean_field"])
def test_with_every_cluster_the_pairs_are_the_datas(rows, reference, construction):
    weights = np.random.default_rng(0).uniform(0.5, 1.5, len(rows))
    fit = AdaptiveClusterPotts(0, 1e-10, reference=reference, construction=construction)
    fit.fit(rows, sample_weight=weights)
    states, chances = truth.enumerated(fit.model_)
    expected = truth.pair_frequencies(rows, weights)
    assert_allclose(truth.pair_frequencies(states, chances), expected, atol=1e-7)
    assert_allclose(fit.score_samples(states), np.log(chances))
    assert fit.entropy_ == pytest.approx(-chances @ np.log(chances), abs=1e-6)


def test_refinement_reaches_the_optimum_of_the_whole_expansion(rows):
    whole = AdaptiveClusterPotts(0, 0.05).fit(rows)
    refined = AdaptiveClusterPotts(1, 0.05, refine=True).fit(rows)
    assert_allclose(refined.couplings_, whole.couplings_, atol=1e-6)
    assert refined.entropy_ == pytest.approx(whole.entropy_, abs=1e-8)


@pytest.mark.parametrize("options", [{}, {"theta": 0.01}, {"refine": False, "reference": "none"}])
def test_two_levels_give_the_ising_fit(X, options):
    potts, ising = (kind(**options).fit(X) for kind in (AdaptiveClusterPotts, AdaptiveClusterIsing))
    assert potts.clusters_ == ising.clusters_
    assert_allclose(4 * potts.couplings_[:, :, 1, 1], ising.couplings_, atol=1e-8)
    assert_allclose(potts.score_samples(X), ising.score_samples(X))


def test_a_third_level_elsewhere_leaves_the_fit_of_two_levels_alone(X):
    """So the kernels for many levels meet those for bits."""
    table = np.c_[np.tile(X, (3, 1)), np.arange(3).repeat(len(X))]
    potts, ising = AdaptiveClusterPotts(0, 0.1).fit(table), AdaptiveClusterIsing(0, 0.1).fit(X)
    assert_allclose(4 * potts.couplings_[:6, :6, 1, 1], ising.couplings_, atol=1e-6)


@pytest.mark.parametrize("options", [{}, {"theta": 0.005}, {"theta": 0.005, "reference": "none"}])
def test_the_order_of_levels_and_columns_does_not_matter(rows, options):
    fit = AdaptiveClusterPotts(**options).fit(rows)
    backwards = [own[::-1] for own in fit.categories_[::-1]]
    other = AdaptiveClusterPotts(categories=backwards, **options).fit(rows[:, ::-1])
    assert_allclose(other.score_samples(rows[:, ::-1]), fit.score_samples(rows), atol=1e-5)
    assert_allclose(other.couplings_[3, 0, :3, :3], fit.couplings_[0, 3, 2::-1, 2::-1], atol=1e-5)


@pytest.mark.parametrize("share", [0, 0.25])
@pytest.mark.parametrize("penalty", ["adaptive", "l2"])
def test_monte_carlo_finds_the_exact_fit(penalty, share, monkeypatch):
    X, _ = datasets.make_survey(2000, 6, n_levels=4, random_state=0)
    X = np.where(np.random.default_rng(0).random(X.shape) < share, np.nan, X)
    estimator = AdaptiveClusterPotts(penalty=penalty, refine=True, random_state=0)
    exact = estimator.fit(X).couplings_
    monkeypatch.setattr("sklearn_ace._utils.enumeration.MAX_VARIABLES", 8)
    assert estimator.fit(X).converged_
    assert 0 < (estimator.couplings_ - exact).std() < 0.04  # the sampling error is about 0.1


def test_with_blanks_the_fit_is_at_the_optimum_of_the_observed_likelihood(rows):
    holed = np.where(np.random.default_rng(0).random(rows.shape) < 0.3, np.nan, rows)
    fit = AdaptiveClusterPotts(1, 1e-9, refine=True).fit(holed)
    (states, chances), given = truth.enumerated(fit.model_), truth.completions(fit.model_, holed)
    given /= given.sum(axis=1, keepdims=True)
    completed = truth.pair_frequencies(states, given.sum(axis=0))
    assert_allclose(truth.pair_frequencies(states, chances), completed, atol=1e-5)
    assert_allclose(fit.impute(holed)[:, :3], given @ np.eye(3)[states[:, 0]], atol=1e-10)


def test_the_default_recovers_a_survey_on_any_number_of_threads():
    X, model = datasets.make_survey(random_state=0)
    one, two = (AdaptiveClusterPotts(n_jobs=n, random_state=0).fit(X) for n in (1, 2))
    assert one.converged_ and one.penalty_ == "adaptive"
    assert_array_equal(one.couplings_, two.couplings_)
    is_bond, strengths = model.interaction_strengths() > 0, one.interaction_strengths()
    assert strengths[is_bond].min() > 3 * strengths[~is_bond].max()
    plain = AdaptiveClusterPotts(refine=True, random_state=0).fit(X)
    misses = [(fit.couplings_ - model.couplings).std() for fit in (one, plain)]
    assert misses[0] < 0.5 * misses[1]


def test_the_default_finds_contacts_and_keeps_their_size():
    X, model = datasets.make_alignment(n_sites=16, random_state=0)
    fit = AdaptiveClusterPotts(categories=sequences.PROTEIN, random_state=0).fit(X)
    is_contact, strengths = model.interaction_strengths() > 0, fit.interaction_strengths()
    assert fit.converged_
    assert strengths[is_contact].min() > strengths[~is_contact].max()
    unseen = model.sample(3000, 1)
    independent = AdaptiveClusterPotts(1, categories=sequences.PROTEIN, reference="none").fit(X)
    best, worst = model.log_probability(unseen).mean(), independent.score(unseen)
    assert fit.score(unseen) > worst + 0.7 * (best - worst)


def test_a_family_of_clades_is_learned_from_any_start():
    """Descent couples every pair weakly, which the errors of so many levels hardly show."""
    rng = np.random.default_rng(0)
    ancestors = rng.integers(14, size=(12, 10))[rng.integers(12, size=4000)]
    train, test = np.split(
        np.where(rng.random((4000, 10)) < 0.4, ancestors, rng.integers(14, size=(4000, 10))), 2
    )
    fit = AdaptiveClusterPotts(random_state=0).fit(train)
    independent = AdaptiveClusterPotts(1, reference="none").fit(train)
    poorly_started, weights = copy.copy(fit), np.ones(len(train))
    poorly_started.model_ = independent.model_
    again, _ = poorly_started._refit(fit._read_bits(train)[0], weights, rng)
    assert fit.converged_ and fit.score(test) > independent.score(test) + 0.3
    assert again.score(test) == pytest.approx(fit.score(test), abs=0.05)


def test_rare_and_unseen_levels_keep_their_own_place(rows):
    table = rows.copy()
    table[:3, 0], table[3, 0] = 3, 4
    fit = AdaptiveClusterPotts(categories=range(6)).fit(table)
    assert_allclose(fit.couplings_[0, :, 3], fit.couplings_[0, :, 4], atol=1e-12)
    counts = fit.model_.moments().means[0] * len(table)
    assert_allclose(counts[3:5], [3, 1], rtol=0.01)
    assert 0.1 < counts[5] < 1


def test_a_frame_of_words_comes_back_as_one(rows):
    scale = pd.CategoricalDtype(["low", "mid", "high"], ordered=True)
    frame = pd.DataFrame({"size": pd.Categorical.from_codes(rows[:, 0], dtype=scale)})
    frame["pet"], frame["n"] = np.array(["dog", "cat"])[rows[:, 1]], 10 * rows[:, 2]
    fit = pickle.loads(pickle.dumps(AdaptiveClusterPotts().fit(frame)))
    levels = [["low", "mid", "high"], ["cat", "dog"], [0, 10, 20, 30]]
    assert [own.tolist() for own in fit.categories_] == levels
    assert [set(column) for _, column in fit.sample(500, 0).items()] == list(map(set, levels))
    assert fit.get_feature_names_out()[2:4].tolist() == ["size_high", "pet_cat"]
    with pytest.warns(UserWarning, match="'fish', in 1 cell of column 'pet'"):
        unknown = fit.score(frame[:1].assign(pet="fish"))
    assert unknown == fit.score(frame[:1].assign(pet=None))


def test_fit_moments_is_the_same_fit(rows):
    pooled = AdaptiveClusterPotts().fit_moments(PottsMoments.from_samples(rows))
    assert_array_equal(pooled.couplings_, AdaptiveClusterPotts().fit(rows).couplings_)


def test_an_infinite_weight_removes_a_pair(rows):
    weights = np.ones((4, 4))
    weights[0, 2] = weights[2, 0] = np.inf
    strengths = AdaptiveClusterPotts(penalty_weights=weights).fit(rows).interaction_strengths()
    assert_array_equal(strengths[0] > 0, [0, 1, 0, 1])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (pd.DataFrame({"id": range(300), "b": [0, 1] * 150}), {}, "300 different .* column 'id'"),
        (np.tile(np.arange(200)[:, None], 40), {}, "8,000 levels in all"),
        (np.c_[np.arange(400) % 150, np.zeros((400, 99))], {}, "150 levels in column 0.*GiB"),
        ([["a", "b"], ["b", "a"]], {"categories": ["A", "B"]}, "that is most of them"),
        ([[1, 2], [2, 1]], {"categories": [[1, 2]] * 3}, "3 lists of levels"),
        ([[1, np.nan], [2, np.nan]], {}, "Every cell is blank .* column 1"),
    ],
)
@pytest.mark.filterwarnings("ignore:Most rows have a level")
def test_tables_that_cannot_be_fitted_are_refused_with_the_cause(table, options, message):
    with pytest.raises(ValueError, match=message):
        AdaptiveClusterPotts(**options).fit(table)


def test_the_ising_estimator_points_here(rows):
    with pytest.warns(UserWarning, match="AdaptiveClusterPotts"):
        AdaptiveClusterIsing().fit(rows)
    with pytest.raises(ValueError, match="AdaptiveClusterPotts"):
        AdaptiveClusterIsing().fit(np.array(list("abcd"))[rows])


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=100)
@given(
    table=arrays(
        float,
        st.tuples(st.integers(2, 20), st.integers(1, 4)),
        elements=st.sampled_from([0, 1, 2, 3, np.nan]),
        fill=st.nothing(),
    ),
    copies=st.sampled_from([1, 3, 50]),
    options=st.sampled_from([{}, {"theta": 0.01}, {"penalty": "l2"}, {"refine": False}]),
)
def test_odd_tables_give_a_distribution(table, copies, options):
    table[0, 0] = 1
    fit = AdaptiveClusterPotts(categories=range(4), **options).fit(table.repeat(copies, axis=0))
    states, chances = truth.enumerated(fit.model_)
    assert_allclose(np.exp(fit.score_samples(states)), chances, atol=1e-10)
    assert_allclose(fit.impute(table).reshape(*table.shape, 4).sum(axis=2), 1)
