"""What a fit that fell short tells the user."""

from .._expansion import Expansion
from .._montecarlo import Errors
from .._refine import Refined

INFINITE = (
    "Some couplings would be infinite, because the data never show some combinations of "
    "values; those returned are merely large. Use a larger gamma."
)
NOTHING_TO_FIT = (
    "Every column is constant, so there is nothing to fit and the model has no couplings. If the "
    "values vary, choose a cut between them with binarize."
)
NO_LEVELS_TO_FIT = (
    "Every column is constant, or has only levels that occur in under five rows, so there is "
    "nothing to fit and the model has no couplings."
)
UNSETTLED = "The fit was still changing after its last round, so it is only near its optimum."
AFTER_REFINEMENT = "Refinement ran out of work: raise gamma or tol."
AFTER_LEARNING = (
    "Learning ran out of work. Raise tol. Chains mix slowly if columns are one-hot or nearly "
    "duplicates, so merge those; or if rows fall into distinct groups, so fit each on its own."
)


def of_refinement(refined: Refined) -> tuple[str, ...]:
    """The complaints that its errors do not show."""
    return (INFINITE,) * (not refined.is_finite) + (UNSETTLED,) * (not refined.has_settled)


def of_completion(refined: Refined, tol: float) -> tuple[str, ...]:
    """The complaints against a model that only says what to expect of the blanks."""
    doubt = "The model that stands in for the blank cells did not converge. " + AFTER_REFINEMENT
    return of_refinement(refined) + (doubt,) * (not refined.errors.meet(tol))


def unexplained(errors: Errors, is_refined: bool) -> tuple[str, ...]:
    """The remark, if a model that meets tol has missed most of what there was to find."""
    if errors.unexplained <= 0.5:
        return ()
    return (
        f"The model meets tol, yet leaves {min(errors.unexplained, 1):.0%} of the correlation "
        "above sampling noise unexplained. Use penalty='adaptive', or else "
        + ("lower gamma." if is_refined else "refine=True or a lower tol."),
    )


def incomplete(expansion: Expansion, theta: float) -> tuple[str, ...]:
    """The complaint, if a budget kept the expansion from reaching a fixed threshold."""
    limit = _limit_reached(expansion, theta)
    stop = f"The expansion at theta={theta:g} is incomplete: it stopped at {limit}."
    return (f"{stop} Raise theta, or that budget.",) if limit else ()


def after_expansion(expansion: Expansion, lowest_theta: float) -> str:
    """What to change when the expansion alone did not converge."""
    if limit := _limit_reached(expansion, lowest_theta):
        return f"The expansion stopped at {limit}: raise that, gamma or tol, or set refine='auto'."
    return "Raise gamma or tol, or set refine='auto'."


def not_converged(errors: Errors, tol: float, advice: str) -> str:
    """The errors reached, and what to change."""
    reached = (
        "epsilon_p={:.3g}, epsilon_c={:.3g} and epsilon_max={:.3g}".format(*errors.values)
        + f", against tol={tol:g} (twice that for epsilon_max)"
    )
    if errors.mixed or errors.surely_exceed(tol):
        return f"The fit did not converge: the best model has {reached}. {advice}"
    return (
        f"The fit could not be validated: the best model has {reached}, but Monte Carlo "
        f"noise of {errors.noise:.2g} remains. Its chains mix too slowly to match the "
        "precision of so many rows. Raise tol, or gamma to weaken the couplings."
    )


def _limit_reached(expansion: Expansion, theta: float) -> str:
    if expansion.is_full:
        return f"max_clusters={expansion.rules.max_clusters}"
    if expansion.is_cut_by_size(theta):
        return f"max_cluster_size={expansion.rules.max_cluster_size}"
    return ""
