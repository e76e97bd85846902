"""The network argument, and the flags that settle what a site file leaves open."""

import argparse
import re
from dataclasses import fields

from padhop.cli.options import lat_lon
from planner.formats.networks import ReadOptions, read_network
from planner.formats.networks.options import DECIMAL_MARKS, HEMISPHERES, METRES_PER_UNIT, ROLES
from planner.model.network import Network


def add_network(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "network", metavar="NETWORK", help="a CSV, TSV, xlsx, GeoJSON, KML, KMZ, GPX, GeoPackage, shapefile or .phn"
    )
    group = parser.add_argument_group("reading the network")
    group.add_argument("--origin", type=lat_lon, metavar="LAT,LON", help="where x = y = 0 is, for a file in metres")
    group.add_argument("--crs", help="the file's coordinate system, such as EPSG:32611")
    group.add_argument(
        "--columns",
        type=_columns,
        default={},
        metavar="ROLE=COLUMN,...",
        help=f"columns by name or number, such as lat=3,lon=2,elevation=none; the roles are {', '.join(ROLES)}",
    )
    group.add_argument("--elevation-unit", choices=list(METRES_PER_UNIT), help="the unit of the elevations")
    group.add_argument("--decimal", choices=list(DECIMAL_MARKS), help="the decimal mark, where 1,234 could be either")
    group.add_argument("--encoding", help="the code page of a text file that is not Unicode, such as cp1250")
    group.add_argument("--sheet", "--layer", metavar="NAME", help="the sheet of a workbook, or the layer of a map")
    group.add_argument("--hemisphere", type=str.upper, choices=HEMISPHERES, help="where degrees without a sign lie")
    group.add_argument(
        "--sensor-volts", type=float, metavar="V", help="the sensors' battery voltage, for a file in mAh or mA"
    )


def read_network_arg(args: argparse.Namespace) -> Network:
    """The network that `add_network`'s arguments name."""
    options = ReadOptions(**{spec.name: getattr(args, spec.name) for spec in fields(ReadOptions)})
    return read_network(args.network, options)


def _columns(text: str) -> dict[str, str]:
    # A column's name may hold a comma, so only one that comes before the next ROLE= divides.
    pairs = [part.partition("=") for part in re.split(r",(?=\s*\w+\s*=)", text)]
    columns = {role.strip().lower(): column.strip() for role, _, column in pairs}
    if len(columns) < len(pairs) or not all(columns.values()):
        raise argparse.ArgumentTypeError(f"{text!r} is not ROLE=COLUMN,... with each role once, such as lat=3,lon=2")
    return columns
