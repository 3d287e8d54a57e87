"""Many fits to other weights on the same bits, through joblib."""

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import joblib
import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_scalar
from sklearn.utils.validation import has_fit_parameter

from .._estimators import PairwiseEstimator
from .._input import Bits, read_table
from .._utils.parallel import slices, workers
from .._utils.random import RandomStateLike, generator
from .._utils.warning import warn
from ._units import Units, numbered, units_of

_AT_ONCE, _MOST_BYTES = 10, 4 << 30

# From a generator, the weights of each fit that one resample takes.
Draw = Callable[[np.random.Generator], list[np.ndarray]]


class Outcome(NamedTuple):
    """What was measured on a resample's fits, or else why they failed."""

    value: Any
    is_converged: bool
    failure: str = ""


class Resampler(NamedTuple):
    """A fit to the whole table, from which all others start."""

    estimator: Any
    bits: Bits
    units: Units
    rng: np.random.Generator

    @classmethod
    def of(
        cls, estimator: Any, X: Any, sample_weight: Any, groups: Any, random_state: RandomStateLike
    ) -> "Resampler":
        """Fit a clone of the estimator."""
        if not isinstance(estimator, PairwiseEstimator):
            raise TypeError(
                f"Expected an estimator of this package, not {type(estimator).__name__}. Of a "
                "pipeline, pass the last step and the table as it reaches it."
            )
        rng, estimator = generator(random_state), clone(estimator)
        seed = int(rng.integers(1 << 31))
        if getattr(estimator, "random_state", 0) is None:
            estimator.set_params(random_state=seed)
        of_row = None if groups is None else numbered(groups, read_table(X).shape[0])
        options = {"groups": of_row} if has_fit_parameter(estimator, "groups") else {}
        estimator.fit(X, sample_weight=sample_weight, **options)
        bits, weights = estimator._read_bits(X, sample_weight, as_counts=False)
        units = units_of(bits, weights, of_row)
        if groups is not None:  # whose rows now count for less
            with workers(estimator.n_jobs):
                whole = units.weighing(units.copies)
                estimator, is_converged = estimator._refit(bits, whole, generator(seed))
            if not is_converged:
                warn("The fit to all groups did not converge.", ConvergenceWarning)
        return cls(estimator, bits, units, rng)

    def run(
        self, measure: Callable[..., Any], draws: Sequence[Draw], n_jobs: int | None, verbose: int
    ) -> list[Outcome]:
        """Each resample has a seed of its own, so it comes out the same on any backend."""
        jobs = list(zip(draws, self.rng.integers(1 << 63, size=len(draws)), strict=True))
        tasks = (
            joblib.delayed(_outcomes)(self.estimator, self.bits, measure, jobs[some])
            for some in slices(len(jobs), max(len(jobs) // _AT_ONCE, 16))
        )
        outcomes: list[Outcome] = []
        step = max(1, len(jobs) // 20)
        for some in joblib.Parallel(n_jobs, return_as="generator", max_nbytes=None)(tasks):
            is_due = (len(outcomes) + len(some)) // step > len(outcomes) // step
            outcomes += some
            if verbose and (is_due or len(outcomes) == len(jobs)):
                print(f"{len(outcomes):,} of {len(jobs):,} resamples", flush=True)
        return outcomes


def check_count(count: int, name: str, numbers_in_each: int = 0) -> None:
    """Of resamples, whose results must fit in memory."""
    check_scalar(count, name, Integral, min_val=1)
    if (n_bytes := 8 * count * numbers_in_each) > _MOST_BYTES:
        raise ValueError(
            f"With {name}={count:,} the results would take {n_bytes / 2**30:.1f} GiB, but the "
            f"limit is {_MOST_BYTES >> 30}. Lower it, or select fewer columns."
        )


def stacked(outcomes: list[Outcome], k: int) -> np.ndarray:
    """The k-th thing measured on each resample; NaN for one that failed."""
    example = next(each.value[k] for each in outcomes if not each.failure)
    missing = np.full(np.shape(example), np.nan)
    return np.array([missing if each.failure else each.value[k] for each in outcomes], float)


def counted(outcomes: list[Outcome], if_failed: str) -> tuple[int, int]:
    """How many resamples failed, and how many others did not converge. The user is told."""
    failures = [each.failure for each in outcomes if each.failure]
    n_unconverged = sum(not each.is_converged for each in outcomes) - len(failures)
    if len(failures) == len(outcomes):
        raise ValueError(f"Every resample failed. The first said: {failures[0]}")
    if failures:
        warn(
            f"{len(failures):,} of {len(outcomes):,} resamples failed, and {if_failed}. The first "
            f"said: {failures[0]}"
        )
    if n_unconverged:
        warn(
            f"{n_unconverged:,} of {len(outcomes):,} resamples did not converge. They count as "
            "they stood.",
            ConvergenceWarning,
        )
    return len(failures), n_unconverged


def _outcomes(
    estimator: Any, bits: Bits, measure: Callable[..., Any], jobs: list[tuple[Draw, int]]
) -> list[Outcome]:
    def outcome(draw: Draw, seed: int) -> Outcome:
        rng = np.random.default_rng(seed)
        try:
            refits = [estimator._refit(bits.keeping(each > 0), each, rng) for each in draw(rng)]
            fits, have_converged = zip(*refits, strict=True)
            return Outcome(measure(*fits), all(have_converged))
        except (ValueError, FloatingPointError) as error:
            return Outcome(None, False, str(error) or repr(error))

    with workers(estimator.n_jobs):
        return [outcome(*job) for job in jobs]
