"""Trials that each need a new process, mostly beside an earlier release."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from timing.table import Row, best, costlier, duration, faster

ROOT = Path(__file__).resolve().parents[2]
EXPORTS = ROOT / "runs" / "releases"
"""Revisions are kept here, so that their kernels are compiled only once."""


@dataclass
class Release:
    """A revision in git, or a folder that holds the package `dmoray`."""

    source: str

    @cached_property
    def folder(self) -> Path:
        if Path(self.source, "dmoray").is_dir():
            return Path(self.source).resolve()
        folder = EXPORTS / self._git("rev-parse", "--short", f"{self.source}^{{commit}}").decode().strip()
        if not folder.exists():
            with tarfile.open(fileobj=io.BytesIO(self._git("archive", self.source, "dmoray"))) as archive:
                archive.extractall(folder)
        return folder

    def trial(self, name: str, *arguments: object, **environment: str) -> Any:
        command = [
            sys.executable,
            "-P",
            str(Path(__file__).with_name("trials.py")),
            name,
            *map(str, arguments),
        ]
        environment = os.environ | {"PYTHONPATH": str(self.folder)} | environment
        # Ray's workers look for modules in the working directory first.
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, timeout=1800
        )
        if done.returncode:
            sys.exit(f"The trial {name} failed on {self.source}:\n{done.stderr}")
        return json.loads(done.stdout.splitlines()[-1])

    def cold_trial(self, name: str, *arguments: float) -> Any:
        with tempfile.TemporaryDirectory() as empty:
            return self.trial(name, *arguments, NUMBA_CACHE_DIR=empty)

    def _git(self, *words: str) -> bytes:
        done = subprocess.run(["git", *words], cwd=ROOT, capture_output=True)
        if done.returncode:
            sys.exit(f"{self.source} is neither a revision nor a folder with dmoray in it; see --earlier.")
        return done.stdout


NOW = Release(str(ROOT))
EARLIER = "earlier release"


def first_run(quick: bool, earlier: Release) -> Iterator[Row]:
    trials = (partial(release.cold_trial, "default_run") for release in (NOW, earlier))
    ours, theirs = best(1 if quick else 2, *trials)
    yield costlier("The first default run, on DF1", ours, EARLIER, theirs)
    NOW.trial("default_run")  # Fills the usual cache.
    yield Row("A later one, in a new process", duration(NOW.trial("default_run")))


def slow_first_run(quick: bool, earlier: Release) -> Iterator[Row]:
    size = (200, 0.001) if quick else (200, 0.05)
    (first, lost), (first_then, lost_then) = (one.cold_trial("slow_model", *size) for one in (NOW, earlier))
    yield costlier("A model of 50 ms, first run: until its first evaluation", first, EARLIER, first_then)
    yield costlier("The time that its 200 evaluations spend waiting", lost, EARLIER, lost_then)


def first_evaluation(quick: bool, earlier: Release) -> Iterator[Row]:
    count = 2 if quick else 32
    for release in (NOW, earlier):
        release.trial("default_run")  # Fills the cache.
    (seconds, size, bare), (seconds_then, size_then, _) = (
        one.trial("workers", count) for one in (NOW, earlier)
    )
    yield costlier(f"From the call to the first evaluation, {count} workers", seconds, EARLIER, seconds_then)
    for rival, theirs in ((EARLIER, size_then), ("a bare Ray actor", bare)):
        cells = f"{size / 1e6:.0f} MB", f"{rival} {theirs / 1e6:.0f} MB", f"{size / theirs:.3g} times as much"
        yield Row("An idle worker's resident memory", *cells)


def study(quick: bool) -> Iterator[Row]:
    seeds, changes = ([1, 2], [1]) if quick else (list(range(1, 9)), [])
    NOW.trial("study", [1], 1, *changes)  # Fills the cache.
    one, two = (NOW.trial("study", seeds, workers, *changes) for workers in (1, 2))
    yield faster(f"A study of {40 * len(seeds)} runs on 2 cores, Ray's start included", two, "1 core", one)
    with ThreadPoolExecutor(2) as threads:
        halves = threads.map(lambda half: NOW.trial("study", half, 1, *changes), (seeds[::2], seeds[1::2]))
        yield faster(
            "Its two halves side by side, in plain processes without Ray", max(halves), "1 core", one
        )
