import numpy as np
import pytest
import truth
from hypothesis import HealthCheck, settings
from sklearn.datasets import load_digits

# The first example of a test may have to compile kernels, hence no deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def X():
    """2,000 rows of six strongly coupled bits."""
    return truth.draw_exactly(truth.random_model(6, seed=0, scale=2), 2000)


@pytest.fixture(scope="session")
def digits():
    """Thirty pixels that vary: too many to enumerate."""
    bits = (load_digits().data > 7).astype(np.uint8)
    return bits[:, np.argsort(-bits.var(axis=0), kind="stable")[:30]]
