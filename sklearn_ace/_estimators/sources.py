"""What functions take for a fit: a model, an estimator, or a pipeline or search around one."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._input import Bits
from .._models import IsingModel, PairwiseModel, PottsModel
from .base import PairwiseEstimator


def unwrap(source: Any, X: Any = None) -> tuple[Any, Any]:
    """The model or fitted estimator inside any pipelines and searches, and X as it reaches it."""
    while not isinstance(source, PairwiseModel | PairwiseEstimator):
        if isinstance(source, Pipeline):
            X = source[:-1].transform(X) if len(source) > 1 and X is not None else X
            source = source[-1]
        elif hasattr(source, "best_estimator_"):
            source = source.best_estimator_
        else:
            raise TypeError(
                "Expected an IsingModel, a PottsModel or a fitted estimator of this package, or a "
                f"pipeline or refitted search that ends in one, not {type(source).__name__}."
            )
    if isinstance(source, PairwiseEstimator):
        check_is_fitted(source)
    return source, X


def any_model_of(source: Any) -> IsingModel | PottsModel:
    """The model itself, or a fitted estimator's."""
    source, _ = unwrap(source)
    return getattr(source, "model_", source)


def model_of(source: Any) -> IsingModel:
    """The same, where only an Ising model will do."""
    if not isinstance(model := any_model_of(source), IsingModel):
        raise TypeError("This takes an Ising model or estimator, not a Potts one.")
    return model


def edge_weights(source: Any) -> np.ndarray:
    """One number for each pair: its coupling, or the strength of a Potts model's many."""
    model = any_model_of(source)
    return model.couplings if isinstance(model, IsingModel) else model.interaction_strengths()


def read_bits(
    source: Any, X: Any, sample_weight: ArrayLike | None, *, as_counts: bool = True
) -> tuple[Bits, np.ndarray | None]:
    """The bits and weights of a table, in the coding of a model or of a fitted estimator."""
    source, X = unwrap(source, X)
    return source._read_bits(X, sample_weight, as_counts=as_counts)


def chosen_couplings(
    source: Any, X: Any, sample_weight: ArrayLike | None, n_sigma: float, fdr: float | None
) -> np.ndarray:
    """The reliable edges, with zeros for the rest; all of them if no test is asked for."""
    source, X = unwrap(source, X)
    couplings = edge_weights(source)
    if not n_sigma and fdr is None:
        return couplings
    if not hasattr(source, "reliable_couplings"):
        asked = "n_sigma" if fdr is None else "fdr"
        raise ValueError(f"{asked} needs standard errors, which {source!r} does not give.")
    return couplings * source.reliable_couplings(X, sample_weight, n_sigma or 3, fdr=fdr)
