"""scikit-learn's callbacks, which are experimental and absent before its release 1.9."""

from typing import Any

try:
    from sklearn.callback import CallbackSupportMixin, with_callbacks
except ImportError:

    class CallbackSupportMixin:  # type: ignore[no-redef]
        def set_callbacks(self, *callbacks: Any) -> Any:
            """Refuse callbacks, which this scikit-learn lacks.

            Parameters
            ----------
            callbacks : callback instances
                Ignored.
            """
            raise ImportError("Callbacks need scikit-learn 1.9 or later. Use verbose=1 instead.")

    def with_callbacks(method: Any) -> Any:
        return method


def callback_context(estimator: Any, n_tasks: int | None) -> Any:
    """The root context of a fit. A fit with no callbacks gets None, and never meets that API."""
    if not getattr(estimator, "_skl_callbacks", None):
        return None
    return estimator._init_callback_context(max_subtasks=n_tasks)
