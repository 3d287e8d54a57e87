"""The Chow–Liu tree: the likeliest model whose couplings form no loop."""

from typing import Self

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.special import logit

from sklearn_ace import IsingModel, Moments
from sklearn_ace._estimators import IsingEstimator


class ChowLiuTree(IsingEstimator):
    """One imagined row, spread over all states, keeps every coupling finite."""

    binarize, n_jobs = "auto", 2

    def fit(self, X: np.ndarray) -> Self:
        moments = Moments._of_bits(*self._learn_bits(X, None))
        n_rows, n = X.shape
        both = (n_rows * moments.second_moments + (1 + np.eye(n)) / 4) / (n_rows + 1)
        q = both.diagonal()
        p = q[:, None]
        cells = np.maximum([both, p - both, q - both, 1 - p - q + both], 1e-300)
        apart = np.array([p * q, p * (1 - q), (1 - p) * q, (1 - p) * (1 - q)])
        information = (cells * np.log(cells / apart)).sum(axis=0)
        tree = minimum_spanning_tree(np.triu(1 - information, 1)).toarray() > 0
        tree |= tree.T
        on, first, second, off = np.log(cells)
        couplings = np.triu(tree * (on + off - first - second))
        fields = logit(q) + (tree * (first - off - logit(p))).sum(axis=1)
        self._set_model(IsingModel(fields, couplings + couplings.T), n_rows)
        return self
