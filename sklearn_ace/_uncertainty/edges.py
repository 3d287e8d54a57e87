"""Which couplings stand above the noise.

A pair's table has four cells: both on, the row's variable alone, the column's alone, neither.
"""

import numpy as np
from scipy.special import ndtr, rel_entr
from scipy.stats import false_discovery_control

from .._objective import Objective, correlations
from .._utils import triangle
from .conditional import conditional_tables
from .fisher import WeightedRows

_FEW_ROWS = 5
_BOTH_ON = np.array([1, -1, -1, 1])  # how the cells follow p_ij at fixed means


def discoveries(scores: np.ndarray, fdr: float) -> np.ndarray:
    """Benjamini and Hochberg's choice. On two-sided tests it bounds wrong signs too."""
    chances = 2 * ndtr(-scores)
    is_chosen = chances <= fdr  # no other can be chosen, and in a large table these are few
    if is_chosen.any():
        is_chosen[is_chosen] = false_discovery_control(chances[is_chosen]) <= fdr * is_chosen.mean()
    return is_chosen


def has_a_sparse_cell(objective: Objective, pairs: np.ndarray) -> np.ndarray:
    """Which of these pairs have a combination that few rows show.

    Their likelihood is far from Gaussian: δJ grows faster than J as that cell empties, and
    understates the doubt about two rare events that meet once or twice.
    """
    return _cells(objective, pairs).min(axis=0) * objective.n_seen[pairs] < _FEW_ROWS


def likelihood_scores(
    parameters: np.ndarray, pairs: np.ndarray, n_seen: np.ndarray, rows: WeightedRows
) -> np.ndarray:
    """For these couplings, the root of twice the log-likelihood ratio against J = 0.

    It compares the model's table of the pair with one whose log odds ratio lacks J, and counts
    only the share of that table's information which the other variables cannot explain.
    """
    information, cells = conditional_tables(parameters, pairs, rows)
    cells = np.maximum(cells, 1e-300)
    share = np.minimum(information * (1 / cells).sum(axis=0), 1)
    return _root_deviance(cells, _uncoupled(cells, parameters[pairs]), n_seen * share)


def unshrunk_scores(
    parameters: np.ndarray,
    pairs: np.ndarray,
    objective: Objective,
    errors: np.ndarray,
    springs: np.ndarray,
) -> np.ndarray:
    """The same under a learned prior, from the data's table: what a spring took is given back."""
    couplings, n_samples = parameters[pairs], objective.n_seen[pairs]
    pulls = np.outer(_BOTH_ON, springs[pairs] * couplings)
    # Blanks take the model's side, so the rows that were seen lie further from it than all do.
    cells = _cells(objective, pairs)
    data = np.maximum(cells + pulls * (1 / n_samples - 1 / objective.n_samples), 0.1 * cells).clip(
        1e-100
    )
    model = data - pulls / n_samples
    model = np.maximum(model, 0.1 * data)  # Monte Carlo noise in J, times a stiff spring
    alone = (1 / data).sum(axis=0) / n_samples
    freedom = 1 / (1 + springs[pairs] * alone)
    variances = _among_rivals(objective, pairs, alone, errors[pairs] ** 2, freedom)
    rows = n_samples * np.minimum(alone / variances, 1)
    return _root_deviance(data, _uncoupled(model, couplings), rows)


def _among_rivals(
    objective: Objective,
    pairs: np.ndarray,
    alone: np.ndarray,
    among_all: np.ndarray,
    freedom: np.ndarray,
) -> np.ndarray:
    """The variance of a coupling when a sparse prior holds most others at zero.

    It lies between that of the pair `alone` and that `among_all`, by how free the other
    couplings of its two variables are. One rival is always allowed for: the same edge, moved to
    whichever variable is most like one of its ends.
    """
    n = objective.n_bits
    if n < 3:
        return among_all
    ends = np.array([each[pairs] for each in triangle.indices(n)])
    squares = correlations(objective.frequencies) ** 2
    np.fill_diagonal(squares, 0)
    second, first = np.partition(squares, n - 2, axis=1)[:, -2:].T
    rival = np.where(squares[*ends] < first[ends], first[ends], second[ends]).max(axis=0)
    totals = np.bincount(ends.ravel(), np.tile(freedom, 2), n)
    others = (totals[ends] - freedom).mean(axis=0) / (n - 2)
    between = alone ** (1 - others) * among_all**others
    return np.minimum(among_all, between * (1 + rival) / np.maximum(1 - rival, 1e-12))


def _cells(objective: Objective, pairs: np.ndarray) -> np.ndarray:
    p, q = (objective.means[each[pairs]] for each in triangle.indices(objective.n_bits))
    return _table(p, q, objective.frequencies[pairs])


def _table(p: np.ndarray, q: np.ndarray, both: np.ndarray) -> np.ndarray:
    return np.array([both, p - both, q - both, 1 - p - q + both])


def _uncoupled(cells: np.ndarray, couplings: np.ndarray) -> np.ndarray:
    """The tables with the same margins whose log odds ratios lack J, by Plackett's formula."""
    p, q = cells[0] + cells[1], cells[0] + cells[2]
    ratio = np.exp((_BOTH_ON @ np.log(cells) - couplings).clip(-60, 60))
    b = 1 + (p + q) * (ratio - 1)
    root = np.sqrt(np.maximum(b**2 - 4 * ratio * (ratio - 1) * p * q, 0))
    with np.errstate(divide="ignore", invalid="ignore"):  # in the form that is not taken
        both = np.where(b > 0, 2 * ratio * p * q / (b + root), (b - root) / (2 * ratio - 2))
    return _table(p, q, both)


def _root_deviance(cells: np.ndarray, null: np.ndarray, n_rows: np.ndarray) -> np.ndarray:
    divergence = rel_entr(cells, np.maximum(null, 1e-15)).sum(axis=0)
    return np.sqrt(2 * n_rows * np.maximum(divergence, 0))
