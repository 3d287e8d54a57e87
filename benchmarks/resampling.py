"""Are `network`'s intervals and tests right, and how fast? Over repeated draws from known models.

python benchmarks/resampling.py [speed | coverage | groups | compare ...]
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import common
import joblib
import numpy as np

from sklearn_ace import AdaptiveClusterIsing, IsingModel, datasets, network

N, N_ROWS = 8, 500
# One graph, with every mean at ½, or with most near 0.9 and many a pair's table nearly empty.
MODELS = {
    name: datasets.make_random_graph(1, N, degree=3, max_coupling=2, field=field, random_state=0)[1]
    for name, field in (("balanced", None), ("skewed", -0.5))
}
PAIRS = np.triu_indices(N, 1)
ESTIMATORS = {"default": AdaptiveClusterIsing(), "L2": AdaptiveClusterIsing(1, refine=True)}


def mean_over_draws(function: Callable[[int], Any], n_draws: int) -> np.ndarray:
    def quietly(seed: int) -> Any:
        with warnings.catch_warnings(action="ignore"):
            return function(seed)

    return np.mean(joblib.Parallel(2)(map(joblib.delayed(quietly), range(n_draws))), axis=0)


def speed() -> Iterator[list[Any]]:
    yield ["Table", "Resamples", "Unconverged", "Seconds on two cores"]
    run = partial(network.bootstrap, AdaptiveClusterIsing(), n_jobs=2, random_state=0)
    seconds, result = common.timed(run, common.generate("survey20")[0])
    yield ["500 × 20", len(result.fields), result.n_unconverged + result.n_failed, seconds]


def _coverage(model: IsingModel, name: str, seed: int) -> list[float]:
    X, true = model.sample(N_ROWS, seed), model.couplings[PAIRS]
    result = network.bootstrap(ESTIMATORS[name], X, n_resamples=200, fdr=None, random_state=seed)
    low, high = (end[PAIRS] for end in result.interval())
    is_in, fields = (low <= true) & (true <= high), result.interval(of="fields")
    kinds = abs(true) > 1, (true != 0) & (abs(true) <= 1), true == 0
    of_fields = (fields.low <= model.fields) & (model.fields <= fields.high)
    return [*(is_in[kind].mean() for kind in kinds), of_fields.mean()]


def coverage() -> Iterator[list[Any]]:
    yield ["Model", "Estimator", "Edges over 1", "Smaller", "Absent", "Fields"]
    for kind, name in product(MODELS, ESTIMATORS):
        shares = mean_over_draws(partial(_coverage, MODELS[kind], name), 50)
        yield [kind, name, *(f"{share:.1%}" for share in shares)]


def _widths(seed: int) -> list[float]:
    X, run = (
        MODELS["skewed"].sample(N_ROWS, seed),
        partial(network.bootstrap, n_resamples=200, fdr=None),
    )
    repeated, labels = X.repeat(9, axis=0), np.arange(N_ROWS).repeat(9)
    results = [
        run(AdaptiveClusterIsing(), table, groups=own, random_state=3 * seed + k)
        for k, (table, own) in enumerate([(X, None), (repeated, labels), (repeated, None)])
    ]
    return [np.ptp(result.interval(), axis=0)[PAIRS].mean() for result in results]


def groups() -> Iterator[list[Any]]:
    yield ["Rows alone", "Each nine times, with `groups`", "Without `groups`"]
    yield list(mean_over_draws(_widths, 6))


def _changed(model: IsingModel, fields: float = 0, edge: float = 0) -> IsingModel:
    """Shift the fields, or one absent edge in a way that leaves the means nearly alone."""
    change = np.zeros((N, N))
    i, j = np.argwhere(np.triu(model.couplings == 0, 1))[0]
    change[i, j] = change[j, i] = edge
    shift = fields - change @ model.moments().means
    return IsingModel(model.fields + shift, model.couplings + change)


def _rejections(
    model: IsingModel, other: IsingModel, sizes: tuple[int, int], paired: bool, seed: int
) -> list[Any]:
    X, Y = model.sample(sizes[0], 2 * seed), other.sample(sizes[1], 2 * seed + 1)
    if paired:  # half of the subjects answer as they did before
        Y[::2] = X[::2]
    result = network.compare(
        AdaptiveClusterIsing(), X, Y, n_permutations=19, paired=paired, random_state=seed
    )
    gap = abs(X.mean(axis=0) - Y.mean(axis=0)).mean()
    return [gap, result.pvalue <= 0.05, result.strength_pvalue <= 0.05]


def compare() -> Iterator[list[Any]]:
    yield ["Model", "The second group", "Gap in means", "`pvalue`", "`strength_pvalue`"]
    even = N_ROWS, N_ROWS
    for kind, model in MODELS.items():
        for name, *case, n_draws in [
            ("The same", model, even, False, 200),
            ("The same, paired", model, even, True, 200),
            ("Fields 0.5 lower", _changed(model, fields=-0.5), even, False, 200),
            ("Fields 1.5 lower", _changed(model, fields=-1.5), even, False, 200),
            (
                "Fields 1 lower; 800 rows and 200",
                _changed(model, fields=-1),
                (800, 200),
                False,
                200,
            ),
            ("One edge 1 higher", _changed(model, edge=1), even, False, 60),
            ("One edge 2 higher", _changed(model, edge=2), even, False, 60),
        ]:
            gap, *shares = mean_over_draws(partial(_rejections, model, *case), n_draws)
            yield [kind, name, f"{gap:.2f}", *(f"{share:.1%}" for share in shares)]


if __name__ == "__main__":
    common.warm_up()
    for part in sys.argv[1:] or ["speed", "coverage", "groups", "compare"]:
        rows = globals()[part]()
        common.print_table(next(rows), rows)
