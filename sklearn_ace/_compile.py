"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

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
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return numba.njit(**_OPTIONS)(function)  # type: ignore[call-overload]


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call; it is cached as a part of them."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)  # type: ignore[call-overload]
