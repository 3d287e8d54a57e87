"""The same fit on threads, processes and a dask cluster."""

import contextvars
import logging
import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
import threadpoolctl
from distributed import Client, LocalCluster, SchedulerPlugin, get_task_stream
from numpy.testing import assert_array_equal
from sklearn.model_selection import GridSearchCV

from sklearn_ace import AdaptiveClusterIsing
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
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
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
    """Drops the worker that has just been given the third batch."""

    def __init__(self):
        self.n_batches, self.lost = 0, None

    def start(self, scheduler):
        self.scheduler = scheduler

    def transition(self, key, start, finish, *args, **kwargs):
        self.n_batches += finish == "processing"
        if self.n_batches == 3 and self.lost is None:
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
