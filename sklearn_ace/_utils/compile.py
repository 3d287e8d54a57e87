"""How every kernel is compiled."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

_NOTICE = "sklearn-ace is compiling for this machine. That takes about ten seconds, once."
_OPTIONS = {
    "nogil": True,  # joblib's threads run kernels side by side
    "error_model": "numpy",  # no test for zero before each division
    "fastmath": {"reassoc", "contract", "nsz"},  # sums vectorise; inf and NaN survive
    # A call could reach a copy of its callee that was optimised apart, and round otherwise
    # in the process that compiles than in those that load the cache.
    "forceinline": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: _Function) -> _Function:
    """Compile a function on first use, and keep the result on disk where possible."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refuse_to_interpret  # type: ignore[return-value]
    compiled = numba.njit(**_OPTIONS)(function)  # type: ignore[call-overload]
    compiled._compiler.compile = _announced(compiled._compiler.compile)  # run on a cache miss
    with suppress(RuntimeError):  # neither the install nor the user's cache folder is writable
        compiled._cache = _Cache(function)
    return compiled


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call; it is cached as a part of them."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)  # type: ignore[call-overload]


def _announced(compile: Callable[..., Any]) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        _announce()
        return compile(*arguments)

    return run


@cache
def _announce() -> None:
    with suppress(AttributeError, OSError, ValueError):  # stderr may be absent or closed
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            print(_NOTICE, file=sys.stderr, flush=True)


def _refuse_to_interpret(*_: Any) -> None:
    raise RuntimeError(
        "sklearn-ace cannot run with NUMBA_DISABLE_JIT=1: its kernels use processor instructions "
        "that Python cannot interpret. Unset that variable."
    )


@cache
def _source_digest() -> str:
    """A fingerprint of every file that uses numba or this module."""
    sources = map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("*.py")))
    compiled = [text for text in sources if b"numba" in text or b".compile import" in text]
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:12]


class _NamedBySource(CompileResultCacheImpl):
    """numba watches only a kernel's own file, but helpers from other files are compiled in."""

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{_source_digest()}"


class _Cache(FunctionCache):
    """A damaged file or a full disk costs a compilation, never a fit."""

    _impl_class = _NamedBySource

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)
