"""Coordinate reference systems, and the way from them to WGS84."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from planner.errors import InputError
from planner.formats.fields import Fields

if TYPE_CHECKING:
    from pyproj import CRS

_WGS84_RADIUS_M = 6_378_137


def find_crs(text: str) -> CRS:
    """The horizontal system that a name, a code or WKT stands for."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        crs = CRS.from_user_input(text)
    except (CRSError, UnicodeError) as error:
        raise InputError(f"{text[:60]!r} is not a known coordinate system, such as EPSG:32611") from error
    if not (crs.is_projected or crs.is_geographic):
        raise InputError(f"{text[:60]!r} ({crs.name}) is not a map's coordinate system, such as EPSG:32611")
    return crs.to_2d()


def is_wgs84(crs: CRS) -> bool:
    """Whether its datum is WGS84, projected or not."""
    return crs.geodetic_crs is not None and crs.geodetic_crs.name.startswith("WGS 84")


def lacks_a_datum_shift(crs: CRS) -> bool:
    """Whether PROJ would take its degrees for WGS84's for want of anything better, which can be 200 m off."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    # Every datum on the ellipsoid of WGS84, or its twin GRS80, is within a few metres of it.
    if crs.ellipsoid is not None and abs(crs.ellipsoid.semi_major_metre - _WGS84_RADIUS_M) < 1:
        return False
    try:
        Transformer.from_crs(crs, "EPSG:4326", allow_ballpark=False)
    except ProjError:
        return True
    return False


def geojson_crs(item: Mapping[str, Any], outer: str | None) -> str | None:
    """The first GeoJSON standard let any object name its system, and QGIS still does. `outer` is that of its parent."""
    if not (stated := item.get("crs")) or isinstance(stated, str):
        return stated or outer
    properties = Fields(stated, "crs").table("properties")
    return f"EPSG:{properties.values['code']}" if "code" in properties.values else properties.get("name", str)
