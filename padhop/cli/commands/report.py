"""Write a cycle, a schedule or a fleet as one offline HTML page, with what was flown if you have the logs."""

import argparse
import logging
from pathlib import Path

from mavlink_export.autopilots import AUTOPILOTS
from padhop.cli.hours_options import add_hours, add_start, given_start_s, read_hours, read_start_s
from padhop.cli.options import add_plan, at_least, read_fleet, read_plan
from padhop.cli.output import CommandResult, progress_line
from padhop.report import write_report
from padhop.report.schedule import write_schedule_report
from planner.errors import InputError
from planner.model.schedule import Schedule, cycles_of
from planner.scheduling.courses import Courses, charges_of, course_of
from planner.scheduling.dispatchers import hours_of

_log = logging.getLogger(__name__)

EXAMPLE = "padhop report cycle.json --flight flight -o report.html"


def configure(parser: argparse.ArgumentParser) -> None:
    add_plan(parser, or_fleet=True)
    parser.add_argument(
        "--cycle", dest="number", type=at_least(1, int), metavar="N", help="of a schedule, show this cycle in full"
    )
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
    add_start(parser, "when a schedule's simulation begins, or a cycle within --hours")
    parser.add_argument(
        "-o", "--output", default="report.html", metavar="report.html", help="the page (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> CommandResult:
    if Path(args.cycle).is_dir():
        return _report_fleet(args)
    plan = read_plan(args)
    hours = hours_of(plan, read_hours(args, plan.network))
    if args.number is not None and args.number > (count := len(cycles_of(plan))):
        raise InputError(f"--cycle is {args.number}, but {args.cycle} has only {count}")
    if isinstance(plan, Schedule) and args.number is not None:
        if plan.by_need:
            _log.warning(
                "this schedule charges by need, so `padhop fly` does not fly this cycle, which fills every sensor"
            )
        sorties = plan.cycles[args.number - 1].sorties
        plan = Courses(plan.network, plan.cycles).priced(course_of(sorties), charges_of(sorties))
    with progress_line() as show:
        show(f"reading {args.flight}" if args.flight else "drawing the page")
        if not isinstance(plan, Schedule):
            start_s = read_start_s(args, hours)
            write_report(plan, args.output, args.flight, autopilot=args.autopilot, hours=hours, start_s=start_s)
        elif args.hours is None:
            write_schedule_report(plan, args.output, args.flight, start_s=given_start_s(args, hours))
        else:
            raise InputError("--hours lays out one cycle, so give --cycle N; `padhop simulate --hours` judges them all")
    return CommandResult(f"wrote {args.output}", {"report": args.output})


def _report_fleet(args: argparse.Namespace) -> CommandResult:
    from padhop.report.fleet import write_fleet_report

    fleet = read_fleet(args)
    if args.flight or args.number or args.hours:
        first = Path(args.cycle, "drone-1.json")
        raise InputError(f"--flight, --cycle and --hours are for one drone, so give its file, such as {first}")
    write_fleet_report(fleet, args.output, start_s=given_start_s(args, hours_of(fleet.plans[0])))
    return CommandResult(f"wrote {args.output}", {"report": args.output})
