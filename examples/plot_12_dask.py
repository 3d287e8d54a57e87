"""
On a dask cluster
=================

How does a large expansion run on other machines, and is the result the same? This cluster
is local; for a real one, give ``Client`` its scheduler's address.
"""

import joblib
import matplotlib.pyplot as plt
import numpy as np
from distributed import Client, get_task_stream

from sklearn_ace import AdaptiveClusterIsing, datasets

X, _ = datasets.make_grid(side=4, random_state=0)
ising = AdaptiveClusterIsing(theta=0)  # all 65,535 clusters
alone = ising.fit(X).couplings_

options = {"n_workers": 2, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
with (
    Client(
        **options,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as client,
    joblib.parallel_config("dask"),
    get_task_stream(client) as stream,
):
    ising.fit(X)
print("Identical to the local fit:", np.array_equal(ising.couplings_, alone))

# %%
# Each bar is a batch of clusters. A size must be finished before the next can start.

spans = [(task["worker"], task["startstops"][-1]) for task in stream.data]
workers, first = sorted({worker for worker, _ in spans}), min(span["start"] for _, span in spans)
_, ax = plt.subplots(figsize=(8, 2.2), layout="constrained")
for worker, span in spans:
    length = span["stop"] - span["start"]
    ax.barh(workers.index(worker), length, left=span["start"] - first, color="C0", edgecolor="w")
ax.set(xlabel="seconds", ylabel="worker", yticks=range(len(workers)))
plt.show()
