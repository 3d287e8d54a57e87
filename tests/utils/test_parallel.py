"""The same fit on threads, processes and a dask cluster."""

import contextvars
import logging
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import psutil
import pytest
import threadpoolctl
from distributed import Client, LocalCluster, SchedulerPlugin, get_task_stream
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV, Moments, baselines, network
from sklearn_ace._expansion import increments
from sklearn_ace._utils import parallel


def fit(digits, n_jobs):
    return AdaptiveClusterIsing(0, n_jobs=n_jobs).fit(digits[:, :14])


@pytest.fixture(scope="module")
def alone(digits):
    return fit(digits, 1)


def assert_same(one, other):
    assert one.clusters_ == other.clusters_
    for name in ("couplings_", "fields_", "cluster_entropies_"):
        assert_array_equal(getattr(one, name), getattr(other, name))


@pytest.fixture
def client():
    # With no dashboard address, the scheduler's status page would listen on every interface.
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": logging.CRITICAL,
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_threads(digits, alone):
    before = threading.active_count()
    assert_same(fit(digits, 2), alone)
    assert threading.active_count() == before


def test_loky(digits, alone, monkeypatch):
    shipped = []

    def spy(tasks):
        shipped.append(parallel.on_backend(tasks))
        return shipped[-1]

    monkeypatch.setattr(increments, "on_backend", spy)
    with joblib.parallel_config("loky"):
        assert_same(fit(digits, 2), alone)
    assert shipped


def test_dask(digits, alone, client):
    with joblib.parallel_config("dask"), get_task_stream(client) as stream:
        assert_same(fit(digits, None), alone)
    assert len({task["worker"] for task in stream.data}) == 2


class LoseAWorker(SchedulerPlugin):
    """Drops the worker that has just been given one of the first batches."""

    def __init__(self, at=3):
        self.at, self.n_batches, self.lost = at, 0, None

    def start(self, scheduler):
        self.scheduler = scheduler

    def transition(self, key, start, finish, *args, **kwargs):
        self.n_batches += finish == "processing"
        if self.n_batches == self.at and self.lost is None:
            self.lost = self.scheduler.tasks[key].processing_on.address
            self.scheduler.loop.add_callback(
                self.scheduler.remove_worker, self.lost, stimulus_id="lost in a test"
            )


def test_dask_survives_a_lost_worker(digits, alone, client):
    plugin = LoseAWorker()
    plugin.start(client.cluster.scheduler)
    client.cluster.scheduler.add_plugin(plugin)
    with joblib.parallel_config("dask"):
        assert_same(fit(digits, None), alone)
    assert plugin.lost is not None
    assert plugin.lost not in client.cluster.scheduler.workers


def threads_in_use():
    with parallel.workers(8):
        blas = [
            p["num_threads"] for p in threadpoolctl.threadpool_info() if p["user_api"] == "blas"
        ]
        return parallel._active.pool.n_threads, max(blas, default=1)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_no_oversubscription_inside_other_parallel_work(backend):
    n_jobs = max(2, joblib.cpu_count())
    with joblib.parallel_config(backend):
        inner = joblib.Parallel(n_jobs)(joblib.delayed(threads_in_use)() for _ in range(2))
    assert inner == [(1, 1), (1, 1)]


def test_a_grid_search_on_dask_loses_no_fit(digits, client):
    grid = {"theta": [2e-3, 1e-3, 5e-4], "gamma": [1e-4, 1e-3]}
    search = GridSearchCV(AdaptiveClusterIsing(n_jobs=2), grid, cv=3, error_score="raise")
    alone = search.fit(digits[:, :14]).cv_results_["mean_test_score"]
    with joblib.parallel_config("dask"):
        search.set_params(n_jobs=-1).fit(digits[:, :14])
    assert_array_equal(search.cv_results_["mean_test_score"], alone)


def test_a_fit_in_a_dask_task_takes_one_thread_and_sends_nothing_on(client):
    def share():
        with parallel.workers(8):
            return parallel._active.pool.n_threads, parallel.n_remote_workers()

    with joblib.parallel_config("dask"):
        assert joblib.Parallel()(joblib.delayed(share)() for _ in range(2)) == [(1, 0)] * 2


def test_a_copied_context_does_not_carry_a_pool_that_has_closed(digits, alone):
    with parallel.workers(2):
        context = contextvars.copy_context()
    assert_same(context.run(fit, digits, 2), alone)


def test_overlapping_fits_hold_blas_until_the_last_one_ends():
    before = threadpoolctl.threadpool_info()
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        early, late = parallel.workers(1), parallel.workers(1)
        first.submit(early.__enter__).result()
        second.submit(late.__enter__).result()
        first.submit(early.__exit__, None, None, None).result()
        assert second.submit(threads_in_use).result() == (1, 1)
        second.submit(late.__exit__, None, None, None).result()
    assert threadpoolctl.threadpool_info() == before


def test_blas_is_held_only_during_a_fit():
    before = threadpoolctl.threadpool_info()
    assert threads_in_use() == (min(8, joblib.cpu_count()), 1)
    assert threadpoolctl.threadpool_info() == before


def test_an_error_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), parallel.workers(2):
        parallel.on_threads(lambda part: 1 / part.start, 2, parallel.SECOND)


def test_a_task_may_share_work_itself():
    def outer(part):
        return sum(parallel.on_threads(lambda _: part.start, 2, parallel.SECOND))

    with parallel.workers(2):
        assert parallel.on_threads(outer, 4, parallel.SECOND) == [0, 2, 4, 6]


def test_the_sequential_backend_starts_no_thread():
    with joblib.parallel_config("sequential"):
        assert threads_in_use() == (1, 1)


def test_a_backend_of_the_users_own_gets_the_batches(digits, alone):
    class Counting(joblib.parallel.ThreadingBackend):
        n_batches = 0

        def submit(self, *args, **kwargs):
            Counting.n_batches += 1
            return super().submit(*args, **kwargs)

    with joblib.parallel_config(Counting(nesting_level=0)):
        assert_same(fit(digits, 2), alone)
    assert Counting.n_batches


def test_an_error_stops_a_long_task_in_another_thread():
    has_begun, n_steps = threading.Event(), []

    def task(part):
        if part.start:
            assert has_begun.wait(30)
            raise KeyboardInterrupt
        has_begun.set()
        while len(n_steps) < 30_000:
            n_steps.extend(parallel.on_threads(lambda _: time.sleep(0.001), 1, 0))

    with pytest.raises(KeyboardInterrupt), parallel.workers(2):
        parallel.on_threads(task, 2, parallel.SECOND)
    assert len(n_steps) < 30_000


COARSE = {
    "folds": lambda: AdaptiveClusterIsingCV(2, 2, cv=2, random_state=0),
    "baseline": lambda: baselines.MeanFieldIsing(cv=2),
    "populations": lambda: AdaptiveClusterIsing(random_state=0),
}


@pytest.mark.parametrize("kind", COARSE)
def test_coarse_work_is_sent_out_and_survives_a_lost_worker(digits, client, kind, monkeypatch):
    alone, plugin = COARSE[kind]().fit(digits), LoseAWorker(at=2)
    monkeypatch.setattr(parallel, "_WORTH_A_TRIP", 0)
    monkeypatch.setattr(increments, "n_remote_workers", lambda: 0)
    plugin.start(client.cluster.scheduler)
    client.cluster.scheduler.add_plugin(plugin)
    with joblib.parallel_config("dask"):
        sent = COARSE[kind]().fit(digits)
        assert sent.score(digits) == alone.score(digits)
    assert plugin.lost is not None
    assert_array_equal(sent.couplings_, alone.couplings_)


@pytest.mark.parametrize("kind", ["folds", "baseline"])
def test_folds_on_threads_give_the_same_fit(digits, kind):
    one, two = (COARSE[kind]().set_params(cv=4, n_jobs=n).fit(digits[:, :22]) for n in (1, 2))
    assert_array_equal(one.couplings_, two.couplings_)


def test_a_seed_fixes_resamples_on_any_backend(digits, client):
    def resampled(n_jobs):
        options = {"n_resamples": 4, "fdr": None, "n_jobs": n_jobs, "random_state": 0}
        return network.bootstrap(AdaptiveClusterIsing(), digits[:400, :22], **options).couplings

    alone = resampled(1)
    for backend in ("threading", "loky", "dask"):
        with joblib.parallel_config(backend), get_task_stream(client) as stream:
            assert_array_equal(resampled(2), alone)
        assert bool(stream.data) == (backend == "dask")


def test_moments_are_summed_where_a_dask_tables_chunks_are(X, monkeypatch):
    frame, weights = pd.DataFrame(X, columns=list("abcdef")), np.arange(2000) // 700
    lazy = dd.from_pandas(frame.assign(w=weights), npartitions=7)
    cases = [
        (da.from_array(X, (300, 4)), None, X, None),
        (da.from_array(X, ((0, 1500, 500), 6)), weights, X, weights),
        (lazy[list("abcdef")], lazy["w"], frame, weights),
    ]
    expected = [Moments.from_samples(*case[2:]) for case in cases]
    monkeypatch.setattr(da.Array, "__array__", None)  # which would gather the rows
    for case, whole in zip(cases, expected, strict=True):
        found = Moments.from_samples(*case[:2])
        assert (found.n_samples, found.feature_names) == (whole.n_samples, whole.feature_names)
        assert_array_equal(found.second_moments, whole.second_moments)
    with pytest.raises(ValueError, match="same chunks"):
        Moments.from_samples(lazy[list("abcdef")], weights)


def test_the_test_cluster_listens_on_loopback_only(client):
    processes = map(psutil.Process, [os.getpid(), *client.run(os.getpid).values()])
    sockets = [each for process in processes for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
