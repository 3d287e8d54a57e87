"""How much of a second core a fit uses, and what a batch costs on other backends.

python benchmarks/parallel.py
"""

import logging
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from typing import Any

import common
import joblib
import numpy as np

from sklearn_ace import AdaptiveClusterIsing, AdaptiveClusterIsingCV, Moments, datasets

FITS = {
    "expansion": ("grid20", {"theta": 0.004, "reference": "mean_field"}),
    "expansion, large clusters": ("ring_xi9", {"theta": 0.07, "reference": "none"}),
    "validation": ("exact ring", {"reference": "none", "refine": False}),
    "refinement": ("grid20", {"theta": 1, "refine": True}),
}
N_RUNS = 3


@cache
def moments(system: str) -> Moments:
    if system == "exact ring":
        return datasets.ring_moments(10_000_000)
    return Moments.from_samples(common.generate(system)[0])


def seconds(name: str, n_jobs: int) -> float:
    system, options = FITS[name]
    estimator = AdaptiveClusterIsing(n_jobs=n_jobs, random_state=0, **options)
    return common.timed(estimator.fit_moments, moments(system))[0]


def efficiency() -> Iterator[list[Any]]:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(2, context, common.warm_up) as pool:
        for name in FITS:
            runs = [
                (seconds(name, 1), seconds(name, 2), max(pool.map(seconds, [name] * 2, [1] * 2)))
                for _ in range(N_RUNS)
            ]
            one, two, apart = np.median(runs, axis=0)
            yield [name, one, two, one / two, 2 * one / apart, f"{apart / (2 * two):.0%}"]


def search(n_jobs: int) -> float:
    estimator = AdaptiveClusterIsingCV(2, 3, cv=4, n_jobs=n_jobs, random_state=0)
    return common.timed(estimator.fit, common.generate("grid7")[0])[0]


def trips(backend: str) -> list[Any]:
    """One empty batch per worker, and the extra for each megabyte sent and returned."""
    with (
        joblib.parallel_config(backend),
        joblib.Parallel(2, batch_size=1, max_nbytes=None) as parallel,
    ):

        def trip(n_bytes: int) -> float:
            tasks = [joblib.delayed(partial(np.copy, np.ones(n_bytes // 8)))() for _ in range(2)]
            return common.timed(parallel, tasks)[0]

        empty, full = (np.median([trip(size) for _ in range(15)]) for size in (8, 4_000_000))
        seconds("expansion", 2)  # the workers load their kernels
        return [backend, 1e3 * empty, 1e3 * (full - empty) / 8, seconds("expansion", 2), search(2)]


def backends() -> Iterator[list[Any]]:
    from distributed import Client

    for label, n_jobs in (("one thread", 1), ("two threads", 2)):
        yield [label, "-", "-", seconds("expansion", n_jobs), search(n_jobs)]
    yield trips("loky")
    # With no dashboard address, the scheduler's status page would listen on every interface.
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": logging.ERROR,
    }
    with Client(n_workers=2, threads_per_worker=1, **options) as client:
        client.run(common.warm_up)
        yield trips("dask")


if __name__ == "__main__":
    common.warm_up()
    header = ["Fit", "1 job (s)", "2 jobs (s)", "Speed-up", "Of two processes", "Share"]
    common.print_table(header, efficiency())
    common.print_table(
        ["Backend", "Round trip (ms)", "Per MB (ms)", "Expansion (s)", "Cross-validation (s)"],
        backends(),
    )
