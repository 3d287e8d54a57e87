"""BLAS on one thread: more would compete with ours, and its rounding depends on their number."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_libraries = cache(lambda: ThreadpoolController().select(user_api="blas"))


def limit_blas() -> Any:
    """Set the limit now. Leaving the context that is returned restores the old one."""
    return _libraries().limit(limits=1)


class _SharedLimit:
    """Most builds have one limit for the process, which must outlast all overlapping fits.

    Only the thread that set it may restore it, and any fit's may end first. So it is set
    by a thread of its own.
    """

    def __init__(self) -> None:
        self._lock, self._n_holders, self._release = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._n_holders:
                keeper, limit = self._release.enter_context(ThreadPoolExecutor(1)), ExitStack()
                self._release.callback(keeper.submit, limit.close)
                keeper.submit(lambda: limit.enter_context(limit_blas())).result()
            self._n_holders += 1

    def __exit__(self, *_: Any) -> None:
        with self._lock:
            self._n_holders -= 1
            if not self._n_holders:
                self._release.close()


_shared_limit = _SharedLimit()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, whether its limit is the process's or each thread's."""
    with _shared_limit, limit_blas():
        yield
