"""`make bench`, or `make bench ONLY="year sizes"`. Each benchmark prints a Markdown table."""

import os
import platform
import sys
from importlib.metadata import version

from planner.solve import solver_version
from tests.benchmarks import booking, commands, coupled, solving

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        solving.year,
        solving.optima,
        solving.sizes,
        solving.hospitals,
        solving.urgent,
        solving.changes,
        booking.booking,
        booking.booking_year,
        booking.notice_year,
        commands.startup,
        commands.backlog,
        commands.campaign,
        solving.peers,
        coupled.resource_weeks,
        coupled.resource_size,
        coupled.resource_year,
        coupled.resource_peers,
    )
}


def main(names):
    if unknown := set(names) - BENCHMARKS.keys():
        sys.exit(f"There is no benchmark {min(unknown)!r}. Use {', '.join(BENCHMARKS)}.")
    peers = ", ".join(f"{name} {version(name)}" for name in ("highspy", "ortools"))
    print(
        f"{os.cpu_count()} cores, Python {platform.python_version()}, {solver_version()}, {peers}"
    )
    for name in names or BENCHMARKS:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}\n")
        for number, row in enumerate(BENCHMARKS[name]()):
            if number == 0:
                _print_row(row)
                _print_row(["---"] * len(row))
            _print_row(row.values())


def _print_row(cells):
    print("|", " | ".join(str(cell).replace("|", "\\|") for cell in cells), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
