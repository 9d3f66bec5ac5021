"""A comparison: algorithms x problems x schedules x seeds."""

import copy
import inspect
import json
import math
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self

import dmoray
from dmoray.core.errors import InputError, match_name
from dmoray.core.limits import within_limit
from dmoray.core.schedule import stored_fields
from dmoray.core.settings import Count, Whole, checked
from dmoray.core.toml import read_toml
from dmoray.evaluation.evaluator import FailurePolicy
from dmoray.evaluation.execution import Execution
from dmoray.runtime.planning import make_plan
from dmoray.runtime.signals import UNSAVED, brief_at_interrupt
from dmoray.runtime.sizes import check_processes, check_sizes
from dmoray.storage.manifest import versions
from dmoray.studies import folder as storage
from dmoray.studies.algorithms import Builds, algorithm_cautions, make_algorithm, population_for
from dmoray.studies.description import algorithm_entry, former_entries, problem_entry
from dmoray.studies.entries import expand, is_list, labelled, listed, renamed, within
from dmoray.studies.grid import Run, jobs
from dmoray.studies.overview import Cost, grid_cautions, reference_cautions, warmup_cautions
from dmoray.studies.presets import FORMER_PRESETS, PRESETS, Table
from dmoray.studies.problems import make_problem, unfold_suites
from dmoray.studies.result import StudyResult
from dmoray.studies.runner import run_missing, survey
from dmoray.studies.schedules import SCHEDULE_KEYS, inherited_settings, make_schedules, schedule_entries
from dmoray.studies.worker import Worker


class Study:
    """Every algorithm on every problem, schedule and seed. The arguments are the keys of a study file.

    Whatever is left out comes from the preset. All settings are checked here, before anything runs.

    Args:
        algorithms: Names, `Recipe` or `Algorithm` objects, or dicts with a `name` and options or with parts.
            A dict may also have a `label` and a `sweep`.
        problems: Names of problems or suites, `file.py:name`, `Problem` objects, or dicts with a `name`.
        schedules: `Schedule` objects, or dicts of their arguments, in which a list stands for each value.
        seeds: How many, counted from 1, or a list.
        preset: "equal", or a paper's protocol: "dmoef-ms", "lpsdm", "shps", "hppcm" or "fbp".
        n_var: The number of variables, for every benchmark that does not give its own.
        population, detector: For every algorithm that does not give its own.
        hv_reference: A margin beyond the front's worst values, a point, or "off".
        score_at: For every schedule that does not give its own: "end", "response", "throughout" or a list.
        normalize: Score each objective in units of its range on the true front, or else on all runs' fronts.
        fronts: Whose fronts are stored where the true front is known: the "first" seed's, "all" or "none".
        on_error, retries: What a run does when an evaluation fails, as in `dmoray.run`.
        home: The folder from which `file.py:name` and files of conditions are found.
    """

    _presets = PRESETS

    def __init__(
        self,
        algorithms: Any,
        problems: Any = None,
        schedules: Any = None,
        seeds: Any = None,
        *,
        preset: str = "equal",
        name: str = "study",
        n_var: int | None = None,
        population: int | Mapping[int, int] | None = None,
        detector: Any = None,
        hv_reference: Any = None,
        score_at: Any = None,
        normalize: bool = False,
        fronts: Literal["first", "all", "none"] = "first",
        on_error: Literal["raise", "skip"] = "raise",
        retries: int = 0,
        home: str | Path = ".",
    ) -> None:
        self._arguments = {key: value for key, value in locals().items() if key != "self"}
        self.name, self.preset = str(name), match_name(preset, PRESETS, "preset")
        protocol = self._presets[self.preset]
        own = {"problems": problems, "schedules": schedules, "seeds": seeds, "n_var": n_var}
        own |= {"population": population, "detector": detector, "hv_reference": hv_reference}
        unset = [key for key, value in own.items() if value is None]
        fronts = checked("fronts", fronts, Literal["first", "all", "none"])
        policy = FailurePolicy(on_error=on_error, retries=retries)
        n_var = checked("n_var", _given(n_var, protocol.n_var), Count | None)
        common = {
            "population": _given(population, protocol.population),
            "detector": _given(detector, protocol.detector),
        }
        population_for(common["population"], 2)

        axes = {
            "algorithms": expand(algorithms, "algorithm"),
            "problems": expand(list(unfold_suites(_given(problems, protocol.problem_entries()))), "problem"),
            "schedules": schedule_entries(_given(schedules, protocol.schedules), score_at),
        }
        self.seeds = _seeds(_given(seeds, protocol.seeds), {axis: len(axes[axis]) for axis in axes})
        self.schedules = make_schedules(axes["schedules"], protocol, Path(home))
        runs = len(axes["algorithms"]) * len(axes["problems"]) * len(self.seeds)
        environments = runs * sum(one.environments for one in self.schedules.values())
        within_limit(environments, "environments in a study", "split it")
        self.problems = labelled(
            axes["problems"], lambda one: make_problem(one, n_var, Path(home)), "problem"
        )
        n_objs = sorted({problem.n_obj for problem in self.problems.values()})
        self.algorithms = labelled(
            axes["algorithms"], lambda one: make_algorithm(one, common, n_objs), "algorithm"
        )

        self._former = partial(
            labelled,
            axes["algorithms"],
            partial(make_algorithm, common=common, n_objs=n_objs, former=True),
            "algorithm",
        )

        first = next(iter(self.algorithms.values()))
        for label, problem in self.problems.items():
            with within(f"problem {label!r}"):
                for schedule in self.schedules.values():
                    reference = _given(hv_reference, protocol.hv_reference)
                    plan = make_plan(
                        problem,
                        first[problem.n_obj],
                        schedule,
                        0,
                        hv_reference=reference,
                        normalize=normalize,
                    )
                for builds in self.algorithms.values():
                    check_sizes(replace(plan, algorithm=builds[problem.n_obj]))
        self._worker = (self.problems, self.schedules, plan.hv_reference, policy)
        conditions: Table = {"dmoray": dmoray.__version__, "hv_reference": plan.hv_reference.hv}
        if normalize:  # Left out otherwise, so that the runs of the first release still count.
            conditions["normalize"] = True
        self._manifest = self._described(
            fronts, conditions | {"on_error": policy.on_error, "retries": retries}
        )

        # What the command shows as taken from the preset: by the study, and by each schedule.
        offered = vars(protocol) | {"problems": protocol.problems.split()}
        self.inherited: Table = {key: offered[key] for key in unset if offered[key] not in (None, {})}
        self.inherited_clocks = {
            label: inherited_settings(entry, protocol)
            for label, entry in zip(self.schedules, axes["schedules"], strict=True)
        }
        self._cautions = [
            *(
                one
                for entry in axes["algorithms"]
                for one in algorithm_cautions(entry.settings, common, n_objs[0])
            ),
            *reference_cautions(self.problems, plan.hv_reference),
            *warmup_cautions(self.schedules, self.inherited_clocks),
        ]

    @classmethod
    def from_file(cls, path: str | Path, **settings: Any) -> Self:
        """Read a study file. `settings` replace the file's own."""
        path = Path(path)
        with within(str(path)):
            given = renamed(read_toml(path, "study"), _study_key) | renamed(settings, _study_key)
            if "algorithms" not in given:
                raise InputError('It names no algorithms; add a line such as algorithms = ["lpsdm", "shps"].')
            defaults: Table = {"name": path.stem, "home": path.parent}
            return cls(**defaults | given)

    def __len__(self) -> int:
        return math.prod(self._sizes().values())

    def __repr__(self) -> str:
        return f"Study({self.name!r}: {_product(self._sizes())} = {len(self):,} runs)"

    def missing(self, out: str | Path | None = None) -> list[Run]:
        """Return the (algorithm, problem, schedule, seed) of each run that `run(out)` would do."""
        if out is None:
            return [job.run for job in jobs(self._manifest)]
        storage.check(Path(out))
        manifest = self._under_stored_preset(Path(out))._as_started(Path(out))[0]
        return [job.run for job in survey(Path(out), jobs(manifest))[0]]

    def cost(self, runs: Iterable[Run] | None = None) -> Cost:
        """Return what all its runs spend, or only some, such as the `missing` ones."""
        counts = Counter(run[:3] for run in (self.missing() if runs is None else runs))
        total = Cost()
        for (algorithm, problem, schedule), count in counts.items():
            population = self.algorithms[algorithm][self.problems[problem].n_obj].population
            total += Cost.of(self.schedules[schedule], population, count)
        return total

    def cautions(self) -> list[str]:
        """Return a sentence for each setting with which runs may not mean much. `run` warns of them."""
        return list(
            dict.fromkeys([*grid_cautions(self.algorithms, self.problems, self.schedules), *self._cautions])
        )

    def run(
        self,
        out: str | Path | None = None,
        *,
        backend: Literal["auto", "ray", "inline"] = "auto",
        workers: int | Literal["auto"] | None = None,
        address: str | None = None,
        progress: bool = False,
        only: Callable[[Run], bool] | None = None,
    ) -> StudyResult:
        """Do the runs that `out` lacks, or that failed there, and return all results.

        Args:
            out: The folder for the results. Without one they are only returned.
            backend: "auto" uses Ray, unless there is one worker or the study is small and of benchmarks.
            workers: How many runs go on at once; by default, one for each of Ray's CPUs.
            address: A running Ray cluster.
            only: Says which runs to do now, such as `lambda run: run.seed <= 5`. The others stay missing.
        """
        only = checked("only", only, Callable[[Run], bool] | None)
        execution = Execution(backend=backend, workers=workers, address=address)
        if isinstance(execution.workers, int):  # No more are started than there are runs.
            check_processes(replace(execution, workers=min(execution.workers, len(self))))
        for caution in self.cautions():
            warnings.warn(caution, stacklevel=2)
        advice = UNSAVED if out is None else f"To go on, run the study again with out={str(out)!r}."
        with brief_at_interrupt(advice), tempfile.TemporaryDirectory(prefix="dmoray-study-") as scratch:
            folder = Path(_given(out, scratch))
            study = self._under_stored_preset(folder)
            manifest, algorithms = study._as_started(folder)
            # An absolute path stays right if a model changes the working directory.
            tables = run_missing(
                folder.absolute(), manifest, Worker(algorithms, *study._worker), execution, progress, only
            )
        return StudyResult(manifest, tables, None if out is None else folder)

    def _under_stored_preset(self, folder: Path) -> Self:
        """Return itself, or the same study under the first release's preset if that began the folder."""
        if self.preset not in FORMER_PRESETS or not (folder / storage.MANIFEST).is_file():
            return self
        stored = storage.read_manifest(folder)
        if stored["preset"] != self.preset or not stored.get("former_preset", stored["format_version"] == 1):
            return self
        former = copy.copy(self)
        former._presets = FORMER_PRESETS
        Study.__init__(former, **self._arguments)
        former._manifest["former_preset"] = True
        return former

    def _as_started(self, folder: Path) -> tuple[Table, dict[str, Builds]]:
        """Return the manifest and the algorithms. One that the first release began keeps its parts."""
        stored = storage.read_manifest(folder) if (folder / storage.MANIFEST).is_file() else {"former": []}
        labels = stored["former"] if "former" in stored else stored["algorithms"]
        old = {label: stored["algorithms"][label] for label in labels}
        former = self._former() if old else {}
        entries = former_entries(former, old)
        manifest = self._manifest | {
            "algorithms": self._manifest["algorithms"] | entries,
            "former": list(entries),
        }
        return manifest, self.algorithms | {label: former[label] for label in entries}

    def _sizes(self) -> dict[str, int]:
        return {axis: len(getattr(self, axis)) for axis in ("algorithms", "problems", "schedules", "seeds")}

    def _described(self, fronts: str, conditions: Table) -> Table:
        manifest = {
            "name": self.name,
            "preset": self.preset,
            "versions": versions(),
            "conditions": conditions,
            "fronts": fronts,
            "seeds": self.seeds,
            "schedules": {label: stored_fields(schedule) for label, schedule in self.schedules.items()},
            "problems": {label: problem_entry(problem) for label, problem in self.problems.items()},
            "algorithms": {label: algorithm_entry(builds) for label, builds in self.algorithms.items()},
        }
        return json.loads(json.dumps(manifest))  # As it will be read back.


def _given(value: Any, default: Any) -> Any:
    return default if value is None else value


def _seeds(seeds: Any, sizes: dict[str, int]) -> list[int]:
    sizes = sizes | {"seeds": len(seeds) if is_list(seeds) else checked("seeds", seeds, Count)}
    within_limit(math.prod(sizes.values()), "runs in a study", f"split its {_product(sizes)}")
    chosen = [checked("A seed", seed, Whole) for seed in listed(seeds)] if is_list(seeds) else None
    if chosen is not None and (not chosen or len(set(chosen)) < len(chosen) or max(chosen) >= 2**63):
        raise InputError(
            "seeds must be a count, such as 20, or a list of different whole numbers below 2^63."
        )
    return chosen or list(range(1, sizes["seeds"] + 1))


def _product(sizes: dict[str, int]) -> str:
    return " x ".join(f"{size:,} {axis[:-1] if size == 1 else axis}" for axis, size in sizes.items())


def _study_key(typed: str) -> str:
    """Return the argument that a key stands for. `[[algorithm]]` and `[schedule]` read well in TOML."""
    word = typed.strip().lower().replace("-", "_")
    if word in ("algorithm", "problem", "schedule"):
        return f"{word}s"
    if word in SCHEDULE_KEYS and word != "score_at":
        raise InputError(f"{typed} belongs to a schedule; write schedules = {{ {word} = ... }}.")
    return match_name(typed, [key for key in inspect.signature(Study).parameters if key != "home"], "key")
