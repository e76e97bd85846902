"""The cruise speed that gives the least delay."""

import logging
from dataclasses import replace

import numpy as np

from planner.costs.airspace import narrowed
from planner.costs.problem import Problem
from planner.costs.reach import connected_stations, reach_from, require_flyable
from planner.model.conditions import Conditions
from planner.model.network import Network
from planner.model.power import MeasuredPower
from planner.model.vehicle import Vehicle
from planner.solve import plan

_log = logging.getLogger(__name__)

_MOST_SPEEDS = 40
_FINEST_STEP_MPS = 0.5
# The estimate is no better than this, so a smaller gain is no reason to leave the profile's speed.
_LEAST_GAIN = 0.002


def best_cruise_speed(network: Network, vehicle: Vehicle, conditions: Conditions | None = None) -> Vehicle:
    """The vehicle at the speed with the least estimated delay, of those at which it reaches every sensor.

    One quick plan is priced at each speed, with as many landings as its energy then calls for.

    Args:
        network: The sensors and stations.
        vehicle: The profile.
        conditions: Wind, terrain and zones. None is calm air over flat, open ground.
    """
    conditions = narrowed(conditions or Conditions(), network, vehicle)
    speeds_mps = _trusted_speeds_mps(vehicle, conditions)
    if len(speeds_mps) == 1:
        _log.warning(
            "%s has no power figures for another speed, so it stays at %g m/s", vehicle.name, vehicle.speed_mps
        )
        return vehicle
    own, *others = problems = [Problem(network, replace(vehicle, speed_mps=speed), conditions) for speed in speeds_mps]
    # If any speed reaches every sensor, the one with the cheapest worst round trip is the likeliest.
    reference = own if _is_flyable(own) else min(others, key=_worst_round_trip_j)
    if not _is_flyable(reference):
        require_flyable(own)
    cycle = plan(network, reference.vehicle, conditions, iterations=0)
    _, tails, heads = reference.legs_of(cycle.sorties)
    planned_j = sum(sortie.worst_energy_j for sortie in cycle.sorties)

    def delay_s(problem: Problem) -> float:
        legs = problem.legs(tails, heads)
        energy_j = legs.worst_energy_j.sum() + problem.hovers.worst_energy_j.sum()
        share = energy_j / planned_j
        landings = max(1, cycle.landings * share if cycle.landings > 1 else np.ceil(energy_j / vehicle.usable_j))
        total_s = problem.delay_s(legs).sum() + problem.delay_s(problem.hovers).sum()
        total_s += landings * vehicle.recharge_fixed_s
        return float(total_s * (1 - _LEAST_GAIN * (problem is own)))

    return next(problem for problem in sorted(problems, key=delay_s) if _is_flyable(problem)).vehicle


def _trusted_speeds_mps(vehicle: Vehicle, conditions: Conditions) -> list[float]:
    """The profile's own, and then those whose airspeeds the power curve covers, even against the wind."""
    wind, power = conditions.wind, vehicle.power
    slowest_mps, fastest_mps = min(vehicle.speed_mps, vehicle.max_airspeed_mps / 4), vehicle.max_airspeed_mps
    if isinstance(power, MeasuredPower):
        slowest_mps = power.curve[0][0]
        if (known_mps := min(power.curve[-1][0], vehicle.measured_to_mps or np.inf)) < fastest_mps:
            headwind_mps = wind.speed_mps + wind.uncertainty_mps if wind else 0.0
            fastest_mps = max(known_mps - headwind_mps, min(known_mps, vehicle.speed_mps))
    step_mps = _FINEST_STEP_MPS * max(1, np.ceil((fastest_mps - slowest_mps) / _FINEST_STEP_MPS / _MOST_SPEEDS))
    grid_mps = step_mps * np.arange(np.ceil(slowest_mps / step_mps), fastest_mps // step_mps + 1)
    return list(dict.fromkeys([vehicle.speed_mps, *grid_mps.tolist()]))


def _worst_round_trip_j(problem: Problem) -> float:
    return float(reach_from(problem, connected_stations(problem)).round_trip_j.max(initial=0))


def _is_flyable(problem: Problem) -> bool:
    return _worst_round_trip_j(problem) <= problem.vehicle.usable_j
