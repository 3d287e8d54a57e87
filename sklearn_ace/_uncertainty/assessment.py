"""The error bars and edges of one fit, in terms of the user's columns, each computed once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import joblib
import numpy as np

from .._input import Bits
from .._models import IsingModel, VaryingColumns
from .._objective import Penalty, relative_noise
from .._utils import triangle
from . import fisher
from .edges import discoveries, has_a_sparse_cell, likelihood_scores, unshrunk_scores
from .error_bars import ModelRows, standard_errors

# Past this size the whole Fisher matrix would cost a fit under the learned prior many times over.
_LARGEST_FOR_LEARNED = 50

GivenRows = tuple[Bits, np.ndarray | None] | None


class StandardErrors(NamedTuple):
    """The sampling errors of a fit's parameters."""

    fields: np.ndarray
    couplings: np.ndarray


class Assessment:
    """Results are kept for the model's own rows, and for the last rows given."""

    def __init__(
        self,
        model: IsingModel,
        varying: VaryingColumns,
        penalty: Penalty,
        springs: np.ndarray | None,
        rows_per_draw: float,
    ) -> None:
        self._varying, self.objective = varying, varying.objective(penalty)
        self._parameters = varying.parameters(model)
        self._model_rows = ModelRows(self._parameters, self.objective)
        self._springs, self._rows_per_draw = springs, rows_per_draw
        self._inference = model._inference
        self._largest = fisher.MAX_VARIABLES if springs is None else _LARGEST_FOR_LEARNED
        self._kept: dict[tuple[str, bool], tuple[Any, np.ndarray]] = {}

    def standard_errors(self, given: GivenRows) -> StandardErrors:
        """Infinite for a constant column."""
        return StandardErrors(*self._for_all_columns(self._once(self._errors, given), np.inf))

    def reliable_couplings(self, given: GivenRows, n_sigma: float, fdr: float | None) -> np.ndarray:
        scores, is_tested = self._once(self._scores, given), self.objective.is_fitted_pair
        is_chosen = scores > n_sigma
        if fdr is not None:
            is_chosen[is_tested] = discoveries(scores[is_tested], fdr)
        return self._for_all_columns(is_chosen & (scores > 0), False)[1]

    def _errors(self, given: GivenRows) -> np.ndarray:
        rows = self._rows(given)
        return standard_errors(
            self._parameters, self.objective, rows, self._model_rows, self._largest
        )

    def _scores(self, given: GivenRows) -> np.ndarray:
        """How many standard deviations each coupling lies from zero; 0 for the fields."""
        parameters, objective = self._parameters, self.objective
        edges = np.flatnonzero(objective.is_coupling & (parameters != 0))
        scores, errors = np.zeros(len(parameters)), self._once(self._errors, given)
        if self._springs is None:
            scores[edges] = np.abs(parameters[edges]) / errors[edges]
        else:
            scores[edges] = unshrunk_scores(parameters, edges, objective, errors, self._springs)
            scores /= np.sqrt(
                1 + relative_noise(self._rows_per_draw, objective.n_seen, objective.n_samples)
            )
        if len(pairs := edges[has_a_sparse_cell(objective, edges)]):
            rows = self._rows(given) or self._model_rows.few()
            scores[pairs] = likelihood_scores(parameters, pairs, objective.n_seen[pairs], rows)
        return scores

    def _rows(self, given: GivenRows) -> fisher.WeightedRows | None:
        if given is None:
            return None
        parts = self._inference.filled_parts(*given)
        return ((part[:, self._varying.columns], own) for part, own in parts)

    def _once(self, compute: Callable[[GivenRows], np.ndarray], given: GivenRows) -> np.ndarray:
        if not len(self._parameters):
            return self._parameters
        place = compute.__name__, given is None
        content = [joblib.hash((np.packbits(part), own)) for part, own in self._rows(given) or ()]
        if place not in self._kept or self._kept[place][0] != content:
            self._kept[place] = content, compute(given)
        return self._kept[place][1]

    def _for_all_columns(self, packed: np.ndarray, fill: Any) -> tuple[np.ndarray, np.ndarray]:
        varying, n = self._varying, len(self._varying.is_varying)
        singles, pairs = np.full(n, fill), np.full((n, n), fill)
        singles[varying.columns], pairs[varying.block] = triangle.split(packed)
        np.fill_diagonal(pairs, 0)
        return singles, pairs
