"""The flight in the air, from lift-off until the vehicle is down again."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from mavlink_export.codec import mav
from mavlink_export.missions.build import Stage, Step
from padhop.companion.craft import Craft
from padhop.companion.flight import Flight
from padhop.companion.known.consumption import Consumption
from planner.model.paths import Waypoint

OFF_COURSE_M = 30.0
"""No wind takes a vehicle this far from its line, so it is flying to somewhere else."""
CHANGEOVER_S = 5.0
"""For this long after a change of mission, a report may be of the old one or of the new."""


class Outing:
    def __init__(self, craft: Craft, consumption: float) -> None:
        self.consumption = Consumption(craft.vehicle, consumption)
        self._now = craft.now
        self.end()

    def end(self) -> None:
        self._flight: Flight | None = None
        self.changed_s = -math.inf
        """When the vehicle's mission was last written to in flight."""
        self.diverted_at_consumption = 1.0
        self.is_cut_short = False
        """Whether it has been sent straight to a station."""
        self.given_up: tuple[str, ...] = ()
        """Sensors that the vehicle could not get to."""

    def begin(self, flight: Flight) -> None:
        self.end()
        self.follow(flight)

    def follow(self, flight: Flight) -> None:
        """Go on with another mission, or with the same one at new prices."""
        self._flight = flight
        self.consumption.restart()

    @contextmanager
    def changing(self) -> Iterator[None]:
        """While the vehicle is given another mission."""
        self.changed_s = math.inf
        try:
            yield
        finally:
            self.changed_s = self._now.time_s
            self.consumption.restart()

    def note_diverted_at(self, consumption: float) -> None:
        self.diverted_at_consumption = max(self.diverted_at_consumption, consumption)

    def note_cut_short(self) -> None:
        self.is_cut_short = True

    def give_up(self, step: Step) -> None:
        self.given_up = self.flight.itinerary.sensors[step.leg : step.leg + 1]

    @property
    def is_under_way(self) -> bool:
        return self._flight is not None

    @property
    def flight(self) -> Flight:
        assert self._flight is not None
        return self._flight

    @property
    def step(self) -> Step | None:
        """The current one, if it belongs to this flight."""
        return None if self._flight is None else self._flight.step(self._now.item)

    @property
    def sure_step(self) -> Step | None:
        """None during a change of mission too. PX4 numbers each from 0, so an item may then be taken for another."""
        return self.step if self._now.time_s - self.changed_s > CHANGEOVER_S else None

    @property
    def where(self) -> Waypoint:
        """The vehicle's position, with its altitude on the plan's scale."""
        assert self._now.position_m is not None
        home_m = 0.0 if self._flight is None else self._flight.home_altitude_m
        return Waypoint(*self._now.position_m, home_m + self._now.height_m)

    @property
    def is_climbing_out(self) -> bool:
        step = self.sure_step
        is_first_climb = step is not None and (step.leg, step.stage) == (0, Stage.DEPART)
        return is_first_climb and isinstance(self.flight.itinerary.start, str)

    @property
    def is_on_its_landing(self) -> bool:
        step, item = self.step, self._now.item
        if step is None or item is None or step.item.command != mav.MAV_CMD_NAV_LAND:
            return False
        return self.flight.off_course_m(item, self.where) < OFF_COURSE_M
