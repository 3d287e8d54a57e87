"""All parallelism, through joblib.

Work is cut so that no result depends on how many workers share it.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from multiprocessing.pool import ThreadPool
from typing import Any, NamedTuple, TypeVar

import joblib
from joblib.parallel import ThreadingBackend, get_active_backend
from threadpoolctl import ThreadpoolController

_Result = TypeVar("_Result")

# Work is counted, never timed, in units of about a nanosecond of one core.
SECOND = 1e9
_WORTH_A_THREAD, _WORTH_BALANCING = 6e-4 * SECOND, 1e-2 * SECOND
# Python sees Ctrl-C only between kernel calls, so none should be longer than this.
LONGEST_CALL = 0.1 * SECOND


class _PromptThreads(ThreadingBackend):
    """Threads whose results are awaited: joblib otherwise polls every 10 ms."""

    supports_retrieve_callback = False

    _pool: ThreadPool | None

    def _get_pool(self) -> ThreadPool:
        if self._pool is None:  # some builds of BLAS keep a limit for each thread
            self._pool = ThreadPool(self._n_jobs, initializer=_serial_blas)
        return self._pool

    def retrieve_result(self, out: Any, timeout: float | None = None) -> Any:
        return self.retrieve_result_callback(out.get(timeout))  # raises what the task raised

    def terminate(self) -> None:
        pool = self._pool
        super().terminate()
        if pool is not None:
            pool.join()


class _Workers(NamedTuple):
    threads: joblib.Parallel
    n_threads: int
    remote: joblib.Parallel | None  # a backend of processes or machines, if asked for


_active: ContextVar[_Workers | None] = ContextVar("workers", default=None)


_n_cores = cache(joblib.cpu_count)
_thread_pools = cache(ThreadpoolController)


def _serial_blas() -> Any:
    """BLAS threads would compete with ours, and its rounding depends on their number."""
    return _thread_pools().limit(limits=1, user_api="blas")


def _parallel(**options: Any) -> joblib.Parallel:
    # Our batches are already the right size.
    return joblib.Parallel(batch_size=1, **options)


@contextmanager
def workers(n_jobs: int | None = None) -> Iterator[None]:
    """Serve the enclosed code with `n_jobs` workers, unless it is served already."""
    if _active.get() is not None:
        yield
        return
    backend, _ = get_active_backend(prefer="threads")
    if n_jobs is None:
        n_jobs = get_active_backend()[1] or backend.default_n_jobs
    n_threads = 1 if n_jobs == 1 else min(ThreadingBackend().effective_n_jobs(n_jobs), _n_cores())
    if backend.nesting_level:
        # In a worker of, say, GridSearchCV. joblib tells processes their share of
        # the cores in this variable; threads get one core each.
        n_threads = min(n_threads, int(os.environ.get("NUMBA_NUM_THREADS", 1)))
    is_remote = not getattr(backend, "supports_sharedmem", False)
    with ExitStack() as stack:
        stack.enter_context(_serial_blas())
        threads = stack.enter_context(
            _parallel(n_jobs=n_threads, backend=_PromptThreads(), pre_dispatch="all")
        )
        remote = None
        if is_remote and not backend.nesting_level:
            remote = stack.enter_context(_parallel(n_jobs=n_jobs, max_nbytes=None))
        stack.callback(_active.reset, _active.set(_Workers(threads, n_threads, remote)))
        yield


def on_threads(task: Callable[[slice], _Result], n: int, work: float) -> list[_Result]:
    """Call `task` on consecutive slices of range(n), on this machine's threads.

    `work` is the counted work of the whole range: small jobs run in one piece.
    """
    pool = _active.get()
    n_threads = pool.n_threads if pool and work > _WORTH_A_THREAD else 1
    # Long jobs get spare pieces, which even out uneven work.
    rounds = 1 + int(max(work / LONGEST_CALL, min(7, work / _WORTH_BALANCING)) / n_threads)
    pieces = slices(n, n_threads * rounds)
    if pool is None or n_threads == 1 or len(pieces) == 1:
        return [task(piece) for piece in pieces]
    return pool.threads(joblib.delayed(task)(piece) for piece in pieces)


def n_remote_workers() -> int:
    """How many workers outside this process the user's joblib backend offers."""
    pool = _active.get()
    return 0 if pool is None or pool.remote is None else joblib.effective_n_jobs(pool.remote.n_jobs)


def on_backend(tasks: Iterable[Callable[[], _Result]]) -> list[_Result]:
    """Run self-contained, picklable tasks on the joblib backend that the user chose."""
    pool = _active.get()
    assert pool is not None and pool.remote is not None
    return pool.remote(joblib.delayed(task)() for task in tasks)


def slices(n: int, count: int) -> list[slice]:
    """Cut range(n) into at most `count` slices of near-equal length."""
    count = max(1, min(n, count))
    edges = [n * k // count for k in range(count + 1)]
    return [slice(start, stop) for start, stop in pairwise(edges)]
