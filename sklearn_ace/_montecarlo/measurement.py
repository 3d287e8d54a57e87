"""Measure a model's moments at equilibrium, for as long as a question needs."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._objective import Objective
from .._utils.parallel import SECOND
from .annealing import Effort
from .equilibrium import Equilibrium
from .errors import Errors, errors_of

_EFFORTS = [Effort(16, 64 << level, 96 << level) for level in range(6)]
_FIRST_SWEEPS = 16
MOST_WORK = 120 * SECOND
_SMALLEST_GAIN = 0.72  # in noise, from four times the sweeps; ½ if chains mix freely


class Measurement(NamedTuple):
    frequencies: np.ndarray  # by group of chains
    errors: Errors
    equilibrium: Equilibrium
    work: float


def measure(
    parameters: np.ndarray,
    objective: Objective,
    means: np.ndarray,
    enough: Callable[[Measurement], bool],
    rng: np.random.Generator,
    most_work: float = np.inf,
) -> Measurement:
    """Sample until the result is `enough`, or no affordable effort will make it so.

    Annealing starts from independent variables with these `means`. Where chains do not
    mix, longer runs do not help, so it starts again with more chains, more slowly.
    """
    spent, most_work = 0.0, min(most_work, MOST_WORK)
    for effort in _EFFORTS:
        equilibrium = Equilibrium(
            parameters, means, effort, 0.01 / objective.n_samples, rng, objective.sites
        )
        annealing = equilibrium.work_done
        for frequencies, errors in _ever_longer(equilibrium, parameters, objective, effort):
            result = Measurement(frequencies, errors, equilibrium, spent + equilibrium.work_done)
            if enough(result):
                return result
            if 1.5 * result.work > most_work:
                break
        spent = result.work
        if max(1.5 * spent, spent + 4 * annealing) > most_work:
            break
    return result._replace(errors=result.errors._replace(mixed=False))


def _ever_longer(
    equilibrium: Equilibrium, parameters: np.ndarray, objective: Objective, effort: Effort
) -> Iterator[tuple[np.ndarray, Errors]]:
    """Frequencies and errors from a run that goes on while that lowers the noise."""
    equilibrium.run(_FIRST_SWEEPS)  # resampling left copies of the same state
    frequencies = np.zeros((effort.n_groups, len(parameters)))
    done, noises = 0, {0: np.inf}
    while True:
        more = max(done if done < 128 else done // 2, _FIRST_SWEEPS)
        frequencies *= done
        equilibrium.count(more, frequencies)
        done += more
        frequencies /= done
        n_draws = done * effort.n_groups * effort.group_size
        errors = errors_of(frequencies, parameters, objective, n_draws)
        yield frequencies, errors._replace(mixed=equilibrium.is_reliable)
        earlier = noises[max(then for then in noises if 4 * then <= done)]
        frozen = done >= 8 * effort.n_steps and errors.noise >= _SMALLEST_GAIN * earlier
        if frozen or not equilibrium.is_reliable:
            return
        noises[done] = errors.noise
