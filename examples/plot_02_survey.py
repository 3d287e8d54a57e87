"""
A survey with rating scales
===========================

Which items of a questionnaire depend on each other directly, and how? The Potts model takes every
point of the scale as it is, and rows with blanks too.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_ace import AdaptiveClusterPotts, datasets, io
from sklearn_ace.plot import NetworkDisplay

ratings, truth = datasets.make_survey(random_state=0)
scale = ["never", "rarely", "sometimes", "often", "always"]
answers = np.array(scale)[ratings - 1]
answers[np.random.default_rng(0).random(answers.shape) < 0.05] = ""

potts = AdaptiveClusterPotts(categories=scale, random_state=0).fit(answers)
edges, is_real = io.edge_list(potts), truth.interaction_strengths() > 0
n_real = is_real.sum() // 2
n_found = is_real[edges["source"], edges["target"]][:n_real].sum()
print(f"Converged: {potts.converged_}; {n_found} of the {n_real} strongest edges are real")

# %%
# An edge is a whole table of couplings, which shows the shape of the link.

_, (left, right) = plt.subplots(1, 2, figsize=(11.5, 5), layout="constrained")
NetworkDisplay.from_estimator(potts, max_edges=20, ax=left)
i, j = edges["source"][0], edges["target"][0]
plt.colorbar(right.imshow(potts.couplings_[i, j], "RdBu_r"), label="coupling", shrink=0.6)
right.set_xticks(range(5), scale)
right.set_yticks(range(5), scale)
right.set(ylabel=f"item {i}", xlabel=f"item {j}")
plt.show()
