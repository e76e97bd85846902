"""The points of GeoJSON, KML, KMZ, GPX, GeoPackage and shapefiles."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from planner.errors import InputError, listed
from planner.formats.crs import geojson_crs
from planner.formats.documents import ZIP_MAGIC, kml_data, kml_root, parse_json, parse_xml
from planner.formats.layers import Layer, read_layers
from planner.formats.networks.columns import kind_of
from planner.formats.networks.headings import is_kind
from planner.formats.networks.options import ReadOptions
from planner.formats.networks.table import Table, filled_rows, quoted
from planner.formats.networks.values import as_cell

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_log = logging.getLogger(__name__)


class _Feature(NamedTuple):
    """Each point is longitude, latitude and perhaps altitude. `other_shapes` is true if it has more than points."""

    properties: Mapping[str, str]
    points: Sequence[Sequence[str]]
    other_shapes: bool = False


def geojson_table(data: bytes, name: str) -> Table:
    document = parse_json(data, name)
    if not isinstance(document, dict) or "type" not in document:
        raise InputError(f"{name} is JSON, but not GeoJSON; give a FeatureCollection of points, or a CSV")
    features = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(features, list):
        raise InputError(f'{name}: "features" must be a list')
    try:
        systems = {geojson_crs(item, geojson_crs(document, None)) for item in features if isinstance(item, dict)}
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    if len(systems) > 1:
        raise InputError(f"{name} has features in different coordinate systems; export them in one")
    crs = next(iter(systems), None) or ""
    return _table(name, "feature", map(_geojson_feature, features), None if crs.endswith("CRS84") else crs)


def _member(value: object, key: str) -> Any:
    return value.get(key) if isinstance(value, dict) else None


def _geojson_feature(feature: object) -> _Feature:
    given = _member(feature, "properties")
    properties = {key: as_cell(value) for key, value in given.items()} if isinstance(given, dict) else {}
    if (own_id := _member(feature, "id")) is not None:
        # A number here is usually just the row's, and yields to a name among the properties.
        named = isinstance(own_id, str) and not any(key.lower() == "id" for key in properties)
        properties.setdefault("id" if named else "fid", as_cell(own_id))
    geometry = _member(feature, "geometry") if _member(feature, "type") == "Feature" else feature
    parts = _member(geometry, "geometries")
    points, other_shapes = [], False
    for part in parts if isinstance(parts, list) else [geometry]:
        shape, coordinates = _member(part, "type"), _member(part, "coordinates")
        if shape in ("Point", "MultiPoint"):
            points += coordinates if shape == "MultiPoint" and isinstance(coordinates, list) else [coordinates]
        else:
            other_shapes = True
    cells = [[as_cell(value) for value in point] if isinstance(point, list) else [] for point in points]
    return _Feature(properties, cells, other_shapes)


def xml_table(data: bytes, name: str) -> Table:
    is_gpx = not data.startswith(ZIP_MAGIC) and re.search(rb"<(\w+:)?gpx\b", data[:8192].replace(b"\0", b""))
    if not is_gpx:
        root, links = kml_root(data, name)
        if links:
            _log.warning("%s: network links are not followed (%s); save their contents into it", name, listed(links))
        return _table(name, "placemark", _placemarks(root, ""))
    root = parse_xml(data, name)
    table = _table(name, "waypoint", map(_waypoint, root.iter("wpt")))
    if paths := len(root.findall("trk") + root.findall("rte")):
        table.notice(f"skipped its tracks and routes ({paths:,}); only waypoints are sites")
    return table


def _placemarks(element: Element, folder: str) -> Iterator[_Feature]:
    if element.tag != "Placemark":
        for child in element:
            yield from _placemarks(child, element.findtext("name", "") if element.tag == "Folder" else folder)
        return
    # People sort their pins into folders such as "PADs" and "Sensors".
    properties = {"name": element.findtext("name", ""), "category": folder} | kml_data(element)
    # In any other mode, the altitude is measured from the ground.
    points = []
    for point in element.iter("Point"):
        text = point.findtext("coordinates", "")
        # With more than three numbers the commas may be decimal marks, and the text then fails as a longitude.
        numbers = text.split(",") if text.strip().rstrip(",").count(",") < 3 else [text, text]
        points.append(numbers[: 3 if point.findtext("altitudeMode") == "absolute" else 2])
    yield _Feature(properties, points, any(child.tag in ("LineString", "Polygon") for child in element.iter()))


def _waypoint(element: Element) -> _Feature:
    properties = {tag: element.findtext(tag, "") for tag in ("name", "type", "ele")}
    return _Feature(properties, [[element.get("lon", ""), element.get("lat", "")]])


def layer_table(data: bytes, name: str, options: ReadOptions) -> Table:
    """The named layer, or the only one with points, or all of those if they are called such as "PADs" and "Sensors"."""
    layers = read_layers(data, name)
    features = {layer.name: list(_layer_features(layer)) for layer in layers}
    chosen = [layer for layer in layers if any(feature.points for feature in features[layer.name])]
    titles = listed([quoted(layer.name) for layer in chosen])
    if len(features) < len(layers):
        raise InputError(f"{name} has several layers of one name; unpack it, and give the one with the sites")
    if not chosen:
        raise InputError(
            f"{name} holds no points; mark each site with one, or if its areas are zones, give it to --no-fly"
        )
    if options.sheet is not None:
        if not (chosen := [layer for layer in chosen if layer.name.casefold() == options.sheet.casefold()]):
            raise InputError(f"{name} has no points in a layer {quoted(options.sheet)}; --layer takes {titles}")
    elif len(chosen) > 1 and not all(kind_of(layer.name) and layer.crs == chosen[0].crs for layer in chosen):
        raise InputError(f"{name}: the sites could be in {titles}; choose with --layer NAME")
    if (crs := chosen[0].crs) is None and options.crs is None:
        raise InputError(f"{name} states no coordinate system; keep a shapefile's .prj beside it, or give --crs")
    table = _table(name, "feature", (feature for layer in chosen for feature in features[layer.name]), crs)
    if others := [quoted(title) for title in features if title not in [layer.name for layer in chosen]]:
        table.notice(f"did not read the layers {listed(others)}; --layer changes that")
    return table


def _layer_features(layer: Layer) -> Iterator[_Feature]:
    import shapely

    for geometry, attributes in zip(layer.geometries, layer.attributes, strict=True):
        parts = [] if geometry is None else shapely.get_parts(geometry).tolist()
        points = [part for part in parts if part.geom_type in ("Point", "MultiPoint")]
        positions = [
            position for point in points for position in shapely.get_coordinates(point, include_z=point.has_z).tolist()
        ]
        properties = {key: as_cell(value) for key, value in attributes.items() if not isinstance(value, bytes)}
        if kind_of(layer.name) and not any(map(is_kind, properties)):
            properties["category"] = layer.name
        yield _Feature(properties, [[*map(as_cell, position)] for position in positions], len(points) < len(parts))


def _table(name: str, unit: str, features: Iterable[_Feature], crs: str | None = None) -> Table:
    keys: dict[str, None] = {}
    skipped = []

    def rows() -> Iterator[tuple[int, list[str]]]:
        for number, (properties, points, other_shapes) in enumerate(features, 1):
            if other_shapes or not points:
                label = properties.get("name") or properties.get("id")
                skipped.append(f"{unit} {number}" + (f" ({quoted(label)})" if label else ""))
            for point in points:
                lon, lat, altitude = [*point, "", "", ""][:3]
                if not (lon.strip() and lat.strip()):
                    raise InputError(f"{name}, {unit} {number}: its point lacks a longitude or a latitude")
                keys.update(dict.fromkeys(properties))
                yield number, [lon, lat, altitude, *(properties.get(key, "") for key in keys)]

    filled = filled_rows(rows(), name)
    if not filled:
        raise InputError(f"{name} holds no {'waypoints' if unit == 'waypoint' else 'points'}; mark each site with one")
    table = Table(name, filled, unit, header=["lon", "lat", "altitude", *keys], roles={"lon": 0, "lat": 1}, crs=crs)
    if skipped:
        table.notice(f"skipped what is not a point: {listed(skipped, 5)}")
    return table
