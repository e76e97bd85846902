"""Compute the cycle that charges every sensor with the least delay."""

import argparse

from padhop.cli.condition_options import add_conditions, read_conditions
from padhop.cli.hours_options import add_hours, add_start, read_hours, read_start_s
from padhop.cli.network_options import add_network, read_network_arg
from padhop.cli.options import add_drones, add_vehicle, at_least, is_for_a_fleet
from padhop.cli.output import CommandResult
from padhop.cli.search_options import add_search, add_speed_and_threads, deliver, search_progress
from planner.errors import InputError
from planner.formats.cycle_json import load_cycle
from planner.formats.profile import load_vehicle
from planner.model.conditions import Conditions
from planner.model.hours import Hours
from planner.model.network import Network
from planner.model.vehicle import Vehicle
from planner.solve import BOUND_SECONDS, SCHEMES, plan

EXAMPLE = (
    "padhop plan network.csv --vehicle field-quad --wind 5@270 --seconds 10 -o cycle.json\n"
    "  padhop plan network.csv --drones 3 -o fleet"
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_network(parser)
    add_vehicle(parser)
    parser.add_argument(
        "--scheme", choices=SCHEMES, default="best", help="our search (default), or one of the paper's two schemes"
    )
    add_search(parser, "3, more for a large network")
    parser.add_argument("--warm-start", metavar="cycle.json", help="start the search from an earlier cycle")
    parser.add_argument("--bound", action="store_true", help="also prove a lower bound on the delay, and show the gap")
    parser.add_argument(
        "--bound-seconds",
        type=at_least(0.001, float),
        metavar="S",
        help=f"--bound with this time limit (default: {BOUND_SECONDS:g})",
    )
    add_drones(parser)
    add_speed_and_threads(parser)
    add_conditions(parser)
    add_hours(parser)
    add_start(parser)


def run(args: argparse.Namespace) -> CommandResult:
    network, vehicle = read_network_arg(args), load_vehicle(args.vehicle)
    conditions = read_conditions(args, network, vehicle)
    hours = read_hours(args, network)
    start_s = read_start_s(args, hours)
    if args.best_speed:
        from planner.cruise_speed import best_cruise_speed

        vehicle = best_cruise_speed(network, vehicle, conditions)
    if is_for_a_fleet(args):
        return _plan_fleet(args, network, vehicle, conditions, hours, start_s)
    with search_progress() as on_progress:
        cycle = plan(
            network,
            vehicle,
            conditions,
            scheme=args.scheme,
            seconds=args.seconds,
            iterations=args.iterations,
            seed=args.seed,
            warm_start=None if args.warm_start is None else load_cycle(args.warm_start),
            bound=args.bound_seconds or args.bound,
            workers=args.workers,
            on_progress=on_progress,
        )
    return deliver(cycle, args, hours, start_s)


def _plan_fleet(
    args: argparse.Namespace,
    network: Network,
    vehicle: Vehicle,
    conditions: Conditions,
    hours: Hours | None,
    start_s: float,
) -> CommandResult:
    from padhop.cli.fleet_output import deliver_fleet
    from planner.fleet.solve import plan_fleet

    if args.warm_start is not None:
        raise InputError("--warm-start is for one drone; to keep a fleet's homes, give --homes, or `padhop replan DIR`")
    with search_progress() as on_progress:
        fleet = plan_fleet(
            *(network, vehicle, args.drones, conditions),
            homes=args.homes,
            scheme=args.scheme,
            seconds=args.seconds,
            iterations=args.iterations,
            seed=args.seed,
            bound=args.bound_seconds or args.bound,
            workers=args.workers,
            on_progress=on_progress,
        )
    return deliver_fleet(fleet, args.output, hours, start_s)
