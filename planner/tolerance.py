"""How much wind, loss of battery and which failures a network stands, with a cycle that is planned anew for them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Bools, Floats, Ints, length
from planner.costs.air import MIN_HEADWAY_MPS
from planner.costs.airspace import narrowed
from planner.costs.legs import Costs, LegModel
from planner.costs.problem import Problem
from planner.costs.ranges import ranges_of
from planner.costs.reach import round_trip_group
from planner.model.conditions import Conditions, Wind
from planner.model.cycle import Cycle
from planner.model.network import Network
from planner.model.schedule import Schedule
from planner.model.vehicle import Vehicle
from planner.schemes.best.landings import approaches, nearest

_DEFAULT_WIND_MPS = 4.0
_STATIONS_FOR_A_SENSOR = 8
_WIND_STEPS_PER_MPS, _BATTERY_STEPS = 10, 1_000


@dataclass(frozen=True)
class CriticalPad:
    """A PAD that the network cannot do without.

    Attributes:
        id: The PAD.
        sensors: The ids of those that can no longer be charged while it is closed.
        stations: The ids of those on which the vehicle is then stranded, or which it cannot get to.
    """

    id: str
    sensors: tuple[str, ...]
    stations: tuple[str, ...]


@dataclass(frozen=True)
class Tolerance:
    """What a network stands before some sensor is out of reach. Each limit holds alone, and not with the others.

    Attributes:
        wind_mps: From any side, as with `Wind.uncertainty_mps`. It is rounded down to 0.1.
        battery_loss: The share of its capacity that the battery may lose, in calm air, and still keep its reserve.
        critical_pads: Those whose failure strands the vehicle or cuts sensors off, the worst first.
    """

    wind_mps: float
    battery_loss: float
    critical_pads: tuple[CriticalPad, ...]


def default_wind_mps(vehicle: Vehicle, conditions: Conditions) -> float:
    """The wind from any side that PADs and territories allow for, where none is given. They outlast any one day."""
    return min(_DEFAULT_WIND_MPS, vehicle.wind_limit_mps) if conditions.wind is None and vehicle.reserve else 0.0


def tolerance_of(network: Network, vehicle: Vehicle, conditions: Conditions | None = None) -> Tolerance:
    """The wind, the loss of battery and the failures that a network stands.

    Args:
        network: The sensors and stations.
        vehicle: The profile.
        conditions: Their terrain and zones count throughout, and their wind for the critical PADs.
    """
    return tolerance_in(Problem(network, vehicle, narrowed(conditions or Conditions(), network, vehicle)))


def tolerance_for(plan: Cycle | Schedule) -> Tolerance:
    """That of a plan's network, in the conditions that it was planned for."""
    return tolerance_in(Problem(plan.network, plan.vehicle, plan.conditions))


def tolerance_in(problem: Problem) -> Tolerance:
    """The same, for a whole cycle's problem."""
    links, vehicle = _Links(problem), problem.vehicle
    calm = links.costs(None)

    def stands_wind(steps: int) -> bool:
        return links.serve_all(links.costs(Wind(0, 0, steps / _WIND_STEPS_PER_MPS)), 1.0)

    def stands_loss(steps: int) -> bool:
        return links.serve_all(calm, 1 - steps / _BATTERY_STEPS)

    strongest = math.floor((vehicle.max_airspeed_mps - MIN_HEADWAY_MPS) * _WIND_STEPS_PER_MPS)
    return Tolerance(
        _most(stands_wind, strongest) / _WIND_STEPS_PER_MPS,
        _most(stands_loss, _BATTERY_STEPS - 1) / _BATTERY_STEPS,
        _critical_pads(problem, links),
    )


class _Links:
    """The hops, and the legs between each sensor and its nearest stations. They are routed once, for every wind."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem = problem.lightest()
        stations, spots = problem.open_stations, problem.spots
        near = nearest(problem, problem.pending, stations, min(_STATIONS_FOR_A_SENSOR, max(2, len(stations))))
        self._near = approaches(problem, problem.pending, stations, near).stations
        gaps_m = length(
            spots.x_m[stations, None] - spots.x_m[stations], spots.y_m[stations, None] - spots.y_m[stations]
        )
        # A tailwind lengthens a hop, but then the way back is shorter than in calm air.
        longest_m = 2 * ranges_of(LegModel(problem.vehicle, replace(problem.conditions, wind=None)), 0).hop_m
        self._hops = np.nonzero(gaps_m <= longest_m)
        sensors = np.repeat(problem.pending, self._near.shape[1])
        tails = np.concatenate([self._near.ravel(), sensors, self._hops[0]])
        heads = np.concatenate([sensors, self._near.ravel(), self._hops[1]])
        self._ends = spots.take(tails), spots.take(heads)
        is_open = problem.conditions.terrain is None and problem.conditions.zones is None
        self._paths = None if is_open else problem.paths(tails, heads)

    def costs(self, wind: Wind | None) -> tuple[Costs, Costs]:
        """Of the legs, and of the hovers."""
        problem = self._problem
        model = LegModel(problem.vehicle, replace(problem.conditions, wind=wind))
        legs = model.legs(*self._ends) if self._paths is None else model.legs_along(*self._ends, self._paths)
        return legs, model.hovers(problem.hovers.time_s[problem.pending], problem.due_j[problem.pending])

    def shares(self, costs: tuple[Costs, Costs], battery: float) -> tuple[Floats, Floats, Bools]:
        """With this share of the battery: the shares of a sortie out to each sensor and back, and the hops that fit."""
        vehicle = self._problem.vehicle
        legs, hovers = (
            each._replace(worst_energy_j=each.worst_energy_j / battery).budget_j(vehicle) / vehicle.usable_j
            for each in costs
        )
        out, back = legs[: 2 * self._near.size].reshape(2, *self._near.shape)
        hop = np.zeros((self._problem.station_count,) * 2, bool)
        hop[self._hops] = legs[2 * self._near.size :] <= 1
        return out + hovers[:, None], back, hop

    def served(self, out: Floats, back: Floats, stations: Bools) -> Bools:
        usable = stations[self._near]
        fits: Bools = np.where(usable, out, np.inf).min(axis=1) + np.where(usable, back, np.inf).min(axis=1) <= 1
        return fits

    def serve_all(self, costs: tuple[Costs, Costs], battery: float) -> bool:
        out, back, hop = self.shares(costs, battery)
        return bool(self.served(out, back, round_trip_group(hop, 0)).all())


def _critical_pads(problem: Problem, links: _Links) -> tuple[CriticalPad, ...]:
    def ids(nodes: Ints) -> tuple[str, ...]:
        return tuple(problem.sites[node].id for node in nodes.tolist())

    out, back, hop = links.shares(links.costs(problem.conditions.wind), 1.0)
    connected = round_trip_group(hop, 0)
    served, found = links.served(out, back, connected), []
    for pad in np.flatnonzero(connected)[1:].tolist():
        is_open = np.arange(len(hop)) != pad
        left = round_trip_group(hop & is_open & is_open[:, None], 0)
        sensors = ids(problem.pending[served & ~links.served(out, back, left)])
        stations = ids(np.flatnonzero(connected & is_open & ~left))
        if sensors or stations:
            found.append(CriticalPad(problem.sites[pad].id, sensors, stations))
    return tuple(sorted(found, key=lambda pad: -len(pad.sensors)))


def _most(holds: Callable[[int], bool], limit: int) -> int:
    """The greatest number up to `limit` for which it holds, by bisection; 0 if there is none."""
    low, high = 0, limit
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if holds(middle) else (low, middle - 1)
    return low
