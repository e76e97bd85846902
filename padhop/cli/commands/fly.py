"""Fly a cycle or a schedule unattended: upload, verify, arm, watch, recharge, and replan when things change."""

import argparse
import contextlib
import logging
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from dataclasses import asdict

from mavlink_export.errors import LinkError
from mavlink_export.link.link import Link
from padhop.cli.exit_error import ExitError
from padhop.cli.flight_options import (
    add_connect,
    add_launch_options,
    add_link_options,
    add_sitl,
    add_speedup,
    event_printer,
    open_link,
    warn_before_flight,
)
from padhop.cli.hours_options import add_hours, add_weather, read_hours
from padhop.cli.options import add_levels, add_plan, at_least, read_plan
from padhop.cli.output import CommandResult, aligned, progress_line
from padhop.companion.edges import resumed_at_s
from padhop.companion.fly import fly, require_airworthy, search_at_once
from padhop.companion.policy import Policy
from padhop.operations import systemd
from padhop.operations.hooks import CommandHook
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from padhop.simulators.setup import on_the_globe
from padhop.simulators.sitl import start_sitl
from padhop.simulators.world import World
from padhop.state.events import Resumed
from padhop.state.journal import DEFAULT_LOG_MB, JournalError, StateFolder
from planner.errors import InputError, PadhopError, listed
from planner.model.cycle import Cycle
from planner.model.hours import DAY_S
from planner.model.schedule import Schedule, cycles_of
from planner.scheduling.courses import opening_cycle

_log = logging.getLogger(__name__)

EXAMPLE = "padhop fly cycle.json --connect serial:/dev/ttyAMA0:921600 --state flight"

_WATCHED_SPEEDUP = 30.0


def configure(parser: argparse.ArgumentParser) -> None:
    add_plan(parser)
    vehicle = parser.add_mutually_exclusive_group(required=True)
    add_connect(vehicle, required=False)
    vehicle.add_argument("--sim", action="store_true", help="fly the built-in vehicle")
    add_sitl(vehicle, required=False)
    parser.add_argument("--state", metavar="DIR", help="keep the journal and logs here, and carry on from them")
    parser.add_argument("--yes", action="store_true", help="arm the vehicle on --connect without asking")
    parser.add_argument(
        "--repeat",
        type=at_least(1, int),
        nargs="?",
        default=1,
        metavar="N",
        help="fly it N times, or without N for ever",
    )
    parser.add_argument("--resume", action="store_true", help="carry on after a stop, now that someone has seen to it")
    parser.add_argument(
        "--wait-for-go", action="store_true", help="after a stop, keep running until `padhop control DIR go`"
    )
    add_hours(parser)
    add_weather(parser)
    add_levels(parser)
    parser.add_argument("--hook", metavar="COMMAND", help="run this, with JSON on stdin, for docks, sensors and alerts")
    parser.add_argument(
        "--hook-timeout",
        type=at_least(0.1, float),
        default=Policy.hook_timeout_s,
        metavar="S",
        help="how long the hook may take (default: %(default)g)",
    )
    parser.add_argument("--serve", metavar="[HOST:]PORT", help="show a live page there; by default on the loopback")
    parser.add_argument(
        "--log-mb",
        type=at_least(0.0, float),
        default=DEFAULT_LOG_MB,
        metavar="MB",
        help="the most that old logs may take in --state; 0 keeps them all (default: %(default)g)",
    )
    add_launch_options(parser)
    parser.add_argument(
        "--link-timeout",
        type=at_least(1.0, float),
        default=Policy.link_timeout_s,
        metavar="S",
        help="give up after this long without a link (default: %(default)g)",
    )
    add_link_options(parser)
    add_speedup(parser)


def run(args: argparse.Namespace) -> CommandResult:
    try:
        return _fly(args)
    except (LinkError, JournalError) as error:
        if systemd.is_watching():
            raise ExitError(str(error), systemd.TRY_AGAIN) from error
        raise
    except Exception as error:
        # Python would exit with 1, which systemd takes for a decision. The journal makes a restart safe.
        if systemd.is_watching() and not isinstance(error, PadhopError):
            traceback.print_exc()
            raise ExitError(f"a fault in padhop itself: {error!r}", systemd.TRY_AGAIN) from error
        raise


def _fly(args: argparse.Namespace) -> CommandResult:
    plan = read_plan(args)
    if not args.connect:
        plan = on_the_globe(plan)  # type: ignore[type-var]
    require_airworthy(plan, args.allow_no_reserve)
    warn_before_flight(plan)
    cycles = cycles_of(plan)
    policy = Policy(
        args.repeat,
        pad_radius_m=args.pad_radius,
        link_timeout_s=args.link_timeout,
        hours=read_hours(args, plan.network),
        hook_timeout_s=args.hook_timeout,
        waits_for_go=args.wait_for_go,
    )
    hook = None if args.hook is None else CommandHook(args.hook, args.hook_timeout)
    with contextlib.ExitStack() as stack:
        # The page is drawn from a state folder.
        folder = args.state or (args.serve and stack.enter_context(tempfile.TemporaryDirectory(prefix="padhop-")))
        state = stack.enter_context(StateFolder(folder, plan, log_mb=args.log_mb)) if folder else None
        if args.serve:
            from padhop.operations.server import serve

            print(f"the live page is at {stack.enter_context(serve(folder, args.serve))}", file=sys.stderr, flush=True)
        if args.connect and not args.yes:
            _confirm(sum(cycle.landings for cycle in cycles), args.connect)
        # systemd stops a service with SIGTERM; leave as tidily as after Ctrl-C.
        stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
        link, clock, is_at_rest = _link(args, plan, state, stack)
        sensors = sum(len(cycle.sensors) for cycle in cycles)
        result = fly(
            plan,
            link,
            policy=policy,
            state=state,
            resume=args.resume,
            allow_no_reserve=args.allow_no_reserve,
            improve=None if args.connect else search_at_once,
            on_event=event_printer(stack.enter_context(progress_line()), sensors, bool(args.connect)),
            weather=args.weather,
            hook=hook,
            levels=args.levels,
            clock=clock if isinstance(plan, Schedule) else None,
            is_at_rest=is_at_rest,
        )
    rows = {
        "sensors charged": f"{result.sensors_charged:,}",
        "landings": f"{result.landings:,}",
        "replans": f"{result.replans:,}",
        "cycles finished": f"{result.cycles:,}",
    }
    if result.closed:
        rows["closed PADs"] = ", ".join(result.closed)
    deaths = f"these sensors have run dry: {listed(result.ran_dry)}" if result.ran_dry else None
    if deaths:
        rows = {"ran dry": listed(result.ran_dry), **rows}
    return CommandResult(aligned(rows), asdict(result), "; ".join(filter(None, [result.failure, deaths])) or None)


def _confirm(sorties: int, url: str) -> None:
    if not sys.stdin.isatty():
        raise InputError(f"this would arm the vehicle on {url}, and there is no terminal to confirm on; give --yes")
    print(
        f"This arms the vehicle on {url} and flies {sorties} sorties unattended. Type yes to go on: ",
        end="",
        file=sys.stderr,
        flush=True,
    )
    if sys.stdin.readline().strip().lower() != "yes":
        raise PadhopError("not confirmed, so nothing was armed")


def _link(
    args: argparse.Namespace, plan: Cycle | Schedule, state: StateFolder | None, stack: contextlib.ExitStack
) -> tuple[Link, Callable[[], float] | None, Callable[[], bool] | None]:
    """Also `fly`'s `clock`, which runs at the pace of real firmware in simulation, and its `is_at_rest`."""
    if args.connect:
        # After a restart in mid-cycle the vehicle may be in the air, and a device that is missing may come back.
        keeps_trying = state is not None and state.progress.under_way
        return stack.enter_context(open_link(args, keep_trying=keeps_trying)), None, None
    # A new simulated vehicle stands where the journal left the last one.
    cycle, station = opening_cycle(plan), state.progress.station if state else None
    if state is not None and state.progress.launch is not None and state.progress.halted is None:
        _log.warning("the simulated vehicle was stopped in mid-sortie; a new one carries on from its last station")
        state.append({**Resumed().record(), "unix_s": resumed_at_s(state)})
        state.progress.apply(Resumed())
    if args.sim:
        vehicle = BuiltinVehicle(cycle, station=station)
        speedup = args.speedup or (_WATCHED_SPEEDUP if args.serve else None)
        vehicle.on_step = _pacer(vehicle, speedup, DAY_S)
        return vehicle.link(), None, None if speedup else lambda: vehicle.is_at_rest
    sitl = stack.enter_context(start_sitl(args.sitl, cycle, station=station, speedup=args.speedup))
    world = stack.enter_context(World(sitl, cycle).running())
    start_s = resumed_at_s(state)
    return Link(sitl.companion), lambda: start_s + world.telemetry.time_s, None


def _pacer(vehicle: BuiltinVehicle, speedup: float | None, patience_s: float) -> Callable[[], None]:
    """Slows the built-in vehicle down. Without a speed-up it races, except through a wait beyond `patience_s`."""
    last_s = flown_s = 0.0

    def pace() -> None:
        nonlocal last_s, flown_s
        flown_s = vehicle.time_s if vehicle.pilot.armed else flown_s
        if rate := speedup or _WATCHED_SPEEDUP * (vehicle.time_s - flown_s > patience_s):
            time.sleep((vehicle.time_s - last_s) / rate)
        last_s = vehicle.time_s

    return pace
