"""Time dmoray beside pymoo, pygmo, bare Ray and an earlier release, and print tables in Markdown.

    python experiments/speed.py [SECTION ...] [--quick] [--write] [--earlier REVISION_OR_FOLDER]

It needs the `benchmark` extra, two cores and an idle machine. All sections together take about 12 minutes.
"""

import time
from functools import partial

from pages import command_line, fill, markdown
from timing import parallel, releases, serial
from timing.table import HEADER, hardware

BESIDE_EARLIER = {
    "first-run": releases.first_run,
    "slow-first-run": releases.slow_first_run,
    "first-evaluation": releases.first_evaluation,
}
SECTIONS = {
    "study": releases.study,
    "generations": serial.generations,
    "algorithms": serial.algorithms,
    "scoring": serial.scoring,
    "growth": serial.growth,
    "imports": serial.imports,
    "workers": parallel.workers,
    "history": parallel.history,
    "streams": parallel.streams,
    "crowd": parallel.crowd,
    "epoch": parallel.epoch,
    "break-even": parallel.break_even,
    "messages": parallel.messages,
}


def main() -> None:
    parser = command_line(__doc__, "section", BESIDE_EARLIER | SECTIONS)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that it works")
    parser.add_argument("--write", action="store_true", help="put the tables into docs/performance.md")
    parser.add_argument("--earlier", default="1199933", help="a git revision, or a folder with dmoray in it")
    arguments = parser.parse_args()
    if arguments.quick and arguments.write:
        parser.error("the figures of --quick mean nothing; leave out --quick or --write")

    earlier = releases.Release(arguments.earlier)
    sections = SECTIONS | {name: partial(rows, earlier=earlier) for name, rows in BESIDE_EARLIER.items()}
    print(hardware())
    for name in arguments.chosen:
        started = time.perf_counter()
        table = markdown([HEADER, *sections[name](arguments.quick)])
        print(f"\n{name} ({time.perf_counter() - started:.0f} s)\n\n{table}", flush=True)
        if arguments.write:
            fill("performance.md", {"hardware": hardware(), name: table})


if __name__ == "__main__":
    main()
