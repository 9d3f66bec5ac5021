"""How far a study has come: a bar on a terminal, and a line now and then elsewhere."""

import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from dmoray.runtime.pace import Pace
from dmoray.studies.grid import Job
from dmoray.studies.tables import Tables

LINE_SECONDS = 15.0


class Display:
    def __init__(self, jobs: list[Job], shown: bool) -> None:
        self.jobs = {job.key: job for job in jobs}
        self.total = sum(job.weight for job in jobs)
        self.done = self.failed = self.weight = 0
        self.started = self.last_line = time.monotonic()
        self.pace = Pace()
        self.console = Console(stderr=True, quiet=not shown, markup=False, emoji=False, highlight=False)
        live = shown and (self.console.is_terminal or self.console.is_jupyter)
        columns = BarColumn(), TextColumn("{task.description}")
        self.bar = Progress(*columns, console=self.console, disable=not live, refresh_per_second=2)
        self.task = self.bar.add_task(str(self), total=self.total)

    def __enter__(self) -> Self:
        self.pace.note(0.0)
        if not self.bar.disable:
            self.bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.pace.close()
        if not self.bar.disable:
            self.bar.stop()
        elif self.jobs:
            self.say(str(self))

    def __str__(self) -> str:
        elapsed = time.monotonic() - self.started
        words = [f"{self.done:,} of {len(self.jobs):,} runs in {timedelta(seconds=round(elapsed))}"]
        words += [f"{self.failed:,} failed"] if self.failed else []
        if (left := self.pace.seconds_left(self.weight / max(self.total, 1))) is not None:
            words.append(f"about {timedelta(seconds=round(left))} left")
        return ", ".join(words)

    def say(self, line: str) -> None:
        self.console.print(line, soft_wrap=True)

    def advance(self, tables: Tables) -> None:
        if tables:
            runs = tables["runs"]
            self.done += len(runs)
            self.failed += len(runs) - runs["error"].null_count
            self.weight += sum(self.jobs[key].weight for key in runs["run"].to_pylist())
            self.pace.note(self.weight / max(self.total, 1))
        self.bar.update(self.task, completed=self.weight, description=str(self))
        if self.bar.disable and time.monotonic() - self.last_line >= LINE_SECONDS:
            self.last_line = time.monotonic()
            self.say(str(self))
