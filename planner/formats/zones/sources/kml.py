"""The placemarks of KML and KMZ files."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from planner.arrays import Floats
from planner.errors import InputError
from planner.formats.documents import kml_data, kml_root
from planner.formats.zones.area import Area, as_ring, or_fault
from planner.formats.zones.attributes import Attributes
from planner.formats.zones.features import Shape, areas_of

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_PICTURE = "pictures laid over the map have no outline, so these are not avoided"


def kml_areas(data: bytes, name: str) -> list[Area]:
    root, links = kml_root(data, name)
    areas = []
    for placemark in root.iter("Placemark"):
        attributes = Attributes({"name": placemark.findtext("name")} | kml_data(placemark))
        label = attributes.label()
        areas += or_fault(label, areas_of(label, _shapes(placemark), attributes))
    areas += [Area(overlay.findtext("name", ""), remark=_PICTURE) for overlay in root.iter("GroundOverlay")]
    fault = "it is a network link, which is not followed; save its contents into the file"
    return areas + [Area(link, fault=fault) for link in links]


def _shapes(element: Element) -> Iterator[Shape]:
    for child in element:
        if child.tag == "Polygon":
            outer, holes = (child.findall(f"{side}BoundaryIs//coordinates") for side in ("outer", "inner"))
            if len(outer) != 1:
                raise InputError(f"its polygon has {len(outer)} outer boundaries instead of one")
            yield Shape("polygon", tuple(_ring(ring.text) for ring in (*outer, *holes)))
        elif child.tag in ("LinearRing", "LineString", "Point"):
            ring = _ring(child.findtext("coordinates"))
            yield Shape("polygon" if child.tag == "LinearRing" else "point" if len(ring) == 1 else "line", (ring,))
        elif child.tag in ("Model", "Track", "MultiTrack"):
            raise InputError(f"it is a {child.tag}, which is not read; draw its outline")
        else:
            yield from _shapes(child)


def _ring(text: str | None) -> Floats:
    positions = [word.rstrip(",").split(",") for word in ",".join(map(str.strip, (text or "").split(","))).split()]
    if wrong := next((position for position in positions if not 2 <= len(position) <= 3), None):
        raise InputError(f"{','.join(wrong)[:60]!r} is not one longitude,latitude,altitude")
    try:
        return as_ring([(float(position[0]), float(position[1])) for position in positions])
    except ValueError as error:
        raise InputError(f"its coordinates must be numbers: {str(error)[:80]}") from error
