"""WGS84 positions, and metres east and north of an origin."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from planner.arrays import Floats
from planner.errors import InputError

if TYPE_CHECKING:
    from pyproj import Proj


@dataclass(frozen=True)
class LatLon:
    """A WGS84 position. As an origin it is the centre of an azimuthal equidistant plane.

    Attributes:
        lat_deg: North is positive.
        lon_deg: East is positive.

    Members:
        offset_m, at
    """

    lat_deg: float
    lon_deg: float

    def __post_init__(self) -> None:
        if not abs(self.lat_deg) <= 90:
            raise InputError(f"latitude {self.lat_deg} is not between -90 and 90; give latitude first")
        if not abs(self.lon_deg) <= 180:
            raise InputError(f"longitude {self.lon_deg} is not between -180 and 180")

    def project(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> tuple[Floats, Floats]:
        """Metres east and north of this origin, for many positions."""
        x_m, y_m = _plane(self)(np.asarray(lon_deg, float).tolist(), np.asarray(lat_deg, float).tolist())
        return np.asarray(x_m), np.asarray(y_m)

    def unproject(self, x_m: ArrayLike, y_m: ArrayLike) -> tuple[Floats, Floats]:
        """Latitudes and longitudes of many points on this origin's plane."""
        lon, lat = _plane(self)(np.asarray(x_m, float).tolist(), np.asarray(y_m, float).tolist(), inverse=True)
        return np.asarray(lat), np.asarray(lon)

    def offset_m(self, position: LatLon) -> tuple[float, float]:
        """Metres east and north of this origin.

        Args:
            position: The place on the globe.
        """
        x_m, y_m = _plane(self)(position.lon_deg, position.lat_deg)
        return x_m, y_m

    def at(self, x_m: float, y_m: float) -> LatLon:
        """The position of a point on this origin's plane.

        Args:
            x_m: Metres east.
            y_m: Metres north.
        """
        lon, lat = _plane(self)(x_m, y_m, inverse=True)
        return LatLon(lat, lon)


def centre_of(lat_deg: ArrayLike, lon_deg: ArrayLike) -> LatLon:
    """An origin amid the positions, to 1e-7 degrees. Averaging directions keeps it right across the antimeridian."""
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    x, y, z = np.mean(np.cos(lat) * np.cos(lon)), np.mean(np.cos(lat) * np.sin(lon)), np.mean(np.sin(lat))
    centre = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    return LatLon(round(float(centre[0]), 7), round(float(centre[1]), 7))


@lru_cache(maxsize=16)
def _plane(origin: LatLon) -> Proj:
    from pyproj import Proj  # Slow to import, and a network in metres never needs it.

    return Proj(proj="aeqd", lat_0=origin.lat_deg, lon_0=origin.lon_deg, ellps="WGS84")
