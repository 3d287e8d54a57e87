"""Time sklearn-ace beside the authors' C++ program, and print the tables.

    python benchmarks/speed.py [--peer PATH] [FILE[:THETA] ...]

Each FILE (.npz with a "train" array, .npy or .csv; zeros and ones) joins the end-to-end
table and, given a THETA, the fixed-threshold table too.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import common
import numpy as np
import peer

from sklearn_ace import AdaptiveClusterIsing, Moments

FIXED = {"grid12": 0.0077, "grid20": 0.011, "diluted7": 0.043, "er50_d10": 1e-5}
END_TO_END = ["independent40", "ring_xi1", "ring_xi9", "grid7", "diluted7", "er50_d10_poor"]
N_RUNS = 3


def at_fixed_threshold(moments: Moments, theta: float, race: Callable | None) -> list[Any]:
    estimator = AdaptiveClusterIsing(theta, reference="mean_field", n_jobs=1)
    ours = np.median([common.timed(estimator.fit_moments, moments)[0] for _ in range(N_RUNS)])
    theirs = race and race(moments, True, theta)
    return [theta, len(estimator.clusters_), ours, theirs]


def end_to_end(moments: Moments, race: Callable | None) -> list[Any]:
    estimators = [
        AdaptiveClusterIsing(penalty="l2", n_jobs=2, random_state=seed) for seed in range(N_RUNS)
    ]
    ours = np.median([common.timed(each.fit_moments, moments)[0] for each in estimators])
    theirs = None
    if race:  # with the better of its two references
        first = estimators[0].reference_ == "mean_field"
        theirs = race(moments, first, None)
        shorter = {"patience": theirs} if theirs else {}
        theirs = race(moments, not first, None, **shorter) or theirs
    return [f"{sum(each.converged_ for each in estimators)} of {N_RUNS}", ours, theirs]


def compare(header: list[str], cases: dict[str, Callable[[], list[Any]]]) -> None:
    ratios = []

    def rows() -> Iterator[list[Any]]:
        for name, measure in cases.items():
            *row, ours, theirs = measure()
            ratios.extend([theirs / ours] if theirs else [])
            yield [name, *row, ours, theirs or "-", theirs / ours if theirs else "-"]
        if ratios:
            yield ["geometric mean", *[""] * (len(header) + 2), common.geometric_mean(ratios)]

    common.print_table(["Case", *header, "sklearn-ace (s)", "ACE (s)", "Ratio"], rows())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="*", metavar="FILE[:THETA]")
    parser.add_argument("--peer", type=Path, help="the authors' ace binary")
    parser.add_argument("--patience", type=float, default=120, help="seconds to give it")
    arguments = parser.parse_args()
    race = arguments.peer and partial(peer.run, arguments.peer, patience=arguments.patience)
    files, fixed = {}, dict(FIXED)
    for argument in arguments.files:
        path, _, theta = argument.partition(":")
        files[Path(path).stem] = common.load(Path(path))
        fixed |= {Path(path).stem: float(theta)} if theta else {}

    @cache
    def moments(name: str) -> Moments:
        X = files[name] if name in files else common.generate(name)[0]
        return Moments.from_samples(X[:, X.min(axis=0) < X.max(axis=0)])

    warnings.filterwarnings("ignore", "The model meets tol")  # so does the peer's
    common.warm_up()
    compare(
        ["Θ", "Clusters"],
        {n: lambda n=n: at_fixed_threshold(moments(n), fixed[n], race) for n in fixed},
    )
    compare(
        ["Converged"], {n: lambda n=n: end_to_end(moments(n), race) for n in [*END_TO_END, *files]}
    )


if __name__ == "__main__":
    main()
