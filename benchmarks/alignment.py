"""What a default fit of a family costs, and how well it does.

python benchmarks/alignment.py ALIGNMENT [--distances FILE.npy] [--n-jobs N]

With a matrix of distances between sites, in Å, it gives the share of the best L and 2L pairs, over
four sites apart, that lie within 8 Å. r compares the connected correlations of generated sequences
with the family's. Memory needs Linux.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import common
import joblib
import numpy as np
from scaling import cost

from sklearn_ace import AdaptiveClusterPotts, datasets, sequences


def correlations(letters: np.ndarray, levels: np.ndarray, weights: Any = None) -> np.ndarray:
    bits = (letters[..., None] == levels).reshape(len(letters), -1)
    sites = np.arange(letters.shape[1]).repeat(len(levels))
    return np.cov(bits.T, aweights=weights)[sites[:, None] < sites]


def row(path: Path, distances: Path | None, n_jobs: int, n_drawn: int) -> list[Any]:
    letters, _ = sequences.read_alignment(path)
    levels, n = np.unique(letters[letters != ""]), letters.shape[1]
    weighing, weights = common.timed(sequences.sequence_weights, letters)
    estimator = AdaptiveClusterPotts(categories=levels, n_jobs=n_jobs, random_state=0)
    seconds, memory, fit = cost(partial(estimator.fit, sample_weight=weights), letters)
    contacts = "-"
    if distances:
        far = np.triu_indices(n, 5)
        strengths = fit.interaction_strengths(apc=True, ignore="-" if "-" in levels else None)
        is_contact = np.load(distances)[far][np.argsort(-strengths[far])] < 8
        contacts = f"{is_contact[:n].mean():.2f}, {is_contact[: 2 * n].mean():.2f}"
    with joblib.parallel_config(n_jobs=2):
        drawn = fit.model_.sample(n_drawn, 0)
    r = np.corrcoef(correlations(drawn, levels), correlations(letters, levels, weights))[0, 1]
    shape = "{:,} × {:,}".format(*letters.shape)
    return [path.stem, shape, weighing, n_jobs, fit.converged_, seconds, memory, contacts, r]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("path", type=Path)
    parser.add_argument("--distances", type=Path)
    parser.add_argument("--n-jobs", type=int, default=1)
    parser.add_argument("--n-drawn", type=int, default=10_000)
    arguments = parser.parse_args()
    X, _ = datasets.make_alignment(500, 10, random_state=0)
    AdaptiveClusterPotts().fit(X, sample_weight=sequences.sequence_weights(X))  # loads the kernels
    header = ["Family", "Table", "Weights (s)", "Cores", "Converged", "Fit (s)", "Extra MiB"]
    common.print_table([*header, "Contacts", "r"], [row(**vars(arguments))])
