"""The same fit on threads, processes and a dask cluster."""

import logging
import threading

import joblib
import pytest
import threadpoolctl
from distributed import Client, LocalCluster, SchedulerPlugin, get_task_stream
from numpy.testing import assert_array_equal

from sklearn_ace import AdaptiveClusterIsing, _parallel
from sklearn_ace._expansion import increments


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
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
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
        shipped.append(_parallel.on_backend(tasks))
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
    with _parallel.workers(8):
        blas = [
            p["num_threads"] for p in threadpoolctl.threadpool_info() if p["user_api"] == "blas"
        ]
        return _parallel._active.get().n_threads, max(blas, default=1)


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_no_oversubscription_inside_other_parallel_work(backend):
    n_jobs = max(2, joblib.cpu_count())
    with joblib.parallel_config(backend):
        inner = joblib.Parallel(n_jobs)(joblib.delayed(threads_in_use)() for _ in range(2))
    assert [ours for ours, _ in inner] == [1, 1]
    if backend == "loky":  # among threads, threadpoolctl lets only one limit OpenBLAS
        assert [blas for _, blas in inner] == [1, 1]


def test_blas_is_held_only_during_a_fit():
    before = threadpoolctl.threadpool_info()
    assert threads_in_use() == (min(8, joblib.cpu_count()), 1)
    assert threadpoolctl.threadpool_info() == before


def test_an_error_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), _parallel.workers(2):
        _parallel.on_threads(lambda part: 1 / part.start, 2, _parallel.SECOND)


def test_a_task_may_share_work_itself():
    def outer(part):
        return sum(_parallel.on_threads(lambda _: part.start, 2, _parallel.SECOND))

    with _parallel.workers(2):
        assert _parallel.on_threads(outer, 4, _parallel.SECOND) == [0, 2, 4, 6]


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
