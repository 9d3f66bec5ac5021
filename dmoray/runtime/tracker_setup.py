"""What a tracker is made from: its caller's algorithm, or the settings that it was saved with."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from dmoray.algorithms.description import describe, rebuild
from dmoray.algorithms.recipe import Recipe, as_algorithm
from dmoray.core.declarations import objective_signs
from dmoray.core.errors import InputError
from dmoray.core.names import Names
from dmoray.islands.algorithm import Algorithm
from dmoray.islands.plan import Plan
from dmoray.runtime.earlier import Earlier
from dmoray.storage.manifest import differences, stored_past


def stored_plan(plan: Plan, on_error: str) -> dict[str, Any]:
    """Return the entries of a saved tracker that never change."""
    problem = plan.problem
    settings = {
        "lower": problem.space.lower,
        "upper": problem.space.upper,
        "n_obj": problem.n_obj,
        "seed": plan.seed,
        "integers": problem.space.integers,
        "maximize": np.flatnonzero(problem.signs < 0).tolist(),
        "initial": plan.initial,
        "on_error": on_error,
    }
    return {
        "settings": settings,
        "names": problem.names.stored(),
        "conditioned": plan.conditioned,
        "algorithm": describe(plan.algorithm),
        "past": stored_past(plan),
    }


def saved_arguments(saved: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments with which a saved tracker was made."""
    settings = dict(saved["settings"])
    signs = objective_signs(settings["maximize"], settings["n_obj"])
    names = Names.restored(len(settings["lower"]), signs.tolist(), saved.get("names"))
    if names.variables:
        settings |= {"variables": names.variables, "lower": None, "upper": None, "integers": ()}
    if names.objectives:
        directions = ["max" if sign < 0 else "min" for sign in signs]
        settings |= {"objectives": dict(zip(names.objectives, directions, strict=True)), "maximize": ()}
    if names.equalities:
        settings |= {"equalities": names.targets or True, "tolerance": names.equalities.tolerance}
    if settings["initial"] is not None:
        settings["initial"] = Earlier(settings["initial"], saved.get("past", []))
    return settings | {
        "constraints": {name: str(threshold) for name, threshold in names.constraints.items()} or None,
        "conditions": saved["conditions"] if saved.get("conditioned") else None,
    }


def tracker_algorithm(algorithm: Algorithm | Recipe | str | None, detector: Any, n_obj: int) -> Algorithm:
    """Return the parts that a tracker's `algorithm` and `detector` stand for."""
    built = as_algorithm(algorithm).build(n_obj)
    if getattr(built.migration, "asynchronous", False):
        raise InputError(
            "A Tracker's islands share each batch, so none can run ahead; set asynchronous=False."
        )
    return built if detector is None else replace(built, detector=detector)


def saved_algorithm(
    saved: dict[str, Any],
    algorithm: Algorithm | Recipe | str | None,
    detector: Any,
    path: str | os.PathLike[str],
) -> Algorithm:
    """Return the parts that a tracker was saved with, and refuse a wish for others."""
    n_obj = saved["settings"]["n_obj"]
    named = rebuild(saved["algorithm"]) if algorithm is None else as_algorithm(algorithm)
    # The former parts come first, as the present ones may differ only in parameters that were not saved.
    for candidate in [named.former(), named] if isinstance(named, Recipe) else [named]:
        built = tracker_algorithm(candidate, detector, n_obj)
        if not any(differences(saved["algorithm"], describe(built))):
            return built
    raise InputError(f"{path} was saved with another algorithm or detector; pass the same ones again.")


def saved_waiting(saved: dict[str, Any]) -> dict[str, Any]:
    """Return the state of the points that were out."""
    if "waiting" in saved:
        return saved["waiting"]
    # Format 1 held only the latest `ask`, which a change had overtaken if no batch was open.
    x = np.empty((0, 0)) if saved["asked"] is None else saved["asked"]
    facts = [[row, 1, saved["journal"]["waiting"] is None, False] for row in range(len(x))]
    return {"x": x, "facts": np.array(facts, np.int64), "calls": 1, "latest": list(range(len(x))) or None}
