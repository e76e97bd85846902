"""Write a network as CSV: a .phn file, or any other to see how padhop reads it."""

import argparse
import sys

from padhop.cli.network_options import add_network, read_network_arg
from padhop.cli.output import CommandResult
from planner.errors import InputError
from planner.formats.networks.write import network_csv, write_network

EXAMPLE = "padhop unpack network.phn -o network.csv"


def configure(parser: argparse.ArgumentParser) -> None:
    add_network(parser)
    parser.add_argument("-o", "--output", metavar="network.csv", help="the file to write (default: stdout)")


def run(args: argparse.Namespace) -> CommandResult:
    network = read_network_arg(args)
    counts = {"sensors": len(network.sensors), "stations": len(network.stations)}
    if args.output is None:
        text = network_csv(network).removeprefix("\ufeff")
        encoding = sys.stdout.encoding or "utf-8"
        if not args.json and text.encode(encoding, "replace").decode(encoding) != text:
            raise InputError(f"some ids cannot be printed in {encoding}; write to a file with -o")
        return CommandResult(text, {"csv": text, **counts})
    write_network(network, args.output)
    return CommandResult(f"wrote {args.output}", {"file": args.output, **counts})
