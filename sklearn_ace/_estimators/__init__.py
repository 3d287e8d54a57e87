"""scikit-learn's contract: parameters, fitted attributes and thin methods. No numerics.

`base` serves every estimator, the baselines too. `adaptive_cluster` adds what the cluster
expansion and its cross-validated twin share.
"""

from .base import IsingEstimator, chosen_couplings, model_of, read_bits, unwrap
from .ising import AdaptiveClusterIsing
from .ising_cv import AdaptiveClusterIsingCV

__all__ = [
    "AdaptiveClusterIsing",
    "AdaptiveClusterIsingCV",
    "IsingEstimator",
    "chosen_couplings",
    "model_of",
    "read_bits",
    "unwrap",
]
