"""`dmoray run` and `dmoray resume`."""

import re
import secrets
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

import dmoray
from dmoray.cli.output import facts, print_json, print_summary, reserved_stdout
from dmoray.cli.values import assignments, given, parsed
from dmoray.core.errors import InputError, match_name


def _option(panel: str, help: str, *flags: str, metavar: str | None = None) -> Any:
    return typer.Option(*flags, help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


Backend = Annotated[str | None, _option("Execution", "auto (the default), ray or inline.", metavar="NAME")]
Address = Annotated[str | None, _option("Execution", "A running Ray cluster, or auto.", metavar="HOST:PORT")]
Workers = Annotated[
    str | None, _option("Execution", "Processes that share each batch, or auto.", metavar="N")
]
Resources = Annotated[
    list[str] | None, _option("Execution", "What each worker reserves: cpu=2,gpu=1.", metavar="KEY=N")
]
OnError = Annotated[
    str | None, _option("Execution", "When a point fails: raise (the default) or skip.", metavar="NAME")
]
Retries = Annotated[int | None, _option("Execution", "Further tries of a point that fails.", metavar="N")]
Timeout = Annotated[
    float | None, _option("Execution", "The longest an evaluation may take.", metavar="SECONDS")
]
MaxFailures = Annotated[
    int | None, _option("Execution", "Stop, to be resumed, after so many failures in a row.", metavar="N")
]
History = Annotated[
    bool | None,
    _option("Output", "Keep every evaluation (on, but for benchmarks).", "--history/--no-history"),
]
AcceptChangedModel = Annotated[
    bool, _option("Resuming", "Resume although the model's file has changed.", "--accept-changed-model")
]
Callback = Annotated[
    str | None,
    _option("Output", "Called with each finished environment; True stops the run.", metavar="FILE.py:NAME"),
]
Watch = Annotated[bool, _option("Output", "Serve a live page meanwhile, and print its address.", "--watch")]
Quiet = Annotated[bool, _option("Output", "Show no progress.", "--quiet", "-q")]
Json = Annotated[bool, _option("Output", "Print the summary as JSON, and nothing else.", "--json")]


def run(
    problem: Annotated[
        str,
        typer.Argument(
            metavar="PROBLEM", help="A benchmark, such as DF1 or DF1+rotated, FILE.py:NAME or FILE.toml."
        ),
    ],
    *,
    n_var: Annotated[
        int | None, _option("Problem", "A benchmark's number of variables.", metavar="N")
    ] = None,
    problem_option: Annotated[
        list[str] | None,
        _option(
            "Problem", "A benchmark's option. Repeatable.", "--problem-option", "-p", metavar="KEY=VALUE"
        ),
    ] = None,
    initial: Annotated[
        Path | None, _option("Problem", "Starting solutions: a table, a .npy file or a run.", metavar="FILE")
    ] = None,
    algorithm: Annotated[
        str | None,
        _option(
            "Algorithm", "moray, or another of `dmoray list algorithms`.", "--algorithm", "-a", metavar="NAME"
        ),
    ] = None,
    optimizer: Annotated[
        str | None, _option("Algorithm", "Swap its optimiser; nsga2,rm-meda mixes two.", metavar="NAME")
    ] = None,
    response: Annotated[
        str | None, _option("Algorithm", "Swap its response to a change.", metavar="NAME")
    ] = None,
    detector: Annotated[str | None, _option("Algorithm", "Swap its change detector.", metavar="NAME")] = None,
    population: Annotated[
        int | None, _option("Algorithm", "Members on all islands together.", metavar="N")
    ] = None,
    islands: Annotated[int | None, _option("Algorithm", "The number of islands.", metavar="N")] = None,
    topology: Annotated[
        str | None,
        _option("Algorithm", "star, ring, full, isolated, or edges as JSON pairs.", metavar="NAME"),
    ] = None,
    options: Annotated[
        list[str] | None,
        _option("Algorithm", "Any option in `dmoray list NAME`. Repeatable.", "--set", metavar="KEY=VALUE"),
    ] = None,
    seed: Annotated[
        int | None, _option("Algorithm", "By default one is drawn, and recorded.", metavar="N")
    ] = None,
    n_t: Annotated[int | None, _option("Schedule", "Environments in a unit of t (10).", metavar="N")] = None,
    tau_t: Annotated[
        int | None, _option("Schedule", "Generations in an environment (10).", metavar="N")
    ] = None,
    evaluations: Annotated[
        int | None, _option("Schedule", "Evaluations in an environment, in place of --tau-t.", metavar="N")
    ] = None,
    seconds: Annotated[
        float | None, _option("Schedule", "An environment's length by the wall clock.", metavar="SECONDS")
    ] = None,
    changes: Annotated[int | None, _option("Schedule", "The number of changes (30).", metavar="N")] = None,
    warmup: Annotated[
        float | None, _option("Schedule", "The first environment's length, in the same unit.", metavar="N")
    ] = None,
    times: Annotated[
        str | None, _option("Schedule", "Your own instants, 0,0.5,2, or dates.", metavar="T,T...")
    ] = None,
    conditions: Annotated[
        Path | None, _option("Schedule", "A table with a row for each environment.", metavar="FILE")
    ] = None,
    table_option: Annotated[
        list[str] | None,
        _option("Schedule", "How to read --conditions or --initial: dates=day-first.", metavar="KEY=VALUE"),
    ] = None,
    simulated_workers: Annotated[
        int | None, _option("Schedule", "Simulate the clock of --seconds, with so many workers.", metavar="N")
    ] = None,
    simulated_mean: Annotated[
        float | None, _option("Schedule", "A simulated evaluation's mean time (1).", metavar="SECONDS")
    ] = None,
    simulated_sigma: Annotated[
        float | None, _option("Schedule", "The deviation of that time's logarithm (0.8).", metavar="VALUE")
    ] = None,
    backend: Backend = None,
    address: Address = None,
    workers: Workers = None,
    stream: Annotated[
        bool, _option("Execution", "Give a worker its next point as soon as it is free.", "--stream")
    ] = False,
    resources: Resources = None,
    on_error: OnError = None,
    retries: Retries = None,
    timeout: Timeout = None,
    max_failures: MaxFailures = None,
    history: History = None,
    out: Annotated[
        Path | None,
        _option("Output", "The run's folder (a new one under runs/).", "--out", "-o", metavar="DIR"),
    ] = None,
    resume: Annotated[
        bool, _option("Resuming", "Go on with the run in --out, or start it.", "--resume")
    ] = False,
    overwrite: Annotated[bool, _option("Output", "Replace the run in --out.", "--overwrite")] = False,
    accept_changed_model: AcceptChangedModel = False,
    hv_reference: Annotated[
        str | None,
        _option("Scoring", "The hypervolume's margin (0.1), its point (2,2) or off.", metavar="VALUE"),
    ] = None,
    score_at: Annotated[
        str | None,
        _option("Scoring", "When to score: end (the default), response or throughout.", metavar="NAME"),
    ] = None,
    normalize: Annotated[
        bool, _option("Scoring", "Score each objective in units of its range.", "--normalize")
    ] = False,
    callback: Callback = None,
    watch: Watch = False,
    quiet: Quiet = False,
    as_json: Json = False,
) -> None:
    """Run one algorithm on one problem, and save the results in a folder.

    FILE.py defines a problem such as `problem = dmoray.Problem(f, lower, upper, n_obj=2)`.
    """
    from dmoray.algorithms.recipe import DEFAULT

    def arguments() -> dict[str, Any]:
        if resume and out is None:
            raise InputError("--resume needs the run's folder; add --out DIR, or use `dmoray resume DIR`.")
        instants = None if times is None else parsed(times if times.startswith("[") else f"{times},")
        clock = given(
            n_t=n_t, tau_t=tau_t, evaluations=evaluations, seconds=seconds, changes=changes, warmup=warmup
        )
        clock |= given(
            simulated_workers=simulated_workers,
            simulated_mean=simulated_mean,
            simulated_sigma=simulated_sigma,
            score_at=score_at,
        )
        tables = _tables(table_option, conditions=conditions, initial=initial)
        clock |= given(times=instants, conditions=tables.get("conditions"))
        shape = given(population=population, islands=islands, topology=parsed(topology))
        parts = given(optimizer=parsed(optimizer), response=response, detector=detector)
        recipe = _recipe(algorithm or DEFAULT, assignments(options, "--set") | shape | parts)
        chosen = _problem(problem, assignments(problem_option, "--problem-option") | given(n_var=n_var))
        schedule = dmoray.Schedule(**chosen.usual_schedule(**clock))
        execution = _execution(backend, address, workers, resources, on_error, retries, timeout)
        return (
            getattr(chosen, "run_options", {})
            | execution
            | given(
                max_failures=max_failures,
                history=history,
                problem=chosen,
                algorithm=recipe,
                schedule=schedule,
                seed=seed,
                stream=stream,
                out=out or _fresh_folder(chosen.name, recipe.name),
                resume=resume,
                overwrite=overwrite,
                initial=tables.get("initial"),
                hv_reference=parsed(hv_reference),
                normalize=normalize,
            )
        )

    _carry_out(arguments, accept_changed_model, callback, watch, quiet, as_json)


def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run.")],
    *,
    problem: Annotated[
        str | None, _option("Problem", "Where the model is, if it has moved.", metavar="FILE.py:NAME")
    ] = None,
    backend: Backend = None,
    address: Address = None,
    workers: Workers = None,
    resources: Resources = None,
    on_error: OnError = None,
    retries: Retries = None,
    timeout: Timeout = None,
    max_failures: MaxFailures = None,
    history: History = None,
    accept_changed_model: AcceptChangedModel = False,
    callback: Callback = None,
    watch: Watch = False,
    quiet: Quiet = False,
    as_json: Json = False,
) -> None:
    """Go on with a run that was cut short. Options that are not given stay as they were."""
    from dmoray.runtime.resuming import stored_arguments
    from dmoray.storage.folder import RunFolder
    from dmoray.storage.loading import as_folder
    from dmoray.storage.manifest import read_manifest

    path = as_folder(folder)
    manifest = read_manifest(path)

    def arguments() -> dict[str, Any]:
        stored = stored_arguments(manifest, path, problem, accept_changed_model=accept_changed_model)
        if backend == "inline":
            stored["address"] = None
        changes = _execution(backend, address, workers, resources, on_error, retries, timeout)
        changes |= given(max_failures=max_failures, history=history)
        return stored | changes | {"out": path, "resume": True}

    if manifest["status"] == "finished":  # Its model is not needed, and may be gone.
        with RunFolder(path, resume=True, overwrite=False) as finished:
            result = finished.reopen()
        print_json(facts(result), sys.stdout) if as_json else print_summary(result)
    else:
        _carry_out(arguments, accept_changed_model, callback, watch, quiet, as_json)


def _carry_out(
    arguments: Callable[[], dict[str, Any]],
    accept_changed_model: bool,
    callback: str | None,
    watch: bool,
    quiet: bool,
    as_json: bool,
) -> None:
    """Run and report. The arguments are made in here, as a model may print while it is loaded."""
    from dmoray.runtime.model_files import load_function
    from dmoray.watch.companion import watching

    with reserved_stdout() if as_json else nullcontext() as stdout:
        settings = arguments()
        with watching(settings["out"]) if watch else nullcontext():
            result = dmoray.run(
                **settings,
                accept_changed_model=accept_changed_model,
                callback=load_function(callback) if callback else None,
                progress=not quiet,
            )
            print_json(facts(result), stdout) if stdout else print_summary(result)


def _execution(
    backend: str | None,
    address: str | None,
    workers: str | None,
    resources: list[str] | None,
    on_error: str | None,
    retries: int | None,
    timeout: float | None,
) -> dict[str, Any]:
    amounts = assignments([one for text in resources or [] for one in text.split(",")], "--resources")
    where = given(backend=backend, address=address, resources=amounts or None)
    pool = {} if workers is None else {"workers": parsed(workers)}  # With null, a resumed run drops its pool.
    return where | pool | given(on_error=on_error, retries=retries, timeout=timeout)


def _tables(texts: list[str] | None, **files: Path | None) -> dict[str, Any]:
    """Return the files that are given. An option is for both, unless it is written as initial.header=0."""
    paths = given(**files)
    options: dict[str, dict[str, Any]] = {name: {} for name in paths}
    for text in texts or []:
        key, equals, value = text.partition("=")
        name, _, key = key.strip().rpartition(".")
        if not (equals and paths):
            raise InputError(f"--table-option takes KEY=VALUE, for --conditions or --initial; got {text!r}.")
        for one in [match_name(name, paths, "table")] if name else paths:
            options[one][key] = (
                parsed(value) if key == "header" else value.split(",") if key == "text" else value
            )
    return {
        name: dmoray.TableFile.of(path, options[name]) if options[name] and _is_table_file(path) else path
        for name, path in paths.items()
    }


def _is_table_file(path: Path) -> bool:
    return not path.is_dir() and path.suffix.lower() != ".npy"


def _recipe(name: str, options: dict[str, Any]) -> "dmoray.Recipe":
    if "name" in options:
        raise InputError("name is no option; choose the algorithm with --algorithm.")
    parts = {key: options[key] for key in ("optimizer", "response", "detector") if key in options}
    for key, default in dmoray.get_algorithm(name, **parts).parameters().items():
        for typed in {key, key.partition(".")[2]} & options.keys():
            if isinstance(default, tuple) and isinstance(options[typed], str | int | float):
                options[typed] = [options[typed]]  # A list of one has no comma to show that it is a list.
    return dmoray.get_algorithm(name, **options)


def _problem(name: str, options: dict[str, Any]) -> "dmoray.Problem":
    from dmoray.runtime.model_files import load_problem, names_a_file

    if not names_a_file(name):
        if "name" in options:
            raise InputError(f"name is no option; `dmoray list {name}` shows those that there are.")
        return dmoray.get_problem(name, **options)
    if options:
        raise InputError(
            f"--n-var and --problem-option are for benchmarks; make the change in {name} itself."
        )
    return load_problem(name)


def _fresh_folder(problem: str, algorithm: str) -> Path:
    words = re.sub(r"[^a-z0-9]+", "-", f"{problem[:40]} {algorithm}".lower()).strip("-")
    return Path("runs", f"{words}-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}")
