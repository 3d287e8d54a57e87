"""What `AdaptiveClusterIsingCV` costs on one core, with its default grids.

python benchmarks/cross_validation.py FILE.npz ...
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import common

from sklearn_ace import AdaptiveClusterIsingCV


def row(path: Path) -> list[Any]:
    X = common.load(path)
    seconds, fit = common.timed(AdaptiveClusterIsingCV(random_state=0).fit, X)
    return [path.stem, "{:,} × {:,}".format(*X.shape), len(fit.cv_results_["params"]), seconds]


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of the weakest candidates, which lose anyway
    common.warm_up()
    common.print_table(
        ["Case", "Table", "Candidates", "Seconds"], map(row, map(Path, sys.argv[1:]))
    )
