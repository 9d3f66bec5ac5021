from dataclasses import dataclass

from dmoray.core.limits import within_limit
from dmoray.core.parts import Context
from dmoray.core.population import Population
from dmoray.kernels.compiler import Array
from dmoray.kernels.random import draw_seed
from dmoray.kernels.swarms import walk_positions
from dmoray.optimizers.swarm import Swarm

STAGES = (0.1, 0.5, 0.75, 0.9, 0.95)
"""Each time that g / G passes one of these, the traps become ten times narrower."""


@dataclass(frozen=True, kw_only=True)
class MOALO(Swarm):
    """Ant lions: each ant is the mean of two random walks, about the leader and about another of the archive.

    Mirjalili, Jangir and Saremi (2017), Appl. Intell. 46.
    """

    name = "moalo"

    def __post_init__(self) -> None:
        super().__post_init__()
        within_limit(self.horizon, "weight vectors or steps of a walk")

    def move(self, agents: Population, leader: Array, archive: Population, context: Context) -> Array:
        space, rng, progress = context.space, context.rng, self.progress(context)
        stage = sum(progress > threshold for threshold in STAGES)
        ratio = 1 + 10 ** (stage + 1) * progress if stage else 1
        signs = rng.choice([-1.0, 1.0], (2, 2, len(agents), 1))
        start, end = signs[0] * space.lower / ratio, signs[1] * space.upper / ratio
        shares = walk_positions(start.size, self.horizon, context.memory["generation"], draw_seed(rng))
        walks = start + shares.reshape(start.shape) * (end - start)
        return (leader + archive.x[rng.integers(len(archive))]) / 2 + walks.mean(axis=0)
