"""How close a fit comes to a known model."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from .._estimators import model_of
from .._models import PairwiseModel


def coupling_error(true: Any, inferred: Any) -> float:
    """The paper's ε_J: the root-mean-square error of the couplings, over all pairs.

    Parameters
    ----------
    true, inferred : IsingModel, fitted estimator or array-like of shape (n, n)
        The couplings to compare.

    Returns
    -------
    error : float
        0 is best.
    """
    first, second = _both(true, inferred, "couplings")
    return _root_mean_square((first - second)[np.triu_indices(len(first), 1)])


def field_error(true: Any, inferred: Any) -> float:
    """The paper's ε_h: the root-mean-square error of the fields.

    Parameters
    ----------
    true, inferred : IsingModel, fitted estimator or array-like of shape (n,)
        The fields to compare.

    Returns
    -------
    error : float
        0 is best.
    """
    return _root_mean_square(np.subtract(*_both(true, inferred, "fields")))


def bond_recovery(true: Any, inferred: Any, *, threshold: float | None = None) -> float:
    """The share of true bonds that are found, with the right sign.

    Parameters
    ----------
    true, inferred : IsingModel, fitted estimator or array-like of shape (n, n)
        The couplings to compare. Every true one that is not zero is a bond.
    threshold : float, default=None
        An inferred coupling larger than this in size is a bond. None takes the paper's
        rule, half the weakest true bond. Use 0 for the exact zeros of an L1 fit.

    Returns
    -------
    share : float
        1 is best. False bonds do not count here, but in `neighborhood_recovery`.
    """
    bonds, found = _signs(true, inferred, threshold)
    return float((bonds == found)[bonds != 0].mean()) if bonds.any() else 1.0


def neighborhood_recovery(true: Any, inferred: Any, *, threshold: float | None = None) -> float:
    """The share of variables whose bonds are all found, with no false one.

    Parameters
    ----------
    true, inferred : IsingModel, fitted estimator or array-like of shape (n, n)
        The couplings to compare.
    threshold : float, default=None
        As in `bond_recovery`.

    Returns
    -------
    share : float
        1 is best.
    """
    bonds, found = _signs(true, inferred, threshold)
    return float((bonds == found).all(axis=1).mean())


def _both(true: Any, inferred: Any, name: str) -> tuple[np.ndarray, np.ndarray]:
    first, second = (
        getattr(model_of(each), name)
        if isinstance(each, PairwiseModel | BaseEstimator)
        else np.asarray(each, float)
        for each in (true, inferred)
    )
    expected = first.shape[:1] * (1 if name == "fields" else 2)
    if not first.shape == second.shape == expected:
        raise ValueError(f"Cannot compare {name} of shapes {first.shape} and {second.shape}.")
    return first, second


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else 0.0


def _signs(true: Any, inferred: Any, threshold: float | None) -> tuple[np.ndarray, np.ndarray]:
    first, second = _both(true, inferred, "couplings")
    if threshold is None:
        threshold = np.abs(first[first != 0]).min() / 2 if first.any() else 0.0
    return np.sign(first), np.sign(second) * (np.abs(second) > threshold)
