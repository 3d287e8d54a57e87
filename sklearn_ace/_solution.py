"""The result of a fit, in terms of the user's own columns."""

from dataclasses import dataclass, field

import numpy as np

from ._complaints import INFINITE
from ._expansion.growth import Expansion
from ._model import IsingModel
from ._montecarlo.errors import Errors
from ._problem import Problem
from ._search import Step, step_at


@dataclass
class Solution:
    """All that a fit found."""

    model: IsingModel
    entropy: float  # if refined, less the log Z of the model, which is costly and can wait
    theta: float
    reference: str
    clusters: list[np.ndarray]  # the members, for each size
    cluster_entropies: np.ndarray
    n_constant: int  # columns, whose singletons the path's steps do not count
    path: list[Step]
    errors: Errors | None
    is_converged: bool = False
    is_refined: bool = False
    complaints: list[str] = field(default_factory=list)  # each deserves a warning

    @property
    def epsilons(self) -> list[float]:
        return _epsilons(self.errors)

    def path_table(self) -> dict[str, np.ndarray]:
        """The path as one array for each quantity."""
        theta, errors, entropy, n_clusters, n_computed, max_size = zip(*self.path, strict=True)
        epsilon_p, epsilon_c, epsilon_max = np.transpose([_epsilons(each) for each in errors])
        return {
            "theta": np.array(theta),
            "epsilon_p": epsilon_p,
            "epsilon_c": epsilon_c,
            "epsilon_max": epsilon_max,
            "entropy": np.array(entropy),
            "n_clusters": np.array(n_clusters) + self.n_constant,
            "n_computed": np.array(n_computed) + self.n_constant,
            "max_size": np.array(max_size),
        }


def _epsilons(errors: Errors | None) -> list[float]:
    return [np.nan] * 3 if errors is None else errors.values.tolist()


def solution_at(
    problem: Problem, expansion: Expansion, theta: float, errors: Errors | None
) -> Solution:
    """The expansion's own model at a threshold."""
    parameters, entropy = expansion.sum(theta)
    (_, single), *larger = expansion.clusters(theta)
    singletons = np.zeros(len(problem.is_varying))
    singletons[problem.columns] = single
    columns = problem.columns.astype(np.int32)
    clusters = [np.arange(len(singletons))[:, None], *(columns[members] for members, _ in larger)]
    return Solution(
        problem.model(parameters),
        entropy,
        theta,
        "mean_field" if expansion.mean_field else "none",
        clusters,
        np.concatenate([singletons, *(entropies for _, entropies in larger)]),
        len(singletons) - len(single),
        [step_at(expansion, theta, entropy, errors)],
        errors,
        complaints=[INFINITE] * bool(expansion.n_unsettled),
    )
