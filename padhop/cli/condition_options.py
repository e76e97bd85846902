"""The flags for wind, terrain and no-fly zones."""

import argparse
from dataclasses import replace

from padhop.cli.options import at_least
from planner.errors import InputError
from planner.model.conditions import Conditions, Wind
from planner.model.network import Network
from planner.model.vehicle import Vehicle
from planner.model.zones import DEFAULT_MARGIN_M


def wind(text: str) -> Wind:
    try:
        speed_mps, from_deg = map(float, text.split("@"))
        return Wind(speed_mps, from_deg)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from error
    except ValueError as error:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not SPEED@FROM_DEG, such as 5@270 for 5 m/s from the west"
        ) from error


def add_conditions(parser: argparse.ArgumentParser) -> None:
    group, amount = parser.add_argument_group("outdoors"), at_least(0, float)
    group.add_argument("--wind", type=wind, metavar="SPEED@FROM_DEG", help="m/s at cruise height, and whence it blows")
    group.add_argument(
        "--wind-uncertainty", type=amount, metavar="M/S", help="stay feasible if the wind is off by this much, any way"
    )
    group.add_argument(
        "--terrain", action="append", metavar="FILE", help="a GeoTIFF or SRTM .hgt, zipped or not; repeat it for tiles"
    )
    group.add_argument("--terrain-unit", metavar="UNIT", help="the unit of the terrain's heights: m, ft, us-ft, cm")
    group.add_argument("--ceiling", type=amount, metavar="M", help="the most height above the terrain")
    group.add_argument(
        "--no-fly",
        action="append",
        metavar="FILE",
        help="zones in GeoJSON, ED-318, ED-269, OpenAir, KML, GeoPackage, a shapefile or a fence file; repeatable",
    )
    group.add_argument("--skip-zone", action="append", metavar="NAME", help="do not avoid this zone; repeatable")
    group.add_argument("--skip-unclear-zones", action="store_true", help="do not avoid zones that are not understood")
    group.add_argument(
        "--margin", type=amount, metavar="M", help=f"distance kept from the zones (default: {DEFAULT_MARGIN_M:g})"
    )


def read_conditions(args: argparse.Namespace, network: Network, vehicle: Vehicle) -> Conditions:
    """The conditions that `add_conditions`' flags describe."""
    if args.ceiling is not None and not args.terrain:
        raise InputError("--ceiling is a height above the terrain, so it needs --terrain")
    if args.margin is not None and not args.no_fly:
        raise InputError("--margin is the distance from no-fly zones, so it needs --no-fly")
    if args.terrain_unit and not args.terrain:
        raise InputError("--terrain-unit is the unit of the terrain's heights, so it needs --terrain")
    if (args.skip_zone or args.skip_unclear_zones) and not args.no_fly:
        raise InputError("--skip-zone and --skip-unclear-zones leave out no-fly zones, so they need --no-fly")
    air, zones, terrain = args.wind, None, None
    if args.wind_uncertainty is not None:
        air = replace(air or Wind(0.0, 0.0), uncertainty_mps=args.wind_uncertainty)
    if args.no_fly:
        from planner.formats.zones import read_zones

        margin_m = DEFAULT_MARGIN_M if args.margin is None else args.margin
        zones = read_zones(
            args.no_fly, network, vehicle, margin_m, skip=args.skip_zone or (), skip_unclear=args.skip_unclear_zones
        )
    if args.terrain:
        from planner.formats.terrain import read_terrain

        terrain = read_terrain(args.terrain, network, args.ceiling, zones, unit=args.terrain_unit)
    return Conditions(wind=air, terrain=terrain, zones=zones)
