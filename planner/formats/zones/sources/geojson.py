"""GeoJSON, and the two formats of Europe's UAS geographical zones: ED-318, which extends it, and the older ED-269."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from planner.errors import InputError
from planner.formats.crs import geojson_crs
from planner.formats.fields import Fields, expect
from planner.formats.lengths import metres_per
from planner.formats.zones.area import Area, as_ring, or_fault
from planner.formats.zones.attributes import Attributes, floor_from
from planner.formats.zones.features import NO_RESTRICTION, Shape, areas_of
from planner.formats.zones.plane import is_in_metres

_KINDS: Mapping[str, Any] = {"Point": "point", "LineString": "line", "Polygon": "polygon"}
_LISTS = ("features", "UASZoneList")
_STANDARD = {"type", "coordinates", "geometry", "geometries", "properties", "bbox", "crs", "layer", "extent"}
_IN_FEET = "a radius is read in its uomDimensions, but some publishers mean metres; check these, which are not"


def geojson_areas(document: object) -> Iterator[Area]:
    # Some publishers of ED-269 give the bare list of zones.
    if isinstance(document, list) and document:
        document = {"features": document}
    return _collection(Fields(document), None)


def _collection(item: Fields, crs: str | None) -> Iterator[Area]:
    crs = geojson_crs(item.values, crs)
    lists = [key for key in _LISTS if key in item.values]
    for feature in [member for key in lists for member in item.tables(key)] if lists else [item]:
        if feature.values.get("type") == "FeatureCollection":
            feature.get("features", list)
            yield from _collection(feature, crs)
        elif volumes := _ed269_volumes(feature):
            attributes = Attributes({key: value for key, value in feature.values.items() if key != "geometry"})
            label = attributes.label()
            yield from or_fault(label, _ed269(label, volumes)) if attributes.restricts else [_unrestricted(label)]
        else:
            own = feature.values.get("properties")
            properties = {**_foreign(feature), **(own if isinstance(own, dict) else {})}
            label = replace((attributes := Attributes(properties)).label(), crs=crs)
            yield from or_fault(label, _feature(label, feature, properties, attributes))


def _unrestricted(label: Area) -> Area:
    return replace(label, remark=NO_RESTRICTION)


def _foreign(item: Fields) -> dict[str, Any]:
    """Members that GeoJSON does not define. Some programs keep a circle's radius there."""
    return {key: value for key, value in item.values.items() if key not in _STANDARD}


def _feature(label: Area, feature: Fields, properties: dict[str, Any], attributes: Attributes) -> Iterator[Area]:
    if feature.get("type", str) != "Feature":
        yield from _geometry(label, feature, properties, attributes)
        return
    feature.optional("properties", dict)
    if (geometry := feature.optional_table("geometry")) is None:
        yield from areas_of(label, [], attributes)
    else:
        yield from _geometry(
            replace(label, crs=geojson_crs(feature.values, label.crs)), geometry, properties, attributes
        )


def _geometry(label: Area, geometry: Fields, properties: dict[str, Any], attributes: Attributes) -> Iterator[Area]:
    kind = geometry.get("type", str)
    if "crs" in geometry.values:
        label = replace(label, crs=geojson_crs(geometry.values, label.crs))
    if layer := geometry.optional("layer", dict):
        stated = (layer.get("lower"), layer.get("uom", "m"), layer.get("lowerReference"))
        label = replace(label, floor=floor_from(" ".join(map(str, stated))))
    if foreign := _foreign(geometry):
        attributes = Attributes(properties := foreign | properties)
    if extent := geometry.optional_table("extent"):
        if kind != "Point" or extent.values.get("subType") != "Circle":
            raise InputError(f"its extent is {repr(extent.values)[:60]}, and only a Point's Circle is read")
        extent.allow_only(["subType", "radius"])
        if (radius_m := extent.get("radius", float)) <= 0:
            raise InputError(f"its radius is {radius_m:g}, but must be above 0")
        attributes = Attributes({"type": properties.get("type"), "radius_m": radius_m})
    if kind != "GeometryCollection":
        yield from areas_of(label, _shapes(geometry), attributes, is_in_metres(label.crs))
    elif members := geometry.tables("geometries"):
        for member in members:
            yield from _geometry(label, member, properties, attributes)
    else:
        yield from areas_of(label, [], attributes)


def _shapes(geometry: Fields) -> Iterator[Shape]:
    kind = geometry.get("type", str)
    if (single := kind.removeprefix("Multi")) not in _KINDS:
        raise InputError(f"{kind[:40]!r} is not a GeoJSON type")
    coordinates = geometry.get("coordinates", list)
    for part in [coordinates] if single == kind else coordinates:
        rings = expect(part, list, "a polygon") if single == "Polygon" else [[part] if single == "Point" else part]
        yield Shape(_KINDS[single], tuple(map(as_ring, rings)))


def _ed269_volumes(feature: Fields) -> list[Any]:
    geometry = feature.values.get("geometry")
    if isinstance(geometry, dict) and "horizontalProjection" in geometry:
        return [geometry]
    return geometry if isinstance(geometry, list) else []


def _ed269(label: Area, volumes: list[Any]) -> Iterator[Area]:
    for volume in (Fields(volume, "geometry") for volume in volumes):
        shape, unit = volume.table("horizontalProjection"), volume.values.get("uomDimensions")
        stated = (volume.values.get("lowerLimit"), unit, volume.values.get("lowerVerticalReference"))
        area = replace(label, floor=floor_from(" ".join(map(str, stated))))
        if shape.get("type", str) != "Circle":
            if not shape.get("type", str).endswith("Polygon"):
                raise InputError(f"its shape is a {shape.get('type', str)[:40]}, and ED-269 has polygons and circles")
            yield from areas_of(area, _shapes(shape), Attributes({}))
            continue
        if (unit_m := metres_per(str(unit))) is None:
            raise InputError(f"its radius is in uomDimensions {repr(unit)[:40]}, which is not a known unit")
        if (radius := shape.get("radius", float)) <= 0:
            raise InputError(f"its radius is {radius:g}, but must be above 0")
        centre, remark = as_ring([shape.get("center", list)]), area.remark if unit_m == 1 else _IN_FEET
        yield replace(area, rings=(centre,), radius_m=radius * unit_m, remark=remark)
