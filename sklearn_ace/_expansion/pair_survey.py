"""A survey of all N(N - 1)/2 pairs, which keeps only what selection needs."""

from typing import NamedTuple

import numpy as np
from scipy.special import entr

from .._objective import Objective
from .._utils.parallel import on_threads, slices
from . import reference, subset_solver
from .increments import subset_frequencies, subset_multipliers, work

_PAIRS_AT_ONCE = 1 << 13
# Mean field couples every pair, and sampling such a model costs N² a sweep.
_LARGEST_FOR_MEAN_FIELD = 500
_COUPLING, _ENTROPY = 1, 3  # in the terms of a pair


class PairSurvey(NamedTuple):
    """Every pair fitted on its own, exactly and by mean field."""

    members: np.ndarray
    entropies: np.ndarray  # ΔS with no reference
    mean_field_entropies: np.ndarray
    couplings: np.ndarray
    mean_field_couplings: np.ndarray

    def favours_mean_field(self, n_samples: float) -> bool:
        """Whether mean field is likely the better reference."""
        n_pairs, n_variables = len(self.members), self.members.max(initial=0) + 1
        if n_pairs == 0 or n_variables > _LARGEST_FOR_MEAN_FIELD:
            return False
        # With nothing but a few pairs to explain, it would only fit the noise.
        chi_square = -2 * n_samples * self.entropies
        rest = chi_square[chi_square < 2 * np.log(n_pairs) + 6]
        is_noise = rest.sum() <= len(rest) + 3 * np.sqrt(2 * len(rest))
        if n_pairs - len(rest) < n_variables and is_noise:
            return False
        # On rare, strongly coupled events it overshoots: on the whole, or wildly for a few.
        exact, miss = self.couplings, self.couplings - self.mean_field_couplings
        is_close = np.linalg.norm(miss) < 1.2 * np.linalg.norm(exact)
        return bool(is_close and np.abs(miss).max() < 3 * np.abs(exact).max())


def survey_pairs(objective: Objective) -> PairSurvey:
    """Fit every pair."""
    members = np.column_stack(np.triu_indices(objective.n_variables, 1)).astype(np.int32)
    survey = PairSurvey(members, *np.empty((4, len(members))))
    alone = entr(objective.means) + entr(1 - objective.means)

    def fit(batch: slice) -> None:
        pairs, *results = (array[batch] for array in survey)
        for part in slices(len(pairs), 1 + len(pairs) // _PAIRS_AT_ONCE):
            frequencies = subset_frequencies(objective.frequencies, pairs[part])
            multipliers = subset_multipliers(objective, pairs[part])
            guesses = _unpenalised(frequencies, 0.1 / objective.n_samples)
            exact, _ = subset_solver.fit_subsets(
                frequencies, objective.penalty, guesses, multipliers
            )
            with np.errstate(divide="ignore", invalid="ignore"):  # γ = 0, equal columns
                approximate = reference.mean_field_reference(
                    frequencies, objective.penalty, multipliers
                )
            results[0][part] = exact[:, _ENTROPY] - alone[pairs[part]].sum(axis=1)
            results[1][part] = approximate[:, _ENTROPY]
            results[2][part] = exact[:, _COUPLING]
            results[3][part] = approximate[:, _COUPLING]

    on_threads(fit, len(members), len(members) * work(2, True))
    return survey


def _unpenalised(frequencies: np.ndarray, floor: float) -> np.ndarray:
    """The closed form from each pair's two-by-two table, with no cell under `floor`."""
    first, both, second = frequencies.T
    cells = np.array([1 - first - second + both, first - both, second - both, both])
    log00, log10, log01, log11 = np.log(np.maximum(cells, floor))
    return np.column_stack([log10 - log00, log11 + log00 - log10 - log01, log01 - log00])
