"""The verdicts on a mission file: battery, zones, terrain, charger, stations, and whether every item was priced."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mavlink_export.review.files import MissionFile, read_mission
from mavlink_export.review.follow import FollowedFlight, FollowedItem, Follower
from mavlink_export.review.ground import ON_STATION_M, KnownGround
from mavlink_export.review.price import price
from planner.checker.paths import floor_faults, path_faults
from planner.costs.problem import Problem, problem_of
from planner.errors import listed
from planner.files import PathLike
from planner.model.cycle import Cycle
from planner.model.paths import Paths, Waypoint

_log = logging.getLogger(__name__)

# A file rounds positions and heights to about a centimetre, which moves a sortie's energy by less than this share.
_ROUNDING_M, _ROUNDING = 0.1, 1e-4


@dataclass(frozen=True)
class Verdict:
    """One part of a mission's check.

    Attributes:
        name: One of items, battery, zones, terrain, charger and stations.
        faults: None means a pass.
    """

    name: str
    faults: tuple[str, ...]


@dataclass(frozen=True)
class CheckedFlight:
    """One take-off and landing of a mission file.

    Attributes:
        start: The station, or None off a station.
        end: The same.
        sensors: The ids of those that it charges in full.
        time_s: From take-off to touchdown.
        energy_j: As expected.
        worst_energy_j: In the worst wind allowed for.
        distance_m: Over the ground.
        margin_j: What is left above the reserve, in that wind.
    """

    start: str | None
    end: str | None
    sensors: tuple[str, ...]
    time_s: float
    energy_j: float
    worst_energy_j: float
    distance_m: float
    margin_j: float


@dataclass(frozen=True)
class MissionCheck:
    """The result of `check_mission`. If the verdict `items` has faults, all else leaves those items out.

    Attributes:
        flights: In flying order.
        verdicts: One for each thing that is checked.

    Members:
        ok, faults
    """

    flights: tuple[CheckedFlight, ...]
    verdicts: tuple[Verdict, ...]

    @property
    def faults(self) -> tuple[str, ...]:
        """Those of all the verdicts."""
        return tuple(fault for verdict in self.verdicts for fault in verdict.faults)

    @property
    def ok(self) -> bool:
        """Whether it passes."""
        return not self.faults


def check_mission(path: PathLike, cycle: Cycle) -> MissionCheck:
    """Price and judge a mission file, which need not follow any sortie. It is taken to leave with a full battery.

    Args:
        path: A `.plan` or `.waypoints` file.
        cycle: It gives the vehicle, the stations and the conditions.
    """
    mission, problem = read_mission(path), problem_of(cycle)
    ground = KnownGround(problem)
    follower = Follower(mission, problem, ground)
    follower.follow()
    flights = follower.flights
    checked = list(_priced(flights, cycle, problem, ground))
    _warn(mission, follower, checked, cycle)
    unpriced = [f"cannot price {fault}" for fault in follower.unpriced]
    faults = {
        "items": unpriced,
        "battery": list(_battery_faults(checked)),
        "zones": [fault for flight in flights for fault in _zone_faults(flight, problem, ground)],
        "terrain": [fault for flight in flights for fault in _terrain_faults(flight, problem, ground)],
        "charger": list(_charger_faults(flights)),
        "stations": list(_station_faults(flights, cycle, ground)),
    }
    return MissionCheck(
        tuple(checked), tuple(Verdict(name, (*dict.fromkeys(found),)) for name, found in faults.items())
    )


def _station_at(ground: KnownGround, point: Waypoint) -> str | None:
    station, gap_m = ground.nearest_station(point.x_m, point.y_m)
    return station.id if gap_m <= ON_STATION_M else None


def _priced(
    flights: list[FollowedFlight], cycle: Cycle, problem: Problem, ground: KnownGround
) -> Iterator[CheckedFlight]:
    vehicle, now = cycle.vehicle, cycle.situation
    charge_j = vehicle.battery_j
    for number, flight in enumerate(flights):
        start = None if flight.starts_in_the_air else _station_at(ground, flight.start)
        if number == 0 and now is not None and now.station == start and not now.recharges_first:
            charge_j = now.energy_j
        elif number and start is not None and not (now and start in now.closed):
            charge_j = vehicle.charge_after_j(charge_j, max(0.0, flight.waited_s - vehicle.pad_overhead_s))
        priced = price(flight, problem, ground)
        time_s, energy_j, worst_j, distance_m = map(float, priced.costs)
        end = _station_at(ground, flight.steps[-1].to) if flight.lands else None
        sensors = tuple(sensor.id for sensor in priced.charged)
        margin_j = charge_j - vehicle.reserve_j - worst_j
        yield CheckedFlight(start, end, sensors, time_s, energy_j, worst_j, distance_m, margin_j)
        charge_j -= energy_j


def _battery_faults(flights: list[CheckedFlight]) -> Iterator[str]:
    for number, flight in enumerate(flights, 1):
        if not flight.margin_j >= -_ROUNDING * flight.worst_energy_j:
            yield (
                f"{'the mission' if len(flights) == 1 else f'flight {number}'} needs {flight.worst_energy_j:,.0f} J, "
                f"and the battery allows {flight.worst_energy_j + flight.margin_j:,.0f} J"
            )


def _moves(flight: FollowedFlight) -> list[tuple[Waypoint, FollowedItem]]:
    """Each step that moves the vehicle, with where it starts."""
    starts = [flight.start, *(step.to for step in flight.steps)]
    return [(start, step) for start, step in zip(starts, flight.steps, strict=False) if start != step.to]


def _paths(moves: list[tuple[Waypoint, FollowedItem]]) -> Paths:
    """Each move as a leg of its own, so that a fault can name its item."""
    return Paths(np.full(len(moves), 2), np.array([(start, step.to) for start, step in moves]).reshape(-1, 3))


def _zone_faults(flight: FollowedFlight, problem: Problem, ground: KnownGround) -> Iterator[str]:
    moves, conditions = _moves(flight), problem.conditions
    found = list(path_faults(_paths(moves), replace(conditions, terrain=None), 0, slack_m=_ROUNDING_M))
    found += floor_faults(_paths(moves), conditions, ground.lowest_m)
    for at, fault in sorted(found):
        yield f"the way to {moves[at][1].item} {fault}"


def _terrain_faults(flight: FollowedFlight, problem: Problem, ground: KnownGround) -> Iterator[str]:
    vehicle, terrain, moves = problem.vehicle, problem.conditions.terrain, _moves(flight)
    across = [(start, step) for start, step in moves if start[:2] != step.to[:2]]
    if terrain is not None:
        only_terrain = replace(problem.conditions, zones=None)
        for at, fault in path_faults(_paths(across), only_terrain, vehicle.cruise_height_m, slack_m=_ROUNDING_M):
            yield f"the way to {across[at][1].item} {fault}"
    else:
        yield from _flat_ground_faults(across, ground, vehicle.cruise_height_m)
    for start, step in moves[: len(moves) - flight.lands]:
        height_m = step.to.altitude_m - ground.at_m(step.to.x_m, step.to.y_m)
        if start[:2] == step.to[:2] and height_m < vehicle.hover_height_m - _ROUNDING_M:
            yield f"{step.item} is {height_m:,.1f} m above the ground, and hovers are at {vehicle.hover_height_m:g} m"
        elif start[:2] == step.to[:2] and terrain and height_m > (terrain.ceiling_m or np.inf) + _ROUNDING_M:
            yield f"{step.item} is {height_m:,.1f} m above the ground, and the ceiling is {terrain.ceiling_m:g} m"


def _flat_ground_faults(
    across: list[tuple[Waypoint, FollowedItem]], ground: KnownGround, clearance_m: float
) -> Iterator[str]:
    """Without terrain the ground is known only at the sites, and is taken to slope evenly from one to the next."""
    points = [point for start, step in across for point in (start, step.to)]
    along_m = np.cumsum([0.0, *(np.hypot(b.x_m - a.x_m, b.y_m - a.y_m) for a, b in pairwise(points))])
    known = [at for at, point in enumerate(points) if at in (0, len(points) - 1) or ground.is_a_site(*point[:2])]
    grounds_m = [ground.at_m(points[at].x_m, points[at].y_m) for at in known]
    for at, (start, step) in enumerate(across):
        under_m = np.interp(along_m[2 * at : 2 * at + 2], along_m[known], grounds_m)
        if (height_m := min((start.altitude_m, step.to.altitude_m) - under_m)) < clearance_m - _ROUNDING_M:
            yield f"the way to {step.item} clears the ground by {height_m:,.1f} m instead of {clearance_m:g} m"


def _charger_faults(flights: list[FollowedFlight]) -> Iterator[str]:
    for flight in flights:
        left_on = [step.item for start, step in _moves(flight) if step.charger_on and start[:2] != step.to[:2]]
        if left_on:
            yield f"the charger is still on when the vehicle leaves for {left_on[0]}"
        if flight.ends_with_the_charger_on:
            yield "the charger is still on at the end of the flight"


def _station_faults(flights: list[FollowedFlight], cycle: Cycle, ground: KnownGround) -> Iterator[str]:
    if not flights:
        yield "the mission has no take-off"
    for flight in flights:
        ends = [] if flight.starts_in_the_air else [("the take-off is", flight.start)]
        if flight.lands:
            ends.append((f"{flight.steps[-1].item} lands", flight.steps[-1].to))
        else:
            yield "the mission ends in the air, with no landing on a station"
        for what, point in ends:
            station, gap_m = ground.nearest_station(point.x_m, point.y_m)
            if gap_m > ON_STATION_M:
                yield f"{what} {gap_m:,.1f} m from {station.id}, the nearest station"
            elif point is not flight.start and cycle.situation and station.id in cycle.situation.closed:
                yield f"{what} on {station.id}, which is closed"


def _warn(mission: MissionFile, follower: Follower, flights: list[CheckedFlight], cycle: Cycle) -> None:
    if follower.free:
        _log.warning("these aim or work a payload, and were taken to cost nothing: %s", listed(list(follower.free)))
    if follower.assumes_the_speed:
        _log.warning(
            "the mission sets no speed at first, so the autopilot's own must be %g m/s", cycle.vehicle.speed_mps
        )
    if cycle.conditions.terrain is None:
        _log.warning("the cycle has no terrain, so this assumes flat ground between the sites")
    if mission.has_fence is False:
        _log.warning("the file has no fence, so uploading it erases the one that the vehicle holds")
    charged = {name for flight in flights for name in flight.sensors}
    akin = [sortie for sortie in cycle.sorties if charged & set(sortie.sensors)]
    if dropped := [name for sortie in akin for name in sortie.sensors if name not in charged]:
        _log.warning("it does not charge these sensors of the same planned sortie: %s", listed(dropped))
