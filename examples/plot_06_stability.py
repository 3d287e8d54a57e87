"""
Stability, centrality and two groups
====================================

Would another sample give the same edges and the same central variables? Does a second group have
another network? Use the default 1,000 resamples for results that you report.
"""

import matplotlib.pyplot as plt
import networkx as nx

from sklearn_ace import AdaptiveClusterIsing, IsingModel, datasets, io, network, plot

X, truth = datasets.make_random_graph(1000, 10, degree=3, max_coupling=2, random_state=0)
ising = AdaptiveClusterIsing()

resamples = network.bootstrap(ising, X, n_resamples=200, random_state=0)
plot.EdgeIntervalDisplay.from_result(resamples, max_edges=20)

# %%
# A stability coefficient of 0.5 or more means that the order of the variables can be read.

stability = network.stability(ising, X, n_resamples=200, random_state=0)
print(stability.coefficient())
plot.CentralityDisplay.from_result(stability)

# %%
# For measures that follow paths, hand the edges to networkx. A strong edge is a short one.

edges = io.edge_list(resamples.estimator, fdr=0.05)
edges["length"] = [1 / abs(coupling) for coupling in edges["coupling"]]
graph = nx.from_pandas_edgelist(edges, edge_attr="length")
betweenness = nx.betweenness_centrality(graph, weight="length")
print("Most often between two others: variable", max(betweenness, key=betweenness.get))

# %%
# The second group lacks the strongest edge.

couplings = truth.couplings * (abs(truth.couplings) < abs(truth.couplings).max())
Y = IsingModel(-couplings.sum(axis=1) / 2, couplings).sample(1000, random_state=1)
comparison = network.compare(ising, X, Y, n_permutations=99, random_state=0)
print(
    f"Same network: p = {comparison.pvalue}; same total strength: p = {comparison.strength_pvalue}"
)
plot.ComparisonDisplay.from_result(comparison, titles=("first group", "second group"))
plt.show()
