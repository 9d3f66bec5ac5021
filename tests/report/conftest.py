"""Folders with reports, made once. A test that writes takes a copy."""

import warnings

import pytest
from report.browser import NAMES, Browser, find_browser
from report.samples import HOSTILE, SHORT, broken, closing, five, own, profit_front, run_pump

import dmoray
from dmoray.report import write_report


@pytest.fixture(scope="session")
def run_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    algorithm = dmoray.get_algorithm("dnsga2-a", population=30, islands=3)
    dmoray.run("DF1", algorithm, dmoray.Schedule(tau_t=8, changes=4), seed=1, backend="inline", out=folder)
    write_report(folder)
    return folder


@pytest.fixture(scope="session")
def pump_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pump")
    run_pump(folder)
    write_report(folder)
    return folder


@pytest.fixture(scope="session")
def study_folder(tmp_path_factory):
    """An ordinary study, in which a population of 4 is far behind."""
    folder = tmp_path_factory.mktemp("study")
    algorithms = [{"name": "dnsga2-a", "label": f"of {size}", "population": size} for size in (30, 4, 34)]
    dmoray.Study(algorithms, ["DF1", "DF5", "DF11"], SHORT, 5).run(folder, backend="inline", progress=False)
    write_report(folder)
    return folder


@pytest.fixture(scope="session")
def awkward_folder(tmp_path_factory):
    """A study with hostile names, two seeds, and runs that fail or are missing."""
    folder = tmp_path_factory.mktemp("awkward")
    problems = [own(name=HOSTILE, front=profit_front, constraints=closing), own(), own(five), own(broken)]
    algorithms = [{"name": "dnsga2-a", "label": HOSTILE}, {"name": "dnsga2-b", "label": "__proto__"}]
    study = dmoray.Study(algorithms, problems, SHORT, 2, name=HOSTILE, population=12)
    with warnings.catch_warnings(action="ignore"):
        study.run(folder, backend="inline", progress=False, only=lambda run: run[:2] != ("__proto__", "five"))
    write_report(folder)
    return folder


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    if not find_browser():
        pytest.skip(f"No browser to drive: none of {', '.join(NAMES)} is on PATH.")
    browser = Browser(tmp_path_factory.mktemp("profile"))
    try:
        browser.start()
        yield browser
    finally:
        browser.close()
