"""Θ and γ chosen by cross-validation."""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, reduce
from numbers import Integral
from operator import add
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils._param_validation import Interval, validate_parameter_constraints

from .._compat import with_callbacks
from .._fit import (
    Progress,
    Rows,
    Solution,
    SummedRows,
    default_gammas,
    default_thetas,
    first_best,
    folds,
    race,
    solve_path,
    splits,
    strength_of,
    work_of_path,
)
from .._input import Binarize, Coding, Moments, Observed, observe
from .._models import PairwiseModel, VaryingColumns
from .._objective import make_penalty
from .._utils.parallel import is_worth_sending, map_anywhere
from .._utils.random import RandomStateLike, generator
from .._utils.warning import warn
from .adaptive_cluster import GAMMA, THETA
from .cluster_ising import IsingClusterEstimator

_Grid = int | Sequence[float | str]
_Test = Rows | SummedRows
_MANY_COLUMNS = 300


class _Finish(NamedTuple):
    """How far a candidate's fit goes."""

    theta: float | str
    refine: bool | str


class _Result(NamedTuple):
    """One candidate on one fold."""

    model: PairwiseModel
    score: float  # a log-likelihood still lacks its log Z
    is_sound: bool


class AdaptiveClusterIsingCV(IsingClusterEstimator):
    """`AdaptiveClusterIsing`, with Θ and γ chosen by cross-validation.

    It makes the choice that `GridSearchCV` would, but one table of clusters serves all
    thresholds of a fold, and log Z is measured precisely only where the choice is close.
    The best candidate is then fitted to all rows.

    Parameters
    ----------
    thetas : int or sequence of float or "auto", default=8
        The thresholds to try. A number of them runs from the largest cluster entropy
        down to the sampling noise, or as far as is cheap, and ends with the fully
        converged model: `theta="auto"`, refined unless `refine=False`.
    gammas : int or sequence of float, "auto" or "evidence", default=6
        The strengths to try. A number of them spans 300 to 0.3 times the default under
        L2, and 1.5 to 0.02 times under L1.
    cv : int, splitter or iterable of splits, default=None
        As in `GridSearchCV`; None is five consecutive folds. If `fit` gets `groups`, a
        number of folds keeps each group whole.
    scoring : callable, default=None
        A scorer `(estimator, X)` or `(estimator, X, y)`, such as those of `sklearn_ace.metrics`.
        It gets the weights if it takes `sample_weight`. None is the log-likelihood.
    penalty : {"l2", "l1"}, default="l2"
        As in `AdaptiveClusterIsing`.
    reference : {"auto", "mean_field", "none"}, default="auto"
        As in `AdaptiveClusterIsing`.
    construction : {"strict", "union"}, default="strict"
        As in `AdaptiveClusterIsing`.
    tol : float, default=1.0
        As in `AdaptiveClusterIsing`.
    refine : bool or "auto", default="auto"
        As in `AdaptiveClusterIsing`. With True, Θ makes no difference.
    max_cluster_size : int, default=16
        As in `AdaptiveClusterIsing`.
    max_clusters : int, default=500_000
        As in `AdaptiveClusterIsing`.
    binarize : float, "auto", "median", None, sequence or dict, default="auto"
        As in `AdaptiveClusterIsing`. All folds share the whole table's coding.
    n_jobs : int, default=None
        The number of joblib workers. It never changes the result.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the Monte Carlo of validation and refinement.
    verbose : int, default=0
        1 prints each fold and γ, and the final fit; 2 prints every fit.
    penalty_weights : array-like of shape (n_features, n_features), default=None
        As in `AdaptiveClusterIsing`.

    Attributes
    ----------
    cv_results_ : dict of ndarray
        One entry per candidate: "params" (for `AdaptiveClusterIsing`), "param_theta",
        "param_gamma", "split0_test_score" and so on, "mean_test_score", "std_test_score",
        "rank_test_score", and "noise_test_score", the Monte Carlo error of the mean.
    best_params_ : dict
        The candidate chosen.
    best_score_ : float
        Its mean held-out score.
    theta_, gamma_ : float
        The values used in the final fit. All other attributes of `AdaptiveClusterIsing`
        are there too.

    Examples
    --------
    >>> from sklearn_ace import AdaptiveClusterIsingCV
    >>> from sklearn_ace.datasets import make_grid
    >>> X, _ = make_grid(500, side=3, random_state=0)
    >>> search = AdaptiveClusterIsingCV([1, 1e-3], [0.01, 10], reference="none").fit(X)
    >>> search.theta_, search.gamma_
    (0.001, 0.01)
    """

    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}
    _parameter_constraints: ClassVar[dict[str, Any]] = {
        **IsingClusterEstimator._parameter_constraints,
        "thetas": [Interval(Integral, 1, None, closed="left"), "array-like"],
        "gammas": [Interval(Integral, 1, None, closed="left"), "array-like"],
        "cv": ["cv_object"],
        "scoring": [callable, None],
    }

    def __init__(
        self,
        thetas: _Grid = 8,
        gammas: _Grid = 6,
        *,
        cv: Any = None,
        scoring: Callable[..., float] | None = None,
        penalty: str = "l2",
        reference: str = "auto",
        construction: str = "strict",
        tol: float = 1.0,
        refine: bool | str = "auto",
        max_cluster_size: int = 16,
        max_clusters: int = 500_000,
        binarize: Binarize = "auto",
        n_jobs: int | None = None,
        random_state: RandomStateLike = None,
        verbose: int = 0,
        penalty_weights: ArrayLike | None = None,
    ) -> None:
        self.thetas = thetas
        self.gammas = gammas
        self.cv = cv
        self.scoring = scoring
        self.penalty = penalty
        self.reference = reference
        self.construction = construction
        self.tol = tol
        self.refine = refine
        self.max_cluster_size = max_cluster_size
        self.max_clusters = max_clusters
        self.binarize = binarize
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.penalty_weights = penalty_weights

    @with_callbacks
    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Choose Θ and γ, then fit the model to all rows of X.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (n_samples, n_features)
            One row per observation, with two levels in each column. Cells may be blank.
        y : array-like of shape (n_samples,), default=None
            Only passed on to the splitter and the scorer.
        sample_weight : array-like of shape (n_samples,), default=None
            How many rows each one counts for, in fits and in scores.
        groups : array-like of shape (n_samples,), default=None
            Labels of rows that depend on each other, such as the bins of one trial.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        with self._fitting():
            bits, weights = self._learn_bits(X, sample_weight)
            indices = splits(self.cv, X, y, groups)
            rows = folds(indices, X, y, weights, self._coding)
            parts = ((observe(train.bits, train.weights), test) for train, test in rows)
            self._search(observe(bits, weights), parts, len(indices), X, y)
        return self

    @with_callbacks
    def fit_moments(self, chunks: Iterable[Moments]) -> Self:
        """Choose Θ and γ by holding out chunks of the data, then fit the model to them all.

        Parameters
        ----------
        chunks : iterable of Moments
            The summaries of at least two parts of the data, such as trials or files. `cv` splits
            these as it would rows; with under five, None holds out each in turn.

        Returns
        -------
        self : object
            The fitted estimator.
        """
        chunks = [chunks] if isinstance(chunks, Moments) else list(chunks)
        if not all(isinstance(chunk, Moments) for chunk in chunks):
            raise TypeError("fit_moments takes a list of Moments; for rows, use fit.")
        if len(chunks) < 2:
            raise ValueError(
                "fit_moments needs the Moments of at least two chunks, to hold some out."
            )
        if self.scoring is not None:
            raise ValueError("A scorer needs rows. fit_moments can only use scoring=None.")

        def pooled(chosen: Iterable[int]) -> Moments:
            return reduce(add, (chunks[k] for k in chosen))

        with self._fitting():
            cv = min(5, len(chunks)) if self.cv is None else self.cv
            whole = pooled(range(len(chunks)))
            indices = splits(cv, np.arange(len(chunks)), None, None)
            self._learn_names(whole, Coding.of_bits(len(whole.means)))
            parts = ((Observed(pooled(train)), SummedRows(pooled(test))) for train, test in indices)
            self._search(Observed(whole), parts, len(indices))
        return self

    @property
    def _chosen(self) -> dict[str, Any]:
        return self.best_params_

    def _search(
        self,
        whole: Observed,
        parts: Iterable[tuple[Observed, _Test]],
        n_folds: int,
        X: Any = None,
        y: Any = None,
    ) -> None:
        varying = self._varying(whole)
        gammas, finishes = self._grid(varying)
        with Progress.of_fit(self, X, y, n_folds * len(gammas) + 1) as progress:
            results = list(
                self._try(parts, gammas, finishes, work_of_path(varying, len(gammas)), progress)
            )
            gamma, finish = self._choose(results, gammas, finishes, whole.moments.n_samples)
            with progress.task("final fit", is_detailed=True) as inner:
                self._fit(varying, gamma, self._settings(*finish), inner)

    def _grid(self, varying: VaryingColumns) -> tuple[list[Any], list[_Finish]]:
        if isinstance(self.gammas, int | np.integer):
            gammas = default_gammas(varying, self.penalty, self.gammas)
        else:
            gammas = self._checked("gammas", self.gammas, GAMMA)
        if not isinstance(self.thetas, int | np.integer):
            thetas = self._checked("thetas", self.thetas, THETA)
            return gammas, [_Finish(theta, self.refine) for theta in thetas]
        settings = self._settings("auto", self.refine)
        numbers = [gamma for gamma in gammas if not isinstance(gamma, str)]
        weakest = min(numbers or default_gammas(varying, self.penalty, 1))
        count = 0 if settings.refine is True else self.thetas - 1
        thetas = default_thetas(varying, make_penalty(self.penalty, weakest), settings, count)
        converged = _Finish("auto", settings.refine is not False)
        return gammas, [*(_Finish(theta, self.refine) for theta in thetas), converged]

    def _checked(self, name: str, values: Sequence[Any], constraints: list[Any]) -> list[Any]:
        if not len(values):
            raise ValueError(f"{name} is empty.")
        for value in values:
            validate_parameter_constraints({name: constraints}, {name: value}, type(self).__name__)
        return [value if isinstance(value, str) else float(value) for value in values]

    def _try(
        self,
        parts: Iterable[tuple[Observed, _Test]],
        gammas: list[Any],
        finishes: list[_Finish],
        work: float,
        progress: Progress,
    ) -> Iterator[_Result]:
        """Fit every candidate to each fold in turn, or to all at once.

        That uses workers best, but holds every fold in memory and reports only at the end.
        """
        settings = [self._settings(*finish) for finish in finishes]
        at_once = is_worth_sending(work) or not (
            progress.is_watched or self.n_features_in_ > _MANY_COLUMNS
        )

        def prepare(k: int, train: Observed, test: _Test) -> tuple[Any, list[float], Any, _Test]:
            varying = self._varying(train)
            shown = (g if isinstance(g, str) else f"{g:.3g}" for g in gammas)
            tasks = [
                progress.task(f"fold {k + 1}, gamma {each}", is_detailed=False) for each in shown
            ]
            strengths = [
                strength_of(
                    varying,
                    self.penalty,
                    g,
                    generator(copy.deepcopy(self.random_state)),
                    Progress(),
                )
                for g in gammas
            ]
            penalties = [make_penalty(self.penalty, strength) for strength in strengths]
            job = partial(
                solve_path,
                varying,
                penalties,
                settings,
                self.random_state,
                None if at_once else tasks,
            )
            return job, strengths, tasks * at_once, test

        prepared = (prepare(k, *part) for k, part in enumerate(parts))
        for batch in [list(prepared)] if at_once else ([each] for each in prepared):
            paths = map_anywhere([job for job, *_ in batch], work)
            for path, (_, strengths, unreported, test) in zip(paths, batch, strict=True):
                for task in unreported:
                    with task:
                        pass
                for solutions, strength in zip(path, strengths, strict=True):
                    yield from (self._judge(each, strength, test) for each in solutions)

    def _judge(self, solution: Solution, strength: float, test: _Test) -> _Result:
        if self.scoring is None or not isinstance(test, Rows):
            score = test.mean_log_weight(solution.model)
        else:
            score = test.score(
                self.scoring, copy.copy(self)._adopt(solution, self.penalty, strength)
            )
        return _Result(
            solution.model, score, not (solution.complaints and len(solution.varying.columns))
        )

    def _choose(
        self, results: list[_Result], gammas: list[Any], finishes: list[_Finish], n_samples: float
    ) -> tuple[float | str, _Finish]:
        """Score the candidates, whose results come fold by fold, and keep the record."""
        candidates = [(gamma, finish) for gamma in gammas for finish in finishes]
        by_candidate = [results[k :: len(candidates)] for k in range(len(candidates))]
        scores = np.array([[r.score for r in each] for each in by_candidate])
        noises = np.zeros(len(candidates))
        if self.scoring is None:
            models = [[r.model for r in each] for each in by_candidate]
            scores, noises = race(models, scores, n_samples)
        if n_unsound := sum(not result.is_sound for result in results):
            warn(
                f"{n_unsound} of the {len(results)} fits in folds hit a budget or did not "
                "converge. They were scored as they stood.",
                ConvergenceWarning,
            )
        means = scores.mean(axis=1)
        params = [{"gamma": gamma, **finish._asdict()} for gamma, finish in candidates]
        self.cv_results_ = {
            "params": params,
            **{
                f"param_{k}": np.array([each[k] for each in params], object)
                for k in ("gamma", "theta")
            },
            **{f"split{k}_test_score": column for k, column in enumerate(scores.T)},
            "mean_test_score": means,
            "std_test_score": scores.std(axis=1),
            "noise_test_score": noises,
            "rank_test_score": rankdata(-np.nan_to_num(means, nan=-np.inf), "min").astype(int),
        }
        best = first_best(means)
        self.best_params_, self.best_score_ = params[best], float(means[best])
        return candidates[best]
