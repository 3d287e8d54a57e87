"""theta="auto", refinement, and what a fit says of itself."""

import numpy as np
import pytest
import truth
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning

from sklearn_ace import AdaptiveClusterIsing, IsingModel
from sklearn_ace._expansion.pair_survey import PairSurvey
from sklearn_ace._montecarlo import measurement
from sklearn_ace._montecarlo.chains import Chains
from sklearn_ace._refine import refinement


def epsilons(fit):
    return np.array([fit.epsilon_p_, fit.epsilon_c_, fit.epsilon_max_])


def true_errors(fit, data, n_samples):
    pairs = truth.enumerated(fit.model_)[1]
    return truth.errors(pairs, data, n_samples, fit.couplings_, fit.gamma_)


def sampled_errors(fit, X):
    """The errors of a plain, long Gibbs run that starts from the data's rows."""
    rng, rows = np.random.default_rng(0), np.resize(X, (2000, X.shape[1])).astype(float)
    pairs = np.zeros((X.shape[1],) * 2)
    for sweep in range(300):
        for i in range(X.shape[1]):
            rows[:, i] = fit.fields_[i] + rows @ fit.couplings_[i] > rng.logistic(size=2000)
        pairs += truth.pair_frequencies(rows) * (sweep >= 100) / 200
    gamma = fit.gamma_ * (fit.penalty_ == "l2")
    return truth.errors(pairs, truth.pair_frequencies(X), len(X), fit.couplings_, gamma)


@pytest.mark.parametrize("tol", [1.0, 0.1])
def test_search_stops_where_the_true_errors_meet_tol(X, tol):
    fit = AdaptiveClusterIsing(tol=tol, refine=False).fit(X)
    assert fit.converged_
    assert_allclose(epsilons(fit), true_errors(fit, truth.pair_frequencies(X), len(X)), atol=1e-8)
    assert (epsilons(fit) <= [tol, tol, 2 * tol]).all()


def test_path_agrees_with_fits_at_each_threshold(X):
    fit = AdaptiveClusterIsing(refine=False, tol=0.3).fit(X)
    path = fit.path_
    assert path["theta"][0] == 1
    assert fit.theta_ in path["theta"]
    assert (np.diff(path["theta"]) < 0).all()
    assert (path["n_computed"] >= path["n_clusters"]).all()
    for k, theta in enumerate(path["theta"]):
        alone = AdaptiveClusterIsing(theta, reference=fit.reference_).fit(X)
        assert path["entropy"][k] == pytest.approx(alone.entropy_)
        assert path["n_clusters"][k] == len(alone.clusters_)
        assert path["max_size"][k] == len(alone.clusters_[-1])
        expected = true_errors(alone, truth.pair_frequencies(X), len(X))
        assert path["epsilon_c"][k] == pytest.approx(expected[1], abs=1e-6)


def test_a_fixed_threshold_runs_no_monte_carlo(digits, monkeypatch):
    monkeypatch.delattr(Chains, "_sweep")
    fit = AdaptiveClusterIsing(0.01).fit(digits)
    assert np.isnan(epsilons(fit)).all()
    assert not fit.converged_
    assert not fit.refined_


@pytest.mark.parametrize("budget", [{"max_cluster_size": 2}, {"max_clusters": 15}])
def test_a_spent_budget_returns_the_best_model_with_a_warning(X, budget):
    with pytest.warns(ConvergenceWarning, match=f"epsilon_c=.*{next(iter(budget))}=.*refine"):
        fit = AdaptiveClusterIsing(tol=0.01, refine=False, **budget).fit(X)
    assert not fit.converged_
    worst = np.max(
        [fit.path_["epsilon_p"], fit.path_["epsilon_c"], fit.path_["epsilon_max"] / 2], 0
    )
    assert fit.theta_ == fit.path_["theta"][worst.argmin()]
    assert_allclose(epsilons(fit), true_errors(fit, truth.pair_frequencies(X), len(X)), atol=1e-8)


def test_duplicates_that_would_exhaust_the_budget_at_once(X):
    estimator = AdaptiveClusterIsing(reference="mean_field", max_clusters=20)
    assert estimator.fit(np.tile(X[:, :2], 6)).converged_


def test_the_other_reference_is_tried_when_the_first_stalls(monkeypatch):
    monkeypatch.setattr(PairSurvey, "favours_mean_field", lambda *_: False)
    moments = truth.moments_of(truth.enumerated(truth.random_model(8, 0, scale=0.3))[1], 1e5)
    assert AdaptiveClusterIsing(0.1).fit_moments(moments).reference_ == "none"
    fit = AdaptiveClusterIsing(max_cluster_size=2, refine=False).fit_moments(moments)
    assert fit.converged_
    assert fit.reference_ == "mean_field"


def test_rare_strongly_coupled_events_need_no_reference():
    _, _, pairs = truth.chain(np.full(30, -5.0), np.full(29, 4.0))
    assert AdaptiveClusterIsing(0.1).fit_moments(truth.moments_of(pairs, 1e5)).reference_ == "none"


def test_a_few_strong_pairs_are_not_lost_in_the_average():
    couplings = np.zeros((150, 150))
    couplings[[0, 7], [7, 0]] = couplings[[20, 90], [90, 20]] = -2.5
    rows = IsingModel(np.zeros(150), couplings).sample(8000, random_state=0)
    fit = AdaptiveClusterIsing(random_state=0).fit(rows)
    assert fit.converged_
    assert_allclose(fit.couplings_, couplings, atol=0.25)


@pytest.mark.parametrize("options", [{"theta": 0.05, "refine": True}, {"max_cluster_size": 1}])
def test_small_systems_are_refined_to_the_exact_fit(X, options):
    fit = AdaptiveClusterIsing(penalty="l2", tol=0.01, **options).fit(X)
    entropy, exact = truth.exact_fit(truth.pair_frequencies(X), fit.gamma_)
    assert fit.refined_
    assert fit.converged_
    assert_allclose(fit.couplings_, exact.couplings, atol=1e-7)
    assert fit.entropy_ == pytest.approx(entropy)
    assert len(fit.clusters_) < 2**6 - 1


def test_monte_carlo_learning_finds_a_known_model():
    model, log_z, pairs = truth.chain(np.tile([-3.0, -1.5], 14), np.tile([3, -1, 2], 9))
    fit = AdaptiveClusterIsing(10, 0, reference="none", refine=True, random_state=0)
    fit.fit_moments(truth.moments_of(pairs, 200_000))
    assert fit.converged_
    assert fit.clusters_ == [(i,) for i in range(28)]
    assert np.sqrt(np.mean((fit.couplings_ - model.couplings) ** 2)) < 0.03
    energy = model.fields @ np.diag(pairs) + (model.couplings * pairs).sum() / 2
    assert fit.entropy_ == pytest.approx(log_z - energy, abs=0.02)


@pytest.mark.parametrize(
    "options", [{}, {"penalty": "l2"}, {"penalty": "l2", "max_cluster_size": 1}]
)
def test_real_data_converge_by_an_independent_sampler(digits, options):
    fit = AdaptiveClusterIsing(random_state=0, **options).fit(digits)
    assert fit.converged_
    assert fit.refined_ == (options != {"penalty": "l2"})
    assert (sampled_errors(fit, digits) < [1.2, 1.2, 2.4]).all()


def test_refinement_that_runs_out_of_work_says_so(digits, monkeypatch):
    monkeypatch.setattr(refinement, "_MOST_WORK", 0)
    estimator = AdaptiveClusterIsing(1, refine=True, tol=0.02, random_state=0)
    with pytest.warns(ConvergenceWarning, match="did not converge.*Refinement"):
        assert not estimator.fit(digits).converged_


def test_precision_beyond_monte_carlo_is_not_claimed(monkeypatch):
    monkeypatch.setattr(measurement, "MOST_WORK", 1e8)
    _, _, pairs = truth.chain(np.full(25, -1.0), np.full(24, 1.0))
    estimator = AdaptiveClusterIsing(reference="none", refine=False, random_state=0)
    with pytest.warns(ConvergenceWarning, match="could not be validated"):
        assert not estimator.fit_moments(truth.moments_of(pairs, 1e12)).converged_


@pytest.mark.parametrize(
    "options", [{}, {"penalty": "l2"}, {"theta": 1e-3}, {"theta": 0.1, "refine": True}]
)
def test_a_seed_fixes_the_result_for_any_n_jobs(digits, options):
    one, two = (
        AdaptiveClusterIsing(n_jobs=n, random_state=3, **options).fit(digits) for n in (1, 2)
    )
    assert_array_equal(one.couplings_, two.couplings_)
    assert_array_equal(one.fields_, two.fields_)
    assert_array_equal(epsilons(one), epsilons(two))
    assert one.score(digits) == two.score(digits)
    assert_array_equal(one.sample(10, 0), two.sample(10, 0))


def test_verbose_shows_each_threshold(X, capsys):
    fit = AdaptiveClusterIsing(penalty="l2", verbose=1, reference="mean_field").fit(X)
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == len(fit.path_["theta"])
    assert f"{len(fit.clusters_)} clusters" in lines[-1]
    assert f"{fit.epsilon_c_:.2f}" in lines[-1]


@pytest.fixture(scope="module")
def weakly_coupled():
    """Correlations far above the noise, yet within the paper's loose error bars."""
    couplings = truth.random_model(40, seed=0, scale=0.17).couplings
    return IsingModel(-couplings.sum(axis=1) / 2, couplings).sample(2000, random_state=0)


@pytest.mark.parametrize("penalty", ["l2", "l1"])
def test_a_fit_that_meets_tol_and_explains_little_says_so(weakly_coupled, penalty):
    estimator = AdaptiveClusterIsing(penalty=penalty, reference="none", random_state=0)
    with pytest.warns(UserWarning, match="meets tol, yet leaves.*penalty='adaptive'"):
        assert estimator.fit(weakly_coupled).converged_
    better = estimator.set_params(penalty="adaptive").fit(weakly_coupled)  # with no warning
    assert np.count_nonzero(better.couplings_) > 1000


@pytest.mark.filterwarnings("ignore:The model meets tol")
@pytest.mark.parametrize("penalty", ["adaptive", "l2"])
@pytest.mark.parametrize("seed", range(3))
def test_reported_errors_are_near_the_true_ones(penalty, seed, monkeypatch):
    # All of a star's correlations fluctuate together, which no average over pairs removes.
    couplings = np.zeros((16, 16))
    couplings[0, 1:] = couplings[1:, 0] = 3
    X = truth.draw_exactly(IsingModel(-couplings.sum(axis=1) / 2 - 0.1, couplings), 5000, seed)
    monkeypatch.setattr("sklearn_ace._utils.enumeration.MAX_VARIABLES", 0)
    fit = AdaptiveClusterIsing(penalty=penalty, random_state=seed).fit(X)
    pairs, gamma = truth.enumerated(fit.model_)[1], fit.gamma_ * (penalty == "l2")
    expected = truth.errors(pairs, truth.pair_frequencies(X), len(X), fit.couplings_, gamma)
    assert_allclose(epsilons(fit)[:2], expected[:2], atol=0.3)
