"""Fit a profile to .tlog, ArduPilot .bin, PX4 .ulg or CSV logs. What they cannot tell is kept from --vehicle."""

import argparse
import textwrap
from dataclasses import asdict, replace
from pathlib import Path

from padhop.calibration import FlightFit, calibrate
from padhop.cli.condition_options import wind
from padhop.cli.options import add_vehicle
from padhop.cli.output import CommandResult, aligned
from padhop.units import distance, duration, energy
from planner.errors import InputError
from planner.formats.profile import load_vehicle, save_vehicle, vehicle_to_tables

EXAMPLE = "padhop calibrate flight-0001.tlog 00000042.BIN --vehicle field-quad -o my-quad.toml"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", metavar="LOG", help="logs of one vehicle with one payload")
    add_vehicle(parser)
    parser.add_argument(
        "--wind",
        type=wind,
        metavar="SPEED@FROM_DEG",
        help="the wind during all the flights (default: the autopilot's estimate, or else calm)",
    )
    parser.add_argument("-o", "--output", required=True, metavar="profile.toml", help="it is named after this file")


def run(args: argparse.Namespace) -> CommandResult:
    output, given = Path(args.output), load_vehicle(args.vehicle)
    if any(output.resolve() == Path(log).resolve() for log in args.logs):
        raise InputError(f"{output} is one of the logs; write the profile to another file")
    result = calibrate(args.logs, replace(given, name=output.stem), wind=args.wind)
    summary = result.summary()
    head = [f"Written by `padhop calibrate`, starting from {given.name}.", *summary]
    head += [f"Note: {notice}." for notice in result.notices]
    save_vehicle(result.vehicle, output, "\n".join(textwrap.fill(line, 116, subsequent_indent="  ") for line in head))
    rows = {f"flight {number}": _row(flight) for number, flight in enumerate(result.flights, 1)}
    data = asdict(result) | {
        "vehicle": vehicle_to_tables(result.vehicle),
        "worst_time_error": result.worst_time_error,
        "worst_energy_error": result.worst_energy_error,
    }
    return CommandResult("\n".join([aligned(rows), "", *summary]), data)


def _row(flight: FlightFit) -> str:
    figures = [distance(flight.distance_m), f"{duration(flight.time_s)} ({flight.time_error:+.1%})"]
    if flight.energy_j is not None:
        figures.append(f"{energy(flight.energy_j)} ({flight.energy_error:+.1%})")
    return f"{', '.join(figures)}, {'in' if flight.whole else 'partly in'} {Path(flight.log).name}"
