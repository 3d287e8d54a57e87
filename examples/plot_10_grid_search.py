"""
Search over Θ and γ
===================

With few rows, which threshold and penalty predict unseen rows best?
"""

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV, datasets

X, _ = datasets.make_grid(300, side=4, random_state=0)
thetas, gammas = [0.3, 0.1, 0.03, 0.01, 0.003, 0.001], [0.3, 0.1, 0.03, 0.003]

general = GridSearchCV(AdaptiveClusterIsing(), {"theta": thetas, "gamma": gammas}).fit(X)
print("GridSearchCV:", general.best_params_)

# %%
# The CV estimator makes the same choice, from one table of clusters for each fold and γ.

search = AdaptiveClusterIsingCV(thetas, gammas).fit(X)
print("AdaptiveClusterIsingCV:", {"gamma": search.gamma_, "theta": search.theta_})

_, ax = plt.subplots(layout="constrained")
scores = search.cv_results_["mean_test_score"].reshape(len(gammas), len(thetas))
for gamma, row in zip(gammas, scores, strict=True):
    ax.semilogx(thetas, row, "o-", label=f"γ = {gamma}")
ax.set(xlabel="threshold Θ", ylabel="held-out log-likelihood (nats per row)")
ax.invert_xaxis()
ax.legend()
plt.show()
