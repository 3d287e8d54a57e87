"""scikit-learn's random_state, as a numpy Generator."""

import numpy as np
from sklearn.utils import check_random_state

RandomStateLike = int | np.random.RandomState | np.random.Generator | None


def generator(random_state: RandomStateLike) -> np.random.Generator:
    """A generator seeded from `random_state`."""
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(check_random_state(random_state).randint(1 << 31, size=4))
