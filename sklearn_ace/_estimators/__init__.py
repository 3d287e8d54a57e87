"""scikit-learn's contract: parameters, fitted attributes and thin methods. No numerics.

`base` serves every estimator, the baselines too. `adaptive_cluster` adds what those that run the
cluster expansion share, and `cluster_ising` the Ising model's error bars.
"""

from .base import IsingEstimator, PairwiseEstimator
from .classifier import IsingClassifier
from .ising import AdaptiveClusterIsing
from .ising_cv import AdaptiveClusterIsingCV
from .potts import AdaptiveClusterPotts
from .sources import any_model_of, chosen_couplings, edge_weights, model_of, read_bits, unwrap

__all__ = [
    "AdaptiveClusterIsing",
    "AdaptiveClusterIsingCV",
    "AdaptiveClusterPotts",
    "IsingClassifier",
    "IsingEstimator",
    "PairwiseEstimator",
    "any_model_of",
    "chosen_couplings",
    "edge_weights",
    "model_of",
    "read_bits",
    "unwrap",
]
