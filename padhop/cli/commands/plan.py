"""Compute the cycle that charges every sensor with the least delay."""

import argparse

from padhop.cli.condition_options import add_conditions, read_conditions
from padhop.cli.hours_options import add_hours, add_start, read_hours, read_start_s
from padhop.cli.network_options import add_network, read_network_arg
from padhop.cli.options import add_vehicle, at_least
from padhop.cli.output import CommandResult
from padhop.cli.search_options import add_search, add_speed_and_threads, deliver, search_progress
from planner.formats.cycle_json import load_cycle
from planner.formats.profile import load_vehicle
from planner.solve import BOUND_SECONDS, SCHEMES, plan

EXAMPLE = "padhop plan network.csv --vehicle field-quad --wind 5@270 --seconds 10 -o cycle.json"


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
