"""The penalty on couplings. No other part of the package knows which one is in use."""

from .base import Penalty
from .lasso import Lasso
from .ridge import Ridge

PENALTIES: dict[str, type[Penalty]] = {"l2": Ridge, "l1": Lasso}
NO_PENALTY = Ridge(0.0)


def make_penalty(name: str, gamma: float) -> Penalty:
    """The penalty that the estimator's `penalty` and `gamma` stand for."""
    return PENALTIES[name](float(gamma)) if gamma > 0 else NO_PENALTY


__all__ = ["NO_PENALTY", "PENALTIES", "Lasso", "Penalty", "Ridge", "make_penalty"]
