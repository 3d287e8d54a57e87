"""A model, compiled for the kernel that suits its variables."""

import numpy as np

from .._utils import triangle
from .._utils.sites import BINARY, Sites
from .flips import Flips, FlipsOfTerms, choose_blocks, flips_of
from .heat_bath import HeatBath

Moves = Flips | HeatBath


def compile_moves(
    parameters: np.ndarray, means: np.ndarray | None = None, sites: Sites = BINARY
) -> Moves:
    """The moves for a model's packed parameters. Its rough means can make them quicker."""
    if sites.is_binary:
        fields, couplings = triangle.split(parameters)
        return flips_of(fields, couplings, choose_blocks(couplings), means)
    n, terms = triangle.side(len(parameters)), np.flatnonzero(parameters)
    first, second = (each[terms].astype(np.uint32) for each in triangle.indices(n))
    return HeatBath(first, second, n, sites).updated(parameters[terms])


def changing_moves(
    first: np.ndarray, second: np.ndarray, parameters: np.ndarray, means: np.ndarray, sites: Sites
) -> FlipsOfTerms | HeatBath:
    """Whose `updated` gives the moves for any values of these terms, near these parameters."""
    if sites.is_binary:
        return FlipsOfTerms(first, second, parameters, means)
    return HeatBath(first, second, len(means), sites)
