"""sklearn-ace against the baselines, on held-out rows.

python benchmarks/comparison.py [CASE ...]

A CASE is one of the generated systems, or a 0/1 data file: .npz with "train" and "test"
arrays, or .npy or .csv, of which the last fifth is held out. Every method but the default,
the plain expansion and the tree tunes its penalty on the same 80/20 split of the training rows.
"""

import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import common
import numpy as np
from chow_liu import ChowLiuTree
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import ShuffleSplit

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV, IsingModel, metrics
from sklearn_ace.baselines import GraphicalLassoIsing, MeanFieldIsing, PseudoLikelihoodIsing

TUNED = {"cv": ShuffleSplit(1, test_size=0.2, random_state=0), "n_jobs": 2}
METHODS = {
    "default": AdaptiveClusterIsing(n_jobs=2, random_state=0),
    "expansion alone": AdaptiveClusterIsing(
        refine=False, max_clusters=30_000, n_jobs=2, random_state=0
    ),
    "refined, L2": AdaptiveClusterIsingCV(refine=True, random_state=0, **TUNED),
    "refined, L1": AdaptiveClusterIsingCV(refine=True, penalty="l1", random_state=0, **TUNED),
    "Chow–Liu tree": ChowLiuTree(),
    "graphical lasso": GraphicalLassoIsing(**TUNED),
    "mean field": MeanFieldIsing(**TUNED),
    "pseudo-likelihood, L2": PseudoLikelihoodIsing(**TUNED),
    "pseudo-likelihood, L1": PseudoLikelihoodIsing(penalty="l1", **TUNED),
}


def case(name: str) -> tuple[np.ndarray, np.ndarray, IsingModel | None]:
    if name in common.SYSTEMS:
        X, model = common.generate(name)
        return X, model.sample(20_000, random_state=1), model
    X, test = common.load(Path(name)), common.load(Path(name), "test")
    return (*np.split(X, [len(X) * 4 // 5]), None) if test is None else (X, test, None)


def rows(name: str) -> Iterator[list[Any]]:
    train, test, model = case(name)
    for method, estimator in METHODS.items():
        seconds, fit = common.timed(estimator.fit, train, clock=time.process_time)
        errors = "{:.1f}, {:.1f}".format(*fit.reconstruction_error(train))
        recovery: list[Any] = ["-", "-"]
        if model is not None:
            # An edge is strong enough to count at half the median true coupling.
            bar = np.median(abs(model.couplings[model.couplings != 0])) / 2
            true, found = abs(model.couplings) > bar, abs(fit.couplings_) > bar
            f1 = 2 * (true & found).sum() / (true.sum() + found.sum())
            recovery = [metrics.coupling_error(model, fit), f1]
        yield [Path(name).stem, method, f"{fit.score(test):.3f}", errors, *recovery, seconds]


def cost_of_thresholds() -> Iterator[list[Any]]:
    """With a scorer that costs nothing, and a final fit at the highest threshold."""
    X, _ = common.generate("grid12")
    for thetas in ([1, 0.003], [1, *np.geomspace(0.1, 0.003, 9)]):
        search = AdaptiveClusterIsingCV(thetas, ["auto"], scoring=lambda *_: 0.0)
        yield [
            len(thetas),
            min(common.timed(search.fit, X, clock=time.process_time)[0] for _ in range(3)) / 5,
        ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)  # the errors show it
    warnings.filterwarnings("ignore", "The model meets tol")
    common.warm_up()
    common.print_table(["Thresholds down to 0.003", "CPU seconds per fold"], cost_of_thresholds())
    names = sys.argv[1:] or ["survey20", "grid7", "er100_d5"]
    header = ["Case", "Method", "Held-out", "ε_p, ε_c", "ε_J", "Edge F1", "CPU seconds"]
    common.print_table(header, (row for name in names for row in rows(name)))
