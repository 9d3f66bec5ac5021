"""Time dmoray beside pymoo, pygmo and bare Ray, and print each ratio in Markdown.

    python experiments/speed.py [SECTION ...] [--quick] [--write]

It needs the `benchmark` extra, two cores and an idle machine.
"""

from pages import command_line, fill, markdown
from timing import parallel, serial
from timing.table import HEADER, hardware

SECTIONS = {
    "generations": serial.generations,
    "algorithms": serial.algorithms,
    "scoring": serial.scoring,
    "growth": serial.growth,
    "imports": serial.imports,
    "study": parallel.study,
    "workers": parallel.workers,
    "sleepers": parallel.sleepers,
    "history": parallel.history,
    "streams": parallel.streams,
    "crowd": parallel.crowd,
    "epoch": parallel.epoch,
    "break-even": parallel.break_even,
    "messages": parallel.messages,
}


def main() -> None:
    parser = command_line(__doc__, "section", SECTIONS)
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that it works")
    parser.add_argument("--write", action="store_true", help="put the tables into docs/performance.md")
    arguments = parser.parse_args()
    if arguments.quick and arguments.write:
        parser.error("the figures of --quick mean nothing; leave out --quick or --write")

    tables = {"hardware": hardware()}
    print(tables["hardware"])
    for name in arguments.chosen:
        tables[name] = markdown([HEADER, *SECTIONS[name](arguments.quick)])
        print(f"\n{name}\n\n{tables[name]}", flush=True)
    if arguments.write:
        fill("performance.md", tables)


if __name__ == "__main__":
    main()
