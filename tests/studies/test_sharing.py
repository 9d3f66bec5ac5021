"""Who does a study's runs: actors, and the caller if that is safe."""

import os
from dataclasses import dataclass

import pytest

import dmoray
from dmoray.studies import runner, sharing
from dmoray.studies.worker import Worker

SHORT = {"changes": 1, "tau_t": 2}


@dataclass(frozen=True, kw_only=True)
class Mine(dmoray.Response):
    def respond(self, population, context):
        return (yield population.x)


@pytest.fixture
def callers_jobs(monkeypatch):
    jobs, work = [], Worker.work
    monkeypatch.setattr(
        Worker, "work", lambda self, some, *rest: jobs.extend(some) or work(self, some, *rest)
    )
    monkeypatch.setattr(runner, "available_cores", lambda: 2)
    return jobs


def scores(results):
    return results.runs.drop_columns("seconds").to_pylist()


@pytest.mark.slow
def test_the_caller_and_an_actor_share_the_runs_and_each_is_done_once(ray, callers_jobs, monkeypatch):
    study = dmoray.Study(["dnsga2-a"], ["DF1", "DF2"], SHORT, seeds=4, population=8)
    take = sharing.Backlog.take_last
    monkeypatch.setattr(sharing.Backlog, "take_last", lambda self: None if callers_jobs[2:] else take(self))
    shared = study.run(workers=2)
    assert len(callers_jobs) == 3
    assert scores(shared) == scores(study.run(workers=1))


@pytest.mark.parametrize(
    ("algorithm", "problem", "schedule", "works"),
    [
        ("dnsga2-a", "DF1", SHORT, True),
        ("dnsga2-a", "DF1", {"evaluations": 10**6, "changes": 1}, False),
        ("dnsga2-a", dmoray.Problem(lambda x, t: os._exit(1), [0], [1], 2), SHORT, False),
        (dmoray.Algorithm("nsga2", Mine()), "DF1", SHORT, False),
    ],
)
def test_the_caller_keeps_out_of_long_runs_and_the_users_code(
    monkeypatch, algorithm, problem, schedule, works
):
    verdicts = []

    def judge(worker, todo, *_):
        verdicts.append(sharing.caller_may_work(worker, todo))
        yield from ()

    monkeypatch.setattr(runner, "_on_ray", judge)
    dmoray.Study([algorithm], [problem], schedule, seeds=2).run(workers=2)
    assert verdicts == [works]


def test_the_wait_for_a_free_cpu_can_be_set(ray, monkeypatch):
    everything = ray.util.placement_group([{"CPU": ray.cluster_resources()["CPU"]}])
    try:
        assert everything.wait(100)
        monkeypatch.setenv("DMORAY_START_TIMEOUT", "0.3")
        with pytest.raises(dmoray.ClusterError, match=r"no free CPU for 0\.3 s"):
            dmoray.Study(["dnsga2-a"], ["DF1"], SHORT, seeds=1).run(backend="ray")
    finally:
        ray.util.remove_placement_group(everything)
