"""The model's mathematics, against plain NumPy and finite differences."""

import numpy as np
import pytest

from dmoray.moray.gaussian_process import GaussianProcess
from dmoray.moray.shifts import next_shift
from dmoray.moray.surrogate import Surrogate

NO_CONDITIONS = np.empty((0, 0))

N_VAR = 3


def case(seed):
    rng = np.random.default_rng(seed)
    x, age = rng.random((40, N_VAR)), np.arange(40) % 3
    values = np.sin(3 * x).sum(axis=1) + age * x[:, 0]
    hyperparameters = rng.normal([0] * N_VAR + [0, 0, 0, 1, -2, -4, 1], 0.3)
    return x, age, values, hyperparameters


def differences(function, point, step=1e-5):
    return np.array([function(point + h) - function(point - h) for h in step * np.eye(len(point))]) / (
        2 * step
    )


@pytest.mark.parametrize("seed", range(3))
def test_predictions_are_those_of_the_textbook(seed):
    x, age, values, hyperparameters = case(seed)
    *lengths, linear, square, bowl, duration, novelty, noise, knee = np.exp(hyperparameters)

    def kernel(a, age_a, b, age_b):
        u, v, lag = a - x.mean(axis=0), b - x.mean(axis=0), abs(age_a - age_b) / duration
        quadratic = 1 + linear * u @ v + square * u**2 @ v**2 + bowl * (u @ u) * (v @ v)
        in_time = (1 + lag + lag**2 / 3) * np.exp(-lag) + novelty * (lag == 0)
        return quadratic * in_time / (1 + (((a - b) / lengths) ** 2).sum())

    excess, known, new = values - values.min(), list(zip(x, age, strict=True)), np.full(N_VAR, 0.3)
    knee *= np.median(excess[excess > 0])
    y = np.log1p(excess / knee)
    inverse = np.linalg.inv([[kernel(*a, *b) for a in known] for b in known] + noise * np.eye(len(x)))
    mean = (inverse @ y).sum() / inverse.sum()
    k = np.array([kernel(new, 0, *b) for b in known])
    expected = mean + k @ inverse @ (y - mean)
    variance = (y - mean) @ inverse @ (y - mean) / len(y) * (kernel(new, 0, new, 0) + noise - k @ inverse @ k)

    process = GaussianProcess(x, age, values, hyperparameters)
    assert process.predict(new[None]) == pytest.approx(values.min() + knee * np.expm1(expected))
    assert process.deviation(new[None]) == pytest.approx(knee * np.exp(expected) * np.sqrt(variance))


@pytest.mark.parametrize("seed", range(3))
def test_the_likelihood_has_the_gradient_that_is_claimed(seed):
    *data, hyperparameters = case(seed)
    expected = differences(lambda point: GaussianProcess(*data, point).loss(), hyperparameters)
    np.testing.assert_allclose(GaussianProcess(*data, hyperparameters).gradient(), expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_prediction_has_the_derivatives_that_are_claimed(seed):
    process, point = GaussianProcess(*case(seed)), np.array([0.2, 0.7, 0.4])

    def slope(at):
        return differences(lambda near: process.predict(near[None])[0], at, 1e-4)

    [value], [gradient], [hessian] = process.derivatives(point[None])
    assert value == pytest.approx(process.predict(point[None])[0])
    np.testing.assert_allclose(gradient, slope(point), atol=1e-5)
    np.testing.assert_allclose(hessian, differences(slope, point, 1e-4), atol=0.05)


def test_repeated_points_without_noise_do_not_break_the_factorisation():
    x, age, values, hyperparameters = case(0)
    hyperparameters[-2], twice = -60, np.arange(80) % 40
    process = GaussianProcess(x[twice], age[twice], values[twice], hyperparameters)
    np.testing.assert_allclose(process.predict(x[age == 0]), values[age == 0], atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_jump_is_found_from_a_few_values(seed):
    rng, jump, memory = np.random.default_rng(seed), np.array([0.2, -0.1, 0.15]), {}
    old, new = rng.random((50, N_VAR)), rng.uniform(0.3, 0.7, (8, N_VAR))
    values = ((np.vstack([old, new - jump]) - 0.4) ** 2) @ [6, 7, 9]
    Surrogate(old, np.zeros(50, int), values[:50], 0 * jump, 0, NO_CONDITIONS, memory)
    surrogate = Surrogate(
        np.vstack([old, new]), np.repeat([1, 0], [50, 8]), values, 0 * jump, 1, NO_CONDITIONS, memory
    )
    np.testing.assert_allclose(surrogate.shifts[0], jump, atol=0.03)


def test_steady_moves_are_extrapolated_and_swings_are_turned_back():
    steady, _ = next_shift(np.array([[0.3], [0.2], [0.1], [0.0]]), NO_CONDITIONS)
    swinging, _ = next_shift(np.array([[0.3], [0.0], [0.3], [0.0]]), NO_CONDITIONS)
    np.testing.assert_allclose([steady[0], swinging[0]], [0.4, 0.0], atol=0.005)


def test_the_gradient_holds_for_the_lengths_of_conditions_too():
    x, age, values, hyperparameters = case(1)
    conditions = np.random.default_rng(1).standard_normal((age.max() + 1, 2))
    hyperparameters = np.insert(hyperparameters, x.shape[1], [0.3, 1.2])
    expected = differences(
        lambda one: GaussianProcess(x, age, values, one, conditions).loss(), hyperparameters
    )
    gradient = GaussianProcess(x, age, values, hyperparameters, conditions).gradient()
    np.testing.assert_allclose(gradient, expected, atol=1e-5)


def test_a_shift_follows_the_conditions_that_explain_it_and_ignores_those_that_do_not():
    conditions = np.random.default_rng(1).standard_normal((11, 2))
    linear = 0.1 * conditions @ [[1.0, 0.5, 0.0], [0.0, -1.0, 2.0]]
    np.testing.assert_allclose(next_shift(linear[1:], conditions)[0], linear[0], atol=0.005)
    drifting = np.linspace(1, 0, 11)[:, None]
    np.testing.assert_allclose(next_shift(drifting[1:], conditions)[0], drifting[0], atol=0.01)
