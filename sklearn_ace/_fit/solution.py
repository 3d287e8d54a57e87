"""The result of a fit, in terms of the user's own columns."""

from dataclasses import dataclass

import numpy as np

from .._expansion import Expansion
from .._models import PairwiseModel, VaryingColumns, VaryingLevels
from .._montecarlo import Errors
from .advice import INFINITE, NO_LEVELS_TO_FIT, NOTHING_TO_FIT
from .theta_search import Step, step_at


@dataclass(frozen=True)
class Solution:
    """All that a fit found."""

    model: PairwiseModel
    varying: VaryingColumns  # with any blanks as the fit expects them
    entropy: float  # if refined, less the log Z of the model, which is costly and can wait
    theta: float
    reference: str
    clusters: list[np.ndarray]  # the members, for each size
    cluster_entropies: np.ndarray
    n_constant: int  # columns, whose singletons the path's steps do not count
    path: list[Step]
    errors: Errors | None
    springs: np.ndarray | None = None  # of a learned prior; packed, of the columns that vary
    rows_per_draw: float = 0.0  # of the Monte Carlo behind them, which adds that much variance
    is_converged: bool = False
    is_refined: bool = False
    complaints: tuple[str, ...] = ()  # why it has not converged
    remarks: tuple[str, ...] = ()  # why it may disappoint although it has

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
    varying: VaryingColumns, expansion: Expansion, theta: float, path: list[Step] | None = None
) -> Solution:
    """The expansion's own model at a threshold, with its errors if a search measured them."""
    parameters, entropy = expansion.sum(theta)
    path = path or [step_at(expansion, theta, entropy, None)]
    (_, single), *larger = expansion.clusters(theta)
    singletons = np.zeros(len(varying.is_varying))
    singletons[varying.columns] = single
    columns = varying.columns.astype(np.int32)
    clusters = [np.arange(len(singletons))[:, None], *(columns[members] for members, _ in larger)]
    return Solution(
        varying.model(parameters),
        varying,
        entropy,
        theta,
        "mean_field" if expansion.mean_field else "none",
        clusters,
        np.concatenate([singletons, *(entropies for _, entropies in larger)]),
        len(singletons) - len(single),
        path,
        next(step.errors for step in path if step.theta == theta),
        complaints=(INFINITE,) * bool(expansion.n_unsettled),
    )


def solution_without_variables(
    varying: VaryingColumns, theta: float, reference: str, errors: Errors | None
) -> Solution:
    """The fit of a table whose columns are all constant."""
    n = len(varying.is_varying)
    return Solution(
        varying.model(np.empty(0)),
        varying,
        0.0,
        theta,
        reference,
        [np.arange(n)[:, None]],
        np.zeros(n),
        n,
        [Step(theta, errors, 0.0, 0, 0, 1)],
        errors,
        complaints=(NO_LEVELS_TO_FIT if isinstance(varying, VaryingLevels) else NOTHING_TO_FIT,),
    )
