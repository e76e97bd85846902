"""Changing the mission in flight, before the reserve is touched.

The vehicle never holds half a mission. PX4 swaps missions whole. ArduPilot overwrites item by item, so there the new
mission goes behind the old one's landing, and one command jumps to it after it has been read back. If we die or lose
the link at any point, the vehicle is flying a complete mission to a station.

ArduCopter 4.6 restarts its current item, and so brakes, whenever any item is written. It may therefore stand almost
still for the whole transfer, or on other builds fly on, and the new mission is priced for the worse of the two.
"""

import logging
import math

import numpy as np

from mavlink_export.codec import mav
from mavlink_export.errors import RefusedError
from mavlink_export.missions.build import Stage, Step, mission_items
from mavlink_export.missions.items import MissionItem
from mavlink_export.protocol.commands import command
from mavlink_export.protocol.peer import Exchange
from mavlink_export.protocol.transfer import CancelledError, NoSpaceError, download, upload
from padhop.companion.context import Context, LostTrackError, Outing
from padhop.companion.flight import Flight
from padhop.companion.known.consumption import PROFILE_ERROR
from padhop.state import events
from padhop.state.memory import Itinerary
from planner.costs.problem import Problem
from planner.errors import PadhopError
from planner.model.cycle import Cycle, Situation
from planner.model.paths import Waypoint
from planner.replanning import NoStationInReachError

_log = logging.getLogger(__name__)

# As shares of the battery. A shortfall this large is acted on at once; a smaller one may be noise, and waits for as
# long as there is still a way out after the next sensor.
_CLEAR_SHORTFALL = 0.03
_WORSE_AGAIN = 0.015
# A shortfall below this share of the energy still to be flown is ignored. That share shrinks as the vehicle flies on,
# so a real shortfall is soon acted on.
_NOISE = 0.02
# Room to keep for one more mission, straight to a station.
_SPARE_ITEMS = 40
_HEIGHT_SLACK_M = 2.0
# How long a new mission takes to reach the vehicle on a good link.
_LEAD_S = 4.0
# An order to land waits for a shorter hover to end.
_LONG_HOVER_S = 30.0
_RETRY_S = 10.0


class Diverter:
    """For one spell in the air. `changed_s` is when it last wrote to the vehicle's mission."""

    def __init__(self, run: Context, outing: Outing) -> None:
        self.changed_s = -math.inf
        self._run, self._outing = run, outing
        self._accepted_j = 0.0
        """The shortfall for which no better way was found."""
        self._lead_s = _LEAD_S
        """The longest that a new mission has taken so far."""
        self._most_items = run.autopilot.most_items
        self._short_before = False
        self._obeyed: tuple[str | None, bool] = (None, False)
        """The order, and whether the destination was closed, that the mission has been fitted to."""
        self._tried_s = -math.inf

    def divert_if_short(self, item: int) -> Exchange[None]:
        short = self._cruising() and self._is_short(item)
        # Act only on two shortfalls in a row. Just after a gap in the telemetry, position, item and charge may
        # disagree.
        twice, self._short_before = short and self._short_before, short and not self._short_before
        if twice:
            yield from self._divert(item)

    def has_an_order(self, step: Step) -> bool:
        """Whether an operator wants the mission changed, and this is a moment to change it."""
        run, now = self._run, self._run.telemetry
        is_long_hover = step.item.command == mav.MAV_CMD_NAV_LOITER_TIME and step.item.params[0] > _LONG_HOVER_S
        can_turn = self._cruising() or (is_long_hover and run.progress.order == "land")
        return self._orders not in (self._obeyed, (None, False)) and can_turn and now.time_s - self._tried_s > _RETRY_S

    def obey(self, item: int, step: Step) -> Exchange[None]:
        """After a failure the old mission is whole, and this is called again."""
        run, old, (order, _) = self._run, self._outing.flight, self._orders
        self._tried_s, hovering = run.telemetry.time_s, not self._cruising()
        start = run.where if hovering else self._ahead(item)
        kept = yield from self._items_to_keep()
        consumption, rest, new = run.consumption.cautious, None, None
        if order != "land":
            rest, new = self._replanned(start, len(kept), consumption, self._charge_after_the_turn_j(consumption))
        new = new or self._straight_to_a_station(start, len(kept))
        ahead = (old.itinerary.sensors[step.leg :], old.itinerary.end)
        # An order is no reason to touch the reserve, unless the present mission needs even more.
        is_too_far = self._shortfall_j(new.total_j) > 0 and new.total_j > old.total_j - old.spent_j(item, run.where)
        if (is_too_far and new.itinerary.end != old.itinerary.end) or (
            order != "land" and new.itinerary.end in run.navigator.closed
        ):
            run.record(events.Alert(f"no other station is in reach, so the vehicle goes on to {old.itinerary.end}"))
        elif (new.itinerary.sensors, new.itinerary.end) != ahead:
            cause = f"the order is to {order}" if order else f"{old.itinerary.end} is closed"
            if rest is not None:
                run.navigator.adopt(rest, consumption)
            if not (yield from self._try_switch(kept, new, start, f"{cause}, now to {new.itinerary.end}", hovering)):
                return
            self._outing.cut_short |= order == "land"
        self._obeyed = order, self._orders[1]

    @property
    def _orders(self) -> tuple[str | None, bool]:
        order = self._run.progress.order
        is_closed = self._outing.flight.itinerary.end in self._run.navigator.closed
        return order if order in ("land", "return") else None, is_closed

    def cut_short(self, reason: str, standing_still: bool = False) -> Exchange[None]:
        """Give up the rest of the sortie, and make straight for the nearest station."""
        run, item = self._run, self._run.telemetry.item
        assert item is not None
        start = run.where if standing_still else self._ahead(item)
        kept = yield from self._items_to_keep()
        new = self._straight_to_a_station(start, len(kept))
        # A stalled vehicle gets one attempt. If it does not take the new mission, the autopilot is told to return.
        self._outing.cut_short = standing_still
        if (yield from self._try_switch(kept, new, start, f"{reason}, now to {new.itinerary.end}", standing_still)):
            self._outing.cut_short = True

    def _cruising(self) -> bool:
        step = self._outing.flight.step(self._run.telemetry.item)
        return step is not None and step.stage is Stage.CRUISE and step.item.has_position

    def _ahead(self, item: int) -> Waypoint:
        """Where the vehicle will be once it has a new mission."""
        lead_s = self._lead_s if self._run.autopilot.swaps_missions_whole else _LEAD_S
        return self._outing.flight.ahead(item, self._run.where, self._run.vehicle.speed_mps * lead_s)

    def _shortfall_j(self, planned_j: float) -> float:
        run = self._run
        return run.consumption.cautious * planned_j + run.vehicle.reserve_j - run.pack.sure_j

    def _is_short(self, item: int) -> bool:
        run, flight = self._run, self._outing.flight
        spent_j, battery_j = flight.spent_j(item, run.where), run.vehicle.battery_j
        shortfall_j = self._shortfall_j(flight.total_j - spent_j)
        # A sortie may be planned to the last joule above the reserve. While all is as the profile says, the reserve
        # takes the profile's own error, and nothing else.
        as_planned = run.consumption.cautious == 1 and run.pack.full_j == battery_j
        allowed_j = PROFILE_ERROR * flight.total_j if as_planned else _NOISE * (flight.total_j - spent_j)
        if run.pack.full_j < battery_j:
            # The pack's capacity is a measurement that varies within its uncertainty, and the take-off already allowed
            # for that.
            allowed_j += run.pack.doubt_j
        if shortfall_j <= max(self._accepted_j, allowed_j):
            return False
        return shortfall_j > _CLEAR_SHORTFALL * battery_j or self._shortfall_j(flight.escape_j(item) - spent_j) > 0

    def _divert(self, item: int) -> Exchange[None]:
        run, old, vehicle = self._run, self._outing.flight, self._run.vehicle
        began_s, consumption, step = run.telemetry.time_s, run.consumption.cautious, old.step(item)
        assert step is not None
        shortfall_j, start = self._shortfall_j(old.total_j - old.spent_j(item, run.where)), self._ahead(item)
        charge_j = self._charge_after_the_turn_j(consumption)
        kept = yield from self._items_to_keep()
        rest, new = self._replanned(start, len(kept), consumption, charge_j)
        # Even out of reach, the nearest station is the best way to be heading when the failsafe acts.
        new = new or self._straight_to_a_station(start, len(kept))
        cause = (
            f"consumption is {consumption:.0%}"
            if consumption > 1
            else f"the pack holds {run.pack.sure_j / vehicle.battery_j:.0%}"
        )
        if (new.itinerary.sensors, new.itinerary.end) == (old.itinerary.sensors[step.leg :], old.itinerary.end):
            self._accepted_j = shortfall_j + _WORSE_AGAIN * vehicle.battery_j
        else:
            if rest is not None:
                run.navigator.adopt(rest, consumption)
            if (yield from self._try_switch(kept, new, start, f"{cause}, now to {new.itinerary.end}")):
                self._accepted_j = max(0.0, consumption * new.total_j + vehicle.reserve_j - charge_j)
                self._outing.diverted_at_consumption = max(self._outing.diverted_at_consumption, consumption)
        self._lead_s = min(max(self._lead_s, run.telemetry.time_s - began_s), 30.0)

    def _charge_after_the_turn_j(self, consumption: float) -> float:
        run, vehicle = self._run, self._run.vehicle
        # The new mission begins with a stop, to turn.
        turn_s = self._lead_s + vehicle.speed_mps / (vehicle.acceleration_mps2 or math.inf)
        if not run.autopilot.swaps_missions_whole:
            # It then has to fly on to the start, or back to it.
            turn_s += self._lead_s
        return max(0.0, run.pack.sure_j - consumption * turn_s * float(vehicle.power.at(vehicle.speed_mps)))

    def _replanned(
        self, start: Waypoint, first_item: int, consumption: float, charge_j: float
    ) -> tuple[Cycle | None, Flight | None]:
        """The rest of the cycle from a point in the air, and its first flight if the vehicle can be given that."""
        run = self._run
        try:
            rest = run.navigator.from_the_air(start, self._outing.flight.itinerary.home, charge_j, consumption)
            new = run.flight_along(Itinerary.of(rest, 0, first_item))
        except NoStationInReachError:
            # The estimate is a cautious one, so the vehicle may arrive all the same, and is watched until it does.
            if self._outing.flight.itinerary.end not in run.navigator.closed and run.first_time("out of reach"):
                run.record(
                    events.Alert("no station is in reach; the vehicle heads for the nearest, or its failsafe acts")
                )
            return None, None
        except PadhopError as error:
            _log.warning("no plan was found for the rest of the cycle: %s", error)
            return None, None
        return rest, None if new.item_total > self._most_items - _SPARE_ITEMS or self._outing.cut_short else new

    def _items_to_keep(self) -> Exchange[list[MissionItem]]:
        run, flight = self._run, self._outing.flight
        if run.autopilot.swaps_missions_whole:
            return []
        if isinstance(flight.itinerary.start, str):
            return mission_items(flight.problem, flight.steps, run.autopilot, flight.home)
        # Earlier missions of this flight lie before the present one, and are simplest kept as they are.
        return (yield from download(run.peer))[: flight.item_total]

    def _straight_to_a_station(self, start: Waypoint, first_item: int) -> Flight:
        problem, flight = self._problem_from(start), self._outing.flight
        stations = problem.open_stations
        need_j = problem.legs(problem.start, stations).energy_j
        is_closed = np.array([problem.sites[node].id in self._run.navigator.closed for node in stations])
        # A closed station is better than none, if no open one can be reached on what the pack holds.
        choices_j = np.where(
            is_closed | (need_j * self._run.consumption.cautious > self._run.pack.sure_j), np.inf, need_j
        )
        nearest = stations[(choices_j if np.isfinite(choices_j).any() else need_j).argmin()]
        return self._run.flight_along(
            Itinerary(start, (), problem.sites[nearest].id, flight.itinerary.home, first_item)
        )

    def _problem_from(self, point: Waypoint) -> Problem:
        cycle, now = self._run.cycle, Situation(energy_j=0, **point._asdict())
        return Problem(cycle.network, cycle.vehicle, self._run.navigator.conditions, now)

    def _try_switch(
        self, kept: list[MissionItem], new: Flight, start: Waypoint, reason: str, standing_still: bool = False
    ) -> Exchange[bool]:
        """After a failure the old mission is whole, and the next check tries again."""
        run = self._run
        run.record(events.ItineraryChosen(new.itinerary))
        try:
            yield from self._switch(kept + [step.item for step in new.steps], len(kept), start, standing_still)
        except RefusedError as error:
            if isinstance(error, NoSpaceError):
                self._most_items = new.item_total
            _log.warning("a diversion did not go through: %s", error)
            return False
        finally:
            self.changed_s = run.telemetry.time_s
            run.consumption.restart()
        self._outing.flight = new
        run.record(events.Replanned(reason, True, start.x_m, start.y_m, list(run.navigator.plan.unreachable)))
        return True

    def _switch(self, items: list[MissionItem], first: int, start: Waypoint, standing_still: bool) -> Exchange[None]:
        run, autopilot = self._run, self._run.autopilot
        decided_on = run.telemetry.item

        def can_turn() -> bool:
            if run.telemetry.item == decided_on:
                return standing_still or self._cruising()
            return self._cruising() and self._clear_line_to(start)

        if autopilot.swaps_missions_whole:
            try:
                yield from upload(run.peer, items, still_wanted=can_turn)
            except (CancelledError, NoSpaceError):
                raise
            except RefusedError as error:
                # It may have taken effect all the same.
                raise LostTrackError(str(error)) from error
            return
        yield from upload(run.peer, items, first_item=autopilot.first_item, still_wanted=lambda: run.peer.armed)
        if not (yield from run.wait(can_turn, 60)):
            raise CancelledError("the vehicle has flown on too far")
        yield from command(run.peer, mav.MAV_CMD_DO_SET_MISSION_CURRENT, first)

    def _clear_line_to(self, point: Waypoint) -> bool:
        """Whether the straight line from here is itself a leg that the planner would fly."""
        ends = (self._run.where, point)
        problems = [self._problem_from(end) for end in ends]
        line = problems[0].model.waypoints(*(problem.spots.take(problem.start) for problem in problems))
        return len(line) == 2 and all(
            needed.altitude_m <= end.altitude_m + _HEIGHT_SLACK_M for needed, end in zip(line, ends, strict=True)
        )
