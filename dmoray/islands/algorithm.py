"""An algorithm: parts put together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dmoray.core.catalog import as_part
from dmoray.core.errors import InputError
from dmoray.core.limits import within_limit
from dmoray.core.parts import Detector, Maintenance, Optimizer, Response
from dmoray.core.settings import Count, checked
from dmoray.islands.exchange import Commons, Exchange
from dmoray.islands.migration import Migration


@dataclass(frozen=True, init=False)
class Algorithm:
    """Islands, a detector, a response and a way to share solutions. Give a part as an object or by name.

    Args:
        islands: An optimiser, or one for each island.
        response: What each island does after a change. Each keeps its own history.
        detector: How changes are found. The first island runs it, and all islands hear of them.
        migration: A `Migration`, the name of its topology, or a `Commons`.
        maintenance: Work on the repository's front at each exchange.
        population: The most points reported for an environment. By default, all the islands' members.
        archive: The most points in the repository. By default, twice `population`.
        name: The name in tables and reports.
    """

    islands: tuple[Optimizer, ...]
    response: Response
    detector: Detector
    migration: Exchange
    maintenance: Maintenance | None
    population: int
    archive: int
    name: str

    def __init__(
        self,
        islands: Optimizer | str | Sequence[Optimizer | str],
        response: Response | str = "none",
        detector: Detector | str = "members",
        *,
        migration: Exchange | str | None = None,
        maintenance: Maintenance | None = None,
        population: int | None = None,
        archive: int | None = None,
        name: str | None = None,
    ) -> None:
        listed = islands if isinstance(islands, list | tuple) else [islands]
        within_limit(len(listed), "islands")
        optimizers = [as_part(one, Optimizer) for one in listed]
        if not optimizers:
            raise InputError('An algorithm needs at least one island, such as islands="nsga2".')
        if migration is None or isinstance(migration, str):
            migration = Migration(topology=migration or "star")
        elif not isinstance(migration, Exchange):
            raise InputError(f"migration must be a dmoray.Migration or a dmoray.Commons, got {migration!r}.")
        if isinstance(migration, Commons) and migration.interval != 1:
            raise InputError("Islands on a Commons meet every generation; leave interval at 1.")
        if isinstance(migration, Migration):
            migration.check(list(range(len(optimizers))))
        if population is None:
            members = sum(optimizer.population for optimizer in optimizers)
            population = migration.size if isinstance(migration, Commons) else members
        population = checked("population", population, Count)
        response = as_part(response, Response)
        fields: dict[str, Any] = {
            "islands": tuple(optimizers),
            "response": response,
            "detector": as_part(detector, Detector),
            "migration": migration,
            "maintenance": None if maintenance is None else as_part(maintenance, Maintenance),
            "population": population,
            "archive": 2 * population if archive is None else checked("archive", archive, Count),
            "name": name or "+".join(dict.fromkeys(part.label for part in [*optimizers, response])),
        }
        vars(self).update(fields)

    @property
    def streams(self) -> bool:
        """Whether it can give out points without waiting for a generation to end."""
        return isinstance(self.migration, Commons) and all(island.streams for island in self.islands)

    def build(self, n_obj: int) -> "Algorithm":
        """Return itself. A named recipe has the same method, as its parts may depend on `n_obj`."""
        return self
