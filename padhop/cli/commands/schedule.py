"""Find how to keep every sensor alive on the least flying, and promise the headroom that a simulation of it shows."""

import argparse
from typing import Any

from padhop.cli.condition_options import add_conditions, read_conditions
from padhop.cli.hours_options import add_hours, read_hours
from padhop.cli.network_options import add_network, read_network_arg
from padhop.cli.options import add_drones, add_levels, add_vehicle, at_least, is_for_a_fleet
from padhop.cli.output import CommandResult, progress_line
from padhop.cli.schedule_output import summarise_schedule
from padhop.cli.search_options import add_search, add_speed_and_threads
from padhop.operations.reported_levels import levels_in
from padhop.units import duration
from planner.formats.profile import load_vehicle
from planner.formats.schedule_json import save_schedule
from planner.model.fleet import Fleet
from planner.model.schedule import DEFAULT_HEADROOM, Schedule
from planner.scheduling.search import DEFAULT_SECONDS, schedule

EXAMPLE = "padhop schedule network.csv --headroom 1.5 --seconds 30 -o schedule.json"


def configure(parser: argparse.ArgumentParser) -> None:
    add_network(parser)
    add_vehicle(parser)
    parser.add_argument(
        "--headroom",
        type=at_least(1.0, float),
        default=DEFAULT_HEADROOM,
        metavar="X",
        help="no level should fall below 1 - 1/X (default: %(default)g)",
    )
    add_levels(parser)
    add_search(parser, f"{DEFAULT_SECONDS:g}, more for a large network", "schedule")
    add_drones(parser)
    add_speed_and_threads(parser)
    add_conditions(parser)
    add_hours(parser)


def run(args: argparse.Namespace) -> CommandResult:
    network, vehicle = read_network_arg(args), load_vehicle(args.vehicle)
    conditions, hours = read_conditions(args, network, vehicle), read_hours(args, network)
    levels = levels_in(args.levels, network)
    if args.best_speed:
        from planner.cruise_speed import best_cruise_speed

        vehicle = best_cruise_speed(network, vehicle, conditions)
    with progress_line() as show:
        options: dict[str, Any] = {
            **{name: getattr(args, name) for name in ("headroom", "seconds", "iterations", "seed", "workers")},
            "levels": levels,
            "hours": hours,
            "on_progress": lambda now: show(f"searching {now.fraction:4.0%}  period {duration(now.delay_s)}"),
        }
        if is_for_a_fleet(args):
            from planner.fleet.solve import schedule_fleet

            found: Fleet | Schedule = schedule_fleet(
                network, vehicle, args.drones, conditions, homes=args.homes, **options
            )
        else:
            found = schedule(network, vehicle, conditions, **options)
    if isinstance(found, Fleet):
        from padhop.cli.fleet_output import deliver_fleet

        return deliver_fleet(found, args.output)
    if args.output is not None:
        save_schedule(found, args.output)
    return summarise_schedule(found)
