"""log Z, moments and samples of a model: exact where affordable, else by Monte Carlo."""

from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from .._input import Bits, Observed
from .._montecarlo import (
    FOR_SAMPLING,
    ROUGH,
    USUAL,
    Completer,
    Errors,
    Measurement,
    Partition,
    Precision,
    compile_moves,
    draw_rows,
    errors_of,
    estimate_partition,
    filled,
    measure,
)
from .._objective import NO_PENALTY, Objective
from .._utils import triangle
from .._utils.parallel import SECOND, map_anywhere, workers
from .._utils.sites import BINARY, Sites

_SEED = 0  # fixed, so that a model gives the same figures on every call


def _is_precise(result: Measurement) -> bool:
    errors = result.errors
    scale = max(1, errors.values[:2].max() / 2)
    return errors.are_resolved(scale) and errors.margin <= 0.05 * scale


def _seeded_partition(parameters: np.ndarray, precision: Precision, sites: Sites) -> Partition:
    with workers():
        return estimate_partition(parameters, precision, np.random.default_rng(_SEED), sites)


class Inference:
    """Variables without couplings are set aside, for they have closed forms."""

    def __init__(self, parameters: np.ndarray, sites: Sites = BINARY) -> None:
        self._parameters, self._sites, matrix = parameters, sites, triangle.unpack(parameters)
        self._fields = matrix.diagonal().copy()
        self._is_coupled = sites.pooled(np.count_nonzero(matrix, axis=1) - (self._fields != 0)) > 0
        self._coupled = triangle.pack(matrix[np.ix_(self._is_coupled, self._is_coupled)])
        self._inner = sites.of(self._is_coupled)
        self._partitions: dict[Precision, Partition] = {}
        self.is_exact = self._inner.can_enumerate(self._is_coupled.sum())

    def log_z_to(self, precision: Precision) -> tuple[float, float]:
        """log Z and its standard error."""
        is_free = ~self._is_coupled
        free = float(self._sites.of(is_free).log_partitions(self._fields[is_free]).sum())
        if self.is_exact:
            return free + self._exact_log_z, 0.0
        partition = self._partition(precision)
        return free + partition.log_z, partition.standard_error

    @staticmethod
    def prepare(inferences: Iterable["Inference"], precision: Precision) -> None:
        """Estimate the log Z of many models, elsewhere if the user's backend makes that quicker."""
        due = [
            each
            for each in dict.fromkeys(inferences)
            if not each.is_exact and precision not in each._partitions
        ]
        tasks = [partial(_seeded_partition, each._coupled, precision, each._inner) for each in due]
        for each, partition in zip(
            due, map_anywhere(tasks, precision[1][1] + 0.01 * SECOND), strict=True
        ):
            each._partitions[precision] = partition

    @property
    def is_trusted(self) -> bool:
        return self.is_exact or self._partition(USUAL).is_trusted

    @property
    def can_sample(self) -> bool:
        return self.is_exact or self._pilot.is_trusted

    def sample(self, n_rows: int, rng: np.random.Generator) -> np.ndarray:
        bits = np.empty((n_rows, len(self._fields)), bool)
        means = self._sites.means_of(self._fields)
        for first, last in pairwise(self._sites.starts(len(means))):
            if not self._is_coupled[first]:
                own = slice(first, last)
                bits[:, own] = self._sites.of(own).draw(means[own], n_rows, rng)
        if self.is_exact:
            weights, _ = self._inner.probabilities(self._coupled)
            numbers = rng.choice(len(weights), n_rows, p=weights)
            bits[:, self._is_coupled] = self._inner.states(numbers, self._is_coupled.sum())
        else:
            with workers():
                bits[:, self._is_coupled] = draw_rows(
                    self._coupled, self._pilot, n_rows, rng, self._inner
                )
        return bits

    def frequencies(self, n_samples: float) -> tuple[np.ndarray, bool]:
        """Packed frequencies, and whether their noise is well below that of so many rows."""
        if self.is_exact:
            return self._with_free(self._inner.frequencies(self._coupled)), True
        means = self._pilot.means
        pilot = self._pilot.rows.astype(float)
        smoothed = (pilot.T @ pilot + 0.25 * (1 + np.eye(len(means)))) / (len(pilot) + 1)
        yardstick = Objective(triangle.pack(smoothed), n_samples, NO_PENALTY, sites=self._inner)
        with workers():
            result = measure(
                self._coupled,
                yardstick,
                means,
                lambda result: result.errors.are_resolved(0.6),
                np.random.default_rng(_SEED),
            )
        return self._with_free(result.frequencies.mean(axis=0)), result.errors.mixed

    def errors(self, observed: Observed, n_samples: float) -> Errors:
        """The errors against any data, with the penalty's pull left in."""
        frequencies = triangle.pack(observed.moments.second_moments)
        objective = Objective(
            frequencies, n_samples, NO_PENALTY, None, observed.coverage, self._sites
        )
        if observed.blank_rows is not None:
            completer = Completer(objective, observed.blank_rows, np.random.default_rng(_SEED))
            with workers():
                objective, _ = completer.objective_under(self._parameters, 0.1)
        if self.is_exact:
            return errors_of(self.frequencies(n_samples)[0][None], self._parameters, objective)
        means, rng = self.rough_means(FOR_SAMPLING), np.random.default_rng(_SEED)
        with workers():
            return measure(self._parameters, objective, means, _is_precise, rng).errors

    def rough_means(self, precision: Precision = ROUGH) -> np.ndarray:
        """Never 0 or 1: a start for annealing."""
        means = self._sites.means_of(self._fields)
        if self.is_exact:
            means = self.frequencies(1)[0][triangle.diagonal(len(means))]
        else:
            means[self._is_coupled] = self._partition(precision).means
        return means.clip(1e-12, 1 - 1e-12)

    def filled_parts(
        self, bits: Bits, weights: np.ndarray | None
    ) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
        """A table's rows and their weights, with any blanks drawn from the model."""
        if not bits.has_blanks:
            yield from ((rows, own) for rows, _, own in bits.parts(weights))
            return
        moves, means = compile_moves(self._parameters), self.rough_means()
        rng = np.random.default_rng(_SEED)
        for rows, blanks, own in bits.parts(weights):
            assert blanks is not None
            yield filled(moves, means, rows, blanks, rng), own

    @cached_property
    def _exact_log_z(self) -> float:
        return self._inner.probabilities(self._coupled)[1]

    def _partition(self, precision: Precision) -> Partition:
        if precision not in self._partitions:
            self._partitions[precision] = _seeded_partition(self._coupled, precision, self._inner)
        return self._partitions[precision]

    @property
    def _pilot(self) -> Partition:
        return self._partition(FOR_SAMPLING)

    def _with_free(self, coupled_frequencies: np.ndarray) -> np.ndarray:
        inner = triangle.unpack(coupled_frequencies)
        means = self._sites.means_of(self._fields)
        means[self._is_coupled] = inner.diagonal()
        owners = self._sites.owners(len(means))
        pairs = np.outer(means, means) * (owners[:, None] != owners)
        pairs[np.ix_(self._is_coupled, self._is_coupled)] = inner
        return triangle.join(means, pairs)
