"""The test systems of Cocco and Monasson's paper, with samples drawn at equilibrium."""

from numbers import Integral, Real

import numpy as np
from numpy.typing import DTypeLike
from sklearn.utils import check_scalar

from .._input import MAX_COLUMNS, Moments
from .._models import IsingModel
from .._utils.random import RandomStateLike, generator

_Sample = tuple[np.ndarray, IsingModel]


def make_independent(
    n_samples: int = 100_000,
    n_features: int = 40,
    *,
    means: tuple[float, float] = (0.005, 0.045),
    random_state: RandomStateLike = None,
    dtype: DTypeLike = np.uint8,
) -> _Sample:
    """Independent variables; by default as rarely on as retinal neurons.

    Parameters
    ----------
    n_samples : int, default=100_000
        The number of rows.
    n_features : int, default=40
        The number of variables.
    means : pair of float, default=(0.005, 0.045)
        Each variable's probability of being on is uniform between these.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the model and the rows.
    dtype : data type, default=numpy.uint8
        Of X. Choose a signed one for arithmetic such as `2 * X - 1`.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        Zeros and ones.
    model : IsingModel
        The model that they come from.
    """
    _check_size(n_features, "n_features", 1)
    if not 0 < means[0] <= means[1] < 1:
        raise ValueError(f"means must be a range strictly between 0 and 1, not {means}.")
    rng = generator(random_state)
    p = rng.uniform(*means, n_features)
    model = IsingModel(np.log(p / (1 - p)), np.zeros((n_features, n_features)))
    return model.sample(n_samples, rng, dtype=dtype), model


def make_ring(
    n_samples: int = 100_000,
    n_features: int = 30,
    *,
    coupling: float = 4.0,
    field: float = -5.0,
    random_state: RandomStateLike = None,
    dtype: DTypeLike = np.uint8,
) -> _Sample:
    """A closed chain. The defaults give a correlation length of about 1.

    The paper's second ring, of length about 9, has `coupling=6, field=-5.95`.

    Parameters
    ----------
    n_samples : int, default=100_000
        The number of rows.
    n_features : int, default=30
        The number of variables, at least 3.
    coupling : float, default=4.0
        J between neighbours.
    field : float, default=-5.0
        h on every variable.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the rows.
    dtype : data type, default=numpy.uint8
        Of X. Choose a signed one for arithmetic such as `2 * X - 1`.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        Zeros and ones.
    model : IsingModel
        The model that they come from.
    """
    _check_size(n_features, "n_features", 3)
    i = np.arange(n_features)
    model = _with_bonds(n_features, i, (i + 1) % n_features, coupling, field)
    return model.sample(n_samples, random_state, dtype=dtype), model


def ring_moments(
    n_samples: float = 100_000, n_features: int = 30, *, coupling: float = 4.0, field: float = -5.0
) -> Moments:
    """The exact moments of `make_ring`'s model, for fits with no sampling noise.

    Parameters
    ----------
    n_samples : float, default=100_000
        The number of rows that the moments stand for, in γ and the error bars.
    n_features : int, default=30
        The number of variables, at least 3.
    coupling : float, default=4.0
        J between neighbours.
    field : float, default=-5.0
        h on every variable.

    Returns
    -------
    moments : Moments
        From the ring's transfer matrix.
    """
    _check_size(n_features, "n_features", 3)
    log_transfer = np.array([[0, field / 2], [field / 2, field + coupling]])
    transfer = np.exp(log_transfer - log_transfer.max())
    transfer /= np.linalg.eigvalsh(transfer)[-1]
    powers = np.array([np.linalg.matrix_power(transfer, d) for d in range(n_features + 1)])
    by_distance = powers[:, 1, 1] * powers[::-1, 1, 1] / powers[-1].trace()
    i = np.arange(n_features)
    pairs = by_distance[np.abs(i[:, None] - i)]
    return Moments(pairs.diagonal(), pairs, n_samples)


def make_grid(
    n_samples: int = 4500,
    side: int = 7,
    *,
    coupling: float = 1.778,
    random_state: RandomStateLike = None,
    dtype: DTypeLike = np.uint8,
) -> _Sample:
    """A square grid with open edges, on and off equally likely; critical by default.

    Parameters
    ----------
    n_samples : int, default=4500
        The number of rows.
    side : int, default=7
        The grid has side² variables, numbered row by row.
    coupling : float, default=1.778
        J between neighbours.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the rows.
    dtype : data type, default=numpy.uint8
        Of X. Choose a signed one for arithmetic such as `2 * X - 1`.

    Returns
    -------
    X : ndarray of shape (n_samples, side * side)
        Zeros and ones.
    model : IsingModel
        The model that they come from.
    """
    return make_diluted_grid(
        n_samples, side, coupling=coupling, keep=1, random_state=random_state, dtype=dtype
    )


def make_diluted_grid(
    n_samples: int = 4500,
    side: int = 7,
    *,
    coupling: float = 3.2,
    keep: float = 0.7,
    random_state: RandomStateLike = None,
    dtype: DTypeLike = np.uint8,
) -> _Sample:
    """A square grid with bonds missing at random; ferromagnetic by default.

    Parameters
    ----------
    n_samples : int, default=4500
        The number of rows.
    side : int, default=7
        The grid has side² variables, numbered row by row.
    coupling : float, default=3.2
        J on each bond that remains.
    keep : float, default=0.7
        The probability that a bond remains.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the bonds and the rows.
    dtype : data type, default=numpy.uint8
        Of X. Choose a signed one for arithmetic such as `2 * X - 1`.

    Returns
    -------
    X : ndarray of shape (n_samples, side * side)
        Zeros and ones.
    model : IsingModel
        The model that they come from.
    """
    check_scalar(side, "side", Integral, min_val=1, max_val=int(MAX_COLUMNS**0.5))
    check_scalar(keep, "keep", Real, min_val=0, max_val=1)
    rng, sites = generator(random_state), np.arange(side * side).reshape(side, side)
    first, second = np.append(sites[:-1], sites[:, :-1]), np.append(sites[1:], sites[:, 1:])
    strengths = coupling * (rng.random(len(first)) < keep)
    model = _with_bonds(side * side, first, second, strengths, None)
    return model.sample(n_samples, rng, dtype=dtype), model


def make_random_graph(
    n_samples: int = 4500,
    n_features: int = 100,
    *,
    degree: float = 5,
    max_coupling: float = 4.0,
    field: float | None = None,
    random_state: RandomStateLike = None,
    dtype: DTypeLike = np.uint8,
) -> _Sample:
    """An Erdős–Rényi graph with couplings of either sign; a spin glass by default.

    The paper's other kind has `n_features=50, degree=10, max_coupling=3, field=-1`.

    Parameters
    ----------
    n_samples : int, default=4500
        The number of rows.
    n_features : int, default=100
        The number of variables.
    degree : float, default=5
        The mean number of neighbours.
    max_coupling : float, default=4.0
        Couplings are uniform between minus this and this.
    field : float, default=None
        h on every variable. None makes on and off equally likely.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the model and the rows.
    dtype : data type, default=numpy.uint8
        Of X. Choose a signed one for arithmetic such as `2 * X - 1`.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        Zeros and ones.
    model : IsingModel
        The model that they come from.
    """
    _check_size(n_features, "n_features", 1)
    first, second = random_bonds(n_features, degree, rng := generator(random_state))
    strengths = rng.uniform(-max_coupling, max_coupling, len(first))
    model = _with_bonds(n_features, first, second, strengths, field)
    return model.sample(n_samples, rng, dtype=dtype), model


def random_bonds(
    n: int, degree: float, rng: np.random.Generator, min_separation: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """The two ends of each bond, for this mean number of neighbours."""
    first, second = np.triu_indices(n, min_separation)
    check_scalar(degree, "degree", Real, min_val=0, max_val=2 * len(first) / n)
    bonds = rng.choice(len(first), int(degree * n / 2), replace=False)
    return first[bonds], second[bonds]


def _check_size(n: int, name: str, least: int) -> None:
    check_scalar(n, name, Integral, min_val=least, max_val=MAX_COLUMNS)


def _with_bonds(
    n: int,
    first: np.ndarray,
    second: np.ndarray,
    strengths: np.ndarray | float,
    field: float | None,
) -> IsingModel:
    couplings = np.zeros((n, n))
    couplings[first, second] = couplings[second, first] = strengths
    fields = -couplings.sum(axis=1) / 2 if field is None else np.full(n, field)
    return IsingModel(fields, couplings)
