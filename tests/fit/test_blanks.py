"""Fits of tables with blanks, against the likelihood of the observed cells."""

import numpy as np
import pytest
import truth
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV, datasets, metrics, plot

WEIGHTS = np.random.default_rng(0).uniform(0.2, 2, 2000)


@pytest.fixture(scope="module")
def holed(X):
    return truth.with_blanks(X, 0.3)


@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["plain", "weighted"])
@pytest.mark.parametrize("options", [{"theta": 0}, {"refine": True}, {}])
@pytest.mark.parametrize("penalty", ["l2", "l1"])
def test_the_fit_is_at_the_optimum_of_the_observed_likelihood(holed, penalty, options, weights):
    fit = AdaptiveClusterIsing(gamma=0.003, penalty=penalty, **options)
    J = fit.fit(holed, sample_weight=weights).couplings_
    completed = truth.completed_pairs(fit.model_, holed, weights)
    pulls, p = completed - truth.enumerated(fit.model_)[1], completed.diagonal()
    forces = 0.003 * np.sqrt(np.outer(p * (1 - p), p * (1 - p))) * (1 - np.eye(6))
    expected = 2 * forces**2 / 0.003 * J
    if penalty == "l1":
        expected = np.where(J == 0, pulls.clip(-forces, forces), forces * np.sign(J))
    assert_allclose(pulls, expected, atol=2e-6)


@pytest.mark.parametrize(
    "weights", [None, WEIGHTS, np.arange(2000) % 3], ids=["plain", "weighted", "counts"]
)
@pytest.mark.parametrize("penalty", ["adaptive", "l2", "l1"])
def test_monte_carlo_finds_the_exact_fit(penalty, weights, monkeypatch):
    X, _ = datasets.make_random_graph(2000, 12, degree=3, max_coupling=2, random_state=0)
    estimator = AdaptiveClusterIsing(penalty=penalty, refine=True, random_state=0)
    exact = estimator.fit(holed := truth.with_blanks(X, 0.3), sample_weight=weights).couplings_
    monkeypatch.setattr("sklearn_ace._utils.enumeration.MAX_VARIABLES", 0)
    assert estimator.fit(holed, sample_weight=weights).converged_
    assert 0 < metrics.coupling_error(exact, estimator) < 0.05  # the sampling error is 0.16


@pytest.mark.parametrize(
    ("n_rows", "options"), [(4500, {}), (12_000, {}), (4500, {"penalty": "l2"})]
)
def test_bonds_keep_their_size_with_no_complete_row(n_rows, options):
    X, model = datasets.make_grid(n_rows, 6, random_state=0)
    one, two = (
        AdaptiveClusterIsing(n_jobs=n, random_state=0, **options).fit(truth.with_blanks(X, 0.35))
        for n in (1, 2)
    )
    assert one.converged_
    assert one.couplings_[model.couplings != 0].mean() == pytest.approx(1.778, rel=0.06)
    assert_array_equal(one.couplings_, two.couplings_)


def test_two_variables_get_the_error_bar_of_the_rows_that_show_both():
    counts = np.array([400, 70, 120, 30])
    rows = np.r_[truth.all_states(2), [[0, np.nan], [1, np.nan]]]
    fit = AdaptiveClusterIsing(0, 0).fit(rows, sample_weight=[*counts, 940, 300])
    assert fit.couplings_[0, 1] == pytest.approx(np.log(400 * 30 / (70 * 120)), abs=1e-4)
    assert fit.standard_errors().couplings[0, 1] == pytest.approx((1 / counts).sum() ** 0.5, 1e-3)


@pytest.mark.parametrize("options", [{}, {"theta": 1, "refine": True}], ids=["default", "l2"])
def test_intervals_cover_and_false_edges_stay_few(options):
    covered, shares = [], []
    for seed in range(80):
        X, model = datasets.make_random_graph(2000, 9, degree=2, max_coupling=2, random_state=seed)
        fit = AdaptiveClusterIsing(**options).fit(truth.with_blanks(X, 0.35, 999 + seed))
        misses = abs(fit.couplings_ - model.couplings) < 1.96 * fit.standard_errors().couplings
        covered.extend(misses[model.couplings != 0])
        chosen = fit.reliable_couplings(fdr=0.2)
        shares.append((chosen & (fit.couplings_ * model.couplings <= 0)).sum() / chosen.sum())
    assert np.mean(covered) > 0.88
    assert 0.03 < np.mean(shares) < 0.2


@pytest.mark.parametrize("side", [3, 5])
@pytest.mark.parametrize("penalty", ["adaptive", "l2", "l1"])
def test_columns_never_seen_together_get_no_edge(side, penalty):
    X = datasets.make_grid(2000, side, random_state=0, dtype=float)[0]
    X[::2, 0] = X[1::2, 1] = np.nan
    fit = AdaptiveClusterIsing(penalty=penalty, random_state=0).fit(X)
    assert fit.converged_
    assert (fit.couplings_[0, 1], fit.standard_errors(X).couplings[0, 1]) == (0, np.inf)
    assert_array_equal(fit.reliable_couplings(fdr=0.05)[[0, 0, 1], [1, side, 2]], [0, 1, 1])


def test_errors_count_only_the_rows_that_were_seen(X):
    fit, rows = AdaptiveClusterIsing(1, reference="none").fit(X[:1000, :2]), X[1000:, :2] * 1.0
    diluted = np.r_[rows, rows * [1, np.nan], rows * [np.nan, 1]]
    alone, among_blanks = fit.reconstruction_error(rows), fit.reconstruction_error(diluted)
    assert among_blanks.epsilon_p == pytest.approx(alone.epsilon_p * 2**0.5, rel=0.02)
    assert among_blanks.epsilon_c == pytest.approx(alone.epsilon_c, rel=0.1)


def test_without_a_penalty_an_empty_cell_is_still_refused():
    rows = [[0, 0], [0, 1], [1, 0], [1, np.nan], [np.nan, 1]]
    with pytest.raises(ValueError, match="would be infinite"):
        AdaptiveClusterIsing(0, 0).fit(rows, sample_weight=[40, 30, 20, 5, 5])


@pytest.mark.parametrize(
    "scoring", [None, metrics.pseudo_likelihood_scorer, metrics.reconstruction_scorer]
)
def test_cross_validation_agrees_with_a_grid_search(holed, scoring):
    grid, shared = {"theta": [0.1, 1e-4], "gamma": [0.1, 0.001]}, {"cv": 3, "scoring": scoring}
    ours = AdaptiveClusterIsingCV(*grid.values(), **shared).fit(holed)
    theirs = GridSearchCV(AdaptiveClusterIsing(), grid, **shared).fit(holed)
    assert_allclose(*(each.cv_results_["mean_test_score"] for each in (ours, theirs)))
    assert_array_equal(ours.couplings_, theirs.best_estimator_.couplings_)


@pytest.mark.parametrize("display", [plot.MomentsDisplay, plot.PredictionsDisplay])
def test_pictures_own_up_to_blanks(holed, display):
    from matplotlib.figure import Figure

    axes = Figure().subplots(1, 2)
    display.from_estimator(AdaptiveClusterIsing().fit(holed), holed, sample_weight=WEIGHTS, ax=axes)
    assert all("blanks drawn" in ax.get_xlabel() for ax in axes)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=100)
@given(
    table=arrays(
        float,
        st.tuples(st.integers(2, 25), st.integers(1, 5)),
        elements=st.sampled_from([0, 1, np.nan]),
        fill=st.nothing(),
    ),
    options=st.sampled_from([{}, {"theta": 0.01}, {"penalty": "l1"}, {"refine": False}]),
)
def test_odd_tables_give_a_finite_model(table, options):
    table[0, 0] = 1
    fit = AdaptiveClusterIsing(**options).fit(table)
    assert np.isfinite([*fit.couplings_.ravel(), *fit.fields_, fit.score(1 - table)]).all()
    assert (np.isnan(table) | (fit.impute(table) == table)).all()
    assert not fit.reliable_couplings(fdr=0.05).diagonal().any()
