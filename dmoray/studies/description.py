"""How a study's manifest describes its problems and algorithms."""

import json
from dataclasses import replace

from dmoray.algorithms.description import describe
from dmoray.core.problem import Problem
from dmoray.islands.algorithm import Algorithm
from dmoray.storage.manifest import differences
from dmoray.studies.algorithms import Builds
from dmoray.studies.fingerprint import digest, fingerprint
from dmoray.studies.presets import Table
from dmoray.studies.problems import benchmark_source


def problem_entry(problem: Problem) -> Table:
    source = benchmark_source(problem)
    return {
        "fingerprint": digest(source) if source else fingerprint(problem),
        "source": source,
        "n_var": problem.n_var,
        "n_obj": problem.n_obj,
        "signs": problem.signs.tolist(),
        "has_front": problem.has_front,
        "constrained": problem.constrained,
    } | ({"names": problem.names.stored()} if problem.names.given else {})


def algorithm_entry(builds: Builds) -> Table:
    """Return the fingerprint and the parts for each number of objectives, as they will be read back."""
    entry = {
        n_obj: {"fingerprint": fingerprint(replace(one, name="-"))} | describe(one)
        for n_obj, one in builds.items()
    }
    return json.loads(json.dumps(entry))


def former_entries(former: dict[str, Builds], stored: Table) -> Table:
    """Return entries, with the stored fingerprints, for the first release's algorithms in a folder."""
    entries = {}
    for label, builds in former.items():
        shared = {str(n_obj): one for n_obj, one in builds.items() if str(n_obj) in stored.get(label, ())}
        if shared and all(_is_stored_as(one, stored[label][n_obj]) for n_obj, one in shared.items()):
            entries[label] = algorithm_entry(builds) | {n_obj: stored[label][n_obj] for n_obj in shared}
    return entries


def _is_stored_as(algorithm: Algorithm, entry: Table) -> bool:
    """Whether it is made of dmoray's own parts, with the parameters of a stored entry."""
    parts = {key: value for key, value in entry.items() if key != "fingerprint"}
    return '"own"' not in json.dumps(parts) and not any(differences(parts, describe(algorithm)))
