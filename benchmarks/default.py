"""The default fit against cross-validated L1 regressions of each column, on one core each.

python benchmarks/default.py [CASE ...]

A CASE is one of the generated systems, or a 0/1 data file. The regressions' time is
extrapolated from a few columns.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import common
import numpy as np
from sklearn.linear_model import LogisticRegressionCV

from sklearn_ace import AdaptiveClusterIsing

N_COLUMNS = 3


def regressions(X: np.ndarray) -> float:
    search = LogisticRegressionCV(
        Cs=np.geomspace(0.003, 3, 10), l1_ratios=[1], solver="liblinear", scoring="neg_log_loss"
    )
    fit_to_fold = np.flatnonzero(X.var(axis=0) * len(X) > 5)
    columns = np.random.default_rng(0).choice(fit_to_fold, N_COLUMNS, replace=False)
    seconds = [common.timed(search.fit, np.delete(X, i, 1), X[:, i])[0] for i in columns]
    return float(np.mean(seconds)) * X.shape[1]


def row(name: str) -> list[Any]:
    X = common.generate(name)[0] if name in common.SYSTEMS else common.load(Path(name))
    ours, fit = common.timed(AdaptiveClusterIsing(random_state=0).fit, X)
    theirs = regressions(X.astype(float))
    shape = "{:,} × {:,}".format(*X.shape)
    return [Path(name).stem, shape, fit.converged_, ours, round(theirs), round(theirs / ours)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # liblinear's, and a default that is about to change
    common.warm_up()
    header = ["Case", "Table", "Converged", "Default (s)", "Regressions (s)", "Ratio"]
    common.print_table(header, map(row, sys.argv[1:] or ["dense40", "grid7", "er100_d5"]))
