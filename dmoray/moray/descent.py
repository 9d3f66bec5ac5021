"""One point's derivative-free descent to the Pareto set."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dmoray.core.evaluation import Step
from dmoray.core.geometry import median
from dmoray.core.population import UNKNOWN, Population
from dmoray.kernels.compiler import Array, Indices, Mask
from dmoray.kernels.differences import parabolas, probes_around, shows_noise
from dmoray.kernels.linear import solve
from dmoray.kernels.newton import balance, bfgs, diagonal_step, shared_curvature
from dmoray.moray.boundary_search import BoundarySearch
from dmoray.moray.linearization import Linearization
from dmoray.moray.tracing import trace
from dmoray.moray.view import FrontView

FINEST, WIDEST = 1e-7, 0.25
"""The bounds on a probe's width, as shares of each range. Finer probes would measure round-off."""

NOISY_WIDTH = 0.2
"""The least width under noise, which would drown the differences between nearer probes."""

STRIDE_SHARE, NARROWING = 0.7, 5
"""Probes widen to this share of a good step. They narrow by this factor after a failure, and stay within
that many steps' lengths.
"""

CURVATURE_PER_SLOPE = 20
"""How much curvature counts as one unit of slope in sizing an objective, which may be flat at the point."""

SIDEWAYS = 0.3
"""What a step is charged for moving along the front, so that anchors keep their places."""

LEAST_STIFFNESS = 1e-3
"""The least curvature of a variable in a new Hessian, relative to the greatest, which keeps it regular."""

MOST_AXES = 100
"""A step moves at most so many variables, as its memory grows with their square."""

TOUCHING = 0.02
"""A point within this distance of a boundary, in the unit box, lies on it."""

NUDGE = 1e-11
"""How far the last probe is from the point itself. Any difference in their values is then noise."""


class Trials(NamedTuple):
    """The points that a step has tried, and how to judge them.

    Attributes:
        excess: How much more each violates the constraints than the point from which they started.
        weights: Those of the sum that the step should lower, along the `ray` in the objectives' space.
        first_coupled: The first row that the full Hessian gave.
    """

    points: Population
    excess: Array
    weights: Array
    ray: Array
    first_coupled: int


@dataclass
class Descent:
    """A point and what has been learned around it. `vars(descent)` is plain enough for a part's memory.

    Attributes:
        width: How far the probes reach, as a share of each variable's range.
        goal: The one objective to minimise, or -1 to head straight for the front.
        scout: Whether it started off the known front. It then holds its place even where moving would gain.
        gain: What the last step gained, as a share of the front's range.
        coupling: A first guess at the Hessian, scaled to a unit diagonal.
        coupled: Whether the full Hessian gave the last step.
        axes: The variables of its last step, and in `unswept` those that wait for their turn.
        active: The constraints that held back the last step, if any did. In `slopes_now` are then the
            slopes that the curvatures predict at its end.
    """

    point: Population
    width: float
    goal: int = -1
    scout: bool = False
    noisy: bool = False
    coupling: Array | None = None
    coupled: bool = False
    age: int = 0
    misses: int = 0
    gain: float = 0.0
    units: Array | None = None
    hessian: Array | None = None
    slope: Array | None = None
    move: Array | None = None
    active: Mask | None = None
    slopes_now: Array | None = None
    unswept: Indices | None = None
    axes: Indices = None  # type: ignore[assignment]

    def advance(self, view: FrontView) -> Step[None]:
        """Probe both ways along each variable, and take the best of a few steps that the probes suggest."""
        self._choose_axes(view)
        slopes, curvatures, greedy = yield from self._probe(view)
        point, n_obj = self.point, view.n_obj
        if self.units is None:
            size = np.hypot(slopes, curvatures / CURVATURE_PER_SLOPE)[:, :n_obj].max(axis=0)
            self.units = np.where(size > 0, size, 1.0)
        slopes[:, :n_obj] /= self.units
        curvatures[:, :n_obj] /= self.units

        self.active = None
        trials = yield from self._search(slopes, curvatures, greedy, view)
        tried, weights = trials.points, trials.weights
        change = (tried.f - point.f) * tried.known[:, None] / self.units
        merit = change @ weights
        if self.goal < 0:
            aside = change - merit[:, None] * (trials.ray / max(float(weights @ trials.ray), 1e-9))
            merit += SIDEWAYS * (np.abs(aside) if self.scout else np.maximum(aside, 0)) @ np.abs(weights)
        best = int(np.lexsort((merit, trials.excess))[0])
        if trials.excess[best] == 0:
            self.gain = _gain(merit[best], change[best], weights, view.scale / self.units)
        else:
            self.gain = float(trials.excess[best] < 0)
        self.age, self.slope, self.move = self.age + 1, slopes, None
        self.coupled = self.gain > 0 and best >= trials.first_coupled
        if self.gain > 0:
            self.point = tried[best]
            self.move = ((self.point.x[0] - point.x[0]) / view.unit)[self.axes]
            stride = float(np.abs(self.move).max())
            self.width = min(max(self.width, STRIDE_SHARE * stride), NARROWING * stride)
        else:
            self.width /= NARROWING
        self.width = min(max(self.width, FINEST), WIDEST)
        if self.active is not None:
            self.slopes_now = slopes if self.move is None else slopes + curvatures * self.move[:, None]

    def _choose_axes(self, view: FrontView) -> None:
        """Take all variables, or the next block of a sweep. No Hessian holds for a new block."""
        self.axes = view.axes
        if len(view.axes) > MOST_AXES:
            left = self.unswept if self.is_sweeping else view.rng.permutation(view.axes)
            assert left is not None
            block, *others = np.array_split(left, -(-len(left) // MOST_AXES))
            self.axes, self.unswept = np.sort(block), left[len(block) :]
            self.hessian = self.slope = self.coupling = None
            self.age -= bool(others)

    @property
    def is_sweeping(self) -> bool:
        """Whether its last step left variables for the next, as there were too many."""
        return self.unswept is not None and len(self.unswept) > 0

    def trace(self, view: FrontView) -> Step[bool]:
        """Follow the boundary that the last step met, and say whether that added to the front."""
        assert self.slopes_now is not None and self.units is not None and self.active is not None
        slopes = self.slopes_now.copy()
        slopes[:, : view.n_obj] *= self.units / view.scale
        return trace(self.point, slopes, self.active, self.axes, view)

    @property
    def is_on_boundary(self) -> bool:
        """Whether it has come to rest against constraints."""
        if self.active is None or self.slopes_now is None or not self.point.feasible[0]:
            return False
        steepness = np.linalg.norm(self.slopes_now[:, -len(self.active) :], axis=0)
        return bool((self.point.g[0] > -TOUCHING * steepness)[self.active].all())

    def _search(self, slopes: Array, curvatures: Array, greedy: Array, view: FrontView) -> Step[Trials]:
        """Try Newton steps of several lengths, or steps along the constraints if those are in the way."""
        point, n_obj = self.point, view.n_obj
        slope, curvature, normal = slopes[:, :n_obj], curvatures[:, :n_obj], slopes[:, n_obj:]
        if normal.size:
            slope, curvature = slope.copy(), curvature.copy()
        ray = ray_of(curvature)
        newton = self._newton(slope, curvature, ray, view)
        plain = newton[0]
        steps = [plain / 2, plain, 2 * plain, *([greedy] if np.count_nonzero(greedy) else [])]
        if normal.size and (normal.any(axis=0) & (point.g[0] + np.maximum(2 * plain @ normal, 0) > 0)).any():
            # The plain steps go first, as they may cross an infeasible band.
            tried = yield view.stepped(point.x, self.axes, steps)
            if not (tried.feasible[1] and (tried.f[1] <= point.f[0]).all()):
                trials = yield from self._search_boundary(slopes, curvatures, tried, view)
                if trials is not None:
                    return trials
            weights = self._coupled_step(slopes, ray, newton, view)[1]
            return Trials(tried, tried.violation - point.violation, weights, ray, len(tried))
        full, weights = self._coupled_step(slopes, ray, newton, view)
        tried = yield view.stepped(
            point.x, self.axes, steps if full is None else [*steps, full / 3, full, 3 * full]
        )
        return Trials(tried, tried.violation - point.violation, weights, ray, len(steps))

    def _search_boundary(
        self, slopes: Array, curvatures: Array, tried: Population, view: FrontView
    ) -> Step[Trials | None]:
        assert self.units is not None
        point, n_obj, ray = self.point, view.n_obj, view.scale / self.units
        objectives = np.arange(n_obj) if self.goal < 0 else np.array([self.goal])
        slope, bend = (one[:, objectives] / ray[objectives] for one in (slopes, curvatures))
        around = Linearization(slope, slopes[:, n_obj:], point.g[0], *view.room(point.x[0], self.axes))
        bends = np.hstack([bend, curvatures[:, n_obj:]])
        search = BoundarySearch(point, around, bends, objectives, self.axes, view)
        if (guess := search.guess(self.width)) is None:
            return None
        self.active = guess.prices > 0 if guess.prices.any() else None
        weights = np.zeros(n_obj)
        weights[objectives] = guess.weights / ray[objectives]
        # The Hessian that is kept is that of a sum whose objectives' weights add up to 1.
        share, stiffness = float(weights.sum()) or 1.0, search.stiffness(guess)
        multipliers = np.concatenate([weights, guess.prices]) / share
        learned = not self.noisy and self._learn(slopes, multipliers, stiffness / share + 1e-9)
        hessian = self.hessian * share if learned and self.hessian is not None else None
        steps = search.steps(self.width, guess, hessian)
        tried += yield view.stepped(point.x, self.axes, steps or [guess.step])
        tried = yield from search.corrected(tried, guess)
        return Trials(tried, search.excess(tried) - search.excess(point), weights / share, ray, len(tried))

    def _newton(
        self, slope: Array, curvature: Array, ray: Array, view: FrontView
    ) -> tuple[Array, Array, Array, Mask]:
        """Return the step by the diagonal Hessian, its weights and stiffness, and the movable variables."""
        if self.goal >= 0:
            slope, curvature, ray = slope.take([self.goal], 1), curvature.take([self.goal], 1), ray[:1]
        signed = np.full(len(ray), self.scout)
        return diagonal_step(slope, curvature, ray, signed, *view.room(self.point.x[0], self.axes))

    def _coupled_step(
        self, slopes: Array, ray: Array, newton: tuple[Array, Array, Array, Mask], view: FrontView
    ) -> tuple[Array | None, Array]:
        """Return the step by the full Hessian, if that is known, and the objectives' weights."""
        (_, weights, stiffness, movable), n_obj = newton, view.n_obj
        own = weights if self.goal < 0 else weights[0] * (np.arange(n_obj) == self.goal)
        share = np.abs(own).sum()
        own = own / share
        if self.noisy or not self._learn(slopes, own, stiffness / share):
            return None, own
        slope = slopes.take(np.arange(n_obj) if self.goal < 0 else [self.goal], 1)
        toward = solve(self.hessian, slope, movable, 0.0)  # type: ignore[arg-type]
        if not np.abs(toward).max() < 1e50:  # The Hessian is singular.
            return None, own
        full = (
            toward @ balance(slope, toward, ray[: len(weights)], np.full(len(weights), self.scout)) / -share
        )
        return full / max(1.0, 2 * np.abs(full).max()), own

    def _learn(self, slopes: Array, weights: Array, stiffness: Array) -> bool:
        """Start or update the Hessian of a weighted sum of the first columns of `slopes`.

        Say whether it knows more than its diagonal.
        """
        if self.hessian is None:
            root = np.sqrt(np.maximum(stiffness, LEAST_STIFFNESS * stiffness.max()))
            coupling = np.eye(len(root)) if self.coupling is None else self.coupling
            self.hessian = coupling * root * root[:, None]
            return self.coupling is not None
        if self.move is not None and self.slope is not None and self.slope.shape == slopes.shape:
            self.hessian = bfgs(self.hessian, self.move, (slopes - self.slope)[:, : len(weights)] @ weights)
        return True

    def _probe(self, view: FrontView) -> Step[tuple[Array, Array, Array]]:
        """Return the slopes and curvatures, the constraints' columns last, and the sum of good probes."""
        space, x = view.space, self.point.x[0]
        reach, nudge = max(self.width, NOISY_WIDTH * self.noisy) * space.span, NUDGE * space.span
        if space.integers:
            reach[space.integers], nudge[space.integers] = np.maximum(np.rint(reach[space.integers]), 1), 0
        probes = probes_around(x, self.axes, reach, space.lower, space.upper)
        probes[-1] += nudge * view.rng.standard_normal(len(x))
        seen = yield probes

        known = seen.known
        if known[-1] and np.count_nonzero(known) > 1:
            self.noisy = shows_noise(seen.f, known, self.point.f[0])
            if self.noisy:  # The point was chosen for a lucky value.
                self.point = seen[-1]
        if seen.g.shape[1] > np.isfinite(self.point.g).sum() and known.any():
            self.point = seen[np.flatnonzero(known)[-1]]  # It was stored without its constraints' values.
            x = self.point.x[0]
        offsets, rises = (seen.x - x) / view.unit, seen.f - self.point.f
        if seen.g.shape[1]:
            # A probe is good if its violation does not rise either, whatever each constraint does.
            excess = (seen.violation - self.point.violation)[:, None]
            greedy = parabolas(offsets, np.hstack([rises, excess]), known, self.axes)[2]
            rises = np.hstack([rises, np.nan_to_num(seen.g - self.point.g).clip(-UNKNOWN, UNKNOWN)])
            slope, curvature, _ = parabolas(offsets, rises, known, self.axes)
        else:
            slope, curvature, greedy = parabolas(offsets, rises, known, self.axes)
        if view.hurried:
            _allow_for_missing(slope, curvature, offsets, known, self.axes)
        return slope, curvature, greedy


def _allow_for_missing(slope: Array, curvature: Array, offsets: Array, known: Mask, axes: Indices) -> None:
    """Give the usual curvature to each variable of which one probe was too slow, and correct its slope."""
    up, down = known[: len(axes)], known[len(axes) : -1]
    lone = np.flatnonzero(up != down)
    if len(lone) and (up & down).any():
        curvature[lone] = median(curvature[up & down])
        slope[lone] -= curvature[lone] * offsets[lone + len(axes) * down[lone], axes[lone]][:, None] / 2


def _gain(merit: float, change: Array, weights: Array, scale: Array) -> float:
    """Return what a step gained, as a share of the front's range."""
    gain = float(-merit / (scale @ np.abs(weights)))
    if gain > 0 and change.max() <= 0:
        # At an end of the front one objective may be flat and take all the weight, while others fall.
        return max(gain, float(-(change / scale).sum() / len(scale)))
    return max(0.0, gain)


def ray_of(curvature: Array) -> Array:
    """Return how the objectives rise together as a point leaves the Pareto set.

    Going back along this ray keeps a point's place on the front. Curvature counts only as far as the
    variables agree on it, which leaves out noise and the few variables that move along the front.
    """
    rise = shared_curvature(curvature)
    if not np.count_nonzero(rise):
        rise = median(np.abs(curvature))
    return rise / max(rise.max(), 1e-100) + 1e-3


def together(steps: Sequence[Step[None]]) -> Step[None]:
    """Run steps side by side, with one joint batch a round."""
    waiting = [(step, batch) for step in steps if (batch := next(step, None)) is not None]
    while waiting:
        seen, start, going_on = (yield np.concatenate([batch for _, batch in waiting])), 0, []
        for step, batch in waiting:
            with suppress(StopIteration):
                going_on.append((step, step.send(seen[start : start + len(batch)])))
            start += len(batch)
        waiting = going_on
