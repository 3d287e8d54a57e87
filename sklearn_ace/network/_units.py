"""What a resample draws: observations, or whole groups of rows."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._input import Bits
from .._utils.warning import warn

_FEW_GROUPS, _N_PAIRS = 10, 200


class Units(NamedTuple):
    """Row r belongs to unit `of_row[r]`, and has `weights[r]` for each copy of it that is drawn."""

    of_row: np.ndarray
    weights: np.ndarray
    copies: np.ndarray  # of each unit, in the table itself

    def weighing(self, copies: np.ndarray) -> np.ndarray:
        return self.weights * copies[self.of_row]

    def with_replacement(self, rng: np.random.Generator) -> np.ndarray:
        total = self.copies.sum()
        return self.weighing(rng.multinomial(total, self.copies / total))

    def without_replacement(self, share: float, rng: np.random.Generator) -> np.ndarray:
        n_drawn = max(1, round(share * self.copies.sum()))
        return self.weighing(rng.multivariate_hypergeometric(self.copies, n_drawn))


def numbered(groups: Any, n_rows: int) -> np.ndarray:
    """A number for each row's group, in order of appearance."""
    labels = np.asarray(groups, object)
    if labels.shape != (n_rows,):
        raise ValueError(
            f"groups has shape {labels.shape}, expected one label for each of {n_rows} rows."
        )
    numbers: dict[Any, int] = {}
    of_row = np.array([numbers.setdefault(label, len(numbers)) for label in labels.tolist()])
    for label, number in numbers.items():
        if label is None or str(label) in ("nan", "<NA>", "NaT"):
            raise ValueError(f"groups has no label for row {np.argmax(of_row == number)}.")
    return of_row


def units_of(bits: Bits, weights: np.ndarray | None, of_row: np.ndarray | None) -> Units:
    """Whole weights are tallies of observations. Any others stay with their rows."""
    n_rows = bits.table.shape[0]
    own = np.ones(n_rows) if weights is None else weights
    if of_row is None:
        if (own == own.round()).all():
            return Units(np.arange(n_rows), np.ones(n_rows), own.astype(np.int64))
        return Units(np.arange(n_rows), own, (own > 0).astype(np.int64))
    copies = (np.bincount(of_row, own) > 0).astype(np.int64)
    if copies.sum() < 2:
        raise ValueError("groups must hold at least two different labels.")
    if copies.sum() < _FEW_GROUPS:
        warn(f"Resamples of only {copies.sum()} groups vary too little. Use more, shorter ones.")
    return Units(of_row, own / _design_effect(bits, own, of_row), copies)


def _design_effect(bits: Bits, weights: np.ndarray, of_row: np.ndarray) -> float:
    """How many rows are worth one that is independent, for a typical pair's correlation.

    A prior that took them all at face value would mistake their shared noise for edges.
    """
    totals = np.zeros((2, bits.n_bits))
    for part in bits.parts(weights):
        totals += part.weights @ np.array([part.bits, ~np.isnan(part.as_floats())])
    means = totals[0] / np.maximum(totals[1], 1e-100)
    if len(varying := np.flatnonzero((means > 1e-12) & (means < 1 - 1e-12))) < 2:
        return 1.0
    rng = np.random.default_rng(0)
    first, second = np.transpose([rng.choice(varying, 2, replace=False) for _ in range(_N_PAIRS)])
    is_kept, sizes = weights > 0, np.bincount(of_row, weights)
    members = sparse.csc_array((weights, (of_row, np.arange(len(weights)))))[:, is_kept]
    sums, squares, top = np.zeros((len(sizes), _N_PAIRS)), np.zeros(_N_PAIRS), 0
    for part in bits.parts(weights):
        centred = np.nan_to_num(part.as_floats() - means)
        products = centred[:, first] * centred[:, second]
        sums += members[:, top : (top := top + len(products))] @ products
        squares += part.weights @ products**2
    covariances = sums.sum(axis=0) / sizes.sum()
    between_groups = ((sums - np.outer(sizes, covariances)) ** 2).sum(axis=0)
    between_rows = squares - sizes.sum() * covariances**2
    ratios = (between_groups + 1e-12) / (between_rows.clip(0) + 1e-12)
    return max(1.0, float(ratios.mean()))
