"""Fitting one output's Gaussian process, in a frame that moves with the landscape."""

from typing import Any

import numpy as np

from dmoray.kernels.compiler import Array, Indices
from dmoray.moray.gaussian_process import (
    BOWL,
    DURATION,
    KNEE,
    LINEAR,
    NOISE,
    NOVELTY,
    SQUARE,
    GaussianProcess,
)
from dmoray.moray.sample import ENVIRONMENTS, by_likeness
from dmoray.moray.shifts import next_shift

PRIORS = {
    LINEAR: (0.0, 3.0),
    SQUARE: (0.0, 3.0),
    BOWL: (0.0, 3.0),
    DURATION: (2.3, 1.0),
    NOVELTY: (-6.0, 3.0),
    NOISE: (-10.0, 4.0),
    KNEE: (4.0, 0.01),
}
"""Each logarithm's mean and deviation. They expect a smooth output that changes over ten environments."""

LENGTH = 2.8
"""The expected length of a variable, in diagonals of the box."""

CONDITION_LENGTH, CONDITION_DOUBT = 2.0, 0.5
"""The expected length of the conditions, in standard deviations, and the deviation of its logarithm. It
cannot be much shorter, because a shift is found only between environments that are taken to be alike."""

EXPLAINED_DURATION, JUMP_NOVELTY = (4.0, 1.0), -5.0
"""Conditions leave less for time to explain, and their jumps bring more that is new."""

LIKE_LENGTHS = 0.2
"""Lengths whose logarithms are this near the median are drawn to it. Few values cannot tell them apart."""

FIRST_STEPS, STEPS = 10, 3
"""Steps on the hyperparameters in the first fit, and in each later one, which goes on from there."""

FRESH_NOVELTY = -7.0
"""The least log novelty after a change. A landscape that has only travelled so far may still bend."""

SHIFT_STEPS = 3

TAILS = 3
"""The degrees of freedom of the Student prior on a move. So few let the values overrule it after a jump."""


class Surrogate:
    """Predicts one output in the present environment, from values at `x` in the unit box.

    Each environment has a shift, and the process sees its points less that shift. Where the landscape mostly
    travels, old values then describe the new one. The present shift is first extrapolated from the earlier
    ones, and then fitted to the values as they come.

    Args:
        travel: How far the evaluated front has moved since the last environment that has values.
        conditions: The user's, in standard units, with a row for each age. There may be no columns.

    Attributes:
        shifts: (ENVIRONMENTS, n_var) by age.
    """

    def __init__(
        self,
        x: Array,
        age: Indices,
        values: Array,
        travel: Array,
        changes: int,
        conditions: Array,
        memory: dict[str, Any],
    ) -> None:
        self.x, self.age, self.values, self.conditions = x, age, values, conditions
        self.prior = _prior(x.shape[1], conditions.shape[1])
        if len(memory.get("hyperparameters", ())) != len(self.prior[0]):  # Conditions may come late.
            memory.clear()
        steps = STEPS if memory else FIRST_STEPS
        self.hyperparameters = memory.get("hyperparameters", self.prior[0])
        self.shifts = memory.get("shifts", np.zeros((1, x.shape[1])))
        for age_of_next in reversed(range(min(changes - memory.get("changes", changes), ENVIRONMENTS))):
            expected = next_shift(self.shifts, conditions[age_of_next:])[0]
            self.shifts = np.vstack([expected, self.shifts[: 2 * ENVIRONMENTS]])
        self.shifts = self.shifts[
            np.minimum(np.arange(max(len(self.shifts), age.max() + 1)), len(self.shifts) - 1)
        ]

        if changes != memory.get("changes", changes):
            self.hyperparameters = self.hyperparameters.copy()
            least = JUMP_NOVELTY if conditions.size else FRESH_NOVELTY
            self.hyperparameters[NOVELTY] = max(self.hyperparameters[NOVELTY], least)

        self.process = self._process(self.shifts)
        if age.min() == 0 < age.max():
            guesses = [self.shifts[age[age > 0].min()] + travel]
            if conditions.size:
                guesses.append(self.shifts[by_likeness(age[age > 0], conditions)[0]])
            self._fit_shift(guesses)
        self._fit_hyperparameters(steps, memory)
        memory.update(hyperparameters=self.hyperparameters, shifts=self.shifts, changes=changes)

    def predict(self, x: Array) -> Array:
        return self.process.predict(x - self.shifts[0])

    def deviation(self, x: Array) -> Array:
        return self.process.deviation(x - self.shifts[0])

    def derivatives(self, x: Array) -> tuple[Array, Array, Array]:
        return self.process.derivatives(x - self.shifts[0])

    def _process(self, shifts: Array) -> GaussianProcess:
        return GaussianProcess(
            self.x - shifts[self.age], self.age, self.values, self.hyperparameters, self.conditions
        )

    def _fit_shift(self, guesses: list[Array]) -> None:
        """Try guesses at the present shift, and take Gauss-Newton steps while they make it likelier."""
        expected, covariance = next_shift(self.shifts[1:], self.conditions)
        precision, power = np.linalg.inv(covariance), TAILS + len(expected)

        def surprise(shift: Array) -> float:
            return float(TAILS + (shift - expected) @ precision @ (shift - expected))

        def loss(process: GaussianProcess, shift: Array) -> float:
            return process.loss() + power / 2 * np.log(surprise(shift))

        def improves(shift: Array) -> bool:
            shifts = np.vstack([shift, self.shifts[1:]])
            if better := loss(process := self._process(shifts), shift) < loss(self.process, self.shifts[0]):
                self.process, self.shifts = process, shifts
            return bool(better)

        for guess in guesses:
            improves(guess)
        for _ in range(SHIFT_STEPS):
            shift, (hessian, gradient) = self.shifts[0], self.process.shift_equations()
            prior = precision * power / surprise(shift)
            step = -np.linalg.lstsq(hessian + prior, gradient + prior @ (shift - expected))[0]
            if step @ (hessian + prior) @ step < 0.5:  # It is within the shift's own uncertainty.
                return
            step /= max(1, 2 * np.abs(step).max())
            if not (improves(shift + step) or improves(shift + 0.3 * step)):
                return

    def _fit_hyperparameters(self, count: int, memory: dict[str, Any]) -> None:
        """Take steps of Rprop (Riedmiller and Braun, 1993), which need no line search and can be resumed."""
        mean, deviation = self.prior
        strides, signs = memory.get("strides", np.full(len(mean), 0.3)), memory.get("signs", 0)
        for _ in range(count):
            gradient = self.process.gradient() + (self.hyperparameters - mean) / deviation**2
            lengths = self.hyperparameters[: self.x.shape[1]]
            apart = lengths - np.median(lengths)
            pull = 2 * apart / (LIKE_LENGTHS**2 + apart**2)
            gradient[: len(lengths)] += pull - pull.mean()

            agreement = np.sign(gradient) * signs
            strides = strides * np.where(agreement > 0, 1.3, np.where(agreement < 0, 0.5, 1))
            strides = np.clip(strides, 0.02 * deviation, 0.4 * deviation)
            signs = np.where(agreement < 0, 0, np.sign(gradient))
            stepped = self.hyperparameters - signs * strides
            self.hyperparameters = np.clip(stepped, mean - 5 * deviation, mean + 5 * deviation)
            self.process = self._process(self.shifts)
        memory.update(strides=strides, signs=signs)


def _prior(n_var: int, n_conditions: int) -> tuple[Array, Array]:
    lengths = [(np.log(LENGTH * np.sqrt(n_var)), 1.0)] * n_var
    lengths += [(np.log(CONDITION_LENGTH * np.sqrt(max(n_conditions, 1))), CONDITION_DOUBT)] * n_conditions
    others = PRIORS | ({DURATION: EXPLAINED_DURATION} if n_conditions else {})
    mean, deviation = np.array(lengths + [others[place] for place in range(LINEAR, 0)]).T
    return mean.copy(), deviation
