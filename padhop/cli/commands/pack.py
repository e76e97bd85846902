"""Write a network in the compact binary format, small enough for a telemetry radio."""

import argparse

from padhop.cli.network_options import add_network, read_network_arg
from padhop.cli.output import CommandResult
from planner.files import write_atomically
from planner.formats.phn import pack

EXAMPLE = "padhop pack network.csv --origin -35.36,149.16 -o network.phn"


def configure(parser: argparse.ArgumentParser) -> None:
    add_network(parser)
    parser.add_argument("-o", "--output", required=True, metavar="network.phn", help="the file to write")


def run(args: argparse.Namespace) -> CommandResult:
    network = read_network_arg(args)
    data = pack(network)
    write_atomically(args.output, data)
    counts = {"sensors": len(network.sensors), "stations": len(network.stations), "bytes": len(data)}
    text = ", ".join(f"{count:,} {what.removesuffix('s') if count == 1 else what}" for what, count in counts.items())
    return CommandResult(f"wrote {args.output}: {text}", {"file": args.output, **counts})
