"""What a fit minimises: the data's cross-entropy, plus a penalty on the couplings.

No other folder knows which penalty is in use.
"""

from .block_prior import BlockPrior
from .cross_entropy import Objective, Prior, correlations, coupling_scales
from .lasso import Lasso
from .learned_prior import LearnedPrior
from .pair_likelihoods import relative_noise
from .penalty import Penalty
from .ridge import Ridge
from .springs import Pull, Springs

PENALTIES: dict[str, type[Penalty]] = {"l2": Ridge, "l1": Lasso}
NO_PENALTY = Ridge(0.0)


def make_penalty(name: str, gamma: float) -> Penalty:
    """The penalty that the estimator's `penalty` and `gamma` stand for."""
    return PENALTIES[name](float(gamma)) if gamma > 0 else NO_PENALTY


__all__ = [
    "NO_PENALTY",
    "PENALTIES",
    "BlockPrior",
    "Lasso",
    "LearnedPrior",
    "Objective",
    "Penalty",
    "Prior",
    "Pull",
    "Ridge",
    "Springs",
    "correlations",
    "coupling_scales",
    "make_penalty",
    "relative_noise",
]
