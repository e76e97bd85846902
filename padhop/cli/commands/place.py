"""Add PADs to a list of sensors: the fewest that will do or a given number, where they give the least delay."""

import argparse
import logging
import math
import tempfile
from dataclasses import asdict, replace
from pathlib import Path

from padhop.cli.condition_options import add_conditions, read_conditions
from padhop.cli.network_options import add_network, read_network_arg
from padhop.cli.options import add_vehicle, at_least
from padhop.cli.output import CommandResult, progress_line
from padhop.cli.placement_output import placement_lines
from planner.costs.airspace import narrowed
from planner.costs.problem import Problem
from planner.costs.reach import require_flyable
from planner.formats.networks import ReadOptions, read_network, write_network
from planner.formats.profile import load_vehicle
from planner.model.conditions import Wind
from planner.model.network import Network, Site
from planner.model.vehicle import Vehicle
from planner.placement import on_plane_of, place, with_base

EXAMPLE = "padhop place sensors.csv --base -35.36,149.16 -o network.csv"


def configure(parser: argparse.ArgumentParser) -> None:
    add_network(parser)
    add_vehicle(parser)
    parser.add_argument(
        "--base",
        type=_position,
        metavar="LAT,LON[,ELEVATION]",
        help="where the base is; X,Y for a network in metres (default: the file's, or else one is chosen)",
    )
    parser.add_argument(
        "--count",
        type=at_least(0, int),
        metavar="PADS",
        help="PADs in the result, existing ones included and the base not (default: the fewest)",
    )
    parser.add_argument("--candidates", metavar="FILE", help="put new stations only on the sites in this file")
    parser.add_argument(
        "--trade", type=at_least(0, int), default=3, metavar="N", help="show what up to N more PADs buy (default: 3)"
    )
    parser.add_argument("--redundant", action="store_true", help="keep everything in reach when any one PAD fails")
    parser.add_argument(
        "--drones", type=at_least(1, int), default=1, metavar="K", help="position the PADs for so many (default: 1)"
    )
    parser.add_argument("--seed", type=at_least(0, int), default=0, metavar="N", help="for the search (default: 0)")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="where to write the network; without it, only the summary"
    )
    add_conditions(parser)


def run(args: argparse.Namespace) -> CommandResult:
    given, vehicle = read_network_arg(args), load_vehicle(args.vehicle)
    network = given if args.base is None else with_base(given, *args.base)
    candidates = None
    if args.candidates is not None:
        offered = read_network(
            args.candidates, ReadOptions(origin=args.origin, crs=args.crs, hemisphere=args.hemisphere)
        )
        candidates = on_plane_of(network, offered)
    conditions = read_conditions(args, network, vehicle)
    with progress_line() as show:
        placement = place(
            network,
            vehicle,
            conditions,
            count=args.count,
            candidates=candidates,
            trade=args.trade,
            seed=args.seed,
            on_progress=show,
            redundant=args.redundant,
            drones=args.drones,
        )
    placed = placement.network
    if placement.unsurveyed and args.terrain:
        placed = _at_full_resolution(placed, placement.unsurveyed, vehicle, args)
    _require_flyable_as_saved(placed, vehicle, placement.cycle.conditions.wind, args)
    if args.output is not None:
        write_network(placed, args.output)

    added = [site for site in placed.stations if site.id not in network.by_id]
    chosen, pads = placed.base in added, len(placed.stations) - 1
    result = next(option for option in placement.trade if option.pads == pads)
    lines = [
        f"base {placed.base.id} at {_where(placed, placed.base)}" + (", chosen by padhop; set it with --base" * chosen),
        f"PADs for {vehicle.name}: {pads:,}, of which {len(added) - chosen:,} new",
        *(f"  {site.id}  {_where(placed, site)}" for site in added if site != placed.base),
        *placement_lines(placement, result),
    ]
    data = {
        "output": args.output,
        "vehicle": vehicle.name,
        "pads": pads,
        "base": _described(placed, placed.base),
        "base_chosen": chosen,
        "added": [_described(placed, site) for site in added],
        "delay_s": result.delay_s,
        "landings": result.landings,
        "tolerance": result.tolerance and asdict(result.tolerance),
        "default_wind_mps": placement.default_wind_mps,
        "calm": placement.calm and asdict(placement.calm),
        "drone_trade": [asdict(option) for option in placement.drone_trade],
        "trade": [asdict(option) for option in placement.trade],
    }
    return CommandResult("\n".join(lines), data)


def _position(text: str) -> tuple[float, ...]:
    try:
        numbers = tuple(map(float, text.split(",")))
    except ValueError:
        numbers = ()
    if len(numbers) not in (2, 3) or not all(map(math.isfinite, numbers)):
        raise argparse.ArgumentTypeError(f"{text!r} is not LAT,LON or X,Y, with or without ,ELEVATION in metres")
    return numbers


def _at_full_resolution(
    network: Network, stations: tuple[str, ...], vehicle: Vehicle, args: argparse.Namespace
) -> Network:
    """Wide terrain is thinned except under the sites, so read it again now that the stations are among them."""
    terrain = read_conditions(args, network, vehicle).terrain
    assert terrain is not None
    sites = (
        replace(site, elevation_m=round(float(terrain.ground_m(site.x_m, site.y_m)), 1))
        if site.id in stations
        else site
        for site in network.sites
    )
    return replace(network, sites=tuple(sites))


def _require_flyable_as_saved(network: Network, vehicle: Vehicle, wind: Wind | None, args: argparse.Namespace) -> None:
    """Saving rounds the positions, and reading centres the plane anew; `plan` will meet that network, not this one."""
    suffix = Path(args.output or "").suffix.lower()
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder) / f"network{suffix if suffix == '.phn' else '.csv'}"
        write_network(network, draft)
        # The reader's notices were given for the user's own file.
        logging.disable(logging.WARNING)
        try:
            saved = read_network(draft)
        finally:
            logging.disable(logging.NOTSET)
    conditions = replace(read_conditions(args, saved, vehicle), wind=wind)
    require_flyable(Problem(saved, vehicle, narrowed(conditions, saved, vehicle)))


def _described(network: Network, site: Site) -> dict[str, object]:
    position: dict[str, object] = {"x_m": site.x_m, "y_m": site.y_m}
    if network.origin is not None:
        position = asdict(network.origin.at(site.x_m, site.y_m))
    return {"id": site.id, "kind": site.kind.value, **position, "elevation_m": site.elevation_m}


def _where(network: Network, site: Site) -> str:
    if network.origin is None:
        return f"{site.x_m:z.1f},{site.y_m:z.1f} m"
    position = network.origin.at(site.x_m, site.y_m)
    return f"{position.lat_deg:z.6f},{position.lon_deg:z.6f}"
