"""From a map feature's shapes and attributes to areas, alike for GeoJSON, KML, GeoPackage and shapefile."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.formats.zones.area import Area
from planner.formats.zones.attributes import Attributes

NO_SHAPE = "features without a shape cannot be placed, so these are not avoided"
NO_RESTRICTION = "zones marked NO_RESTRICTION forbid nothing, so these are not avoided"
_ENCLOSES_NOTHING = "points and open lines enclose nothing, so these are not avoided"
_SMALL = "a radius without a unit is taken for metres, which makes these very small"

# A line whose ends are closer than this share of its length was meant as an outline.
_NEARLY_CLOSED = 0.34


class Shape(NamedTuple):
    """A polygon has its outline and then its holes; a line or a point has one array."""

    kind: Literal["point", "line", "polygon"]
    parts: tuple[Floats, ...]


def areas_of(label: Area, shapes: Iterable[Shape], attributes: Attributes, in_metres: bool = True) -> Iterator[Area]:
    """`in_metres` is false on a map in feet, where a radius without a unit could be in either."""
    if not attributes.restricts:
        yield replace(label, remark=NO_RESTRICTION)
        return
    shapes = list(shapes)
    if not shapes:
        yield replace(label, remark=NO_SHAPE)
    for kind, parts in shapes:
        if not parts or not len(parts[0]):
            raise InputError(f"its {kind} has no coordinates, so it encloses nothing")
        first = parts[0]
        if kind == "polygon" or (len(first) > 3 and (first[0] == first[-1]).all()):
            yield replace(label, rings=parts)
            continue
        radius_m, is_small = attributes.radius_m(in_metres)
        if kind == "point" and radius_m:
            yield replace(label, rings=parts, radius_m=radius_m, remark=_SMALL if is_small else label.remark)
        elif kind == "point" and attributes.lacks_its_radius:
            raise InputError("its radius is empty or 0")
        elif radius_m:
            raise InputError("it is a line with a radius; draw its outline")
        elif len(first) > 3 and np.hypot(*(first[0] - first[-1])) < _NEARLY_CLOSED * np.hypot(*np.diff(first.T)).sum():
            raise InputError("it is a line that goes round an area but does not close; make it a polygon")
        else:
            yield replace(label, remark=_ENCLOSES_NOTHING)
