"""Ground speed and power on a track in wind."""

import numpy as np

from planner.arrays import Floats, length
from planner.errors import InfeasibleError
from planner.model.conditions import Wind
from planner.model.vehicle import Vehicle

# With less headway than this, a small error in the forecast would double a leg's energy.
MIN_HEADWAY_MPS = 1.0


def hover_power_w(vehicle: Vehicle, wind_mps: float, uncertainty_mps: float = 0.0) -> float:
    """Holding still in wind is flight at that airspeed. Gusts undo any saving, so none is counted."""
    in_wind_w = vehicle.power.most(max(0.0, wind_mps - uncertainty_mps), wind_mps + uncertainty_mps)
    return max(vehicle.power.hover_w, float(in_wind_w))


def on_track(
    vehicle: Vehicle, along_mps: Floats, across_mps: Floats, wanted_mps: Floats | float | None = None
) -> tuple[Floats, Floats]:
    """Ground speed and power, given the wind along the track (positive from behind) and across it.

    The autopilot holds the wanted ground speed, by default the cruise speed, until the airspeed that this takes is
    more than the vehicle has.
    """
    fastest_mps = along_mps + np.sqrt(vehicle.max_airspeed_mps**2 - across_mps**2)
    ground_mps = np.minimum(vehicle.speed_mps if wanted_mps is None else wanted_mps, fastest_mps)
    return ground_mps, vehicle.power.at(length(ground_mps - along_mps, across_mps))


def worst_j_per_m(
    vehicle: Vehicle, along_mps: Floats, across_mps: Floats, wanted_mps: Floats | float, uncertainty_mps: float
) -> Floats:
    """No wind within the uncertainty costs more: it is the highest power over the lowest ground speed."""
    # A wind that is off by so much changes the airspeed that any ground speed takes by at most as much.
    most_mps = vehicle.max_airspeed_mps
    slowest_mps = np.minimum(wanted_mps, along_mps + np.sqrt((most_mps - uncertainty_mps) ** 2 - across_mps**2))
    needed_mps = length(wanted_mps - along_mps, across_mps)
    airspeeds_mps = (np.clip(needed_mps + off_mps, 0, most_mps) for off_mps in (-uncertainty_mps, uncertainty_mps))
    j_per_m: Floats = vehicle.power.most(*airspeeds_mps) / slowest_mps
    return j_per_m


def require_headway(vehicle: Vehicle, wind: Wind) -> None:
    strongest_mps = wind.speed_mps + wind.uncertainty_mps
    most_mps = max(0.0, vehicle.max_airspeed_mps - MIN_HEADWAY_MPS)
    if strongest_mps > most_mps:
        raise InfeasibleError(
            f"the wind may reach {strongest_mps:g} m/s, and {vehicle.name} flies at most {vehicle.max_airspeed_mps:g} "
            f"m/s through the air, so it cannot make headway; wait for {most_mps:g} m/s or less"
        )
