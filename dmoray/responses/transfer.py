from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.parts import Context, Response
from dmoray.core.population import Population
from dmoray.core.scaling import fair_scale
from dmoray.core.settings import Count, Positive, Whole
from dmoray.core.space import Space
from dmoray.kernels.compiler import Array, one_blas_thread

Embedding = Callable[[Array], Array]

PROBE = 1e-6
"""The step of a finite difference, as a share of the variable's range."""

LENGTHS = np.array([1.0, 0.3, 0.05])
"""The multiples of a Gauss-Newton step that are tried."""

DAMPING = 1e-6
"""Keeps a step finite: the images have more dimensions than the objectives, so the Jacobian lacks rank."""


@dataclass(frozen=True, kw_only=True)
class Transfer(Response):
    """Tr-DMOEA: find points whose new values match the old front in a space that both environments share.

    Jiang, Huang, Qiu, Huang and Yen (2018), IEEE Trans. Evol. Comput. 22(4).

    Attributes:
        samples: How many random points describe an environment. By default, as many as there are members.
        dimensions: d, the size of the latent space.
        regularization: mu.
        cap: The most evaluations that the searches spend at one change, beyond their starting points.
        start: Whether each search sets out from a "random" point, as in the public programs, or from the
            "old" solution whose image it seeks.
    """

    name = "transfer"

    samples: Count | None = None
    dimensions: Count = 20
    regularization: Positive = 0.5
    cap: Whole = 4000
    start: Literal["old", "random"] = "random"

    def respond(self, population: Population, context: Context) -> Step[Population]:
        front, scale = population.front(), fair_scale(population, context)
        count = self.samples or len(population)
        x = context.space.sample(count + len(front), context.rng)
        if self.start == "old":
            x[count:] = front.x
        drawn = yield x
        sample, found = drawn[:count], drawn[count:]
        # The old environment is gone, so its sample is the one drawn when it began.
        old = context.memory.get("sample", population.f[population.known][:count])
        context.memory["sample"] = new = sample.f[sample.known]
        if len(old) and len(new) and len(front):
            embed = transfer_components(old, new, scale, self.dimensions, self.regularization)
            found = yield from approach(found, embed(front.f), embed, self.cap, context.space)
        return (found[found.known] + sample)[: len(population)]


def transfer_components(old: Array, new: Array, scale: Array, dimensions: int, mu: float) -> Embedding:
    """Return the map into a space in which two samples keep their variance and have nearly the same mean."""
    from scipy.linalg import eigh  # Slow to import, and most runs never get here.
    from scipy.spatial.distance import cdist

    both = np.concatenate([old, new])

    def similarity(f: Array) -> Array:
        return np.exp(-cdist(f / scale, both / scale, "sqeuclidean"))

    gram, count = similarity(both), len(both)
    gap, centred = gram[: len(old)].mean(axis=0) - gram[len(old) :].mean(axis=0), gram - gram.mean(axis=0)
    with one_blas_thread():
        vectors = eigh(centred.T @ centred, np.outer(gap, gap) + mu * np.eye(count))[1]
    axes = vectors[:, count - min(dimensions, count - 1) :]
    axes = axes / np.linalg.norm(axes, axis=0)

    def embed(f: Array) -> Array:
        with one_blas_thread():
            return similarity(f) @ axes

    return embed


def approach(found: Population, targets: Array, embed: Embedding, cap: int, space: Space) -> Step[Population]:
    """Move each row so that its image nears its target, in shared batches and within `cap` evaluations."""
    active, cost = np.flatnonzero(found.known), int(np.count_nonzero(space.span)) + len(LENGTHS)
    while space.span.any() and len(active := active[: cap // cost]):
        cap -= cost * len(active)
        here = found[active]
        steps = yield from _gauss_newton(here, targets[active], embed, space)
        # Block 0 is where the searches stand, so a search that finds nothing better stays there and ends.
        tried = here + (yield (here.x + LENGTHS[:, None, None] * steps).reshape(-1, space.n_var))
        images = embed(tried.f).reshape(-1, *targets[active].shape)
        misses = np.linalg.norm(images - targets[active], axis=2)
        best = np.lexsort((misses, tried.violation.reshape(misses.shape)), axis=0)[0]
        found = found.replace(active, tried[best * len(active) + np.arange(len(active))])
        active = active[best > 0]
    return found


def _gauss_newton(here: Population, targets: Array, embed: Embedding, space: Space) -> Step[Array]:
    free, count = np.flatnonzero(space.span), len(here)
    reach = PROBE * space.span
    reach[space.integers] = 1
    inward = np.where(here.x + reach <= space.upper, reach, -reach)
    probes = yield (here.x[:, None] + inward[:, None] * np.eye(space.n_var)[free]).reshape(-1, space.n_var)
    images = embed(here.f)
    change = embed(probes.f).reshape(count, len(free), -1) - images[:, None]
    slopes = change * (probes.known.reshape(count, -1) * space.span[free] / inward[:, free])[:, :, None]
    steps = np.zeros_like(here.x)
    with one_blas_thread():
        normal = slopes.transpose(0, 2, 1) @ slopes
        damping = DAMPING * np.trace(normal, axis1=1, axis2=2) + 1e-30
        normal += damping[:, None, None] * np.eye(images.shape[1])
        shares = (slopes @ np.linalg.solve(normal, (targets - images)[:, :, None]))[:, :, 0]
    # Where the kernel is nearly flat, the full step would cross the box many times.
    steps[:, free] = space.span[free] * shares / np.maximum(1, np.abs(shares).max(axis=1, keepdims=True))
    return steps
