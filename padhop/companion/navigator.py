"""Which sortie comes next: the planned one while it still fits, or else a new plan."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from mavlink_export.autopilots.base import Autopilot
from padhop.companion.decisions.amounts import FORGIVEN
from padhop.companion.flight import Flight
from padhop.companion.known.consumption import beyond_the_profile
from padhop.state.memory import Itinerary
from padhop.state.progress import Progress
from planner.costs.air import MIN_HEADWAY_MPS
from planner.costs.problem import RoutedProblem
from planner.errors import InfeasibleError
from planner.model.conditions import Conditions, Wind
from planner.model.cycle import Cycle, Situation, Sortie
from planner.model.network import Site
from planner.model.paths import Waypoint
from planner.replanning import NoStationInReachError, relanded, replan
from planner.scheduling.courses import Courses
from planner.scheduling.stays import ALLOWANCE, STALE_CONSUMPTION, drain_factor_for

_log = logging.getLogger(__name__)

Improver = Callable[[Cycle], Future[Cycle]]
"""Starts a longer search for a better rest of a cycle."""

MOST_MISSES = 3
_NEW_WIND_MPS = 2.0
# After so many sorties that charged nothing, more charge is no reason to plan again.
_MOST_FRUITLESS = 4


def in_the_same_order(rest: Cycle) -> Future[Cycle]:
    """An `Improver` that moves only the landings."""
    future: Future[Cycle] = Future()
    future.set_result(relanded(rest))
    return future


class Navigator:
    def __init__(
        self, cycle: Cycle, progress: Progress, improve: Improver | None, courses: Courses, autopilot: Autopilot
    ) -> None:
        self.given, self._courses, self._autopilot = cycle, courses, autopilot
        self._base = cycle.network.base.id
        self._progress = progress
        self._improve = improve
        self.start_over()

    def start_over(self) -> None:
        """Take up the cycle that was given, or the course that was last dispatched in its place."""
        dispatch = self._progress.dispatch
        self.cycle = self.plan = (
            self.given if dispatch is None else self._courses.cycle(dispatch.course, dispatch.charges_j)
        )
        self._improving: Future[Cycle] | None = None
        self._planned_consumption, self._rough = 1.0, False
        self._shelved: Cycle | None = None
        """The plan proper, while `plan` is a hop."""
        self._hover_s = 0.0

    @property
    def conditions(self) -> Conditions:
        """The cycle's, with the wind last measured or forecast. One too strong to fly in is priced as the limit."""
        wind = self._progress.wind
        if wind in (None, self.cycle.conditions.wind or Wind(0, 0)):
            return self.cycle.conditions
        assert wind is not None
        return replace(self.cycle.conditions, wind=replace(wind, speed_mps=min(wind.speed_mps, self.most_wind_mps)))

    @property
    def most_wind_mps(self) -> float:
        """The strongest wind in which the vehicle still makes headway."""
        uncertainty_mps = (self._progress.wind or self.cycle.conditions.wind or Wind(0, 0)).uncertainty_mps
        return max(0.0, self.cycle.vehicle.max_airspeed_mps - MIN_HEADWAY_MPS - uncertainty_mps - 1e-6)

    @property
    def too_windy(self) -> bool:
        return self._progress.wind is not None and self._progress.wind.speed_mps > self.most_wind_mps

    @property
    def closed(self) -> frozenset[str]:
        before = self.given.situation.closed if self.given.situation else frozenset()
        return before | self._progress.closed | self._progress.closed_by_order

    @property
    def excused(self) -> frozenset[str]:
        """Sensors that no plan has to charge now. On an order to return, that is all of them."""
        return frozenset(site.id for site in self.cycle.network.sensors) if self.is_returning else self.settled

    @property
    def is_returning(self) -> bool:
        return self._progress.order == "return"

    @property
    def settled(self) -> frozenset[str]:
        """Sensors that are charged, or that we have stopped trying."""
        return self.charged | {name for name, count in self._progress.misses.items() if count >= MOST_MISSES}

    @property
    def charged(self) -> frozenset[str]:
        now, progress = self.cycle.situation, self._progress
        if progress.dispatch is not None:
            return (
                frozenset(site.id for site in self.cycle.network.sensors).difference(progress.dispatch.sensors)
                | progress.done
            )
        before = now.done if now and progress.cycles == progress.finished else frozenset()
        return before | progress.done

    def due_j(self, sensor: Site) -> float:
        """What this cycle still owes a sensor that is not charged yet."""
        now, progress = self.given.situation, self._progress
        at_first_j = now.due_j.get(sensor.id) if now and progress.cycles == progress.finished else None
        # The sum of some parts may be a hair above the capacity.
        return min(progress.due_j.get(sensor.id) or at_first_j or math.inf, self.given.vehicle.capacity_j(sensor))

    @property
    def searching(self) -> bool:
        return self._improving is not None and not self._improving.done()

    def flight_along(self, itinerary: Itinerary) -> Flight:
        return Flight(itinerary, self.given, self.conditions, self.closed, self._autopilot)

    def flights_ahead(self, later: Sequence[Cycle]) -> list[Flight]:
        """Those of the plan, and of the cycles that follow it."""
        itineraries = dict.fromkeys(
            Itinerary.of(plan, index, self._autopilot.first_item)
            for plan in (self.plan, *later)
            for index, sortie in enumerate(plan.sorties)
            if sortie.start is not None
        )
        return list(map(self.flight_along, itineraries))

    def reaches_more(self, station: str, wind: Wind | None) -> bool:
        """Whether a full battery on this station reaches more of the sensors in that wind than the plan does."""
        conditions = self._with_consumption(self.measured_consumption)
        try:
            rest = replan(self.cycle, self._full_on(station), conditions=replace(conditions, wind=wind))
        except InfeasibleError:
            return False
        return len(rest.unreachable) < len(self.plan.unreachable)

    def new_wind(self, east_mps: float, north_mps: float) -> Wind | None:
        """The vehicle's estimate as a wind to plan with, if it differs enough from the one assumed."""
        assumed = self._progress.wind or self.cycle.conditions.wind or Wind(0, 0)
        from_deg = math.degrees(math.atan2(-east_mps, -north_mps)) % 360
        measured = Wind(math.hypot(east_mps, north_mps), from_deg, assumed.uncertainty_mps)
        differs = math.dist(measured.vector_mps, assumed.vector_mps) > max(_NEW_WIND_MPS, assumed.uncertainty_mps)
        return measured if differs or (measured.speed_mps > self.most_wind_mps) != self.too_windy else None

    def needed_j(self, index: int) -> float:
        """The charge that a sortie of the plan needs at the measured consumption, with the reserve."""
        plan = self.plan
        consumption = self._with_consumption(self.measured_consumption).drain_factor / plan.conditions.drain_factor
        return plan.sorties[index].worst_energy_j * consumption + plan.vehicle.reserve_j

    def from_station(self, station: str, charge_j: float) -> tuple[int, str | None]:
        """The index in `plan` of the sortie to fly with this charge, and the reason if `plan` had to change.

        An index past the last sortie means that nothing is left to fly.
        """
        self.plan, self._shelved = self._shelved or self.plan, None
        self._take_the_better_plan()
        vehicle, site, consumption = self.cycle.vehicle, self.cycle.network.by_id[station], self.measured_consumption
        if station not in self.closed:
            # The planner assumes a full battery on an open station, so a smaller charge is passed to it as higher
            # consumption.
            consumption *= drain_factor_for(vehicle, charge_j)
        index = self._place_in_plan(station)
        if index is None:
            reason = "the order is to return" if self.is_returning else "the rest of the cycle has changed"
        elif (objection := self._objection(index, charge_j, consumption)) is None:
            return index, None
        else:
            reason = objection
        self.adopt(
            self._rest(Situation(x_m=site.x_m, y_m=site.y_m, energy_j=charge_j, station=station), consumption),
            consumption,
        )
        return 0, reason

    def from_the_air(self, where: Waypoint, home: str, charge_j: float, consumption: float) -> Cycle:
        """The rest of the cycle from here. `plan` stays as it is."""
        return self._rest(Situation(**where._asdict(), energy_j=charge_j, home=home), consumption)

    def adopt(self, plan: Cycle, consumption: float) -> None:
        """Go on with a plan that was made for this consumption."""
        self.plan, self._planned_consumption, self._rough, self._improving = plan, consumption, True, None
        self._shelved = None

    def could_fly_if_full(self, station: str) -> bool:
        """Whether the profile's whole battery would give the vehicle anything to fly from here."""
        try:
            return bool(self._rest(self._full_on(station), self.measured_consumption).sorties)
        except InfeasibleError:
            return False

    def hop(self, station: str, charge_j: float, hovers: bool) -> bool:
        """Put in a flight up from a station and down again, which `hovers` down to the reserve. False if none fits."""
        conditions = self._with_consumption(self.measured_consumption * (1 + ALLOWANCE))
        problem = RoutedProblem(self.cycle.network, self.cycle.vehicle, conditions, self._full_on(station))
        hop = problem.cycle([problem.start, problem.node[station]], {})
        (sortie,) = hop.sorties
        if (spare_j := charge_j - self.cycle.vehicle.reserve_j - sortie.worst_energy_j) < 0:
            return False
        second = problem.model.hovers(np.array(1.0), np.array(0.0))
        self._hover_s = float(math.floor(spare_j / float(second.worst_energy_j))) if hovers else 0.0
        sortie = replace(
            sortie,
            time_s=sortie.time_s + self._hover_s,
            energy_j=sortie.energy_j + self._hover_s * float(second.energy_j),
            worst_energy_j=sortie.worst_energy_j + self._hover_s * float(second.worst_energy_j),
        )
        self._shelved, self.plan = self.plan, replace(hop, sorties=(sortie,), unreachable=self.plan.unreachable)
        return True

    def itinerary(self, index: int) -> Itinerary:
        itinerary = Itinerary.of(self.plan, index, self._autopilot.first_item)
        return itinerary if self._shelved is None else replace(itinerary, hover_s=self._hover_s)

    def sorties_from(self, station: str) -> tuple[Sortie, ...]:
        """Those of the plan that are still to be flown; none if the vehicle is off the plan."""
        index = self._place_in_plan(station)
        return () if index is None else self.plan.sorties[index:]

    def improve(self, station: str) -> None:
        """While the vehicle charges, search for a better version of a plan that was made without a search."""
        # A search would put the urgent sensors wherever they cost the least.
        is_urgent = self._progress.dispatch and not self.settled.issuperset(self._progress.dispatch.urgent_sensors)
        if self._improve is not None and self._rough and self._improving is None and not (is_urgent or self._shelved):
            self._improving = self._improve(replan(self.plan, self._full_on(station)))
            self._rough = False

    def _full_on(self, station: str) -> Situation:
        site, battery_j = self.cycle.network.by_id[station], self.cycle.vehicle.battery_j
        now = Situation(x_m=site.x_m, y_m=site.y_m, energy_j=battery_j, station=station)
        return self._with_progress(now)

    def _with_progress(self, now: Situation) -> Situation:
        vehicle, sensors = self.given.vehicle, self.given.network.sensors
        due_j = {site.id: owed_j for site in sensors if (owed_j := self.due_j(site)) < vehicle.capacity_j(site)}
        return replace(now, done=self.excused, closed=self.closed, due_j=due_j)

    @property
    def measured_consumption(self) -> float:
        return beyond_the_profile(max(self._progress.consumption, self._progress.least_consumption))

    def _take_the_better_plan(self) -> None:
        if self._improving is not None and self._improving.done():
            if (error := self._improving.exception()) is None:
                self.plan = self._improving.result()
            else:
                _log.warning("the search for a better plan failed, so the present one stays: %s", error)
            self._improving = None

    def _rest(self, now: Situation, consumption: float) -> Cycle:
        now = self._with_progress(now)
        # Sensors that the present plan had to leave out still have their place in the original order.
        is_whole = now.done.union(self.plan.stops).issuperset(site.id for site in self.cycle.network.sensors)
        order = self.plan if is_whole else self.cycle
        # There is as much allowance again for each diversion so far.
        cautious = consumption * (1 + ALLOWANCE * min(1 + self._progress.diversions, 4))
        try:
            plan: Cycle | None = replan(order, now, conditions=self._with_consumption(cautious))
        except NoStationInReachError:
            plan = None
        # The allowance is optional. If it puts a sensor or the last station out of reach, plan again without it.
        if plan is None or (plan.unreachable and now.station is not None):
            bare = replan(order, now, conditions=self._with_consumption(consumption))
            plan = bare if plan is None or len(bare.unreachable) < len(plan.unreachable) else plan
        return plan

    def _with_consumption(self, consumption: float) -> Conditions:
        return replace(self.conditions, drain_factor=min(10.0, self.cycle.conditions.drain_factor * consumption))

    def _place_in_plan(self, station: str) -> int | None:
        """The index of the sortie that leaves this station with just what is still due ahead of it, if there is one."""
        sorties, closed = self.plan.sorties, self.closed
        due = {site.id for site in self.cycle.network.sensors} - self.excused - set(self.plan.unreachable)
        last = sorties[-1].end if sorties else self.plan.situation and self.plan.situation.station
        if not due and last == station:
            return len(sorties)
        ahead: dict[str, float] = defaultdict(float)
        for index in reversed(range(len(sorties))):
            for name, charge_j in zip(sorties[index].sensors, self.plan.charges_j(index), strict=True):
                ahead[name] += charge_j
            if sorties[index].end in closed or not ahead.keys() <= due:
                break
            if sorties[index].start == station and len(ahead) == len(due) and self._is_what_is_due(ahead):
                return index
        return None

    def _is_what_is_due(self, charges_j: Mapping[str, float]) -> bool:
        vehicle, sites = self.cycle.vehicle, self.cycle.network.by_id
        return vehicle.power_w is None or all(
            abs(self.due_j(sites[name]) - charge_j) <= FORGIVEN * vehicle.capacity_j(sites[name])
            for name, charge_j in charges_j.items()
        )

    def _objection(self, index: int, charge_j: float, consumption: float) -> str | None:
        """Why the plan will not do from this sortie on."""
        plan = self.plan
        at_home = (plan.sorties[-1].end if plan.sorties else plan.situation and plan.situation.station) == self._base
        if index == plan.landings and not plan.unreachable and (at_home or not self.is_returning):
            return None
        if plan.situation is not None and plan.situation.closed - self.closed:
            return "a station has been opened"
        if plan.conditions.wind != self.conditions.wind:
            return "the wind has changed"
        measured = self.measured_consumption
        reason = f"consumption is {measured:.0%} of the profile's"
        if consumption > measured * (1 + ALLOWANCE) or (measured == 1 and charge_j < plan.vehicle.battery_j):
            reason = f"the pack holds {charge_j / plan.vehicle.battery_j:.0%} of the profile's battery"
        elif measured == 1:
            reason = "the pack holds the profile's whole battery"
        if self._progress.fruitless >= _MOST_FRUITLESS:
            # A sensor at the very edge of its reach would otherwise come and go, and the vehicle fly to and fro.
            consumption = max(consumption, self._planned_consumption)
        eased = consumption < self._planned_consumption - ALLOWANCE
        # A smaller pack changes the plan only when a sortie does not fit, since by then it may have proved larger.
        is_stale = (
            not measured / (1 + STALE_CONSUMPTION) <= self._planned_consumption <= consumption / (1 - STALE_CONSUMPTION)
        )
        if is_stale or (plan.unreachable and eased):
            return reason
        return reason if index < plan.landings and self.needed_j(index) > charge_j + 1e-6 else None
