"""Check every condition for the first take-off, as `padhop fly` does. It uploads the first sortie, and arms nothing."""

import argparse
from dataclasses import asdict

from padhop.cli.flight_options import add_connect, add_launch_options, add_link_options, open_link, warn_before_flight
from padhop.cli.hours_options import add_hours, add_weather, read_hours
from padhop.cli.options import add_plan, at_least, read_plan
from padhop.cli.output import CommandResult, aligned
from padhop.companion.fly import require_airworthy
from padhop.companion.policy import Policy
from padhop.companion.preflight import preflight
from planner.files import write_atomically

EXAMPLE = "padhop preflight cycle.json --connect serial:/dev/ttyAMA0:921600 -o fix.param"


def configure(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    add_connect(parser, required=True)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="write the parameters to change here, for Mission Planner (ArduPilot) or QGroundControl (PX4)",
    )
    parser.add_argument(
        "--wait",
        type=at_least(0.0, float),
        default=30.0,
        metavar="S",
        help="how long a vehicle that is starting up may take to find its position (default: %(default)g)",
    )
    add_hours(parser)
    add_weather(parser)
    add_launch_options(parser)
    add_link_options(parser)


def run(args: argparse.Namespace) -> CommandResult:
    cycle = read_plan(args)
    require_airworthy(cycle, args.allow_no_reserve)
    warn_before_flight(cycle)
    policy = Policy(pad_radius_m=args.pad_radius, hours=read_hours(args, cycle.network))
    with open_link(args) as link:
        result = preflight(
            cycle, link, policy=policy, allow_no_reserve=args.allow_no_reserve, wait_s=args.wait, weather=args.weather
        )
    text = aligned({f"{'ok' if check.ok else 'FAILS':<5}  {check.name}": check.text for check in result.checks})
    if args.output:
        # Also with nothing to change, so that the advice of an earlier run is not loaded by mistake.
        write_atomically(
            args.output, f"# From `padhop preflight`: {len(result.settings)} to change.\n{result.parameter_file}"
        )
        if result.settings:
            text += f"\nLoad {args.output} in a ground station, reboot the autopilot, and check again."
    data = {
        "ok": result.ok,
        "autopilot": result.autopilot,
        "checks": [asdict(check) for check in result.checks],
        "parameters": [asdict(setting) for setting in result.settings],
    }
    failed = ", ".join(check.name for check in result.checks if not check.ok)
    return CommandResult(text, data, f"the vehicle is not ready to fly: {failed}" if failed else None)
