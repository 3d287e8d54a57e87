"""
Quick start: handwritten digits
===============================

Which pixels of a handwritten digit depend on each other directly, and does a pairwise
model reproduce the images' statistics?
"""

import time

import matplotlib.pyplot as plt
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

from sklearn_ace import AdaptiveClusterIsing, io
from sklearn_ace.plot import MomentsDisplay

digits = load_digits()
train, test = train_test_split(digits.data > 7, random_state=0)
print(f"Fitting {len(train)} images of {train.shape[1]} pixels")

start = time.perf_counter()
ising = AdaptiveClusterIsing(random_state=0).fit(train)
print(f"Converged: {ising.converged_}, in {time.perf_counter() - start:.1f} s")
print(f"Errors (1 = sampling noise): means {ising.epsilon_p_:.2f}, pairs {ising.epsilon_c_:.2f}")

# %%
# ``score`` is the true log-likelihood, so it can be compared between any two models.

independent = AdaptiveClusterIsing(theta=1, reference="none").fit(train)
print(f"Held-out log-likelihood: {ising.score(test):.2f} nats per image")
print(f"... and with independent pixels: {independent.score(test):.2f}")

# %%
# Ask for the couplings that stand above the noise, so that at most 5% of them should be false.

edges = list(zip(*io.edge_list(ising, fdr=0.05).values(), strict=True))
print(f"The strongest of {len(edges)} reliable couplings:")
for i, j, coupling, error in edges[:5]:
    print(f"  {digits.feature_names[i]} - {digits.feature_names[j]}: {coupling:+.2f} ± {error:.2f}")

MomentsDisplay.from_estimator(ising, train)
plt.show()
