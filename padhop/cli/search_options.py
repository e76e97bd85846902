"""The flags and the progress line that `plan` and `replan` share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from padhop.cli.options import at_least
from padhop.cli.output import CommandResult, progress_line, summarise
from padhop.units import duration
from planner.formats.cycle_json import save_cycle
from planner.model.cycle import Cycle
from planner.model.hours import Hours
from planner.schemes.best.budget import OnProgress, SearchProgress
from planner.tolerance import tolerance_for


def add_search(parser: argparse.ArgumentParser, default_seconds: str, result: str = "cycle") -> None:
    limit = parser.add_mutually_exclusive_group()
    limit.add_argument(
        "--seconds",
        type=at_least(0.0, float),
        metavar="S",
        help=f"search for this long; Ctrl-C keeps the best so far (default: {default_seconds})",
    )
    limit.add_argument(
        "--iterations",
        type=at_least(0, int),
        metavar="N",
        help=f"search for N steps, which gives the same {result} each time",
    )
    parser.add_argument("--seed", type=at_least(0, int), default=0, metavar="N", help="for the search (default: 0)")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help=f"where to write the {result}; without it, only the summary"
    )


def add_speed_and_threads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--best-speed", action="store_true", help="fly at the cruise speed that gives the least delay")
    parser.add_argument("--workers", type=at_least(1, int), default=2, metavar="N", help="threads (default: 2)")


@contextmanager
def search_progress() -> Iterator[OnProgress]:
    with progress_line() as show:

        def report(now: SearchProgress) -> None:
            stage = "searching" if now.lower_bound_s is None else "bounding"
            bound = "" if now.lower_bound_s is None else f", at least {duration(now.lower_bound_s)}"
            show(f"{stage} {now.fraction:4.0%}  delay {duration(now.delay_s)}{bound}, {now.landings:,} landings")

        yield report


def deliver(cycle: Cycle, args: argparse.Namespace, hours: Hours | None = None, start_s: float = 0.0) -> CommandResult:
    """Write the cycle if `-o` asks for it, and summarise it."""
    if args.output is not None:
        save_cycle(cycle, args.output)
    tolerance = None if cycle.situation else tolerance_for(cycle)
    return summarise(cycle, hours, start_s, tolerance)
