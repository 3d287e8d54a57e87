"""All parallelism, through joblib.

Work is cut so that no result depends on how many workers share it.
"""

import math
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import joblib
from joblib.parallel import (
    ParallelBackendBase,
    SequentialBackend,
    ThreadingBackend,
    get_active_backend,
)

from .blas import limit_blas, serial_blas

_Result = TypeVar("_Result")

# Work is counted, never timed, in units of about a nanosecond of one core.
SECOND = 1e9
_WORTH_A_THREAD, _WORTH_BALANCING = 2e-3 * SECOND, 1e-2 * SECOND
_WORTH_A_TRIP = 0.2 * SECOND
# Python sees Ctrl-C only between kernel calls, so none should be longer than this.
LONGEST_CALL = 0.1 * SECOND


class _PromptThreads(ParallelBackendBase):
    """Threads whose results are awaited: joblib's own backend polls every 10 ms."""

    uses_threads = supports_sharedmem = supports_return_generator = True

    def __init__(self, pool: ThreadPoolExecutor) -> None:
        super().__init__()
        self._pool = pool

    def effective_n_jobs(self, n_jobs: int) -> int:
        return n_jobs

    def submit(self, func: Callable[[], Any], callback: Callable[[], None]) -> Future:
        def run() -> Any:
            try:
                return func()
            finally:  # before the result shows, or joblib would poll for the callback
                callback()

        return self._pool.submit(run)

    def retrieve_result(self, out: Future, timeout: float | None = None) -> Any:
        return out.result(timeout)


class _Workers(NamedTuple):
    threads: joblib.Parallel
    n_threads: int
    remote: joblib.Parallel | None  # a backend of processes or machines, if asked for
    is_abandoned: Callable[[], bool] = lambda: False  # by the caller of a task that is served


class _Abandoned(BaseException):
    pass


class _Active(threading.local):
    """Not a context variable: dask copies those from one task into others."""

    pool: _Workers | None = None


_active = _Active()
_n_cores = cache(joblib.cpu_count)


@contextmanager
def _served_by(pool: _Workers) -> Iterator[None]:
    outer, _active.pool = _active.pool, pool
    try:
        yield
    finally:
        _active.pool = outer


def _is_in_dask_task() -> bool:
    """joblib's dask backend, unlike its others, does not count how deeply it is nested."""
    try:
        sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return False
    return True


def _parallel(**options: Any) -> joblib.Parallel:
    # Our batches are already the right size.
    return joblib.Parallel(batch_size=1, **options)


@contextmanager
def workers(n_jobs: int | None = None) -> Iterator[None]:
    """Serve the enclosed code with `n_jobs` workers, unless it is served already."""
    if _active.pool is not None:
        yield
        return
    backend, _ = get_active_backend(prefer="threads")
    if n_jobs is None:
        n_jobs = get_active_backend()[1] or backend.default_n_jobs
    n_threads = 1 if n_jobs == 1 else min(ThreadingBackend().effective_n_jobs(n_jobs), _n_cores())
    is_nested = bool(backend.nesting_level) or _is_in_dask_task()
    if isinstance(backend, SequentialBackend):
        n_threads = 1
    elif is_nested:
        # In a worker of, say, GridSearchCV. joblib tells processes their share of
        # the cores in this variable; threads get one core each.
        n_threads = min(n_threads, int(os.environ.get("NUMBA_NUM_THREADS", 1)))
    is_remote = type(backend) not in (SequentialBackend, ThreadingBackend)
    with ExitStack() as stack:
        stack.enter_context(serial_blas())
        # Some builds of BLAS keep a limit for each thread.
        helpers = ThreadPoolExecutor(max(1, n_threads - 1), initializer=limit_blas)
        prompt = _PromptThreads(stack.enter_context(helpers))
        threads = _parallel(
            n_jobs=n_threads, backend=prompt, pre_dispatch="all", return_as="generator"
        )
        stack.enter_context(threads)
        remote = None
        if is_remote and not is_nested:
            remote = stack.enter_context(_parallel(n_jobs=n_jobs, max_nbytes=None))
        stack.enter_context(_served_by(_Workers(threads, n_threads, remote)))
        yield


def on_threads(task: Callable[[slice], _Result], n: int, work: float) -> list[_Result]:
    """Call `task` on consecutive slices of range(n), on this machine's threads.

    `work` is the counted work of the whole range: small jobs run in one piece.
    """
    pool = _active.pool
    n_threads = pool.n_threads if pool and work > _WORTH_A_THREAD else 1
    # Long jobs get spare pieces, which even out uneven work. A power of two divides chains evenly.
    rounds = max(work / LONGEST_CALL, min(8, work / _WORTH_BALANCING)) / n_threads
    pieces = slices(n, n_threads << math.ceil(math.log2(max(rounds, 1))))
    if pool is None or n_threads == 1 or len(pieces) == 1:
        return [_unless_abandoned(task, piece) for piece in pieces]
    queue, results, failure = deque(enumerate(pieces)), {}, threading.Event()

    def drain() -> None:
        try:
            with _served_by(_Workers(pool.threads, 1, None, failure.is_set)), suppress(_Abandoned):
                for k, piece in _taken_from(queue):
                    results[k] = _unless_abandoned(task, piece)
        except BaseException:
            failure.set()  # after an error or Ctrl-C the others stop too, even within a long task
            raise

    # The caller works as well, since waking a thread takes as long as many a piece.
    helpers = pool.threads(joblib.delayed(drain)() for _ in range(n_threads - 1))
    try:
        drain()
    finally:
        try:
            list(helpers)
        finally:
            failure.set()
    return [results[k] for k in range(len(pieces))]


def _unless_abandoned(task: Callable[[slice], _Result], piece: slice) -> _Result:
    if _active.pool is not None and _active.pool.is_abandoned():
        raise _Abandoned
    return task(piece)


def map_on_threads(
    function: Callable[[Any], _Result], items: Sequence[Any], work: float
) -> list[_Result]:
    """The result for each item, in order, however the threads share them."""
    results = on_threads(lambda some: [function(item) for item in items[some]], len(items), work)
    return [result for some in results for result in some]


def _taken_from(queue: deque[_Result]) -> Iterator[_Result]:
    with suppress(IndexError):
        while True:
            yield queue.popleft()


def n_remote_workers() -> int:
    """How many workers outside this process the user's joblib backend offers."""
    pool = _active.pool
    return 0 if pool is None or pool.remote is None else joblib.effective_n_jobs(pool.remote.n_jobs)


def on_backend(tasks: Iterable[Callable[[], _Result]]) -> list[_Result]:
    """Run self-contained, picklable tasks on the joblib backend that the user chose."""
    pool = _active.pool
    assert pool is not None and pool.remote is not None
    return pool.remote(joblib.delayed(task)() for task in tasks)


def map_anywhere(tasks: Sequence[Callable[[], _Result]], work_of_each: float) -> list[_Result]:
    """The results of long, picklable tasks, from the user's backend if that pays."""
    if len(tasks) > 1 and is_worth_sending(work_of_each):
        return on_backend(partial(_alone, task) for task in tasks)
    if _active.pool is not None and len(tasks) >= 2 * _active.pool.n_threads:
        return map_on_threads(lambda task: task(), tasks, len(tasks) * work_of_each)
    return [task() for task in tasks]  # each of which can share the threads


def is_worth_sending(work: float) -> bool:
    return work > _WORTH_A_TRIP and n_remote_workers() > 1


def _alone(task: Callable[[], _Result]) -> _Result:
    with workers(1):  # which holds BLAS to one thread, so that it rounds as it does at home
        return task()


def slices(n: int, count: int) -> list[slice]:
    """Cut range(n) into at most `count` slices of near-equal length."""
    count = max(1, min(n, count))
    edges = [n * k // count for k in range(count + 1)]
    return [slice(start, stop) for start, stop in pairwise(edges)]
