"""What the benchmarks share: the systems, data files, timing and tables."""

import math
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sklearn_ace import AdaptiveClusterIsing, IsingModel, datasets

_dense_graph = partial(datasets.make_random_graph, degree=10, max_coupling=3, field=-1)


def _all_coupled(random_state: int) -> tuple[np.ndarray, IsingModel]:
    couplings = np.triu(np.random.default_rng(random_state).normal(0, 0.3, (40, 40)), 1)
    couplings += couplings.T
    model = IsingModel(-couplings.sum(axis=1) / 2, couplings)
    return model.sample(2000, random_state), model


SYSTEMS: dict[str, Callable[..., tuple[np.ndarray, IsingModel]]] = {
    "independent40": datasets.make_independent,
    "ring_xi1": datasets.make_ring,
    "ring_xi9": partial(datasets.make_ring, 1000, coupling=6, field=-5.95),
    "grid7": datasets.make_grid,
    "grid12": partial(datasets.make_grid, side=12),
    "grid20": partial(datasets.make_grid, side=20),
    "diluted7": datasets.make_diluted_grid,
    "er50_d10_poor": partial(_dense_graph, 1000, 50),
    "er50_d10": partial(_dense_graph, 1_000_000, 50),
    "er100_d5": datasets.make_random_graph,
    "survey20": partial(datasets.make_random_graph, 500, 20, degree=3, max_coupling=2, field=-1),
    "dense40": _all_coupled,
    "rare100": partial(datasets.make_independent, 600, 100, means=(0.007, 0.2)),
}


def generate(name: str, seed: int = 0) -> tuple[np.ndarray, IsingModel]:
    return SYSTEMS[name](random_state=seed)


def load(path: Path, split: str = "train") -> np.ndarray | None:
    """A 0/1 table from .npy, from .csv without a header, or from one split of an .npz."""
    if path.suffix == ".npz":
        return np.load(path).get(split)
    if split != "train":
        return None
    return np.load(path) if path.suffix == ".npy" else np.loadtxt(path, np.uint8, delimiter=",")


def warm_up() -> None:
    """Compile or load the kernels, each of which waits for the first fit that needs it."""
    X, _ = datasets.make_grid(500, 5, random_state=0)
    rare, _ = datasets.make_independent(1000, 70, means=(0.005, 0.02), random_state=0)
    with_blanks = np.where(np.eye(*X.shape), np.nan, X)
    for table in (X, X[:, :10], with_blanks, with_blanks[:, :10]):
        AdaptiveClusterIsing(random_state=0).fit(table).reliable_couplings()
    for table, penalty in ((X, "l1"), (rare, "l2")):
        AdaptiveClusterIsing(penalty=penalty, refine=True, random_state=0).fit(table)


def timed(
    function: Callable[..., Any], *arguments: Any, clock: Callable[[], float] = time.perf_counter
) -> tuple[float, Any]:
    start = clock()
    result = function(*arguments)
    return clock() - start, result


def geometric_mean(values: list[float]) -> float:
    return math.exp(np.mean(np.log(values))) if values else math.nan


def print_table(header: list[str], rows: Iterable[list[Any]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
