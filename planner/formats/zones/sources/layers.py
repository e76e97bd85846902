"""The features of a GeoPackage or a shapefile."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import shapely

from planner.errors import InputError
from planner.formats.layers import read_layers
from planner.formats.zones.area import Area, as_ring, or_fault
from planner.formats.zones.attributes import Attributes
from planner.formats.zones.features import Shape, areas_of
from planner.formats.zones.plane import is_in_metres


def layer_areas(data: bytes, name: str) -> list[Area]:
    """Of every layer."""
    areas = []
    for layer in read_layers(data, name):
        if layer.crs is None:
            raise InputError(
                f"{name} does not state the coordinate system of {layer.name[:60]!r}; keep a shapefile's .prj beside "
                "it, or assign one, such as with `ogr2ogr -a_srs EPSG:4326 converted.gpkg FILE`"
            )
        in_metres = is_in_metres(layer.crs)
        for geometry, values in zip(layer.geometries, layer.attributes, strict=True):
            attributes = Attributes(values)
            label = replace(attributes.label(), crs=layer.crs)
            areas += or_fault(label, areas_of(label, _shapes(geometry), attributes, in_metres))
    return areas


def _shapes(geometry: Any) -> Iterator[Shape]:
    if geometry is None:
        # GDAL gives the same for a shape that is damaged as for one that was never drawn.
        raise InputError("its shape is missing or damaged")
    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from _shapes(part)
    elif geometry.geom_type == "Polygon":
        yield Shape("polygon", tuple(as_ring(shapely.get_coordinates(ring)) for ring in shapely.get_rings(geometry)))
    else:
        yield Shape("point" if geometry.geom_type == "Point" else "line", (as_ring(shapely.get_coordinates(geometry)),))
