"""A fitted network as a table of edges."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._estimators import any_model_of, chosen_couplings, unwrap


def edge_list(
    estimator: Any,
    X: Any = None,
    sample_weight: ArrayLike | None = None,
    n_sigma: float = 0,
    *,
    fdr: float | None = None,
) -> dict[str, list[Any]]:
    """The couplings that are not zero, strongest first, with their standard errors.

    Pass the result to `pandas.DataFrame`, or to `networkx.from_pandas_edgelist` with
    `edge_attr=["coupling", "standard_error"]`.

    Parameters
    ----------
    estimator : fitted estimator, IsingModel or PottsModel
        Standard errors are NaN for those without `standard_errors`. Of a Potts model, a pair's
        "coupling" is its entry in `interaction_strengths()`.
    X : array-like, sparse matrix or data frame, default=None
        As in `AdaptiveClusterIsing.standard_errors`.
    sample_weight : array-like of shape (n_samples,), default=None
        The weight of each row of X.
    n_sigma : float, default=0
        Keep only the couplings that `reliable_couplings` chooses at this level.
    fdr : float, default=None
        If given, keep those that it chooses at this false discovery rate instead.

    Returns
    -------
    edges : dict of list
        The columns "source" and "target" (names, or else indices), "coupling" and
        "standard_error".
    """
    estimator, X = unwrap(estimator, X)
    couplings = chosen_couplings(estimator, X, sample_weight, n_sigma, fdr)
    errors = np.full(couplings.shape, np.nan)
    if hasattr(estimator, "standard_errors"):
        errors = estimator.standard_errors(X, sample_weight).couplings
    i, j = np.nonzero(np.triu(couplings))
    order = np.argsort(-np.abs(couplings[i, j]), kind="stable")
    i, j, names = i[order], j[order], any_model_of(estimator).feature_names or range(len(errors))
    return {
        "source": [names[k] for k in i],
        "target": [names[k] for k in j],
        "coupling": couplings[i, j].tolist(),
        "standard_error": errors[i, j].tolist(),
    }
