"""A survey of all N(N - 1)/2 pairs, which keeps only what selection needs."""

from typing import NamedTuple

import numpy as np

from .._objective import Objective
from .._utils import triangle
from .._utils.parallel import on_threads, slices
from .._utils.sites import Sites
from . import reference, subset_solver
from .increments import subset_frequencies, subset_multipliers, work

_ENTRIES_AT_ONCE = 3 << 13
# Mean field couples every pair, and sampling such a model costs N² a sweep.
_LARGEST_FOR_MEAN_FIELD = 500


class PairSurvey(NamedTuple):
    """Every pair fitted on its own, exactly and by mean field."""

    members: np.ndarray
    entropies: np.ndarray  # ΔS with no reference
    mean_field_entropies: np.ndarray
    couplings: np.ndarray  # of many, the one that mean field misses most
    mean_field_couplings: np.ndarray

    def favours_mean_field(self, objective: Objective) -> bool:
        """Whether mean field is likely the better reference."""
        n_pairs = len(self.members)
        if n_pairs == 0 or objective.n_bits > _LARGEST_FOR_MEAN_FIELD:
            return False
        # With nothing but a few pairs to explain, it would only fit the noise.
        freedom = (objective.sites.n_levels(objective.n_bits) - 1)[self.members].prod(axis=1)
        chi_square = -2 * objective.n_samples * self.entropies / freedom
        rest = chi_square[chi_square < 2 * np.log(n_pairs) + 6]
        is_noise = rest.sum() <= len(rest) + 3 * np.sqrt(2 * len(rest))
        if n_pairs - len(rest) < objective.n_sites and is_noise:
            return False
        # On rare, strongly coupled events it overshoots: on the whole, or wildly for a few.
        exact, miss = self.couplings, self.couplings - self.mean_field_couplings
        is_close = np.linalg.norm(miss) < 1.2 * np.linalg.norm(exact)
        return bool(is_close and np.abs(miss).max() < 3 * np.abs(exact).max())


def survey_pairs(objective: Objective) -> PairSurvey:
    """Fit every pair."""
    members = np.column_stack(np.triu_indices(objective.n_sites, 1)).astype(np.int32)
    results, alone = np.empty((4, len(members))), objective.sites.entropies(objective.means)
    n_bits = 2 * objective.n_bits // objective.n_sites  # of a typical pair
    at_once = max(_ENTRIES_AT_ONCE // triangle.length(n_bits), 2048)

    def fit(batch: slice) -> None:
        pairs, own = members[batch], results[:, batch]
        for part in slices(len(pairs), 1 + len(pairs) // at_once):
            for some, bits, sites in objective.sites.alike(pairs[part]):
                own[:, part][:, some] = _fit_alike(objective, bits, sites)
            own[0, part] -= alone[pairs[part]].sum(axis=1)

    on_threads(fit, len(members), len(members) * work(2, True) * (n_bits / 2) ** 2)
    return PairSurvey(members, *results)


def _fit_alike(objective: Objective, bits: np.ndarray, sites: Sites) -> list[np.ndarray]:
    frequencies, penalty = subset_frequencies(objective.frequencies, bits), objective.penalty
    multipliers, guesses = subset_multipliers(objective, bits), np.zeros(frequencies.shape)
    if sites.is_binary:
        guesses = _unpenalised(frequencies, 0.1 / objective.n_samples)
    exact, _ = subset_solver.fit_subsets(frequencies, penalty, guesses, multipliers, sites)
    couplings = np.flatnonzero(np.not_equal(*triangle.indices(bits.shape[1])))
    with np.errstate(divide="ignore", invalid="ignore"):  # γ = 0, equal columns
        rough = reference.mean_field_reference(frequencies, penalty, multipliers, sites)
        worst = couplings[np.abs(exact[:, couplings] - rough[:, couplings]).argmax(axis=1)]
    rows = np.arange(len(bits))
    return [exact[:, -1], rough[:, -1], exact[rows, worst], rough[rows, worst]]


def _unpenalised(frequencies: np.ndarray, floor: float) -> np.ndarray:
    """The closed form from each pair's two-by-two table, with no cell under `floor`."""
    first, both, second = frequencies.T
    cells = np.array([1 - first - second + both, first - both, second - both, both])
    log00, log10, log01, log11 = np.log(np.maximum(cells, floor))
    return np.column_stack([log10 - log00, log11 + log00 - log10 - log01, log01 - log00])
