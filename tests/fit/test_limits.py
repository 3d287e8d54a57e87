"""Interruption and limits."""

import signal
import threading

import numpy as np
import pytest
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from sklearn_ace import AdaptiveClusterIsing
from sklearn_ace._expansion import increments


def test_ctrl_c_drops_the_queue_and_leaves_no_thread(digits, monkeypatch):
    solve, calls = increments._solve, []

    def interrupt_once(frequencies, *rest):
        if frequencies.shape[1] == 45:  # clusters of nine, which make many batches
            calls.append(len(frequencies))
            if len(calls) == 1:
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return solve(frequencies, *rest)

    monkeypatch.setattr(increments, "_solve", interrupt_once)
    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        AdaptiveClusterIsing(0, n_jobs=2).fit(digits[:, :18])
    assert threading.active_count() == before
    assert sum(calls) < 48_620  # 18 choose 9


@pytest.mark.parametrize("container", [np.zeros, sparse.csr_array])
@pytest.mark.parametrize("shape", [(30, 100_000), (30, 2000)])
def test_very_wide_tables_are_refused(container, shape):
    with pytest.raises(ValueError, match="transposed"):
        AdaptiveClusterIsing().fit(container(shape))


def test_a_table_that_may_be_transposed_gets_a_warning(X):
    with pytest.warns(UserWarning, match="6 rows and 200 columns.*transposed"):
        AdaptiveClusterIsing(1).fit(X[:200].T)


def test_huge_clusters_are_refused(X):
    with pytest.raises(ValueError, match=r"max_cluster_size.*\[1, 20\]"):
        AdaptiveClusterIsing(max_cluster_size=40).fit(X)


def test_theta_zero_on_many_variables_stops_at_the_budget():
    rows = np.random.default_rng(0).random((500, 100)) < 0.3
    with pytest.warns(ConvergenceWarning, match="max_clusters=500000"):
        fit = AdaptiveClusterIsing(0).fit(rows)
    assert fit.path_["max_size"][0] == 3


def test_a_fit_that_gets_no_nearer_ends_early_and_says_so(digits, monkeypatch, capsys):
    monkeypatch.setattr("sklearn_ace._refine.refinement._WORTH_GIVING_UP", 0)
    monkeypatch.setattr("sklearn_ace._refine.learner._RATE", 1e-6)
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        fit = AdaptiveClusterIsing(1, reference="none", refine=True, tol=0.3, verbose=1).fit(digits)
    assert not fit.converged_
    assert fit.epsilon_c_ == pytest.approx(fit.reconstruction_error(digits).epsilon_c, rel=0.1)
    assert capsys.readouterr().out.count("refining") < 6


def test_a_raster_in_trials_is_refused_with_the_cure(X):
    with pytest.raises(ValueError, match=r"shape \(40, 50, 6\).*reshape"):
        AdaptiveClusterIsing().fit(X.reshape(40, 50, 6))
