"""What blank cells cost a default fit, and what filling them in would.

python benchmarks/blanks.py
"""

from typing import Any

import common
import numpy as np
from scaling import apart, cost

from sklearn_ace import AdaptiveClusterIsing, metrics


def with_blanks(X: np.ndarray, share: float) -> np.ndarray:
    return np.where(np.random.default_rng(0).random(X.shape) < share, np.float32("nan"), X)


def times(name: str) -> list[Any]:
    X, model = common.generate(name)
    holed = with_blanks(X, 0.3)
    filled = np.where(np.isnan(holed), np.nanmean(holed, axis=0) > 0.5, holed)
    fits = [
        min(
            (common.timed(AdaptiveClusterIsing(random_state=0).fit, table) for _ in range(2)),
            key=lambda run: run[0],
        )
        for table in (X, holed, filled)
    ]
    errors = [metrics.coupling_error(model, fit) for _, fit in fits]
    return [name, fits[0][0], fits[1][0], fits[1][0] / fits[0][0], *errors]


def memory(n_holed: int) -> list[Any]:
    X = np.tile(common.generate("grid7")[1].sample(50_000, 0, dtype=np.float32), (8, 1))
    X[:n_holed] = with_blanks(X[:n_holed], 0.3)
    AdaptiveClusterIsing().fit(with_blanks(X[:300], 0.3))  # loads the kernels
    return [f"{n_holed:,}", *cost(AdaptiveClusterIsing(tol=3, random_state=0).fit, X)[:2]]


if __name__ == "__main__":
    common.warm_up()
    header = [
        "System",
        "Complete (s)",
        "Blanks (s)",
        "Ratio",
        "ε_J, complete",
        "Blanks",
        "Filled in",
    ]
    common.print_table(header, map(times, ["survey20", "dense40", "grid7", "er100_d5"]))
    header = ["Rows with blanks", "Seconds", "Extra MiB"]
    common.print_table(header, apart(memory, [0, 4000, 100_000, 400_000]))
