"""Our own model file: JSON, versioned, and safe to open from any source."""

import json
from typing import Any

import numpy as np
from scipy.spatial.distance import squareform

from .._estimators import model_of
from .._models import IsingModel
from .._utils.files import PathLike, read_text, write_text

_FORMAT, _VERSION = "sklearn-ace model", 1


def save_model(path: PathLike, model: Any) -> None:
    """Save a model with its names, to the last bit and without pickle.

    Parameters
    ----------
    path : str or path
        Replaced atomically.
    model : IsingModel or fitted estimator
        Of an estimator, its `model_` is saved: a model of bits, without the coding.
    """
    model = model_of(model)
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "feature_names": model.feature_names,
        "fields": model.fields.tolist(),
        "couplings": squareform(model.couplings, checks=False).tolist(),
    }
    write_text(path, json.dumps(content) + "\n")


def load_model(path: PathLike) -> IsingModel:
    """Load a model that `save_model` wrote.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    model : IsingModel
        With its feature names.
    """
    text = read_text(path)
    try:
        return _parse(json.loads(text))
    except (ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"{path} is not a readable sklearn-ace model: {error}") from None


def _parse(content: Any) -> IsingModel:
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise ValueError(f'its "format" is not "{_FORMAT}".')
    if content.get("version") != _VERSION or isinstance(content["version"], bool):
        raise ValueError(
            f"its version is {content.get('version')!r}, but this release reads version "
            f"{_VERSION}. A newer release may read it."
        )
    fields, couplings = _numbers(content, "fields"), _numbers(content, "couplings")
    n_pairs = len(fields) * (len(fields) - 1) // 2
    if len(couplings) != n_pairs:
        raise ValueError(f"{len(fields)} fields need {n_pairs} couplings, not {len(couplings)}.")
    names = content.get("feature_names", "")
    if not isinstance(names, list | None):
        raise ValueError('"feature_names" must be a list of strings, or null.')
    return IsingModel(fields, squareform(couplings), names)


def _numbers(content: dict[str, Any], name: str) -> np.ndarray:
    values = content.get(name)
    if not isinstance(values, list) or not all(type(value) in (int, float) for value in values):
        raise ValueError(f'"{name}" must be a list of numbers.')
    return np.array(values, float)
