"""Monte Carlo learning: stochastic approximation with persistent chains."""

from collections.abc import Callable

import numpy as np

from .._expansion import fit_subsets
from .._montecarlo import Chains, Errors, Trial, Validator, choose_blocks, errors_of, moves_of
from .._objective import Objective
from .._utils import triangle
from .._utils.bit_packing import unpack_rows
from .._utils.enumeration import MAX_VARIABLES
from .._utils.parallel import SECOND
from .preconditioner import Preconditioner, Standardised, log_weight_changes, off_diagonal

LARGEST_FOR_REFINEMENT = 2500  # its first two stages then take all the work allowed
_N_CHAINS, _N_GROUPS = 1024, 8
_STEPS, _AVERAGED_STEPS = 100, 75  # of a stage
_N_SNAPSHOTS = 8
_LARGEST_COUPLING_STEP = 1.0
_LARGEST_LOG_WEIGHT_STEP = 0.5  # its standard deviation over the chains
_OVERSHOOT = 0.5
_CHEAP = 1.5 * SECOND
_POLISHED = 0.15
_MOST_WORK = 600 * SECOND


def can_refine(objective: Objective) -> bool:
    return objective.n_variables <= LARGEST_FOR_REFINEMENT


def check_refinable(objective: Objective, what: str) -> None:
    """Refuse an option that needs refinement, if the system is too large for it."""
    if not can_refine(objective):
        raise ValueError(
            f"{what} takes at most {LARGEST_FOR_REFINEMENT} columns that vary, since each step of "
            f"refinement costs their cube; here there are {objective.n_variables}."
        )


def typical_work(objective: Objective, tol: float) -> float:
    """Roughly what refinement costs: the price of giving up on the expansion."""
    n = objective.n_variables
    n_sweeps = 1000 * _N_CHAINS + min(20 * objective.n_samples / tol**2, 1e8)
    overhead = 0.5 * SECOND * (n > MAX_VARIABLES)
    return min(overhead + n_sweeps * n * (2 + 0.05 * n), _MOST_WORK / 3)


def refine(
    start: Trial | None,
    validator: Validator,
    report: Callable[[Errors], bool],
    *,
    polish: bool = False,
) -> tuple[Trial, bool]:
    """The minimum of the objective, or the best model met on the way to it.

    If `polish`, goes on until its own noise adds little to the couplings' sampling error.
    Also returns False if the minimum was seen to lie at infinity.
    """
    objective = validator.objective
    guess = objective.independent_model()
    if start is not None and (validator.is_exact or _is_good_start(start.errors, objective)):
        guess = start.parameters
    if validator.is_exact:
        terms, settled = fit_subsets(objective.frequencies[None], objective.penalty, guess[None])
        trial = Trial(terms[0, :-1], validator.validate(terms[0, :-1]))
        report(trial.errors)
        return trial, bool(settled[0])
    return _learn(guess, validator, report, polish), True


def _is_good_start(errors: Errors, objective: Objective) -> bool:
    """A model far from the data holds traps that the independent one does not."""
    rows, columns = triangle.indices(objective.n_variables)
    p = objective.means
    independent = np.where(rows == columns, p[rows], p[rows] * p[columns])
    uncoupled = errors_of(independent[None], objective.independent_model(), objective)
    return errors.mixed and errors.worst < min(5.0, uncoupled.worst / 5)


def _learn(
    parameters: np.ndarray, validator: Validator, report: Callable[[Errors], bool], polish: bool
) -> Trial:
    objective, tol = validator.objective, validator.tol
    learner = _Learner(parameters, objective, validator.rng)
    # Small steps first, until stiffness can be measured.
    is_stopped = report(learner.stage(2, momentum=0)[1])
    best: Trial | None = None
    untried: Trial | None = None  # the most promising stage since the last validation
    most_sweeps = max(256, 4 * objective.n_samples / (_N_CHAINS * tol**2))
    most_work = validator.work + _MOST_WORK
    n_sweeps, momentum = 2, 0.0
    while True:
        parameters, errors = learner.stage(n_sweeps, momentum)
        n_sweeps *= 2
        # Momentum speeds up the flat directions that a stage lags in, but adds noise,
        # which only longer runs can afford.
        momentum = min(0.5, 1 - (2 / n_sweeps) ** 0.5) if errors.worst > tol else 0.0
        is_last = n_sweeps > most_sweeps or 2 * learner.work + validator.work > most_work
        is_last |= is_stopped
        # A stage steers its own chains onto the data, and so takes their noise into the
        # model. Only fresh chains can judge it.
        if _expected(errors) < _expected(untried.errors if untried else None):
            untried = Trial(parameters, errors)
        aim = _aim(errors, tol, learner.work)
        is_rough = polish and errors.pair_noise > _POLISHED * tol
        if untried and ((_expected(errors) <= aim and not is_rough) or is_last):
            # The next stage takes as much work as all so far, and settles any close call.
            errors = validator.validate(untried.parameters, np.inf if is_last else learner.work)
            if best is None or errors.meet(tol) or errors.worst < best.errors.worst:
                best = untried._replace(errors=errors)
            untried = None
        is_stopped = report(errors)
        if best is not None and (is_last or best.errors.meet(tol)):
            return best


def _aim(errors: Errors, tol: float, work: float) -> float:
    """The expected error at which a stage is worth validating."""
    if work < _CHEAP:  # a safer model costs next to nothing
        return 0.5 * tol
    # A model that just scrapes by is costly to validate, though less so than the stage
    # that follows one this quiet.
    return tol if errors.are_resolved(tol) else 0.7 * tol


def _expected(errors: Errors | None) -> float:
    """The error that fresh chains should find, given that of a stage's own."""
    return np.inf if errors is None else float(np.hypot(errors.worst, errors.noise))


class _Learner:
    """A model and the chains that follow it."""

    def __init__(
        self, parameters: np.ndarray, objective: Objective, rng: np.random.Generator
    ) -> None:
        self._objective, self._rng = objective, rng
        self._frame = Standardised(objective)
        self._point = self._frame.point(parameters)
        self._chains = Chains.independent(objective.means, _N_CHAINS, rng)
        self._snapshots: list[np.ndarray] = []
        self._pull = objective.penalty.pull()
        self._n_steps = 0

    @property
    def work(self) -> float:
        return self._chains.work_done + 0.2 * self._n_steps * self._objective.n_variables**3

    def stage(self, n_sweeps: int, momentum: float) -> tuple[np.ndarray, Errors]:
        """Take steps of this many sweeps; return the mean model and the chains' errors."""
        objective, frame = self._objective, self._frame
        n_draws = min(objective.n_samples, _N_CHAINS * n_sweeps)
        preconditioner = Preconditioner(frame, self._pull.curvature, n_draws)
        if self._snapshots:
            preconditioner.adapt(frame.rows(np.vstack(self._snapshots)), self._rng)
        blocks = choose_blocks(frame.couplings(self._point))
        step, points = np.zeros((2, *self._point.shape))
        totals = np.zeros((_N_GROUPS, len(objective.frequencies)))
        total = np.zeros(len(objective.frequencies))
        self._snapshots, gain, promised = [], 1.0, 0.0
        for steps_left in range(_STEPS, 0, -1):
            moves = moves_of(*frame.model(self._point), blocks)
            self._chains.count(moves, n_sweeps, np.full(_N_GROUPS, 1 / n_sweeps), totals)
            pull = self._pull.force(off_diagonal(self._point))
            before, total = total, totals.mean(axis=0)
            gradient = frame.shortfall(total - before) - pull
            # A stiff direction that the snapshots missed shows as a step that overshot.
            has_overshot = np.vdot(gradient, step) < -_OVERSHOOT * abs(promised)
            gain = gain * 0.7 if has_overshot else min(1.0, gain * 1.03)
            step = self._trusted(gain * preconditioner.step(gradient) + momentum * step)
            promised = float(np.vdot(gradient, step))
            if steps_left <= _AVERAGED_STEPS:
                points += self._point
            else:
                totals[:] = total[:] = 0
            if steps_left % 4 == 1 and steps_left < 4 * _N_SNAPSHOTS:
                self._snapshots.append(self._chains.bits)
            self._point += step
        self._n_steps += _STEPS
        self._point = points / _AVERAGED_STEPS
        is_pinned = off_diagonal(self._pull.is_pinned(self._point))
        parameters = triangle.join(*frame.model(np.where(is_pinned, 0, self._point)))
        return parameters, errors_of(totals / _AVERAGED_STEPS, parameters, objective)

    def _trusted(self, step: np.ndarray) -> np.ndarray:
        """The step, shortened until the chains can follow it."""
        rows = self._frame.rows(unpack_rows(self._chains.words[:4]))
        spread = log_weight_changes(rows, step.astype(np.float32)).std()
        largest = np.abs(self._frame.couplings(step)).max()
        return step / max(1, spread / _LARGEST_LOG_WEIGHT_STEP, largest / _LARGEST_COUPLING_STEP)
