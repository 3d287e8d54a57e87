"""The penalised cross-entropy: the moments of the columns that vary, and a penalty."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._utils import triangle
from .._utils.sites import BINARY, Sites
from .pair_likelihoods import PairLikelihoods, pair_likelihoods
from .penalty import Penalty
from .ridge import Ridge
from .springs import Springs

# Of the usual coverage. Without this floor one sparse column would set the cost of all sampling.
_LEAST_COVERAGE = 0.2


def coupling_scales(frequencies: np.ndarray, sites: Sites = BINARY) -> np.ndarray:
    """√(v_i v_j) for each coupling and 0 for each field, along the last axis."""
    n = triangle.side(frequencies.shape[-1])
    rows, columns = triangle.indices(n)
    means = frequencies[..., triangle.diagonal(n)]
    deviations = np.sqrt(sites.variances(means))
    return deviations[..., rows] * deviations[..., columns] * (rows != columns)


def correlations(frequencies: np.ndarray, sites: Sites = BINARY) -> np.ndarray:
    """The correlation matrix of packed frequencies, along the last axis.

    The levels of one variable are whitened, so that its own block is the identity.
    """
    n = triangle.side(frequencies.shape[-1])
    pairs = frequencies[..., triangle.positions(n)]
    p = pairs.diagonal(axis1=-2, axis2=-1)
    scale = sites.variances(p) ** -0.5
    matrix = (pairs - p[..., None] * p[..., None, :]) * (scale[..., None] * scale[..., None, :])
    if sites.is_binary:
        return matrix
    return np.where(np.equal.outer(sites.owners(n), sites.owners(n)), np.eye(n), matrix)


@dataclass(frozen=True, eq=False)
class Objective:
    """Packed frequencies p_i and p_ij of B rows, with the penalty on couplings."""

    frequencies: np.ndarray
    n_samples: float
    penalty: Penalty
    multipliers: np.ndarray | None = None  # of each pair's penalty; inf holds its coupling at zero
    coverage: np.ndarray | None = None  # the share of rows in which each was seen, if not all
    sites: Sites = BINARY

    def __post_init__(self) -> None:
        # The data say nothing of a pair never seen together, so the most entropy is at J = 0.
        if self.coverage is not None:
            self._hold(self.coverage == 0)
        if not self.sites.is_binary:  # two levels of one variable are never on together
            owners = self.sites.owners(self.n_bits)
            self._hold(triangle.pack(owners[:, None] == owners))

    def _hold(self, is_void: np.ndarray) -> None:
        given = 1.0 if self.multipliers is None else self.multipliers
        if (is_new := is_void & self.is_coupling & np.isfinite(given)).any():
            object.__setattr__(self, "multipliers", np.where(is_new, np.inf, given))

    @property
    def n_bits(self) -> int:
        return triangle.side(len(self.frequencies))

    @property
    def n_sites(self) -> int:
        return len(self.sites.n_levels(self.n_bits))

    @cached_property
    def means(self) -> np.ndarray:
        return self.frequencies[triangle.diagonal(self.n_bits)]

    @property
    def n_seen(self) -> np.ndarray:
        """The number of rows in which each variable and each pair was seen."""
        coverage = 1.0 if self.coverage is None else self.coverage
        return np.broadcast_to(self.n_samples * coverage, self.frequencies.shape)

    @cached_property
    def usual_coverage(self) -> float:
        return 1.0 if self.coverage is None else float(np.median(self.coverage[self.coverage > 0]))

    @cached_property
    def scales(self) -> np.ndarray:
        return coupling_scales(self.frequencies, self.sites)

    @cached_property
    def is_coupling(self) -> np.ndarray:
        return np.not_equal(*triangle.indices(self.n_bits))

    @cached_property
    def is_held(self) -> np.ndarray:
        """Which couplings must be zero."""
        if self.multipliers is None:
            return np.zeros(len(self.frequencies), bool)
        return np.isinf(self.multipliers)

    @property
    def is_fitted_pair(self) -> np.ndarray:
        return self.is_coupling & ~self.is_held

    @cached_property
    def _finite_multipliers(self) -> np.ndarray | float:
        return 1.0 if self.multipliers is None else np.where(self.is_held, 0, self.multipliers)

    @property
    def multipliers_as_stack(self) -> np.ndarray | None:
        return None if self.multipliers is None else self.multipliers[None]

    def multipliers_of(self, pairs: np.ndarray) -> np.ndarray | float:
        return 1.0 if self.multipliers is None else self.multipliers[pairs]

    @property
    def largest_of_noise(self) -> float:
        """About how many error bars the largest of so many sampling errors reaches."""
        return max(1, math.sqrt(2 * math.log(len(self.frequencies))))

    @cached_property
    def error_bars(self) -> np.ndarray:
        """The paper's δp_i and δc_ij, packed.

        Seen in a share c of the rows, a pair has an error bar 1/√c times as wide. But blanks
        take the model's side, so only c of the model's error shows in these frequencies.
        """
        rows, columns = triangle.indices(self.n_bits)
        # Without the floor, a pair never seen together would have no error bar.
        rarest = min(1 / self.n_samples, 0.5)
        floored = np.clip(self.frequencies, rarest, 1 - rarest)
        bars = np.sqrt(floored * (1 - floored) / self.n_samples)
        p, dp = self.means, bars[triangle.diagonal(self.n_bits)]
        bars += (rows != columns) * (p[rows] * dp[columns] + p[columns] * dp[rows])
        if self.coverage is not None:
            bars *= np.sqrt(np.maximum(self.coverage, _LEAST_COVERAGE * self.usual_coverage))
        return bars

    @property
    def has_mean_field(self) -> bool:
        """Without a penalty, mean field needs a correlation matrix that can be inverted."""
        if self.penalty.gamma > 0:
            return True
        return bool(np.linalg.eigvalsh(correlations(self.frequencies, self.sites))[0] > 1e-10)

    def independent_model(self) -> np.ndarray:
        """The packed parameters of the best model without couplings."""
        parameters = np.zeros(len(self.frequencies))
        parameters[triangle.diagonal(self.n_bits)] = self.sites.fields_for(self.means)
        return parameters

    def independent_frequencies(self) -> np.ndarray:
        """The packed frequencies of that model."""
        return triangle.join(self.means, np.outer(self.means, self.means))

    def without(self, parameters: np.ndarray, is_dropped: np.ndarray) -> np.ndarray:
        """The parameters less some couplings, whose mean effect passes to the fields."""
        is_dropped = is_dropped & self.is_coupling
        n, dropped = self.n_bits, np.flatnonzero(is_dropped & (parameters != 0))
        rows, columns = (each[dropped] for each in triangle.indices(n))
        kept = np.where(is_dropped, 0.0, parameters)
        for own, other in ((rows, columns), (columns, rows)):
            kept[triangle.diagonal(n)] += np.bincount(
                own, parameters[dropped] * self.means[other], n
            )
        return kept

    def cross_entropy(self, parameters: np.ndarray, log_z: float) -> float:
        """The objective: log Z - h·p - Σ J_ij p_ij + penalty."""
        penalty = self.penalty.value(parameters * self.scales, self._finite_multipliers)
        return float(log_z - parameters @ self.frequencies + penalty)

    def shortfall(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By how much the penalty holds the optimum's p_ij below the data's, give or take."""
        if not self.penalty.gamma and self.multipliers is None:
            return np.zeros(len(parameters)), np.zeros(len(parameters))  # pages never touched
        weights, scales = parameters * self.scales, self.scales * self._finite_multipliers
        slack = self.penalty.slack(weights) * scales
        slack[self.is_held] = np.inf
        return self.penalty.slope(weights) * scales, slack

    @property
    def curvature(self) -> np.ndarray:
        """The penalty's second derivative in each parameter; infinite where that is held."""
        curvature = self.penalty.curvature * self.scales**2 * self._finite_multipliers
        return np.where(self.is_held, np.inf, curvature)

    def likelihoods(
        self, parameters: np.ndarray, model: np.ndarray, n_draws: float
    ) -> PairLikelihoods:
        """About a model, from the packed frequencies of so many draws from it."""
        return pair_likelihoods(
            parameters, model, self.frequencies, self.n_seen, self.n_samples, n_draws
        )

    def springs(self, likelihoods: PairLikelihoods) -> Springs:
        """The penalty, near the model that has these likelihoods."""
        strengths = np.asarray(self.n_samples * self._finite_multipliers)
        springs = self.penalty.springs(strengths, self.scales, likelihoods)
        return springs._replace(stiffness=np.where(self.is_held, np.inf, springs.stiffness))

    def with_springs(self, springs: Springs) -> "Objective":
        """The same data under these springs alone, which must not slip."""
        squares = np.where(self.is_coupling, self.scales**2, 1)
        return replace(
            self, penalty=Ridge(0.5 / self.n_samples), multipliers=springs.stiffness / squares
        )


# What sets the springs for each stage of refinement: `Objective.springs`, or a learned prior.
Prior = Callable[[Objective, PairLikelihoods], Springs]
