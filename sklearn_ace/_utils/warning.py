"""Warnings that point at the user's line, and that leave other threads' filters alone."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

_LIBRARIES = ("sklearn_ace", "sklearn", "contextlib")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn on behalf of the first caller outside this package and scikit-learn."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def raised_in_this_thread(*categories: type[Warning]) -> Iterator[None]:
    """Turn these warnings into errors, here alone.

    Filters belong to the process, and `catch_warnings` in overlapping threads leaves them
    changed for good. This one's category matches nothing in another thread, or afterwards.
    """
    owner: int | None = threading.get_ident()

    class InThisThread(type):
        def __subclasscheck__(cls, category: type) -> bool:
            return threading.get_ident() == owner and issubclass(category, categories)

    class Raised(Warning, metaclass=InThisThread):
        pass

    warnings.simplefilter("error", Raised)
    try:
        yield
    finally:
        owner = None
        with suppress(ValueError):
            warnings.filters.remove(("error", None, Raised, None, 0))  # type: ignore[attr-defined]
