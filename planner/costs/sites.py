"""The ground under each site, and whether the vehicle may be there."""

from collections.abc import Sequence

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import InfeasibleError, InputError, listed
from planner.model.network import Kind, Site
from planner.model.terrain import Terrain
from planner.model.vehicle import Vehicle
from planner.model.zones import Zones


def ground_under(sites: Sequence[Site], vehicle: Vehicle, terrain: Terrain | None) -> Floats:
    """A site's own elevation where it states one, else the terrain's, and 0 if neither exists."""
    stated_m = np.array([site.elevation_m for site in sites], float)
    unknown = np.isnan(stated_m)
    if terrain is None:
        if unknown.any() and not unknown.all():
            raise InputError(
                f"some sites have an elevation and these have none: {_ids(sites, np.flatnonzero(unknown))}; "
                "give one for every site or for none, or give --terrain"
            )
        return np.where(unknown, 0.0, stated_m)
    ground_m = terrain.ground_m(*positions_m(sites))
    if len(missing := np.flatnonzero(np.isnan(ground_m))):
        raise InputError(
            f"these sites lie outside the terrain data, or in a hole in it: {_ids(sites, missing)}; "
            "give terrain that covers them"
        )
    # Heights are flown relative to the take-off, so a wrong datum at a station lowers its whole sortie. Where some
    # heights come from the terrain and others are stated, it would lower a hover too.
    most_m = vehicle.hover_height_m / 2 if unknown.any() else vehicle.cruise_height_m / 3
    if len(wrong := np.flatnonzero(disagreement_m(sites, terrain) > most_m).tolist()):
        found = [f"{sites[at].id} states {stated_m[at]:,.1f} m on terrain of {ground_m[at]:,.1f} m" for at in wrong]
        raise InputError(
            f"elevations disagree with the terrain by more than {most_m:.1f} m: {listed(found, 5)}; check that both "
            "are in metres above the same datum, or leave the elevations out"
        )
    return np.where(unknown, ground_m, stated_m)


def disagreement_m(sites: Sequence[Site], terrain: Terrain) -> Floats:
    """How far each stated elevation is from the terrain. A sensor above it may be on a mast, and does no harm."""
    above_m = np.array([site.elevation_m for site in sites], float) - terrain.ground_m(*positions_m(sites))
    gaps_m: Floats = np.where([site.kind is Kind.SENSOR for site in sites], -above_m, np.abs(above_m))
    return np.nan_to_num(gaps_m)


def require_room(vehicle: Vehicle, terrain: Terrain) -> None:
    if terrain.ceiling_m is not None and terrain.ceiling_m < vehicle.cruise_height_m:
        raise InputError(
            f"the ceiling is {terrain.ceiling_m:g} m and {vehicle.name} cruises {vehicle.cruise_height_m:g} m above "
            "the ground; raise --ceiling, or lower flight.cruise_height_m"
        )


def require_allowed(sites: Sequence[Site], zones: Zones) -> None:
    x_m, y_m = positions_m(sites)
    faults = []
    for at in np.flatnonzero(~zones.allows(x_m, y_m)).tolist():
        gaps_m = zones.clearances_m(np.array([[x_m[at], y_m[at]] * 2]))[0]
        gap_m, zone = gaps_m.min(), zones.areas[gaps_m.argmin()]
        where = f"the flying area {zone.name}" if zone.inclusion else f"the no-fly zone {zone.name}"
        faults.append(
            f"{sites[at].kind} {sites[at].id} is "
            + (
                f"{gap_m:,.1f} m from the border of {where}, within the margin of {zones.margin_m:g} m"
                if gap_m > 0
                else f"{'outside' if zone.inclusion else 'inside'} {where}"
            )
        )
    if faults:
        raise InfeasibleError(
            "the vehicle may not fly to these sites:\n  " + listed(faults, 20, "\n  ") + "\n"
            "move them, take them out of the network, or for those in the margin give a smaller --margin; "
            "--skip-zone NAME leaves out a zone that you are allowed into"
        )


def positions_m(sites: Sequence[Site]) -> tuple[Floats, Floats]:
    return np.array([site.x_m for site in sites], float), np.array([site.y_m for site in sites], float)


def _ids(sites: Sequence[Site], indices: Ints) -> str:
    return listed([sites[at].id for at in indices])
