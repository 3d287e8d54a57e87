"""Reproduce section VI of Cocco and Monasson's paper, and print the tables.

python benchmarks/paper.py

Fits use the expansion alone. Unlike the paper's, they use the strict construction rule and
must also meet ε_max ≤ 2.
"""

import time
import warnings
from collections.abc import Iterator
from typing import Any

import common
import numpy as np
from sklearn.exceptions import ConvergenceWarning

from sklearn_ace import AdaptiveClusterIsing, IsingModel, Moments, datasets, metrics
from sklearn_ace.baselines import MeanFieldIsing, PseudoLikelihoodIsing

N_DILUTED_GRIDS = 8


def expand(X: np.ndarray, **options: Any) -> AdaptiveClusterIsing:
    options = {"max_clusters": 150_000, **options}
    return AdaptiveClusterIsing(refine=False, n_jobs=2, random_state=0, **options).fit(X)


def cases() -> Iterator[tuple[str, np.ndarray, IsingModel]]:
    for name in ("independent40", "ring_xi1", "ring_xi9"):
        yield name, *common.generate(name)
    for side in (3, 7, 9, 12, 20):
        yield f"grid{side}", *datasets.make_grid(side=side, random_state=0)
    for name in ("diluted7", "er50_d10_poor", "er50_d10", "er100_d5"):
        yield name, *common.generate(name)


def systems(timings: list[list[Any]]) -> Iterator[list[Any]]:
    for name, X, model in cases():
        fit = expand(X)
        sizes = np.bincount([len(cluster) for cluster in fit.clusters_])
        errors = f"{fit.epsilon_p_:.2f}, {fit.epsilon_c_:.2f}" + " (not met)" * (not fit.converged_)
        has_bonds = model.couplings.any() and not name.startswith("er")
        yield [
            *(name, fit.reference_, fit.theta_, int(sizes[2:].sum()), len(sizes) - 1, errors),
            metrics.coupling_error(model, fit),
            metrics.neighborhood_recovery(model, fit) if has_bonds else "-",
        ]
        again = AdaptiveClusterIsing(fit.theta_, reference=fit.reference_)
        moments = Moments.from_samples(X)
        seconds, _ = common.timed(again.fit_moments, moments, clock=time.process_time)
        timings.append([name, int(sizes @ 2 ** np.arange(len(sizes))), 1e3 * seconds])


def dense_graphs() -> Iterator[list[Any]]:
    for seed in range(4):
        fit = expand(common.generate("er50_d10", seed)[0], max_clusters=1_500_000)
        errors = f"{fit.epsilon_p_:.2f}, {fit.epsilon_c_:.2f}, {fit.epsilon_max_:.2f}"
        yield [seed, fit.converged_, errors, fit.path_["n_computed"].max(), len(fit.clusters_[-1])]


def independent_spins() -> Iterator[list[Any]]:
    X, _ = common.generate("independent40")
    for reference in ("mean_field", "none"):
        fit = expand(X, reference=reference)
        n_reliable = int(fit.reliable_couplings().sum() // 2)
        yield [reference, fit.theta_, fit.epsilon_p_, fit.epsilon_c_, f"{n_reliable} of 780"]


def dilution() -> Iterator[list[Any]]:
    for coupling in (0.8, 1.6, 2.4, 3.2, 4.0, 4.4):
        shares = []
        for seed in range(N_DILUTED_GRIDS):
            X, model = datasets.make_diluted_grid(coupling=coupling, random_state=seed)
            fits = [
                expand(X, max_clusters=20_000),
                MeanFieldIsing("auto").fit(X),
                PseudoLikelihoodIsing("auto").fit(X),
            ]
            shares.append([metrics.neighborhood_recovery(model, fit) for fit in fits])
        yield [coupling, *np.mean(shares, axis=0)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)  # the tables say so instead
    warnings.filterwarnings("ignore", "The model meets tol")
    common.warm_up()
    timings: list[list[Any]] = []
    header = ["System", "Reference", "Θ*", "Clusters, K > 1", "Largest", "ε_p, ε_c", "ε_J"]
    common.print_table([*header, "Neighbourhoods"], systems(timings))
    header = ["Draw", "Converged", "ε_p, ε_c, ε_max", "Clusters computed", "Largest"]
    common.print_table(header, dense_graphs())
    common.print_table(["Reference", "Θ*", "ε_p", "ε_c", "Reliable"], independent_spins())
    common.print_table(["J", "Expansion", "Mean field", "Pseudo-likelihood"], dilution())
    common.print_table(
        ["System", "Σ N_clu(K) 2^K", "CPU ms at Θ*"], sorted(timings, key=lambda t: t[1])
    )
