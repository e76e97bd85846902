"""A cycle's headline figures and the warnings that go with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from planner.costs.problem import problem_of
from planner.costs.sites import disagreement_m
from planner.errors import listed
from planner.model.cycle import Cycle

# How far before a waypoint PX4 turns, unless told otherwise.
_CORNER_CUT_M = 10
# Changing weather moves the pressure by about 1 hPa an hour, which a barometer reads as 8.3 m.
_DRIFT_M_PER_S = 8.3 / 3_600
# Air that is 10 degrees warmer or colder than a barometer assumes makes its heights wrong by this share.
_SCALE_ERROR = 0.04
_LEAST_ROOM_M = 2.5


@dataclass(frozen=True)
class Figures:
    """A cycle's headline figures.

    Attributes:
        delay_s: Its duration, with every recharge.
        landings: The number of sorties.
        sensors: The number that it charges.
        distance_m: Over the ground.
        tightest_margin_j: The least that any sortie leaves above the reserve.
        rho_max_w: The most that a sensor may draw and still last a cycle (the paper's Eq. 30).
        efficiency: What the sensors get, over the energy that the stations supply (Eq. 31).
        dry_sensors: The ids of those whose `drain_w` empties them within a cycle (Eq. 24).
    """

    delay_s: float
    landings: int
    sensors: int
    distance_m: float
    tightest_margin_j: float
    rho_max_w: float
    efficiency: float
    dry_sensors: tuple[str, ...]


def figures_of(cycle: Cycle) -> Figures:
    """The figures that `padhop plan` prints.

    Args:
        cycle: A whole cycle, or the rest of one.
    """
    vehicle, sensors = cycle.vehicle, cycle.sensors
    capacities_j = [vehicle.capacity_j(sensor) for sensor in sensors]
    charges_j = [charge_j for index in range(cycle.landings) for charge_j in cycle.charges_j(index)]
    supplied_j = math.fsum(
        vehicle.battery_j if vehicle.recharge == "full" else sortie.energy_j for sortie in cycle.sorties
    )
    return Figures(
        delay_s=cycle.delay_s,
        landings=cycle.landings,
        sensors=len(sensors),
        distance_m=cycle.distance_m,
        tightest_margin_j=min(map(cycle.margin_j, range(cycle.landings)), default=vehicle.usable_j),
        rho_max_w=min(capacities_j, default=0) / cycle.delay_s if cycle.delay_s else 0.0,
        efficiency=math.fsum(charges_j) / supplied_j if supplied_j else 0.0,
        dry_sensors=tuple(
            sensor.id
            for sensor, capacity_j in zip(sensors, capacities_j, strict=True)
            if (sensor.drain_w or 0) * cycle.delay_s > capacity_j
        ),
    )


def warnings_of(cycle: Cycle) -> list[str]:
    """What someone about to fly this cycle should know.

    Args:
        cycle: A whole cycle, or the rest of one.
    """
    return flight_warnings(cycle, figures_of(cycle).dry_sensors)


def flight_warnings(cycle: Cycle, dry: Sequence[str]) -> list[str]:
    """`dry` are the sensors that run dry, which depends on how often the cycle is flown."""
    base, found = cycle.network.base.id, []
    if cycle.vehicle.reserve == 0:
        found.append(f"profile {cycle.vehicle.name} keeps no battery reserve: a sortie may land empty, or fall short")
    if cycle.sorties and cycle.sorties[0].start is None and cycle.margin_j(0) < -1e-3:
        found.append(f"reaching the first station takes {-cycle.margin_j(0):,.0f} J of the reserve")
    if cycle.unreachable:
        found.append(f"sensors that can no longer be reached: {', '.join(cycle.unreachable)}")
    last = cycle.sorties[-1].end if cycle.sorties else cycle.situation and cycle.situation.station
    if last != base:
        found.append(f"the base {base} is closed or out of reach, so the cycle ends on {last}")
    if dry:
        found.append(f"sensors that run dry before their next visit: {listed(dry, len(dry))}")
    if (zones := cycle.conditions.zones) is not None and zones.margin_m < _CORNER_CUT_M:
        found.append(f"the margin is {zones.margin_m:g} m, and an autopilot may cut a corner by {_CORNER_CUT_M} m")
    return found + _ground_warnings(cycle) + _drift_warnings(cycle)


def _ground_warnings(cycle: Cycle) -> list[str]:
    terrain, sites, hover_m = cycle.conditions.terrain, cycle.network.sites, cycle.vehicle.hover_height_m
    if terrain is None:
        return ["without --terrain, this assumes flat ground between the sites"]
    if any(site.elevation_m is None for site in sites):
        return [f"hovers are {hover_m:g} m above the terrain data; survey the sites if it may be off by that much"]
    gaps_m = disagreement_m(sites, terrain)
    doubtful = [f"{site.id} ({gap_m:.1f} m)" for site, gap_m in zip(sites, gaps_m, strict=True) if gap_m > hover_m / 2]
    return [f"stated elevations are used, though the terrain differs at {listed(doubtful)}"] if doubtful else []


def _drift_warnings(cycle: Cycle) -> list[str]:
    vehicle = cycle.vehicle
    if vehicle.rangefinder:
        return []
    problem, errors = problem_of(cycle), []
    for sortie in cycle.sorties:
        if sortie.sensors:
            start_m, *sensors_m, _ = problem.spots.ground_m[problem.nodes(sortie)]
            rise_m = max(abs(ground_m - start_m) for ground_m in sensors_m)
            errors.append((_DRIFT_M_PER_S * sortie.time_s + _SCALE_ERROR * rise_m, sortie.time_s, rise_m))
    if not errors or vehicle.hover_height_m - max(errors)[0] >= _LEAST_ROOM_M:
        return []
    error_m, time_s, rise_m = max(errors)
    slope = f" over {rise_m:,.0f} m of elevation" if rise_m >= 1 else ""
    return [
        f"a barometer may drift {error_m:.1f} m in a sortie of {time_s / 60:.0f} min{slope}, and hovers are only "
        f"{vehicle.hover_height_m:g} m high; fit a rangefinder and set flight.rangefinder to true, or raise "
        f"flight.hover_height_m to {math.ceil(error_m + _LEAST_ROOM_M)}"
    ]
