"""Say whether a cycle, a schedule or a fleet can be flown, or with --cycle, whether an edited mission can."""

import argparse
from dataclasses import asdict
from pathlib import Path

from padhop.cli.options import add_origin, read_fleet, read_plan
from padhop.cli.output import CommandResult, aligned, summarise
from padhop.cli.schedule_output import summarise_schedule
from padhop.units import distance, duration, energy
from planner.checker.cycle import check
from planner.checker.fleet import check_fleet
from planner.checker.schedule import check_schedule
from planner.errors import InputError, listed
from planner.model.schedule import Schedule
from planner.scheduling.courses import opening_cycle

EXAMPLE = "padhop check cycle.json\n  padhop check sortie-001.plan --cycle cycle.json"

_PASSES = {
    "items": "every item is priced",
    "battery": "it fits",
    "zones": "it keeps clear",
    "terrain": "it keeps clear",
    "charger": "it is switched off",
    "stations": "it ends on one",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="cycle.json|DIR|MISSION", help="a cycle, a schedule, a fleet's folder, or a .plan or .waypoints"
    )
    parser.add_argument("--cycle", metavar="cycle.json", help="for a mission: its vehicle, stations, zones and terrain")
    add_origin(parser)


def run(args: argparse.Namespace) -> CommandResult:
    if args.cycle is not None:
        return _check_mission(args)
    if Path(args.file).suffix.lower() in (".plan", ".waypoints"):
        raise InputError(f"{args.file} is a mission; give the cycle to check it against, with --cycle cycle.json")
    args.cycle = args.file
    if Path(args.file).is_dir():
        from padhop.cli.fleet_output import deliver_fleet

        check_fleet(fleet := read_fleet(args))
        summary = deliver_fleet(fleet, None)
    elif isinstance(plan := read_plan(args), Schedule):
        check_schedule(plan)
        summary = summarise_schedule(plan)
    else:
        check(plan)
        summary = summarise(plan)
    return CommandResult(f"{args.file} passes the check\n{summary.text}", {"ok": True, **summary.data})


def _check_mission(args: argparse.Namespace) -> CommandResult:
    from mavlink_export.review import check_mission

    cycle = opening_cycle(read_plan(args))
    result = check_mission(args.file, cycle)
    rows = {
        f"flight {number}": f"{flight.start or 'off station'} to {flight.end or 'off station'}, "
        f"{len(flight.sensors)} sensor{'s' * (len(flight.sensors) != 1)}, {distance(flight.distance_m)}, "
        f"{duration(flight.time_s)}, {energy(flight.energy_j)}, {energy(abs(flight.margin_j))} "
        f"{'above' if flight.margin_j >= 0 else 'into'} the {cycle.vehicle.reserve:.0%} reserve"
        for number, flight in enumerate(result.flights, 1)
    }
    is_partial = bool(result.verdicts[0].faults)
    for verdict in result.verdicts:
        passed = "no fault in the items that are priced" if is_partial else f"ok: {_PASSES[verdict.name]}"
        if verdict.name == "zones" and cycle.conditions.zones is None and cycle.conditions.overhead is None:
            passed = "the cycle has none"
        rows[verdict.name] = f"FAILS: {listed(verdict.faults, 50, '; ')}" if verdict.faults else passed
    verdicts = [{**asdict(verdict), "ok": not verdict.faults} for verdict in result.verdicts]
    data = {"ok": result.ok, "flights": [asdict(flight) for flight in result.flights], "verdicts": verdicts}
    if result.ok:
        return CommandResult(f"{args.file} passes the check\n{aligned(rows)}", data)
    return CommandResult(aligned(rows), data, f"{args.file} fails the check: {listed(result.faults, 3, '; ')}")
