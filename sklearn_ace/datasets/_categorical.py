"""Potts models like those of surveys and of protein families."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils import check_scalar

from .._input import check_size
from .._models import PottsModel
from .._utils.random import RandomStateLike, generator
from ..sequences import PROTEIN
from ._binary import random_bonds


def make_survey(
    n_samples: int = 2000,
    n_features: int = 15,
    *,
    n_levels: int = 5,
    degree: float = 2,
    random_state: RandomStateLike = None,
) -> tuple[np.ndarray, PottsModel]:
    """Ratings on a scale. On each bond, answers tend to agree or to be opposite.

    Parameters
    ----------
    n_samples : int, default=2000
        The number of people.
    n_features : int, default=15
        The number of items.
    n_levels : int, default=5
        The points of the scale.
    degree : float, default=2
        The mean number of items that each is coupled to.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the model and the rows.

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        Whole numbers from 1 to `n_levels`.
    model : PottsModel
        The model that they come from.
    """
    _check_shape(n_features, "n_features", n_levels)
    rng, scale = generator(random_state), np.linspace(-1, 1, n_levels)
    bonds = random_bonds(n_features, degree, rng)
    slopes = rng.uniform(0.6, 1.6, len(bonds[0])) * rng.choice([-1, 1, 1, 1], len(bonds[0]))
    fields = rng.normal(0, 0.4, (n_features, 1)) * scale - scale**2
    blocks = slopes[:, None, None] * np.outer(scale, scale)
    model = _with_blocks(fields, bonds, blocks, range(1, n_levels + 1))
    return model.sample(n_samples, rng), model


def make_alignment(
    n_samples: int = 3000,
    n_sites: int = 30,
    *,
    degree: float = 2,
    random_state: RandomStateLike = None,
) -> tuple[np.ndarray, PottsModel]:
    """Protein sequences whose sites, some conserved, are coupled where they are in contact.

    The sequences are independent, unlike those of a real family.

    Parameters
    ----------
    n_samples : int, default=3000
        The number of sequences.
    n_sites : int, default=30
        Their length.
    degree : float, default=2
        The mean number of a site's contacts. They lie at least five sites apart.
    random_state : int, RandomState, Generator or None, default=None
        Fixes the model and the rows.

    Returns
    -------
    X : ndarray of shape (n_samples, n_sites)
        The letters of `sequences.PROTEIN`.
    model : PottsModel
        The model that they come from. Its contacts are `model.interaction_strengths() > 0`.
    """
    _check_shape(n_sites, "n_sites", q := len(PROTEIN))
    bonds = random_bonds(n_sites, degree, rng := generator(random_state), min_separation=5)
    fields = rng.normal(size=(n_sites, q)) * rng.uniform(0.5, 2.5, (n_sites, 1))
    blocks = rng.normal(0, 0.6, (len(bonds[0]), q, q))
    blocks[:, 0] = blocks[:, :, 0] = 0  # a gap touches nothing
    model = _with_blocks(fields, bonds, blocks, PROTEIN)
    return model.sample(n_samples, rng), model


def _check_shape(n: int, name: str, n_levels: int) -> None:
    check_scalar(n, name, Integral, min_val=1, max_val=10_000)
    check_size([check_scalar(n_levels, "n_levels", Integral, min_val=2)] * n)


def _with_blocks(
    fields: np.ndarray,
    bonds: tuple[np.ndarray, np.ndarray],
    blocks: np.ndarray,
    categories: Sequence[Any],
) -> PottsModel:
    couplings = np.zeros(np.repeat(fields.shape, 2))
    couplings[bonds], couplings[bonds[::-1]] = blocks, blocks.swapaxes(1, 2)
    return PottsModel(fields, couplings, categories)
