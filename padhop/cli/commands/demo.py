"""Plan a bundled example, export its missions, fly it on the built-in vehicle and write the report."""

import argparse
from dataclasses import asdict

from padhop.cli.output import CommandResult, aligned, progress_line, summarise
from padhop.demo import run_demo
from padhop.state.events import Record, event_from

EXAMPLE = "padhop demo -o padhop-demo"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", default="padhop-demo", metavar="DIR", help="the folder (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> CommandResult:
    with progress_line() as show:

        def tell(record: Record) -> None:
            if (event := event_from(record)) and (line := event.describe()):
                show(f"flying: {line}")

        show("planning")
        demo = run_demo(args.output, tell)
    planned, flight = summarise(demo.cycle), demo.flight
    paths = {what: str(path) for what, path in demo.paths.items()}
    text = (
        f"{planned.text}\n\n"
        f"The built-in vehicle charged {flight.sensors_charged} sensors and landed {flight.landings} times.\n\n"
        f"{aligned(paths)}\n\n"
        f"Open {paths['report']} in a browser."
    )
    return CommandResult(text, {**planned.data, **asdict(flight), "files": paths}, flight.failure)
