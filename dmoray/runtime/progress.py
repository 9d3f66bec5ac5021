"""Showing how far a run has come: a bar on a terminal, and plain lines anywhere else."""

import sys
import time
from datetime import timedelta
from typing import NamedTuple, Self

from dmoray.core.schedule import Schedule
from dmoray.islands.accounts import Row
from dmoray.runtime.pace import Pace

QUIET_SECONDS = 10.0
"""Plain lines come at each tenth of the run, and this often at first if there is news."""

LONGEST_QUIET_SECONDS = 30.0
REFRESH_SECONDS = 0.1


class Activity(NamedTuple):
    """What is going on in the present environment.

    Attributes:
        elapsed: How much of it is over, in the unit of the schedule's clock.
        failures, recalled: The points that have failed, and that have been replayed, since the last resume.
    """

    elapsed: float = 0.0
    evaluations: int = 0
    failures: int = 0
    busy: int = 0
    workers: int = 0
    recalled: int = 0


class Progress:
    """Writes to standard error."""

    def __init__(self, title: str, schedule: Schedule, done: int) -> None:
        self.title, self.schedule, self.total, self.done = title, schedule, schedule.environments, done
        self._activity = Activity()
        self._latest = ""
        self._evaluations = self._failures = 0  # Those of the environments that have ended, or were stored.
        self._spoke = self._began = time.monotonic()
        self._shown = 0.0
        self.pace = Pace()
        self._tenths = int(10 * self.share)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.pace.close()

    @property
    def share(self) -> float:
        """How much of the run is done."""
        schedule = self.schedule
        return min(1.0, (schedule.start(self.done) + self._activity.elapsed) / schedule.start(self.total))

    @property
    def due(self) -> bool:
        """Whether it is time for `within`."""
        return time.monotonic() - self._shown >= REFRESH_SECONDS

    def say(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)
        self._spoke = time.monotonic()

    def count(self, evaluations: int, failures: int) -> None:
        """Take in the totals of the environments that ended before a resume."""
        self._evaluations, self._failures = evaluations, failures

    def ended(self, row: Row) -> None:
        """Take in a finished environment."""
        self.done = row["environment"] + 1
        self._evaluations += row["evaluations"]
        self._activity = self._activity._replace(elapsed=0.0, evaluations=0)
        self._latest = f"t={row['t']:g}  " + (_score(row) if row["feasible"] else "nothing feasible")
        self.pace.count_environment()
        self._show()

    def within(self, activity: Activity) -> None:
        replayed = activity.recalled > self._activity.recalled
        moved_to_workers = activity.workers > 0 and not self._activity.workers
        self._activity, self._shown = activity, time.monotonic()
        self.pace.note(self.share, afresh=replayed or moved_to_workers)
        self._show()

    def _news(self) -> str:
        activity, failures = self._activity, self._failures + self._activity.failures
        facts = [
            f"{self._evaluations + activity.evaluations:,} evaluations",
            f"{activity.busy}/{activity.workers} workers busy" if activity.workers and self.share < 1 else "",
            f"{failures:,} failed" if failures else "",
            self._time_left(),
        ]
        return "  ".join(filter(None, facts))

    def _time_left(self) -> str:
        seconds = self.pace.seconds_left(self.share)
        return "" if seconds is None else f"{timedelta(seconds=round(min(seconds, 1e9)))} left"

    def _show(self) -> None:
        now, tenths = time.monotonic(), int(10 * self.share)
        quiet = min(max(QUIET_SECONDS, (now - self._began) / 10), LONGEST_QUIET_SECONDS)
        if self.done < self.total:
            tenths = min(tenths, 9)
        if tenths > self._tenths or now - self._spoke >= quiet:
            self._tenths = max(tenths, self._tenths)
            count = f"{self.done:>{len(str(self.total))}}/{self.total} environments"
            self.say("  ".join(filter(None, [count, self._latest, self._news()])))


class Bar(Progress):
    def __enter__(self) -> Self:
        from rich import progress
        from rich.console import Console, Group
        from rich.live import Live
        from rich.text import Text

        console = Console(stderr=True)
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(bar_width=24),
            progress.TextColumn("{task.fields[latest]}", markup=False),
            console=console,
        )
        self._task = self._bar.add_task(self.title, total=1.0, latest="")
        self._show()
        self._live = Live(
            get_renderable=lambda: Group(self._bar.get_renderable(), Text(self._line)),
            console=console,
            refresh_per_second=1 / REFRESH_SECONDS,
            redirect_stdout=sys.stdout.isatty(),  # What a model prints into a pipe must stay in the pipe.
        )
        self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        super().__exit__()
        self._live.stop()

    def say(self, line: str) -> None:
        self._live.console.print(line, markup=False, highlight=False, emoji=False, soft_wrap=True)

    def _show(self) -> None:
        self._line = self._news()
        self._bar.update(self._task, completed=self.share, latest=f"{self.done}/{self.total}  {self._latest}")


def on_a_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _score(row: Row) -> str:
    if row["igd"] is not None:
        return f"IGD {row['igd']:.4g}"
    if row["hv"] is None:
        return f"{row['points']:,} points"
    return f"HV {'about ' * row['hv_estimated']}{row['hv']:.4g}"
