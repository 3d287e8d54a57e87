"""Signs of life during a fit: printed lines, and scikit-learn's callbacks."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._compat import callback_context
from .._montecarlo import Errors
from .theta_search import Step


class Progress:
    """Reports each threshold tried and each stage of refinement as a finished task.

    A report returns True if a callback asks that phase to stop.
    """

    def __init__(self, verbose: int = 0, estimator: Any = None, context: Any = None) -> None:
        self._verbose, self._estimator, self._context = verbose, estimator, context
        self._phase: Any = None

    @classmethod
    @contextmanager
    def of_fit(
        cls, estimator: Any, X: Any = None, y: Any = None, n_tasks: int | None = None
    ) -> Iterator["Progress"]:
        """The progress of a whole call to `fit`."""
        context = callback_context(estimator, n_tasks)
        with cls(estimator.verbose, estimator, context)._running(X=X, y=y) as progress:
            yield progress

    @property
    def is_watched(self) -> bool:
        return bool(self._verbose or getattr(self._estimator, "_skl_callbacks", None))

    @contextmanager
    def task(self, name: str, *, is_detailed: bool) -> Iterator["Progress"]:
        """The progress of one fit among several."""
        self._print(name, None)
        context = None
        if self._context is not None:
            context = self._context.subcontext(name, max_subtasks=None if is_detailed else 0)
        with Progress(self._verbose, self._estimator, context)._running() as progress:
            yield progress if is_detailed else Progress(self._verbose > 1)

    def threshold(self, step: Step) -> bool:
        clusters = f"{step.n_clusters:7d} clusters up to size {step.max_size:2d}"
        self._print(f"theta {step.theta:<9.3g}{clusters}", step.errors)
        return self._finish_task("expansion", "threshold")

    def stage(self, errors: Errors) -> bool:
        self._print("refining", errors)
        return self._finish_task("refinement", "stage")

    @contextmanager
    def _running(self, **data: Any) -> Iterator["Progress"]:
        if self._context is None:
            yield self
            return
        self._context.call_on_fit_task_begin(estimator=self._estimator, **data)
        yield self
        self._end_phase()
        if self._context.task_name == "fit":  # the estimator itself is now ready to use
            data["reconstruction_attributes"] = {}
        self._context.call_on_fit_task_end(estimator=self._estimator, **data)

    def _finish_task(self, phase: str, name: str) -> bool:
        if self._context is None:
            return False
        if self._phase is None or self._phase.task_name != phase:
            self._end_phase()
            self._phase = self._context.subcontext(phase, max_subtasks=None)
            self._phase.call_on_fit_task_begin(estimator=self._estimator)
        task = self._phase.subcontext(name).call_on_fit_task_begin(estimator=self._estimator)
        return bool(task.call_on_fit_task_end(estimator=self._estimator))

    def _end_phase(self) -> None:
        if self._phase is not None:
            self._phase.call_on_fit_task_end(estimator=self._estimator)

    def _print(self, what: str, errors: Errors | None) -> None:
        if self._verbose:
            figures = "eps_p {:7.2f}  eps_c {:7.2f}  eps_max {:7.2f}"
            print(f"{what:48}{figures.format(*errors.values)}" if errors else what, flush=True)
