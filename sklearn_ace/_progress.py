"""Signs of life during a fit."""

from ._montecarlo.errors import Errors
from ._search import Step


class Progress:
    """Prints a line for each threshold tried and each stage of refinement."""

    def __init__(self, verbose: int) -> None:
        self._verbose = verbose

    def threshold(self, step: Step) -> None:
        clusters = f"{step.n_clusters:7d} clusters up to size {step.max_size:2d}"
        self._tell(f"theta {step.theta:<9.3g}{clusters}", step.errors)

    def stage(self, errors: Errors) -> None:
        self._tell("refining", errors)

    def _tell(self, what: str, errors: Errors | None) -> None:
        if self._verbose:
            figures = "eps_p {:7.2f}  eps_c {:7.2f}  eps_max {:7.2f}"
            print(f"{what:48}{figures.format(*errors.values) if errors else ''}", flush=True)
