"""
Against the graphical lasso
===========================

What does treating bits as Gaussian cost? Here variables are rarely on and strongly coupled,
as in spike trains.
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import cross_val_score

from sklearn_ace import AdaptiveClusterIsing, datasets
from sklearn_ace.baselines import GraphicalLassoIsing

X, truth = datasets.make_random_graph(
    20_000, 18, degree=3, max_coupling=4, field=-3.5, random_state=0
)
estimators = {
    "cluster expansion": AdaptiveClusterIsing(),
    "graphical lasso": GraphicalLassoIsing(),
}

# %%
# Both are scored by the true log-likelihood of the Ising model that they return.

for name, estimator in estimators.items():
    print(f"{name}: {cross_val_score(estimator, X).mean():.3f} nats per held-out row")

_, ax = plt.subplots(layout="constrained")
for name, estimator in estimators.items():
    ax.scatter(truth.couplings, estimator.fit(X).couplings_, s=16, label=name)
ax.axline((0, 0), slope=1, color="black", linewidth=0.8)
ax.set(xlabel="true coupling", ylabel="inferred coupling")
ax.legend()
plt.show()
