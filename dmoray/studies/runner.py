"""Doing the runs that a folder lacks."""

import time
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path

from dmoray.cluster.connection import NoRay, available_cores, chosen_address, will_be_embedded
from dmoray.core.errors import InputError
from dmoray.evaluation.execution import Execution
from dmoray.studies import folder as storage
from dmoray.studies.farm import CHUNK_SECONDS, Backlog, Farm
from dmoray.studies.folder import Manifest
from dmoray.studies.grid import KEPT, Job, Run, jobs
from dmoray.studies.progress import Display
from dmoray.studies.sharing import caller_may_work, shared_results
from dmoray.studies.tables import Tables, joined
from dmoray.studies.worker import Worker

RAY_PAYS = 2_000_000
"""A study of benchmarks with fewer evaluations than this is over before Ray has made up for its start."""


def run_missing(
    folder: Path,
    manifest: Manifest,
    worker: Worker,
    execution: Execution,
    progress: bool,
    only: Callable[[Run], bool] | None,
) -> Tables:
    grid = jobs(manifest)
    with storage.opened(folder):
        missing, others = survey(folder, grid)
        todo = [job for job in missing if only is None or only(job.run)]
        storage.write_manifest(folder, manifest)
        if others:  # The tables must not show old settings, even if this run is killed.
            storage.publish(folder, manifest, grid)
        with Display(todo, progress) as display:
            display.say(
                f"{len(grid) - len(missing):,} of {len(grid):,} runs are done, and {len(todo):,} to do."
            )
            if others:
                display.say(
                    f"{others:,} stored runs have other settings or seeds. They are kept out of the tables."
                )
            try:
                _save(folder, _results(worker, todo, manifest, execution, display), display)
            except KeyboardInterrupt:
                storage.publish(folder, manifest, grid)
                raise
        return storage.publish(folder, manifest, grid)


def survey(folder: Path, grid: list[Job]) -> tuple[list[Job], int]:
    """Return the jobs that are not done or have failed, and the number of stored runs outside the grid."""
    runs = storage.read_stored(folder, ("runs",))["runs"]
    kept = dict(zip(runs["run"].to_pylist(), runs["kept"].to_pylist(), strict=True))
    missing = [job for job in grid if kept.get(job.key) not in KEPT[KEPT.index(job.kept) :]]
    return missing, len(kept.keys() - {job.key for job in grid})


def _results(
    worker: Worker, todo: list[Job], manifest: Manifest, execution: Execution, display: Display
) -> Generator[Tables, None, None]:
    if not todo:
        return
    done: set[str] = set()
    if _uses_ray(todo, manifest, execution):
        try:
            with closing(_on_ray(worker, todo, execution, display)) as results:
                for tables in results:
                    done.update(tables["runs"]["run"].to_pylist() if tables else ())
                    yield tables
            return
        except NoRay as error:
            if execution.backend == "ray" or execution.workers is not None:
                raise
            display.say(str(error).splitlines()[0])
    display.say("Running in this process.")
    for job in todo:
        if job.key not in done:
            yield worker.work([job], CHUNK_SECONDS)


def _on_ray(
    worker: Worker, todo: list[Job], execution: Execution, display: Display
) -> Generator[Tables, None, None]:
    wish = None if execution.workers == "auto" else execution.workers
    size = min(wish or available_cores(), available_cores(), len(todo))
    asked = execution.backend == "ray" or chosen_address(execution.address)
    if size > 1 and not asked and caller_may_work(worker, todo) and will_be_embedded():
        display.say(f"Running on Ray, with {size} workers. This process is one of them.")
        yield from shared_results(worker, Backlog(todo), size - 1)
    else:
        farm = Farm(worker, Backlog(todo), wish, execution.address)
        display.say(f"Running on Ray, with {farm.size} worker{'s' * (farm.size > 1)}.")
        yield from farm.results()


def _uses_ray(todo: list[Job], manifest: Manifest, execution: Execution) -> bool:
    if execution.backend == "inline":
        if execution.workers not in (None, 1):
            raise InputError('An inline study runs in one process; drop workers or set backend="ray".')
        return False
    if execution.backend == "ray" or execution.address:
        return True
    if execution.workers is not None:
        return execution.workers != 1
    if chosen_address(None):
        return True
    if any(problem["source"] is None for problem in manifest["problems"].values()):
        return True  # A user's model may be slow, and may crash.
    return available_cores() > 1 and len(todo) > 1 and sum(job.weight for job in todo) >= RAY_PAYS


def _save(folder: Path, results: Generator[Tables, None, None], display: Display) -> None:
    """Save results every second at first and then more rarely, so that a long study makes few files."""
    unsaved: list[Tables] = []
    started = saved = time.monotonic()
    try:
        with closing(results):
            for tables in results:
                unsaved += [tables] if tables else []
                display.advance(tables)
                if unsaved and (now := time.monotonic()) - saved >= min(max(1, (now - started) / 20), 120):
                    storage.write_part(folder, joined(unsaved))
                    unsaved, saved = [], now
    finally:
        if unsaved:
            storage.write_part(folder, joined(unsaved))
