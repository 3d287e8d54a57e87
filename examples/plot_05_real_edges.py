"""
Which edges are real?
=====================

Sampling noise can pass for a weak coupling. Which edges could be published, if at most 5% of
them may be false?
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_ace import AdaptiveClusterIsing, datasets
from sklearn_ace.plot import NetworkDisplay

X, truth = datasets.make_random_graph(3000, 24, degree=3, max_coupling=2.5, random_state=0)
ising = AdaptiveClusterIsing(random_state=0).fit(X)

pairs = np.triu_indices(24, 1)
is_reliable, is_real = ising.reliable_couplings(fdr=0.05)[pairs], truth.couplings[pairs] != 0
print(f"Reliable: {(is_reliable & is_real).sum()} of the {is_real.sum()} true edges")
print(f"... and {(is_reliable & ~is_real).sum()} of the {(~is_real).sum()} absent ones")

# %%
# The edges that are missed are the ones no stronger than their error bars.

_, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
errors = ising.standard_errors().couplings[pairs]
for chosen, label in ((~is_reliable, "within the noise"), (is_reliable, "reliable")):
    true, found = truth.couplings[pairs][chosen], ising.couplings_[pairs][chosen]
    left.errorbar(true, found, errors[chosen], fmt=".", label=label)
left.set(xlabel="true coupling", ylabel="inferred coupling")
left.legend()
NetworkDisplay.from_estimator(ising, fdr=0.05, ax=right)
plt.show()
