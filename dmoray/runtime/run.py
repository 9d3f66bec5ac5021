"""`run`: one algorithm on one problem, from the first environment to the last."""

import os
import warnings
from collections.abc import Mapping
from contextlib import ExitStack, nullcontext
from dataclasses import asdict, replace
from typing import Any, Literal

from numpy.typing import ArrayLike

from dmoray.algorithms.recipe import Recipe, as_algorithm
from dmoray.core.errors import InputError
from dmoray.core.limits import within_limit
from dmoray.core.problem import Problem
from dmoray.core.schedule import Schedule
from dmoray.core.settings import checked
from dmoray.evaluation.recorder import Recorder
from dmoray.islands.algorithm import Algorithm
from dmoray.islands.plan import Plan
from dmoray.runtime.cautions import plan_cautions, recipe_cautions
from dmoray.runtime.driver import Callback, Driver
from dmoray.runtime.planning import make_plan
from dmoray.runtime.progress import Bar, Progress, on_a_terminal
from dmoray.runtime.recording import keeps_history, make_recorder
from dmoray.runtime.resuming import as_started, check_same, code_digest, continued, how_to_resume
from dmoray.runtime.session import Execution, Session
from dmoray.runtime.signals import UNSAVED, brief_at_interrupt, stopping_at_sigterm
from dmoray.runtime.sizes import check_processes, explaining_lack_of_memory
from dmoray.storage.folder import Checkpoint, RunFolder
from dmoray.storage.loading import as_folder, open_run
from dmoray.storage.manifest import Manifest, describe_plan, new_manifest
from dmoray.storage.result import Result


def run(
    problem: Problem | str,
    algorithm: Algorithm | Recipe | str | None = None,
    schedule: Schedule | None = None,
    *,
    seed: int | None = None,
    backend: Literal["auto", "ray", "inline"] = "auto",
    out: str | os.PathLike[str] | None = None,
    address: str | None = None,
    workers: int | Literal["auto"] | None = None,
    stream: bool = False,
    resources: Mapping[str, float] | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    retries: int = 0,
    timeout: float | None = None,
    max_failures: int | None = None,
    history: bool | None = None,
    resume: bool = False,
    overwrite: bool = False,
    accept_changed_model: bool = False,
    progress: bool | None = None,
    callback: Callback | None = None,
    initial: Any = None,
    hv_reference: float | ArrayLike = 0.1,
    normalize: bool = False,
) -> Result:
    """Track a problem's Pareto front through the environments of a schedule.

    Args:
        problem: A `Problem`, a benchmark's name, "file.py:name" or "file.toml".
        algorithm: A name, `get_algorithm(name, ...)` or an `Algorithm`.
        schedule: By default, 31 environments of 10 generations.
        seed: The same seed gives identical results on every backend. By default one is drawn, and recorded.
        backend: "inline" runs in this process and "ray" on actors. "auto" takes Ray where it pays.
        out: A folder for the results and the checkpoints. Without one, the results are held in memory.
        address: A running Ray cluster to use.
        workers: How many processes share each batch of evaluations; "auto" for one on each core.
        stream: Give a worker its next point as soon as it is free. A schedule of `seconds` implies it.
        resources: What each worker reserves, such as {"cpu": 2, "gpu": 1}.
        on_error: Whether a point that fails ends the run or is skipped.
        retries: How many more times a failed point is tried first.
        timeout: The seconds after which an evaluation counts as failed.
        max_failures: Stop after this many skipped points in a row. A resumed run tries them again.
        history: Whether to keep every evaluation, as `Result.history`. On by default, except for benchmarks.
        resume: Go on with the run in `out`, return it if it is finished, or start it if there is none.
        overwrite: Replace the run in `out`. Files that dmoray did not write are left alone.
        accept_changed_model: Resume although the problem's file has changed.
        progress: Whether to show progress on standard error. By default, only on a terminal.
        callback: Called with each finished environment, which has the fields of its row in
            `Result.environments` and its `front`. If it returns True the run stops, and can be resumed.
        initial: Starting solutions: rows of numbers, dicts, a front, a table, a file or a run's folder. Or an
            earlier run's result, from whose values moray's model also learns.
        hv_reference: The hypervolume's reference point, its margin beyond the front's worst values, or "off".
        normalize: Score each objective in units of its range on the true front.
    """
    execution = Execution(
        backend=backend,
        address=address,
        workers=workers,
        resources=resources,
        on_error=on_error,
        retries=retries,
        timeout=timeout,
        max_failures=max_failures,
        history=history,
    )
    if not (callback is None or callable(callback)):
        raise InputError(f"callback must be a function of one finished environment, got {callback!r}.")
    shown = on_a_terminal() if progress is None else checked("progress", progress, bool)
    algorithm = as_algorithm(algorithm)
    with (
        brief_at_interrupt(*[UNSAVED] if out is None else []),
        stopping_at_sigterm(),
        explaining_lack_of_memory(),
        _folder(out, resume, overwrite) or nullcontext() as folder,
    ):
        stored = folder.stored if folder else None
        seed = stored["seed"] if stored and seed is None else seed
        plan = make_plan(problem, algorithm, schedule, seed, initial, hv_reference, stream, normalize)
        if stored:
            plan = replace(plan, algorithm=as_started(stored["settings"], algorithm, plan.algorithm))
        elif callback is None and plan.schedule:  # With a callback, it may stand for "until I stop it".
            within_limit(plan.schedule.environments, "environments in a run", "lower changes")
        if not stored or stored["status"] != "finished":
            check_processes(execution, len(plan.algorithm.islands))
            for caution in plan_cautions(plan) + recipe_cautions(algorithm, plan.problem.n_obj):
                warnings.warn(caution, stacklevel=2)
        manifest = new_manifest(describe_plan(plan, algorithm), execution=asdict(execution))
        manifest["history"] = "whole" if keeps_history(plan, execution) else "none"
        if folder:
            manifest["code_sha256"] = code_digest(plan.problem)
        if folder and stored:
            accepted = checked("accept_changed_model", accept_changed_model, bool)
            check_same(stored["settings"], manifest["settings"], folder.path, accept_changed_model=accepted)
            if stored["status"] != "finished":
                manifest = continued(stored, manifest, accept_changed_model=accepted)
        if folder:
            result = _run_into(folder, plan, execution, manifest, callback, shown)
        else:
            result = _run_in_memory(plan, execution, manifest, callback, shown)
    for caution in result.cautions():
        warnings.warn(caution, stacklevel=2)
    return result


def _folder(out: str | os.PathLike[str] | None, resume: bool, overwrite: bool) -> RunFolder | None:
    resume, overwrite = checked("resume", resume, bool), checked("overwrite", overwrite, bool)
    if resume and overwrite:
        raise InputError("resume keeps the stored run and overwrite replaces it; ask for only one of them.")
    if resume and out is None:
        raise InputError("resume needs the folder of the run; give it as out.")
    return None if out is None else RunFolder(as_folder(out), resume=resume, overwrite=overwrite)


def _run_in_memory(
    plan: Plan, execution: Execution, manifest: Manifest, callback: Callback | None, shown: bool
) -> Result:
    driver = Driver(plan, manifest, None, callback, heard=0)
    recorder = make_recorder(plan, execution)
    manifest |= _carry_out(driver, plan, execution, None, recorder, shown)
    manifest |= {"status": "finished" if driver.finished else "stopped", "seconds": driver.seconds}
    return Result.of(manifest, driver.entries, recorder.history if recorder else None)


def _run_into(
    folder: RunFolder,
    plan: Plan,
    execution: Execution,
    manifest: Manifest,
    callback: Callback | None,
    shown: bool,
) -> Result:
    if folder.stored is None:
        folder.start(manifest)
        checkpoint = Checkpoint()
    elif folder.stored["status"] == "finished":
        return folder.reopen()
    else:
        checkpoint = folder.restore(manifest)
    driver = Driver(plan, folder.manifest, folder, callback, checkpoint.heard)
    try:
        recorder = make_recorder(plan, execution, folder, checkpoint)
        _carry_out(driver, plan, execution, checkpoint.state, recorder, shown)
        if driver.finished:
            folder.finish(driver.seconds)
        else:
            folder.note(status="stopped", seconds=driver.seconds)
    except BaseException as error:
        if folder.abandon("failed" if isinstance(error, Exception) else "interrupted", driver.seconds):
            error.add_note(how_to_resume(manifest, folder.path, error))
        raise
    return open_run(folder.path)


def _carry_out(
    driver: Driver,
    plan: Plan,
    execution: Execution,
    state: dict[str, Any] | None,
    recorder: Recorder | None,
    shown: bool,
) -> dict[str, Any]:
    """Drive a session, and return what the manifest says of it."""
    with ExitStack() as stack:
        progress = None
        if shown:
            title = f"{plan.algorithm.name} on {plan.problem.name}"
            display = Bar if on_a_terminal() else Progress
            progress = stack.enter_context(display(title, driver.schedule, driver.done))
        notify = progress.say if progress else None
        session = stack.enter_context(Session(plan, execution, state, notify, recorder=recorder))
        if progress and session.backend == "ray":
            progress.pace.await_actors()
        try:
            driver.drive(session, progress)
        except Exception as error:
            if interrupt := _interrupt_behind(error):
                raise interrupt from None
            raise
        finally:
            if driver.folder:
                driver.folder.manifest |= driver.facts(session)
        return driver.facts(session)


def _interrupt_behind(error: BaseException | None) -> KeyboardInterrupt | None:
    """Ctrl-C while a kernel hands back its result surfaces as the cause of a SystemError."""
    return (
        error if error is None or isinstance(error, KeyboardInterrupt) else _interrupt_behind(error.__cause__)
    )
