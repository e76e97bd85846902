"""Fly a cycle on real firmware in simulation, exactly as planned, and compare the simulator's truth with the plan."""

import argparse
import contextlib
import logging
from dataclasses import asdict
from pathlib import Path

from padhop.cli.flight_options import add_sitl, add_speedup, event_printer
from padhop.cli.options import add_cycle, read_cycle
from padhop.cli.output import CommandResult, aligned, progress_line, warn_about
from padhop.simulators.setup import on_the_globe
from padhop.state.journal import JOURNAL_NAME, StateFolder, recent_records
from padhop.state.progress import replayed
from padhop.validation.validate import validate
from planner.errors import InputError, listed

_log = logging.getLogger(__name__)

EXAMPLE = "padhop validate cycle.json --sitl ardupilot"


def configure(parser: argparse.ArgumentParser) -> None:
    add_cycle(parser)
    add_sitl(parser, required=True)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--whole-cycle", action="store_true", help="fly the whole-cycle missions (ArduPilot only)")
    mode.add_argument("--state", metavar="DIR", help="keep the journal and the telemetry log in this new folder")
    parser.add_argument("--strict", action="store_true", help="also fail where a sortie costs less than planned")
    add_speedup(parser)


def run(args: argparse.Namespace) -> CommandResult:
    cycle = on_the_globe(read_cycle(args))
    warn_about(cycle)
    with contextlib.ExitStack() as stack:
        # Before the folder is opened, which would give it this plan.
        if args.state and Path(args.state, JOURNAL_NAME).is_file():
            progress = replayed(recent_records(args.state), args.state)
            if progress.itineraries or progress.landings:
                raise InputError(f"{args.state} already holds a flight; choose a new --state")
        state = stack.enter_context(StateFolder(args.state, cycle)) if args.state else None
        tell = event_printer(stack.enter_context(progress_line()), len(cycle.sensors), verbose=False)
        result = validate(
            cycle,
            args.sitl,
            whole_cycle=args.whole_cycle,
            speedup=args.speedup,
            state=state,
            on_event=tell,
            strict=args.strict,
        )
    if result.underruns:
        _log.warning("the profile overstates what this simulator needs: %s", listed(result.underruns, 4, "; "))
    worst = {
        f"worst_{name}": result.worst(name)
        for name in ("hover_error_m", "landing_error_m", "time_error", "energy_error")
    }
    rows = {
        "sensors charged": f"{result.sensors_charged} of {len(cycle.sensors)}",
        "landings": f"{len(result.sorties)} of {cycle.landings}",
        "worst hover error": f"{worst['worst_hover_error_m']:.2f} m",
        "worst landing error": f"{worst['worst_landing_error_m']:.2f} m",
        "worst time error": f"{worst['worst_time_error']:.1%}",
        "worst energy error": f"{worst['worst_energy_error']:.1%}",
    }
    if result.lowest_share is not None:
        rows["lowest true charge"] = f"{result.lowest_share:.1%}"
    data = {"ok": not result.faults, "sensors_charged": result.sensors_charged, "landings": len(result.sorties)}
    failure = "the flight differs from the plan:\n  " + listed(result.faults, 20, "\n  ") if result.faults else None
    return CommandResult(aligned(rows), data | worst | asdict(result), failure)
