"""A cycle for GIS tools: its sites, sorties and zones as GeoJSON or KML."""

import json
import re
from dataclasses import dataclass
from html import escape
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from planner.arrays import Floats
from planner.checker.cycle import require_well_formed
from planner.costs.problem import Problem, problem_of
from planner.errors import InputError
from planner.files import PathLike, write_atomically
from planner.map_shapes import densified, knows_elevations, sortie_path
from planner.model.cycle import Cycle
from planner.model.geodesy import LatLon
from planner.model.zones import Zone

# Viewers join corners in their own projection, or by a chord through the earth. Over this length all agree.
_LONGEST_EDGE_M = 1_000.0
_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")

# By kind: the folder, and the colour as KML has it, opacity first and then blue, green and red.
_KML_LOOKS = {
    "base": ("Stations", "ff1ac2ff"),
    "pad": ("Stations", "ff9bcf3f"),
    "sensor": ("Sensors", "ffffffff"),
    "sortie": ("Sorties", "ffe89b4d"),
    "no-fly": ("Zones", "ff2f2fc6"),
    "boundary": ("Zones", "ff2e8aee"),
}


@dataclass(frozen=True)
class _Feature:
    """`parts` are on the network's plane: a point, a line, or the closed rings of a polygon."""

    name: str
    shape: str
    parts: list[Floats]
    properties: dict[str, object]


def write_map(cycle: Cycle, path: PathLike) -> None:
    """Write a cycle's sites, sorties and zones for a GIS tool.

    Args:
        cycle: One with an origin. It need not fit any more.
        path: GeoJSON if it ends in .geojson or .json, and KML if it ends in .kml.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".geojson", ".json", ".kml"):
        raise InputError(f"cannot tell what kind of map {path} should be; end its name in .geojson or .kml")
    origin = cycle.network.require_origin()
    require_well_formed(cycle)
    problem, zones = problem_of(cycle), cycle.conditions.zones
    features = [*_sites(cycle, problem), *_sorties(cycle, problem), *map(_zone, zones.areas if zones else ())]
    write_atomically(path, (_kml if suffix == ".kml" else _geojson)(features, origin, knows_elevations(cycle)))


def _sites(cycle: Cycle, problem: Problem) -> list[_Feature]:
    visits = {
        name: {"sortie": number, "stop": stop}
        for number, sortie in enumerate(cycle.sorties, 1)
        for stop, name in enumerate(sortie.sensors, 1)
    }
    return [
        _Feature(
            site.id,
            "Point",
            [np.array([[site.x_m, site.y_m, ground_m]])],
            {"id": site.id, "kind": site.kind.value, **visits.get(site.id, {})},
        )
        for site, ground_m in zip(problem.sites, problem.spots.ground_m, strict=False)
    ]


def _sorties(cycle: Cycle, problem: Problem) -> list[_Feature]:
    features = []
    for index, sortie in enumerate(cycle.sorties):
        figures = {key: getattr(sortie, key) for key in ("distance_m", "time_s", "energy_j", "recharge_s")}
        properties: dict[str, object] = {
            "kind": "sortie",
            "sortie": index + 1,
            "from": sortie.start,
            "to": sortie.end,
            "sensors": len(sortie.sensors),
            **{key: round(value, 1) for key, value in (figures | {"margin_j": cycle.margin_j(index)}).items()},
        }
        path = densified(sortie_path(problem, sortie), _LONGEST_EDGE_M)
        features.append(_Feature(f"Sortie {index + 1}", "LineString", [path], properties))
    return features


def _zone(zone: Zone) -> _Feature:
    rings = []
    for index, outline in enumerate(zone.outlines):
        ring = np.array([*outline, outline[0]])
        x_m, y_m = (ring - ring[0]).T
        # Both formats want an outline to run anticlockwise, and GeoJSON its holes the other way.
        anticlockwise = x_m[:-1] @ y_m[1:] > y_m[:-1] @ x_m[1:]
        rings.append(densified(ring if anticlockwise == (index == 0) else ring[::-1], _LONGEST_EDGE_M))
    return _Feature(zone.name, "Polygon", rings, {"kind": "boundary" if zone.inclusion else "no-fly"})


def _positions(points: Floats, origin: LatLon) -> Floats:
    """Longitude, latitude and any height."""
    lat_deg, lon_deg = origin.unproject(points[:, 0], points[:, 1])
    return np.column_stack([lon_deg.round(7), lat_deg.round(7), points[:, 2:].round(2)])


def _geojson(features: list[_Feature], origin: LatLon, above_sea: bool) -> str:
    lines = []
    for feature in features:
        parts = [_positions(part if above_sea else part[:, :2], origin) for part in feature.parts]
        for part in parts:
            # A line that jumped from 180 to -180 would be drawn around the world.
            part[:, 0] = (part[:, 0] + 360 * np.round((origin.lon_deg - part[:, 0]) / 360)).round(7)
        rings = [part.tolist() for part in parts]
        coordinates = {"Point": rings[0][0], "LineString": rings[0], "Polygon": rings}[feature.shape]
        document = {
            "type": "Feature",
            "properties": {"name": feature.name, **feature.properties},
            "geometry": {"type": feature.shape, "coordinates": coordinates},
        }
        lines.append(json.dumps(document, allow_nan=False))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(lines) + "\n]}\n"


def _kml(features: list[_Feature], origin: LatLon, above_sea: bool) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document", name="Charging cycle")
    for kind, (_, colour) in _KML_LOOKS.items():
        style = SubElement(document, "Style", id=kind)
        _add(style, "IconStyle", color=colour, scale="0.5" if kind == "sensor" else "1.1")
        _add(style, "LabelStyle", scale="0" if kind == "sensor" else "1")
        _add(style, "LineStyle", color=colour, width="3")
        _add(style, "PolyStyle", color="55" + colour[2:], fill=str(int(kind == "no-fly")))
        # The default balloon would read the name and the data as HTML.
        _add(style, "BalloonStyle", text="$[description]")
    folders: dict[str, Element] = {}
    for feature in features:
        kind = str(feature.properties["kind"])
        if (title := _KML_LOOKS[kind][0]) not in folders:
            folders[title] = _add(document, "Folder", name=title)
        # XML has no way to write a control character, and a zone's name may hold one.
        name = _NOT_XML.sub(" ", feature.name)
        facts = {key: str(value) for key, value in feature.properties.items() if value is not None}
        balloon = "<br>".join(map(escape, [name, *(f"{key}: {value}" for key, value in facts.items() if key != "id")]))
        placemark = _add(folders[title], "Placemark", name=name, description=balloon, styleUrl=f"#{kind}")
        extended = SubElement(placemark, "ExtendedData")
        for key, value in facts.items():
            _add(extended, "Data", value=value).set("name", key)
        _add_geometry(placemark, feature, origin, above_sea)
    ElementTree.indent(root, " ")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _add_geometry(placemark: Element, feature: _Feature, origin: LatLon, above_sea: bool) -> None:
    parts = [part[:, :2] if feature.shape == "Point" and not above_sea else part for part in feature.parts]
    first, *holes = (_coordinates(_positions(part, origin)) for part in parts)
    if feature.shape == "Point":
        _add(placemark, "Point", coordinates=first)
    elif feature.shape == "LineString":
        _add(placemark, "LineString", altitudeMode="absolute" if above_sea else "relativeToGround", coordinates=first)
    else:
        polygon = _add(placemark, "Polygon", tessellate="1")
        for side, ring in (("outerBoundaryIs", first), *(("innerBoundaryIs", hole) for hole in holes)):
            _add(SubElement(polygon, side), "LinearRing", coordinates=ring)


def _coordinates(positions: Floats) -> str:
    return " ".join(",".join(np.format_float_positional(value, trim="-") for value in row) for row in positions)


def _add(parent: Element, tag: str, /, **children: str) -> Element:
    element = SubElement(parent, tag)
    for name, text in children.items():
        SubElement(element, name).text = text
    return element
