"""How time and memory grow with the variables, the rows and the clusters.

python benchmarks/scaling.py

Each case runs in a process of its own, with n_jobs=2. Memory is the rise in its peak
resident size, so this needs Linux.
"""

import multiprocessing
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import common
import joblib
import numpy as np
from scipy import sparse

from sklearn_ace import AdaptiveClusterIsing, Moments, datasets, metrics


def cost(function: Callable[..., Any], *arguments: Any) -> tuple[float, int, Any]:
    """Seconds, extra MiB at the peak, and the result."""

    def mebibytes(field: str) -> int:
        return int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0]) >> 10

    common.warm_up()
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = mebibytes("VmRSS")
    with joblib.parallel_config(n_jobs=2):
        seconds, result = common.timed(function, *arguments)
    return seconds, mebibytes("VmHWM") - before, result


def variables(n: int) -> list[Any]:
    with joblib.parallel_config(n_jobs=2):
        X, model = datasets.make_random_graph(20_000, n, degree=3, max_coupling=2, random_state=0)
    seconds, memory, fit = cost(AdaptiveClusterIsing(random_state=0).fit, X)
    row = [n, fit.converged_, seconds, memory, metrics.coupling_error(model, fit)]
    if n > 1000:
        return [*row, "-", "-"]
    # The error bars are kept, so the time for edges includes them.
    fit.n_jobs, edges = 2, partial(fit.reliable_couplings, fdr=0.05)
    return [*row, common.timed(fit.score, X)[0], common.timed(edges)[0]]


def rows(case: tuple[int, bool]) -> list[Any]:
    n_rows, is_sparse = case
    block = np.random.default_rng(0).random((100_000, 100)) < (0.01 if is_sparse else 0.2)
    copies = [sparse.csr_array(block) if is_sparse else block] * (n_rows // len(block))
    X = (sparse.vstack if is_sparse else np.vstack)(copies).astype(np.uint8)
    seconds, memory, _ = cost(Moments.from_samples, X)
    return [f"{n_rows:,}", "sparse, 1% on" if is_sparse else "uint8", seconds, memory]


def clusters(theta: float) -> list[Any]:
    moments = Moments.from_samples(common.generate("grid20")[0])
    estimator = AdaptiveClusterIsing(theta, reference="mean_field")
    seconds, memory, fit = cost(estimator.fit_moments, moments)
    return [theta, fit.path_["n_computed"][0], fit.path_["max_size"][0], seconds, memory]


def apart(function: Callable[[Any], list[Any]], cases: list[Any]) -> Iterator[list[Any]]:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        yield from pool.map(function, cases)


if __name__ == "__main__":
    costs = ["Seconds", "Extra MiB"]
    common.print_table(
        ["Variables", "Converged", *costs, "ε_J", "`score` (s)", "Error bars and `fdr` (s)"],
        apart(variables, [200, 1000, 2000, 5000]),
    )
    tables = [(10**5, False), (10**6, False), (10**7, False), (10**7, True)]
    common.print_table(["Rows", "Table", *costs], apart(rows, tables))
    thetas = [0.012, 0.006, 0.0038]
    common.print_table(["Θ", "Clusters computed", "Largest", *costs], apart(clusters, thetas))
