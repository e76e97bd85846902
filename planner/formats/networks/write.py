"""Writing a network as CSV or `.phn`."""

import csv
import io
import re
from pathlib import Path

from planner.errors import InputError
from planner.files import PathLike, write_atomically
from planner.model.network import Network

# A spreadsheet runs a cell that starts with one of = + - @, and readers trim spaces. An apostrophe guards both.
_RISKY_START = re.compile(r"'*[=+\-@\s]")
_RISKY_END = re.compile(r"\s'*$")
_READ_ONLY = (".xlsx", ".xls", ".ods", ".geojson", ".json", ".kml", ".kmz", ".gpx", ".gpkg", ".shp", ".zip")


def write_network(network: Network, path: PathLike) -> None:
    """Write a network.

    Args:
        network: The sensors and stations.
        path: `.phn` if the name ends so, and otherwise CSV (with tabs for `.tsv`).
    """
    suffix = Path(path).suffix.lower()
    if suffix == ".phn":
        from planner.formats.phn import pack

        write_atomically(path, pack(network))
    elif suffix in _READ_ONLY:
        raise InputError(f"cannot write {path}: networks are written as .csv, .tsv or .phn")
    else:
        write_atomically(path, network_csv(network, "\t" if suffix == ".tsv" else ","))


def network_csv(network: Network, delimiter: str = ",") -> str:
    """In degrees if the network has an origin, else in metres; both to about a millimetre."""
    sites = network.sites
    columns = {"id": [_guard(site.id) for site in sites], "kind": [site.kind.value for site in sites]}
    x_m, y_m = [site.x_m for site in sites], [site.y_m for site in sites]
    if network.origin is None:
        columns |= {"x": [_decimals(x, 3) for x in x_m], "y": [_decimals(y, 3) for y in y_m]}
    else:
        lat_deg, lon_deg = network.origin.unproject(x_m, y_m)
        columns |= {"lat": [_decimals(lat, 8) for lat in lat_deg], "lon": [_decimals(lon, 8) for lon in lon_deg]}
    for name in ("elevation_m", "capacity_j", "drain_w", "charge_w"):
        values = [getattr(site, name) for site in sites]
        if any(value is not None for value in values):
            columns[name] = ["" if value is None else repr(float(value)).removesuffix(".0") for value in values]
    rows = list(zip(*columns.values(), strict=True))
    text = io.StringIO()
    # In many countries a spreadsheet splits at semicolons, where the rest of an unquoted id could be a formula.
    plain = csv.writer(text, delimiter=delimiter, lineterminator="\n")
    quoted = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=csv.QUOTE_ALL)
    plain.writerow(columns)
    for row in rows:
        (quoted if ";" in row[0] else plain).writerow(row)
    # Without the mark, Excel reads UTF-8 as a legacy code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def _guard(name: str) -> str:
    return "'" * bool(_RISKY_START.match(name)) + name + "'" * bool(_RISKY_END.search(name))


def unguard(cell: str) -> str:
    """The id in a trimmed cell, without the apostrophes that guard it."""
    if cell.startswith("'") and _RISKY_START.match(cell):
        cell = cell[1:]
    return cell[:-1] if cell.endswith("'") and _RISKY_END.search(cell) else cell


def _decimals(value: float, places: int) -> str:
    return f"{value:z.{places}f}".rstrip("0").removesuffix(".")
