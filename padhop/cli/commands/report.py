"""Write a cycle as one HTML page that works offline, with what was flown of it if you have the logs."""

import argparse

from mavlink_export.autopilots import AUTOPILOTS
from padhop.cli.hours_options import add_hours, add_start, read_hours, read_start_s
from padhop.cli.options import add_cycle, read_cycle
from padhop.cli.output import CommandResult, progress_line
from padhop.report import write_report

EXAMPLE = "padhop report cycle.json --flight flight -o report.html"


def configure(parser: argparse.ArgumentParser) -> None:
    add_cycle(parser)
    parser.add_argument(
        "--flight", metavar="DIR|LOG", help="the --state folder of `padhop fly`, or a .tlog, .bin or .ulg"
    )
    parser.add_argument(
        "--autopilot",
        choices=list(AUTOPILOTS),
        default="ardupilot",
        help="whose mission items to list (default: %(default)s)",
    )
    add_hours(parser)
    add_start(parser)
    parser.add_argument(
        "-o", "--output", default="report.html", metavar="report.html", help="the page (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> CommandResult:
    cycle = read_cycle(args)
    hours = read_hours(args, cycle.network)
    start_s = read_start_s(args, hours)
    with progress_line() as show:
        show(f"reading {args.flight}" if args.flight else "drawing the cycle")
        write_report(cycle, args.output, args.flight, autopilot=args.autopilot, hours=hours, start_s=start_s)
    return CommandResult(f"wrote {args.output}", {"report": args.output})
