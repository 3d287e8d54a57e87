"""
Fit handwritten digits
======================

Which pixels of a handwritten digit depend on each other directly?
"""

import time

import numpy as np
from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split

from sklearn_ace import AdaptiveClusterIsing

digits = load_digits()
train, test = train_test_split(digits.data > 7, random_state=0)
print(f"Fitting {len(train)} images of {train.shape[1]} pixels (the first run compiles kernels)")

start = time.perf_counter()
ising = AdaptiveClusterIsing(random_state=0).fit(train)
print(f"Converged: {ising.converged_}, in {time.perf_counter() - start:.1f} s")
print(f"Threshold {ising.theta_:.2g}, {len(ising.clusters_)} clusters, refined: {ising.refined_}")
print(f"Errors (1 = sampling noise): means {ising.epsilon_p_:.2f}, pairs {ising.epsilon_c_:.2f}")

independent = AdaptiveClusterIsing(theta=1, reference="none").fit(train)
print(f"Held-out log-likelihood: {ising.score(test):.2f} nats per image")
print(f"... and with independent pixels: {independent.score(test):.2f}")

print("Strongest couplings:")
first, second = np.triu_indices(train.shape[1], 1)
for k in np.argsort(-np.abs(ising.couplings_[first, second]))[:5]:
    i, j = first[k], second[k]
    print(f"  {digits.feature_names[i]} - {digits.feature_names[j]}: {ising.couplings_[i, j]:+.2f}")
