"""Our own model file: JSON, versioned, and safe to open from any source."""

import json
from typing import Any

import numpy as np
from scipy.spatial.distance import squareform

from .._estimators import any_model_of
from .._input import Categories, check_size
from .._models import IsingModel, PottsModel
from .._utils.checks import checked_names
from .._utils.files import PathLike, naming, read_text, write_text
from ._lines import from_lines, to_lines

_FORMAT = "sklearn-ace model"
_ISING, _POTTS = 1, 2  # the oldest version that can hold each


def save_model(path: PathLike, model: Any) -> None:
    """Save a model with its names, to the last bit and without pickle.

    Parameters
    ----------
    path : str or path
        Replaced atomically.
    model : IsingModel, PottsModel or fitted estimator
        Of an estimator, its `model_` is saved. A Potts model keeps its categories; an Ising model
        is one of bits, without the coding.
    """
    model = any_model_of(model)
    content: dict[str, Any] = {
        "format": _FORMAT,
        "version": _ISING if isinstance(model, IsingModel) else _POTTS,
        "feature_names": model.feature_names,
    }
    if isinstance(model, IsingModel):
        content["fields"] = model.fields.tolist()
        content["couplings"] = squareform(model.couplings, checks=False).tolist()
    else:
        n, lines = (
            model._n_variables,
            to_lines(model._fields, model._couplings, model._sites.widths),
        )
        content["categories"] = [own.tolist() for own in model.categories]
        content["fields"], content["couplings"] = lines[:n], lines[n:]
    write_text(path, json.dumps(content) + "\n")


def load_model(path: PathLike) -> IsingModel | PottsModel:
    """Load a model that `save_model` wrote.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    model : IsingModel or PottsModel
        With its feature names.
    """
    text = read_text(path)
    with naming(path, "is not a readable sklearn-ace model"):
        return _parse(json.loads(text))


def _parse(content: Any) -> IsingModel | PottsModel:
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise ValueError(f'its "format" is not "{_FORMAT}".')
    if (version := content.get("version")) not in (_ISING, _POTTS) or isinstance(version, bool):
        raise ValueError(
            f"its version is {version!r}, but this release reads versions up to {_POTTS}. A newer "
            "release may read it."
        )
    read = _numbers if version == _ISING else _lists_of_numbers
    fields, couplings = (read(content.get(name), name) for name in ("fields", "couplings"))
    n = len(fields)
    if len(couplings) != (n_pairs := n * (n - 1) // 2):
        raise ValueError(f"{n} fields need {n_pairs} couplings, not {len(couplings)}.")
    names = content.get("feature_names", "")
    if not isinstance(names, list | None):
        raise ValueError('"feature_names" must be a list of strings, or null.')
    if version == _ISING:
        return IsingModel(fields, squareform(couplings), names)
    h, J, widths = from_lines([*fields, *couplings], n, lambda k: f'entry {k - n} of "couplings"')
    categories = content.get("categories")
    lists = categories if isinstance(categories, list) else []
    if not n or [isinstance(own, list) and len(own) for own in lists] != widths.tolist():
        raise ValueError('"categories" must hold one level for each number in "fields".')
    check_size(widths.tolist())
    return PottsModel._of_bits(h, J, Categories.declared(lists, n), checked_names(names, n))


def _numbers(values: Any, name: str) -> Any:
    if not isinstance(values, list) or not set(map(type, values)) <= {int, float}:
        raise ValueError(f'"{name}" must be a list of numbers.')
    if not np.isfinite(numbers := np.array(values, float)).all():
        raise ValueError(f'"{name}" contains NaN or infinity.')
    return numbers


def _lists_of_numbers(values: Any, name: str) -> Any:
    if not isinstance(values, list) or not all(isinstance(each, list) for each in values):
        raise ValueError(f'"{name}" must be a list of lists of numbers.')
    return [_numbers(each, name) for each in values]
