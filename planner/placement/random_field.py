"""Random fields like those of the paper's experiments."""

import numpy as np

from planner.errors import InputError
from planner.model.geodesy import LatLon
from planner.model.network import MAX_EXTENT_M, MAX_SENSORS, Kind, Network, Site
from planner.model.vehicle import Vehicle
from planner.placement.place import place_quickly


def generate(
    sensors: int,
    side_m: float,
    vehicle: Vehicle,
    *,
    seed: int = 0,
    count: int | None = None,
    origin: LatLon | None = None,
) -> Network:
    """A random field like the paper's: sensors uniform in a square, the base at its centre, and PADs.

    Args:
        sensors: How many.
        side_m: The square's side.
        vehicle: The profile to place the PADs for.
        seed: The same seed gives the same field.
        count: The number of PADs. None is the fewest that will do.
        origin: Where the square's south-west corner lies. None leaves the field in metres.
    """
    if not 1 <= sensors <= MAX_SENSORS:
        raise InputError(f"the number of sensors is {sensors:,}, but must be between 1 and {MAX_SENSORS:,}")
    if not 1 <= side_m <= MAX_EXTENT_M:
        raise InputError(f"the side is {side_m:,} m, but must be between 1 and {MAX_EXTENT_M:,.0f}")
    points_m = np.round(np.random.default_rng(seed).random((sensors, 2)) * side_m, 1).tolist()
    sites = [Site(f"s{number}", Kind.SENSOR, *point_m) for number, point_m in enumerate(points_m, 1)]
    field = Network((Site("p0", Kind.BASE, side_m / 2, side_m / 2), *sites), origin)
    return place_quickly(field, vehicle, count=count, seed=seed)
