"""One vehicle under its dispatcher. It does what the supervisor does on a station, and flies each sortie as priced.

Times are in seconds since 1970.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from planner.costs.legs import LegModel
from planner.errors import InfeasibleError
from planner.model.conditions import Wind
from planner.model.cycle import Sortie
from planner.model.paths import Paths
from planner.scheduling.courses import charges_of, course_of
from planner.scheduling.dispatch import Choice, Dispatcher, Occasion
from planner.scheduling.levels import Level, SensorLevels, after_charge, after_part, after_reading
from planner.scheduling.stays import ALLOWANCE, LAUNCH_S, STALE_CONSUMPTION, PackOutline, Trust, drain_factor_for
from planner.scheduling.tours import Tour
from planner.simulation.sensors import TrueSensors

# A cycle waits this long for a wind in which its last sensors can be reached, and looks this often.
_WIND_PATIENCE_S, _LOOK_EVERY_S = 86_400.0, 3_600.0


class Weather(Protocol):
    """Each `time_s` is how long a sortie takes."""

    def leaves_at(self, ready_s: float, time_s: float) -> float:
        """The first take-off that both the hours and the weather allow; infinite if there is none."""

    def wind(self, start_s: float, time_s: float) -> Wind | None:
        """The wind to plan for."""


class Run:
    """Unless it `is_told`, it only assumes that the sensors are full."""

    def __init__(
        self,
        dispatcher: Dispatcher,
        sensors: TrueSensors,
        start_s: float,
        *,
        weather: Weather | None = None,
        trust: Trust = Trust.NEW,
        is_told: bool = True,
    ) -> None:
        self._dispatcher, self._sensors, self._weather = dispatcher, sensors, weather
        self._problem = problem = dispatcher.courses.problem
        self._vehicle, self._pack = problem.vehicle, PackOutline(problem.vehicle, trust)
        self._known = {site.id: Level(start_s, 1.0, is_assumed=not is_told) for site in problem.network.sensors}
        self._levels = SensorLevels(problem.network, problem.vehicle, self._known, start_s)
        self.now_s = self._began_s = self._started_s = self._heard_s = start_s
        self._station, self._landed_s, self._advanced_s = problem.sites[0].id, 0.0, 0.0
        self.position = self.choices = self.landings = 0
        self.energy_j = self.flying_s = 0.0
        self._left_out: dict[str, float] = {}
        """What this cycle owes the sensors that the pack or the wind has put out of reach."""
        self._planned_factor = 1.0
        self._end_s = start_s
        self._on_progress: Callable[[float], None] = lambda _: None

    def until(self, end_s: float, on_progress: Callable[[float], None] | None = None) -> None:
        """`on_progress` is called with the time after each landing."""
        self._end_s, self._on_progress = end_s, on_progress or self._on_progress
        while self.now_s < end_s:
            self.fly_a_cycle(end_s)

    def fly_a_cycle(self, end_s: float) -> None:
        self._end_s, landings = end_s, self.landings
        if (choice := self._open()) is None:
            return
        self._left_out, self._planned_factor = {}, 1.0
        tour, pending, visited, has_advanced = choice.tour, set(choice.urgent), set[str](), True
        while (next_up := self._cleared(tour)) is not None:
            tour, flown = next_up
            self._fly(flown)
            names = flown.sorties[0].sensors
            has_advanced |= not visited.issuperset(names)
            visited.update(names)
            pending.difference_update(names)
            tour = tour.after_the_first()
            if tour.sorties and (other := self._dispatcher.amend(self._occasion(sorted(pending), has_advanced), tour)):
                tour, pending, has_advanced, self._planned_factor = other.tour, set(other.urgent), False, 1.0
        if self.landings == landings:
            self.now_s += _LOOK_EVERY_S
        if choice.advances:
            self.position, self._advanced_s = self.position + 1, self._landed_s

    def _open(self) -> Choice | None:
        """Wait for the next cycle. It is chosen afresh after each report, and after a long delay."""
        while self.now_s < self._end_s:
            choice, every_s = self._dispatcher.open(self._occasion()), self._sensors.reports_every_s
            self.choices += 1
            if every_s and choice.start_s > self._heard_s + every_s:
                self.now_s = self._heard_s + every_s
                continue
            self.now_s = self._started_s = max(self.now_s, choice.start_s)
            leaves_s = self._leaves_at(choice.tour.sorties[0])
            if not self._dispatcher.is_stale(choice.start_s, self._landed_s, leaves_s):
                return choice
            self.now_s = leaves_s
        return None

    def _occasion(self, pending: list[str] | None = None, has_advanced: bool = True) -> Occasion:
        if (every_s := self._sensors.reports_every_s) and self.now_s >= self._heard_s + every_s:
            self._heard_s += (self.now_s - self._heard_s) // every_s * every_s
            for node, name in enumerate(self._known, self._sensors.first):
                if self._known[name].unix_s < self._heard_s:
                    report = self._sensors.report(node, self._heard_s)
                    self._note(node, after_reading(self._known[name], self._heard_s, report))
        return Occasion(
            now_s=self.now_s,
            station=self._station,
            levels=self._levels,
            landed_s=self._landed_s,
            landed_j=self._pack.charge_j,
            drain_factor=self._factor,
            began_s=self._began_s,
            position=self.position,
            advanced_s=self._advanced_s,
            pending=pending or (),
            has_advanced=has_advanced,
        )

    @property
    def _factor(self) -> float:
        return drain_factor_for(self._vehicle, self._pack.rating * self._vehicle.battery_j)

    def _leaves_at(self, sortie: Sortie) -> float:
        ready_s = max(self.now_s, self._started_s + LAUNCH_S, self._landed_s + self._pack.stay_s(sortie))
        return (self._weather or self._dispatcher.calendar).leaves_at(ready_s, sortie.time_s)

    def _cleared(self, tour: Tour) -> tuple[Tour, Tour] | None:
        """Wait for a take-off. Gives the rest of the cycle, and its first sortie in the wind; None at its end."""
        waits_until_s, is_mended = self.now_s + _WIND_PATIENCE_S, False
        while tour.sorties or self._left_out:
            if tour.sorties:
                self.now_s = self._leaves_at(tour.sorties[0])
            if self.now_s >= self._end_s:
                return None
            time_s = tour.sorties[0].time_s if tour.sorties else self._vehicle.endurance_s
            wind = self._weather.wind(self.now_s, time_s) if self._weather else self._problem.conditions.wind
            if tour.sorties and self._planned_factor <= self._factor / (1 - STALE_CONSUMPTION):
                flown = self._in_wind(tour, wind)
                if flown.sorties[0].worst_energy_j * self._factor <= self._vehicle.usable_j + 1e-6:
                    return tour, flown
            if not is_mended:
                tour, is_mended = self._mended(tour, wind), True
            elif self._weather is not None and (tour.sorties or self.now_s < waits_until_s) and self._factor == 1:
                self.now_s, is_mended = self._weather.leaves_at(self.now_s + _LOOK_EVERY_S, time_s), False
            elif self._factor > 1:
                self._prove_the_pack()
                is_mended = False
            else:
                break
        return None

    def _mended(self, tour: Tour, wind: Wind | None) -> Tour:
        """As the supervisor replans: with an allowance, unless that puts a sensor out of reach."""
        courses, self._planned_factor = self._dispatcher.courses, self._factor
        dues = courses.dues_of(tour.sorties)
        for name, due_j in self._left_out.items():
            dues[name] = dues.get(name, 0.0) + due_j
        try:
            rest = courses.under(self._factor * (1 + ALLOWANCE), wind).mended(self._station, dues, tour.sorties)
            if rest.unreachable:
                rest = courses.under(self._factor, wind).mended(self._station, dues, tour.sorties)
        except InfeasibleError:
            return tour
        brought_j = courses.dues_of(rest.sorties)
        self._left_out = {name: dues[name] - brought_j.get(name, 0.0) for name in rest.unreachable}
        if not rest.sorties:
            return self._dispatcher.tour(())
        return self._dispatcher.tour(courses.priced(course_of(rest.sorties), charges_of(rest.sorties)).sorties)

    def _in_wind(self, tour: Tour, wind: Wind | None) -> Tour:
        """A tour whose first sortie, and its visits, are priced for this wind."""
        problem, sortie = self._problem, tour.sorties[0]
        if wind == problem.conditions.wind:
            return tour
        model, nodes = LegModel(self._vehicle, replace(problem.conditions, wind=wind)), problem.nodes(sortie)
        legs = model.legs_along(
            problem.spots.take(nodes[:-1]), problem.spots.take(nodes[1:]), Paths.of(sortie.waypoints)
        )
        hovers_s = problem.hovers_along(nodes[1:], sortie.charges_j).time_s
        charges_j = problem.due_j[nodes[1:]]
        charges_j[:-1] = sortie.charges_j or charges_j[:-1]
        hovers = model.hovers(hovers_s, charges_j)
        figures = {
            name: float((getattr(legs, name) + getattr(hovers, name)).sum())
            for name in ("time_s", "energy_j", "worst_energy_j")
        }
        after_s = (legs.time_s + hovers_s).cumsum()
        return Tour([replace(sortie, **figures)], tour.visits._replace(after_s=after_s), ())  # type: ignore[arg-type]

    def _prove_the_pack(self) -> None:
        """With nothing in reach, the supervisor measures the pack by a long hover above the station."""
        energy_j = self._vehicle.usable_j / self._factor
        time_s = energy_j / self._vehicle.power.hover_w
        hop = Sortie(self._station, self._station, (), energy_j, time_s, energy_j, 0.0, 0.0)
        self.now_s = self._leaves_at(hop)
        if self.now_s < math.inf:
            self._land(hop)

    def _fly(self, tour: Tour) -> None:
        sensors, sortie = self._sensors, tour.sorties[0]
        count = len(sortie.sensors)
        nodes, times_s = tour.visits.node[:count].tolist(), (self.now_s + tour.visits.after_s[:count]).tolist()
        charges_j = sortie.charges_j or [sensors.capacities_j[node] for node in nodes]
        for node, at_s, charge_j in zip(nodes, times_s, charges_j, strict=True):
            if at_s > self._end_s:
                break
            known, brought = self._known[sensors.sites[node].id], charge_j / sensors.capacities_j[node]
            if sensors.reports_at_visits:
                known = after_reading(known, at_s, sensors.report(node, at_s))
            sensors.charge(node, at_s, charge_j)
            if sensors.reports_at_visits:
                self._note(node, after_charge(known, at_s, sensors.report(node, at_s)))
            else:
                self._note(node, after_part(known, sensors.lives_s[node], at_s, brought))
        self._land(sortie)

    def _land(self, sortie: Sortie) -> None:
        self._pack.fly(sortie, self.now_s - self._landed_s)
        self.now_s = self._landed_s = self.now_s + sortie.time_s
        self._station = sortie.end
        self.landings += 1
        self.energy_j += sortie.energy_j
        self.flying_s += sortie.time_s
        self._on_progress(self.now_s)

    def _note(self, node: int, level: Level) -> None:
        self._known[self._sensors.sites[node].id] = level
        self._levels.note(node, level)
