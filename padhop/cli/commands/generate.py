"""Make a random field like the paper's: sensors uniform in a square, the base at its centre, and PADs."""

import argparse

from padhop.cli.options import add_vehicle, at_least, lat_lon
from padhop.cli.output import CommandResult
from planner.formats.networks import write_network
from planner.formats.profile import load_vehicle
from planner.placement.random_field import generate

EXAMPLE = "padhop generate --sensors 200 --side 16000 --seed 1 -o network.csv"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sensors", type=at_least(1, int), default=200, metavar="N", help="how many (default: 200)")
    parser.add_argument(
        "--side", type=at_least(1.0, float), default=16_000.0, metavar="M", help="of the square (default: 16000)"
    )
    parser.add_argument(
        "--seed", type=at_least(0, int), default=0, metavar="S", help="the same seed gives the same file (default: 0)"
    )
    add_vehicle(parser, "paper")
    parser.add_argument("--count", type=at_least(0, int), metavar="PADS", help="PADs to place (default: the fewest)")
    parser.add_argument(
        "--origin", type=lat_lon, metavar="LAT,LON", help="the square's south-west corner; without it, metres"
    )
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="where to write the network")


def run(args: argparse.Namespace) -> CommandResult:
    vehicle = load_vehicle(args.vehicle)
    network = generate(args.sensors, args.side, vehicle, seed=args.seed, count=args.count, origin=args.origin)
    write_network(network, args.output)
    pads = len(network.stations) - 1
    return CommandResult(
        f"wrote {args.output}: sensors {args.sensors:,}, PADs {pads:,}, placed for {vehicle.name}",
        {"output": args.output, "sensors": args.sensors, "pads": pads, "vehicle": vehicle.name},
    )
