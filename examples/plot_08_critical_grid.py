"""
Recover a critical grid
=======================

At the critical point every spin is correlated with every other. Can the fit still tell
which ones interact?
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_ace import AdaptiveClusterIsing, datasets, metrics
from sklearn_ace.plot import CouplingMatrixDisplay, PathDisplay

X, truth = datasets.make_grid(side=7, random_state=0)
ising = AdaptiveClusterIsing(refine=False, random_state=0).fit(X)
print(f"Largest cluster: {len(ising.clusters_[-1])} spins")
print(f"Neighbourhoods recovered: {metrics.neighborhood_recovery(truth, ising):.0%}")

# %%
# The search lowers the threshold until the errors dip under 1.

PathDisplay.from_estimator(ising)

# %%
# The correlations are long-ranged, but the couplings are not.

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4.6), layout="constrained")
plt.colorbar(left.imshow(np.corrcoef(X.T), "Reds", vmin=0), label="correlation", shrink=0.8)
CouplingMatrixDisplay.from_estimator(ising, ax=right)
plt.show()
