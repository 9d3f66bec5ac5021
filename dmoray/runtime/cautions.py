"""Settings that are allowed, but with which a run is unlikely to mean what its user thinks."""

from dataclasses import replace

from dmoray.algorithms.recipe import Recipe
from dmoray.islands.algorithm import Algorithm
from dmoray.islands.migration import Migration
from dmoray.islands.plan import Plan


def plan_cautions(plan: Plan) -> list[str]:
    """Return a sentence for each such setting."""
    algorithm, schedule, n_obj, found = plan.algorithm, plan.schedule, plan.problem.n_obj, []
    budget, migration = schedule and schedule.evaluations, algorithm.migration
    if schedule and budget and not schedule.changes:
        budget = int(schedule.length(0))
    members = min(algorithm.population, sum(island.population for island in algorithm.islands))
    if budget and budget <= members and not algorithm.streams:
        found.append(
            f"{budget:,} evaluations in an environment leave no generation for the {members:,} "
            f"members of {algorithm.name}; raise evaluations or lower the population."
        )
    if algorithm.population < n_obj:
        found.append(
            f"A front of at most {algorithm.population} cannot reach the ends of {n_obj} objectives; "
            "raise the population."
        )
    if isinstance(migration, Migration) and len(algorithm.islands) == 1 and migration.topology != "star":
        found.append(f"{algorithm.name} has one island, so its topology has no effect; set islands too.")
    if plan.stream and not (algorithm.streams or plan.timed):
        found.append(f"{algorithm.name} works in generations, so stream has no effect; moray can stream.")
    return found


def recipe_cautions(named: Algorithm | Recipe, n_obj: int) -> list[str]:
    """Return a sentence if an algorithm was given too few islands for its kinds of optimiser."""
    if not isinstance(named, Recipe) or "islands" not in named.options or "optimizer" in named.options:
        return []
    kept = {island.label for island in named.build(n_obj).islands}
    options = {key: named.options[key] for key in named.options if isinstance(named.options[key], bool)}
    whole = dict.fromkeys(island.label for island in replace(named, options=options).build(n_obj).islands)
    if not (lost := [kind.lower() for kind in whole if kind not in kept]):
        return []
    return [
        f"{named.name} has {len(whole)} kinds of island, and islands={named.options['islands']} leaves out "
        f"{', '.join(lost)}; give it at least {len(whole)}, or leave islands out."
    ]
