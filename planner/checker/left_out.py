"""Whether the rest of a cycle was right to leave sensors out, or to end away from the base.

The checker looks for a flight that proves it wrong. It takes the open stations that the vehicle can hop between, both
ways, from where the rest begins or ends. The base must not be among them, and no sensor that was left out may fit a
sortie between them. Only near stations are tried, so a fault is certain, while a way round a large zone may be missed.
"""

from collections.abc import Iterator

import numpy as np

from planner.checker.arithmetic import Calculator, Cost, Stop
from planner.checker.stops import Stops, routed
from planner.model.cycle import Cycle, Situation
from planner.model.network import Site
from planner.model.paths import Waypoint

_STATIONS_TRIED = 3
# A flight proves a fault only with this share of the usable energy to spare, so that a close call is not overturned.
_SPARE = 0.005


def left_out_faults(cycle: Cycle, now: Situation, stops: Stops, calculator: Calculator) -> Iterator[str]:
    base, last = cycle.network.base.id, cycle.sorties[-1].end if cycle.sorties else now.station
    if not cycle.unreachable and (last == base or base in now.closed):
        return
    flights = _TrialFlights(cycle, stops, calculator)
    open_stations = [site.id for site in cycle.network.stations if site.id not in now.closed]
    at_the_end = flights.joined_to(last, open_stations)
    if last != base and base in at_the_end:
        yield f"the cycle ends on {last}, though the base {base} is in reach from there"
    groups = [at_the_end] if now.station in at_the_end else [at_the_end, flights.joined_to(now.station, open_stations)]
    for name in cycle.unreachable:
        starts = (flights.start_for(cycle.network.by_id[name], group) for group in groups if group)
        if start := next(filter(None, starts), None):
            yield f"sensor {name} is left out as unreachable, but a sortie from {start} can charge it"


class _TrialFlights:
    def __init__(self, cycle: Cycle, stops: Stops, calculator: Calculator) -> None:
        self._cycle, self._stops, self._calculator = cycle, stops, calculator
        self._allowed_j = cycle.vehicle.battery_j * (1 - cycle.vehicle.reserve) * (1 - _SPARE)

    def joined_to(self, root: str | None, stations: list[str]) -> list[str]:
        """Those of `stations` that hops in both directions join to `root`; none if it is not one of them."""
        joined = [name for name in stations if name == root]
        others = [name for name in stations if name != root]
        for here in joined:
            misses = 0
            for there in self._nearest_first(others, here):
                a, b = self._stops[here], self._stops[there]
                if max(self._energy_j(a, b), self._energy_j(b, a)) <= self._allowed_j:
                    joined.append(there)
                    others.remove(there)
                elif (misses := misses + 1) == _STATIONS_TRIED:
                    break
        return joined

    def start_for(self, sensor: Site, stations: list[str]) -> str | None:
        """A station from which a sortie can charge this sensor, and land on one of `stations`."""
        near, there = self._nearest_first(stations, sensor.id)[:_STATIONS_TRIED], self._stops[sensor.id]
        least_j = self._cycle.vehicle.least_part_j(sensor, self._cycle.due_j(sensor))
        for_legs_j = self._allowed_j - self._need_j(self._calculator.hover(sensor, least_j))
        # Straight lines first: they need no router, and rule out nearly every sensor that is too far away.
        for energy_j in (self._straight_energy_j, self._energy_j):
            out_j, start = min((energy_j(self._stops[name], there), name) for name in near)
            if not out_j + min(energy_j(there, self._stops[name]) for name in near) <= for_legs_j:
                return None
        return start

    def _nearest_first(self, names: list[str], to: str) -> list[str]:
        places_m = np.array([self._stops[name][:2] for name in names]).reshape(-1, 2)
        return [names[index] for index in np.argsort(np.hypot(*(places_m - self._stops[to][:2]).T), kind="stable")]

    def _straight_energy_j(self, a: Stop, b: Stop) -> float:
        altitude_m = max(a.ground_m, b.ground_m) + self._cycle.vehicle.cruise_height_m
        cruise = Waypoint(a.x_m, a.y_m, altitude_m), Waypoint(b.x_m, b.y_m, altitude_m)
        return self._need_j(self._calculator.leg(a, cruise, b))

    def _energy_j(self, a: Stop, b: Stop) -> float:
        (cruise,) = routed(self._cycle, [(a, b)])
        return self._need_j(self._calculator.leg(a, cruise, b)) if cruise else np.inf

    def _need_j(self, cost: Cost) -> float:
        """Under a limit on time, a part of a sortie takes at least its share of that time from the battery."""
        minutes = self._cycle.vehicle.max_sortie_minutes or np.inf
        return max(cost.worst_energy_j, cost.time_s / (60 * minutes) * self._allowed_j / (1 - _SPARE))
