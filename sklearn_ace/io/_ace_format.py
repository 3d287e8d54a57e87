"""The .p and .j files of the authors' program: N lines, then one per pair, row by row."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.spatial.distance import squareform

from .._estimators import model_of
from .._input import Moments
from .._models import IsingModel
from .._utils import triangle
from .._utils.files import PathLike, read_text, write_text


def read_p(path: PathLike, n_samples: float, feature_names: Iterable[str] | None = None) -> Moments:
    """Read frequencies from a .p file of the authors' ACE program.

    Parameters
    ----------
    path : str or path
        N lines of p_i, then N(N - 1)/2 lines of p_ij.
    n_samples : float
        The number of rows behind them, which the file does not hold.
    feature_names : sequence of str, default=None
        The names of the variables.

    Returns
    -------
    moments : Moments
        Ready for `fit_moments`.
    """
    means, pairs = _read(path)
    try:
        return Moments(means, pairs + np.diag(means), n_samples, feature_names)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def write_p(path: PathLike, moments: Moments) -> None:
    """Write frequencies as a .p file of the authors' ACE program.

    Parameters
    ----------
    path : str or path
        Replaced atomically.
    moments : Moments
        The format has no place for their names or number of rows.
    """
    if not isinstance(moments, Moments):
        raise TypeError(
            f"write_p takes a Moments, not {type(moments).__name__}: pass Moments.from_samples(X) "
            "for a table's, or model.moments() for a model's."
        )
    _write(path, moments.means, moments.second_moments)


def read_j(path: PathLike, feature_names: Iterable[str] | None = None) -> IsingModel:
    """Read a model from a .j file of the authors' ACE program.

    Parameters
    ----------
    path : str or path
        N lines of h_i, then N(N - 1)/2 lines of J_ij, for 0/1 variables.
    feature_names : sequence of str, default=None
        The names of the variables.

    Returns
    -------
    model : IsingModel
        The model.
    """
    return IsingModel(*_read(path), feature_names)


def write_j(path: PathLike, model: Any) -> None:
    """Write a model as a .j file of the authors' ACE program.

    Parameters
    ----------
    path : str or path
        Replaced atomically.
    model : IsingModel or fitted estimator
        The format has no place for its names.
    """
    model = model_of(model)
    _write(path, model.fields, model.couplings)


def _write(path: PathLike, singles: np.ndarray, pairs: np.ndarray) -> None:
    values = np.r_[singles, squareform(pairs, checks=False)]
    write_text(path, "".join(f"{value!r}\n" for value in values.tolist()))


def _read(path: PathLike) -> tuple[np.ndarray, np.ndarray]:
    lines = enumerate(read_text(path).splitlines(), 1)
    values = np.array([_number(line, f"{path}, line {k}") for k, line in lines if line.strip()])
    n = (math.isqrt(8 * len(values) + 1) - 1) // 2
    if not len(values):
        raise ValueError(f"{path} is empty.")
    if len(values) != triangle.length(n):
        raise ValueError(
            f"{path} seems truncated: it has {len(values)} numbers, but {n} variables need "
            f"{triangle.length(n)} and {n + 1} need {triangle.length(n + 1)}."
        )
    return values[:n], squareform(values[n:])


def _number(line: str, where: str) -> float:
    try:
        first, *others = map(float, line.split())
    except ValueError:
        hint = " Decimals need a point." * ("," in line)
        raise ValueError(f"{where}: expected a number, not {line.strip()[:40]!r}.{hint}") from None
    if others:
        raise ValueError(
            f"{where} has {len(others) + 1} numbers, as in a Potts model with more than two "
            "states. Only binary variables, with one number a line, are supported."
        )
    if not math.isfinite(first):
        raise ValueError(f"{where}: expected a finite number, not {first}.")
    return first
