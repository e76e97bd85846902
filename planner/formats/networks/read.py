"""The one path from a site file of any kind to a network."""

import logging
import math
import re
from dataclasses import replace
from pathlib import Path

from planner.errors import InputError
from planner.files import PathLike, read_bytes
from planner.formats.crs import find_crs
from planner.formats.documents import ZIP_MAGIC, first_characters
from planner.formats.layers import holds_layers
from planner.formats.networks.columns import Columns, chosen_columns, other_columns, position_columns
from planner.formats.networks.headings import axis_of, words
from planner.formats.networks.layout import with_header, without_notes
from planner.formats.networks.options import DECIMAL_MARKS, ReadOptions
from planner.formats.networks.pairs import with_pairs_split
from planner.formats.networks.positions import read_positions
from planner.formats.networks.quantities import ATTRIBUTES
from planner.formats.networks.sites import build_network
from planner.formats.networks.sources.delimited import delimited_table
from planner.formats.networks.sources.maps import geojson_table, layer_table, xml_table
from planner.formats.networks.sources.workbook import workbook_table
from planner.formats.networks.table import Table, quoted
from planner.formats.networks.values import decimal_marks
from planner.formats.unread import refuse_unread
from planner.model.network import Network

# Across the line of sight from the origin, the plane stretches a leg by (r/R)^2 / 6, which is 0.01% at 156 km.
_TRUE_RADIUS_M = 155_000
_EARTH_RADIUS_M = 6_357_000
# Old datums by name, and any EPSG code but those of WGS84.
_OTHER_SYSTEM = re.compile(
    r"(?i)(?<![a-z])(nad.?27|ed.?50|osgb|agd.?(66|84)|sad.?(56|69)|dhdn|ch.?1903|pulkovo|tokyo|gcj|nzgd.?49)"
    r"|(^|epsg\D?)(?!4326|4979)\d{4,5}\b"
)

_log = logging.getLogger(__name__)


def read_network(path: PathLike, options: ReadOptions | None = None) -> Network:
    """Read a file of sites. What it skips, merges or assumes is logged as a warning.

    Args:
        path: A CSV, TSV, xlsx, GeoJSON, KML, KMZ, GPX or `.phn` file, a GeoPackage or a shapefile.
        options: What the file itself leaves open.

    Raises:
        InputError: The file is bad or ambiguous.
    """
    options, name, data = options or ReadOptions(), str(path), read_bytes(path)
    if (data[1:4] == b"PHN" and data[0] > 127) or Path(path).suffix.lower() == ".phn":
        from planner.formats.phn import unpack

        network = unpack(data, name)
        if replace(options, origin=None) != ReadOptions():
            _log.warning("%s is a .phn file, which needs no flag but --origin; the others were not used", name)
    else:
        network = _from_table(_table(data, name, options), options)
    if network.origin is None:
        network = replace(network, origin=options.origin)
    elif options.origin not in (None, network.origin):
        _log.warning("%s is already on the globe, so --origin was not used and its sites stay where they are", name)
    radius_m = max((site.distance_m(0, 0) for site in network.sites), default=0)
    if network.origin is not None and radius_m > _TRUE_RADIUS_M:
        _log.warning(
            "%s: sites lie up to %.0f km from the origin, where a leg is planned up to %.3f%% longer than it is; "
            "lengths are true to 0.01%% within %.0f km",
            name,
            radius_m / 1000,
            math.ceil(1e5 * (radius_m / _EARTH_RADIUS_M) ** 2 / 6) / 1000,
            _TRUE_RADIUS_M / 1000,
        )
    return network


def _table(data: bytes, name: str, options: ReadOptions) -> Table:
    """Contents decide before the name does, so that a pipe or a renamed file reads too."""
    if data.startswith(b"\xd0\xcf\x11\xe0") or b"opendocument.spreadsheet" in data[:100]:
        raise InputError(f"{name} is an .xls or .ods workbook, or has a password; save it as .xlsx or CSV")
    if data.startswith(ZIP_MAGIC) and b"xl/workbook" in data:
        return workbook_table(data, name, options.sheet)
    if holds_layers(data, name):
        return layer_table(data, name, options)
    if options.sheet is not None:
        _log.warning("%s has no sheets or layers, so --sheet was not used", name)
    refuse_unread(data, name)
    if data.startswith(ZIP_MAGIC):
        return xml_table(data, name)
    start = first_characters(data)
    suffix = Path(name).suffix.lower()
    if re.match(rb'\{\s*"|\[\s*\{', start) or suffix in (".geojson", ".json"):
        return geojson_table(data, name)
    if re.match(rb"<[?!]|<(kml|gpx)\b", start) or suffix in (".kml", ".gpx"):
        return xml_table(data, name)
    return delimited_table(data, name, options.encoding)


def _from_table(table: Table, options: ReadOptions) -> Network:
    named = [wish for wish in map(str, options.columns.values()) if not wish.isdigit() and wish.lower() != "none"]
    table = with_pairs_split(with_header(table, named))
    if not table.rows:
        raise table.error("it holds no sites")
    crs = find_crs(text) if (text := options.crs or table.crs) else None
    if options.crs and table.crs and table.crs.upper() != options.crs.upper():
        table.notice(f"took the coordinate system from --crs, and not the file's own {quoted(table.crs)}")
    chosen = chosen_columns(table, options.columns)
    position = position_columns(table, chosen, projected=crs is not None and crs.is_projected)
    table = without_notes(table, list(position.values()))
    if not table.rows:
        raise table.error("it holds no sites")
    columns = other_columns(table, chosen, position)
    decimal = DECIMAL_MARKS[options.decimal] if options.decimal else _decimal_mark(table, columns)
    if crs is None:
        _question_the_datum(table)
    told = bool(chosen.keys() & position.keys())
    positions = read_positions(table, columns, crs, decimal, options.hemisphere, told)
    return build_network(table, columns, positions, decimal, options)


def _question_the_datum(table: Table) -> None:
    """Degrees on an older datum look like any others, and lie up to a few hundred metres from them."""
    for column, heading in enumerate(table.header):
        said = words(heading)
        if said & {"datum", "crs", "epsg", "srid"} and not said & {"vertical", "vert", "elevation", "height", "alt"}:
            cells = [heading, *dict.fromkeys(row.cell(column) for row in table.rows)]
            if stated := next((cell for cell in cells if _OTHER_SYSTEM.search(cell)), None):
                table.notice(f"{table.column(column)} says {quoted(stated)}, which was not used; --crs applies it")
        elif axis_of(heading) and _OTHER_SYSTEM.search(heading):
            table.notice(f"{table.column(column)} names a coordinate system, which was not used; --crs applies it")


def _decimal_mark(table: Table, columns: Columns) -> str | None:
    numeric = [columns[role] for role in ("lat", "lon", "x", "y", "voltage", *ATTRIBUTES) if role in columns]
    cells = {row.cell(column) for row in table.rows for column in numeric}
    marks = decimal_marks(cells)
    # Semicolons are the sign of a country where a point may group thousands.
    if not marks and table.delimiter != ";" and not any("," in cell for cell in cells):
        return "."
    return marks.pop() if len(marks) == 1 else None
