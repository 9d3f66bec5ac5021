"""In HPPCM's Algorithm 4, an iteration that detects a change runs the response instead of a generation."""

import pytest

import dmoray
from dmoray.algorithms.description import describe, rebuild

# A population of 20 has one probe. At the first change the response evaluates the members and their mutants
# (40), two generations (40) and nine guiding individuals for each of two guides (18).
PROBE, GENERATION, RESPONSE = 1, 20, 98


def run(schedule, **options):
    algorithm = dmoray.get_algorithm("hppcm", population=20, guides=2, **options)
    return dmoray.run("DF1", algorithm, schedule, seed=1, backend="inline")


@pytest.mark.parametrize("tau_t", [1, 2, 5])
@pytest.mark.parametrize("replaces", [True, False])
def test_the_response_is_one_of_the_tau_t_iterations(tau_t, replaces):
    options = {} if replaces else {"replaces_generation": False}
    last = run(dmoray.Schedule(tau_t=tau_t, changes=1, warmup=20), **options).environments.to_pylist()[-1]
    assert last["evaluations"] == tau_t * PROBE + RESPONSE + (tau_t - replaces) * GENERATION
    assert (last["generations"], last["responses"]) == (tau_t, 1)


@pytest.mark.parametrize("asynchronous", [True, False])
@pytest.mark.parametrize("tau_t", [1, 4])
def test_the_responses_of_all_islands_are_one_generation(tau_t, asynchronous):
    result = run(dmoray.Schedule(tau_t=tau_t, changes=2), islands=2, interval=1, asynchronous=asynchronous)
    assert result.environments["responses"].to_pylist() == [0, 1, 1]
    done = sum(row["generations"] for row in result.islands.to_pylist() if row["environment"] == 2)
    assert 2 * (tau_t - 1) <= done <= 2 * (tau_t - 1) + asynchronous


def test_a_clock_in_evaluations_is_not_affected():
    schedule = dmoray.Schedule(evaluations=300, changes=2)
    assert run(schedule).fronts.equals(run(schedule, replaces_generation=False).fronts)


def test_what_the_first_release_stored_keeps_all_its_generations():
    stored = describe(dmoray.get_algorithm("hppcm").build(2))
    del stored["response"]["parameters"]["replaces_generation"]
    assert rebuild(stored) == dmoray.get_algorithm("hppcm").former().build(2)
    assert not rebuild(stored).response.replaces_generation
