"""Putting a base, and candidate sites from another file, on a network's plane."""

import logging
import math
from dataclasses import replace

from planner.costs.sites import positions_m
from planner.errors import InputError
from planner.model.geodesy import LatLon
from planner.model.network import MAX_EXTENT_M, Kind, Network, Site
from planner.placement.problem import free_ids

_log = logging.getLogger(__name__)

# A base typed with six decimals of a degree is this close to the one in the file.
_SAME_PLACE_M = 1.0
_SUSPICIOUSLY_FAR_M = 50_000


def with_base(network: Network, first: float, second: float, elevation_m: float | None = None) -> Network:
    """The network with a base. A station that stands there already becomes the base.

    Args:
        network: One without a base elsewhere.
        first: The base's latitude, or its x if the network has no origin.
        second: Its longitude, or its y.
        elevation_m: The ground's height there. It is used only if the sensors have elevations.
    """
    try:
        x_m, y_m = (first, second) if network.origin is None else network.origin.offset_m(LatLon(first, second))
    except InputError as error:
        raise InputError(f"this network is on the globe, so --base is LAT,LON: {error}") from error
    hint = "this network is in metres, so --base is X,Y" if network.origin is None else "--base is LAT,LON"
    gap_m = min((site.distance_m(x_m, y_m) for site in network.sites), default=0.0)
    if max(abs(x_m), abs(y_m)) > MAX_EXTENT_M:
        raise InputError(f"the base is {gap_m / 1000:,.0f} km from the nearest site; {hint}, in that order")
    if gap_m > _SUSPICIOUSLY_FAR_M:
        _log.warning("the base is %.0f km from the nearest site; %s, in that order", gap_m / 1000, hint)
    if elevation_m is not None and all(site.elevation_m is None for site in network.sensors):
        _log.warning("the sensors have no elevations, so the base's is not used")
        elevation_m = None

    there = next((site for site in network.stations if site.distance_m(x_m, y_m) <= _SAME_PLACE_M), None)
    for site in network.stations:
        if site.kind is Kind.BASE and site != there:
            raise InputError(
                f"the network already has a base, {site.id}, {site.distance_m(x_m, y_m):,.0f} m from --base; "
                f"leave out --base, or change {site.id}'s kind to pad"
            )
    if there is None:
        base = Site(next(free_ids(set(network.by_id))), Kind.BASE, x_m, y_m, elevation_m)
        return replace(network, sites=(base, *network.sites))
    base = replace(there, kind=Kind.BASE, elevation_m=there.elevation_m if elevation_m is None else elevation_m)
    return replace(network, sites=tuple(base if site == there else site for site in network.sites))


def on_plane_of(network: Network, other: Network) -> tuple[Site, ...]:
    """The other network's sites, in metres from this one's origin."""
    if other.origin == network.origin:
        return other.sites
    if other.origin is None or network.origin is None:
        raise InputError(
            "of the sensors and the candidates, one file is in metres and the other on the globe; give --origin LAT,LON"
        )
    x_m, y_m = network.origin.project(*other.origin.unproject(*positions_m(other.sites)))
    moved = list(zip(other.sites, x_m.tolist(), y_m.tolist(), strict=True))
    for site, east_m, north_m in moved:
        if (gap_m := math.hypot(east_m, north_m)) > MAX_EXTENT_M:
            raise InputError(f"candidate {site.id} is {gap_m / 1000:,.0f} km from the sensors; check its coordinates")
    return tuple(replace(site, x_m=east_m, y_m=north_m) for site, east_m, north_m in moved)
