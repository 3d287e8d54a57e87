"""The .p and .j files of the authors' program. Each variable's last level is left out of them."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._estimators import any_model_of
from .._input import Categories, Moments, PottsMoments, check_size
from .._models import IsingModel, PottsModel
from .._utils import triangle
from .._utils.checks import Names, checked_names, label
from .._utils.files import PathLike, naming, read_text, write_text
from .._utils.sites import OneHot
from ._lines import from_lines, to_lines


def read_p(
    path: PathLike,
    n_samples: float,
    feature_names: Iterable[str] | None = None,
    *,
    categories: Any = None,
) -> Moments | PottsMoments:
    """Read frequencies from a .p file of the authors' ACE program.

    Parameters
    ----------
    path : str or path
        N lines of p_i, then N(N - 1)/2 lines of p_ij. With more than two levels, a line has a
        number for each level but the last, or for each pair of those.
    n_samples : float
        The number of rows behind them, which the file does not hold.
    feature_names : sequence of str, default=None
        The names of the variables.
    categories : list of levels, or one list for each variable, default=None
        In the file's order, the omitted level last. None stands for 0, 1 and so on.

    Returns
    -------
    moments : Moments or PottsMoments
        Ready for `fit_moments`. The first if each line has one number and `categories` is None.
    """
    text = read_text(path)
    with naming(path):
        means, pairs, coding = _parse(text, categories)
        if coding is None:
            return Moments(means, pairs + np.diag(means), n_samples, feature_names)
        sites, is_last = coding.sites, _is_last(coding.sites)
        means[is_last] = 1 - sites.totals(means)
        for matrix in (pairs, pairs.T):
            matrix[:, is_last] = 0
            matrix[:, is_last] = means[:, None] - sites.totals(matrix)
        return PottsMoments._checked(means, (pairs + pairs.T) / 2, n_samples, coding, feature_names)


def write_p(path: PathLike, moments: Moments | PottsMoments) -> None:
    """Write frequencies as a .p file of the authors' ACE program.

    Parameters
    ----------
    path : str or path
        Replaced atomically.
    moments : Moments or PottsMoments
        The format has no place for their names, categories or number of rows.
    """
    if isinstance(moments, PottsMoments):
        bits, sites = moments._bits, moments._coding.sites
        _write_levels(path, bits.means, bits.second_moments, sites, moments.feature_names)
    elif isinstance(moments, Moments):
        _write(path, moments.means, moments.second_moments, np.ones(len(moments.means), int))
    else:
        raise TypeError(
            f"write_p takes a Moments or a PottsMoments, not {type(moments).__name__}: pass "
            "Moments.from_samples(X) for a table's, or model.moments() for a model's."
        )


def read_j(
    path: PathLike, feature_names: Iterable[str] | None = None, *, categories: Any = None
) -> IsingModel | PottsModel:
    """Read a model from a .j file of the authors' ACE program.

    Parameters
    ----------
    path : str or path
        N lines of h_i, then N(N - 1)/2 lines of J_ij, laid out as for `read_p`. They are for 0/1
        variables, or in the gauge in which those of each last level are zero.
    feature_names : sequence of str, default=None
        The names of the variables.
    categories : list of levels, or one list for each variable, default=None
        As in `read_p`.

    Returns
    -------
    model : IsingModel or PottsModel
        The first if each line has one number and `categories` is None.
    """
    text = read_text(path)
    with naming(path):
        fields, couplings, coding = _parse(text, categories)
        if coding is None:
            return IsingModel(fields, couplings, feature_names)
        names = checked_names(feature_names, len(coding.levels))
        return PottsModel._of_bits(fields, couplings, coding, names)


def write_j(path: PathLike, model: Any) -> None:
    """Write a model as a .j file of the authors' ACE program.

    Parameters
    ----------
    path : str or path
        Replaced atomically.
    model : IsingModel, PottsModel or fitted estimator
        The format has no place for its names or categories.
    """
    model = any_model_of(model)
    if isinstance(model, IsingModel):
        _write(path, model.fields, model.couplings, np.ones(len(model.fields), int))
    else:
        sites = model._sites
        h, J = sites.regauged(model._fields, model._couplings, 1.0 * _is_last(sites))
        _write_levels(path, h, J, sites, model.feature_names)


def _is_last(sites: OneHot) -> np.ndarray:
    return sites.levels == sites.widths[sites.owners()] - 1


def _write_levels(
    path: PathLike, singles: np.ndarray, pairs: np.ndarray, sites: OneHot, names: Names
) -> None:
    if sites.widths.min() < 2:
        raise ValueError(
            f"Variable {label(names, int(sites.widths.argmin()))} has one level, for which the "
            "format has no place. Drop that column, or declare its other categories."
        )
    kept = np.flatnonzero(~_is_last(sites))
    _write(path, singles[kept], pairs[np.ix_(kept, kept)], sites.widths - 1)


def _write(path: PathLike, singles: np.ndarray, pairs: np.ndarray, widths: np.ndarray) -> None:
    # The authors' reader takes a space at the end of a line for one more number.
    lines = ("\t".join(map(repr, line)) + "\n" for line in to_lines(singles, pairs, widths))
    write_text(path, "".join(lines))


def _parse(text: str, categories: Any) -> tuple[np.ndarray, np.ndarray, Categories | None]:
    """The numbers, with zeros for the last levels; and the categories, unless they are of bits."""
    numbered = {k: line for k, line in enumerate(text.splitlines(), 1) if line.strip()}
    lines = [_numbers(line, k) for k, line in numbered.items()]
    n = (math.isqrt(8 * len(lines) + 1) - 1) // 2
    if not lines:
        raise ValueError("it is empty.")
    if len(lines) != triangle.length(n):
        raise ValueError(
            f"it seems truncated: it has {len(lines)} lines, but {n} variables need "
            f"{triangle.length(n)} and {n + 1} need {triangle.length(n + 1)}."
        )
    singles, pairs, widths = from_lines(lines, n, lambda k: f"line {list(numbered)[k]}")
    if categories is None and (widths == 1).all():
        return singles, pairs, None
    check_size((widths + 1).tolist())
    numbers = [range(width + 1) for width in widths]
    coding = Categories.declared(numbers if categories is None else categories, n)
    if len(wrong := np.flatnonzero(coding.sites.widths != widths + 1)):
        i = wrong[0]
        raise ValueError(
            f"line {list(numbered)[i]} is for {widths[i] + 1} levels, but variable {i} has "
            f"{coding.sites.widths[i]} categories."
        )
    ends = widths.cumsum()
    return np.insert(singles, ends, 0), np.insert(np.insert(pairs, ends, 0, 0), ends, 0, 1), coding


def _numbers(line: str, k: int) -> list[float]:
    try:
        values = [float(word) for word in line.split()]
    except ValueError:
        hint = " Decimals need a point." * ("," in line)
        raise ValueError(
            f"line {k} should hold numbers, not {line.strip()[:40]!r}.{hint}"
        ) from None
    if not math.isfinite(sum(map(abs, values))):
        raise ValueError(f"line {k} should hold finite numbers, not {line.strip()[:40]!r}.")
    return values
