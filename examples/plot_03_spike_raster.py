"""
From spike times to a validated model
=====================================

Do pairwise interactions explain a population's activity? The spikes here are simulated:
two assemblies of twelve cells, each with bursts of its own.
"""

import matplotlib.pyplot as plt
import numpy as np

from sklearn_ace import AdaptiveClusterIsing
from sklearn_ace.plot import CouplingMatrixDisplay, PredictionsDisplay

rng, duration = np.random.default_rng(0), 1200.0  # seconds
bursts = rng.uniform(0, duration, (2, 2400))
spike_times = []
for cell in range(24):
    joined = bursts[cell // 12][rng.random(2400) < 0.3]
    background = rng.uniform(0, duration, rng.poisson(2 * duration))
    spike_times.append(np.r_[background, joined + rng.normal(0, 0.003, len(joined))])

# %%
# Count spikes in bins of 20 ms. ``binarize=0`` says that any spike means "on". Neighbouring
# bins depend on each other, so the held-out rows are one stretch of time.

edges = np.arange(0, duration, 0.02)
counts = np.column_stack([np.histogram(times, edges)[0] for times in spike_times])
train, test = np.split(counts, [45_000])

ising = AdaptiveClusterIsing(binarize=0, random_state=0).fit(train)
print(f"Converged: {ising.converged_}")
print("Held-out errors: means {:.2f}, pairs {:.2f}".format(*ising.reconstruction_error(test)))

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
left.eventplot([times[times < 5] for times in spike_times], color="black", linelengths=0.8)
left.set(xlabel="time (s)", ylabel="cell")
CouplingMatrixDisplay.from_estimator(ising, ax=right)

# %%
# The fit saw only means and pairs. What it predicts for larger groups tests the model, and
# shows here that shared bursts are not wholly pairwise.

PredictionsDisplay.from_estimator(ising, test)
plt.show()
