"""The one place that knows what earlier releases pickled.

To change what a class stores, append a function to `_MIGRATIONS`. To move a class or a
public function, add its old module to `_OLD_MODULES`.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

State = dict[str, Any]

_KEY = "_format_version"
_OLD_MODULES = {  # each name that a pickle may seek there, and where it is now
    "_base": {"ReconstructionError": "_estimators.base"},
    "_cv": {"AdaptiveClusterIsingCV": "_estimators.ising_cv"},
    "_diagnostics": {"StandardErrors": "_uncertainty.assessment"},
    "_encoding": {"Coding": "_input.coding", "Column": "_input.coding"},
    "_estimator": {"AdaptiveClusterIsing": "_estimators.ising"},
    "_model": {"IsingModel": "_models.ising"},
    "_moments": {"Moments": "_input.moments"},
}


def _from_unversioned(kinds: set[str], state: Any) -> State:
    """Release 0.1.0."""
    if "Moments" in kinds:
        return dict(zip(("second_moments", "n_samples", "feature_names"), state, strict=True))
    if "IsingModel" in kinds:
        return {**state, "labels": None}
    if "ClusterEstimator" in kinds:
        added = dict.fromkeys(["penalty_weights", "_penalty_weights", "_springs", "_coverage"])
        state = {**added, "_rows_per_draw": 0.0, **state}
        if "_penalty_name" in state:
            state["penalty_"] = state.pop("_penalty_name")
    return state


# Entry k turns the state of format k into that of format k + 1, given the object's classes.
_MIGRATIONS: list[Callable[[set[str], Any], State]] = [_from_unversioned]


def stamped(state: State) -> State:
    """The state to pickle, with this release's format version."""
    return {**state, _KEY: len(_MIGRATIONS)}


def migrated(owner: object, state: Any) -> State:
    """The state that any release pickled, as this one holds it."""
    version = 0
    if isinstance(state, dict):
        state = dict(state)
        version = state.pop(_KEY, 0)
    if version > len(_MIGRATIONS):
        raise ValueError(
            f"This {type(owner).__name__} was pickled in format {version}, but this release of "
            f"sklearn-ace reads formats up to {len(_MIGRATIONS)}. Upgrade it."
        )
    kinds = {kind.__name__ for kind in type(owner).__mro__}
    for migrate in _MIGRATIONS[version:]:
        state = migrate(kinds, state)
    return state


def resolve_old_modules(package: str) -> None:
    """Let pickle find classes under the module paths that earlier releases wrote."""
    for old, homes in _OLD_MODULES.items():
        module = sys.modules[f"{package}.{old}"] = ModuleType(f"{package}.{old}")
        for name, home in homes.items():
            setattr(module, name, getattr(import_module(f"{package}.{home}"), name))
