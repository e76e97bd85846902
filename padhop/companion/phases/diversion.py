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
from padhop.companion.craft import Craft
from padhop.companion.decisions.diversion import Remainder, Supply, is_short, is_too_far, must_end_the_hover
from padhop.companion.errors import LostTrackError
from padhop.companion.flight import Flight
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.outing import Outing
from padhop.state import events
from padhop.state.memory import Itinerary
from planner.costs.problem import Problem
from planner.errors import PadhopError
from planner.model.cycle import Cycle, Situation
from planner.model.paths import Waypoint
from planner.replanning import NoStationInReachError

_log = logging.getLogger(__name__)

# As a share of the battery. A shortfall for which no better way was found is looked at again when it has grown by this.
_WORSE_AGAIN = 0.015
# Room to keep for one more mission, straight to a station.
_SPARE_ITEMS = 40
_HEIGHT_SLACK_M = 2.0
# How long a new mission takes to reach the vehicle on a good link.
_LEAD_S = 4.0
# An order to land waits for a shorter hover to end.
_LONG_HOVER_S = 30.0
_RETRY_S = 10.0


class Diverter:
    """For one spell in the air."""

    def __init__(self, craft: Craft, log: Logbook, navigator: Navigator, outing: Outing) -> None:
        self._craft, self._log, self._navigator, self._outing = craft, log, navigator, outing
        self._now, self._vehicle, self._autopilot = craft.now, craft.vehicle, craft.autopilot
        self._accepted_j = 0.0
        """The shortfall for which no better way was found."""
        self._lead_s = _LEAD_S
        """The longest that a new mission has taken so far."""
        self._most_items = self._autopilot.most_items
        self._short_before = False
        self._obeyed: tuple[str | None, bool] = (None, False)
        """The order, and whether the destination was closed, that the mission has been fitted to."""
        self._tried_s = -math.inf

    def divert_if_short(self, item: int) -> Exchange[None]:
        if is_in_a_part := self._is_in_a_part:
            short = must_end_the_hover(self._supply(), self._remainder(item), self._outing.flight.after_j(item))
        else:
            short = self._cruising() and is_short(self._supply(), self._remainder(item))
        # Act only on two shortfalls in a row. Just after a gap in the telemetry, position, item and charge may
        # disagree.
        twice, self._short_before = short and self._short_before, short and not self._short_before
        if twice and is_in_a_part:
            self._log.record(events.Alert("the hover ends early, since the pack holds only what the way on needs"))
            self._outing.note_diverted_at(self._outing.consumption.cautious)
            yield from self.end_the_hover()
        elif twice:
            yield from self._divert(item)

    @property
    def is_over_a_full_sensor(self) -> bool:
        step = self._outing.step
        sensors = self._outing.flight.itinerary.sensors
        return self._is_in_a_part and step is not None and sensors[step.leg] in self._log.progress.done

    def end_the_hover(self) -> Exchange[None]:
        """The mission stays as it is. If the vehicle does not leave, this is called again."""
        with self._outing.changing():
            yield from self._leave_the_sensor()

    @property
    def _is_in_a_part(self) -> bool:
        """Whether the vehicle is in a hover that counts for what it has delivered, and so may end at any time."""
        step = self._outing.sure_step
        is_hovering = step is not None and step.item.command == mav.MAV_CMD_NAV_LOITER_TIME
        return is_hovering and self._vehicle.power_w is not None

    def has_an_order(self, step: Step) -> bool:
        """Whether an operator wants the mission changed, and this is a moment to change it."""
        is_long_hover = step.item.command == mav.MAV_CMD_NAV_LOITER_TIME and step.item.params[0] > _LONG_HOVER_S
        can_turn = self._cruising() or (is_long_hover and self._log.progress.order == "land")
        is_new = self._orders not in (self._obeyed, (None, False))
        return is_new and can_turn and self._now.time_s - self._tried_s > _RETRY_S

    def obey(self, item: int, step: Step) -> Exchange[None]:
        """After a failure the old mission is whole, and this is called again."""
        outing, old, (order, _) = self._outing, self._outing.flight, self._orders
        self._tried_s, hovering = self._now.time_s, not self._cruising()
        start = outing.where if hovering else self._ahead(item)
        kept = yield from self._items_to_keep()
        consumption, rest, new = outing.consumption.cautious, None, None
        if order != "land":
            rest, new = self._replanned(start, len(kept), consumption, self._charge_after_the_turn_j(consumption))
        new = new or self._straight_to_a_station(start, len(kept))
        too_far = is_too_far(self._supply(), new.total_j, old.total_j - old.spent_j(item, outing.where))
        if (too_far and new.itinerary.end != old.itinerary.end) or (
            order != "land" and new.itinerary.end in self._navigator.closed
        ):
            alert = f"no other station is in reach, so the vehicle goes on to {old.itinerary.end}"
            self._log.record(events.Alert(alert))
        elif not self._is_the_same_way(new, step):
            cause = f"the order is to {order}" if order else f"{old.itinerary.end} is closed"
            if rest is not None:
                self._navigator.adopt(rest, consumption)
            if not (yield from self._try_switch(kept, new, start, cause, hovering)):
                return
            if order == "land":
                outing.note_cut_short()
        self._obeyed = order, self._orders[1]

    @property
    def _orders(self) -> tuple[str | None, bool]:
        order = self._log.progress.order
        is_closed = self._outing.flight.itinerary.end in self._navigator.closed
        return order if order in ("land", "return") else None, is_closed

    def leave_a_stall(self, reason: str) -> Exchange[None]:
        """Make straight for the nearest station. If this one attempt fails, the autopilot is told to return."""
        start = self._outing.where
        kept = yield from self._items_to_keep()
        self._outing.note_cut_short()
        yield from self._try_switch(kept, self._straight_to_a_station(start, len(kept)), start, reason, True)

    def make_for_a_station(self, reason: str) -> Exchange[bool]:
        """After an alarm. Whether the vehicle is now bound straight for the nearest."""
        yield from self._leave_the_sensor()
        item, step = self._now.item, self._outing.step
        if item is None or step is None:
            return False
        if step.stage is Stage.ARRIVE:
            # It is coming down to a station already, unless it has not left the sensor.
            return step.leg == len(self._outing.flight.itinerary.sensors)
        start = step.target if step.stage is Stage.DEPART else self._ahead(item)
        if self._is_the_same_way(self._straight_to_a_station(start, self._autopilot.first_item), step):
            return True
        kept = yield from self._items_to_keep()
        return (yield from self._try_switch(kept, self._straight_to_a_station(start, len(kept)), start, reason, True))

    def _leave_the_sensor(self) -> Exchange[None]:
        """Near the ground there is no time for an upload. One command skips to the climb that follows the hover."""
        flight, step, now = self._outing.flight, self._outing.step, self._now
        if step is None or step.stage not in (Stage.ARRIVE, Stage.HOVER) or step.leg == len(flight.itinerary.sensors):
            return
        climb = flight.itinerary.first_item + [later.leg for later in flight.steps].index(step.leg + 1)
        if not (yield from self._craft.command(mav.MAV_CMD_DO_SET_MISSION_CURRENT, climb)):
            # PX4 knows only the older message.
            self._craft.peer.send(mav.MAVLink_mission_set_current_message(*self._craft.peer.target, climb))
        yield from self._craft.switch_the_charger_off()
        yield from self._craft.wait(lambda: (now.item or 0) >= climb, _LEAD_S)

    def _is_the_same_way(self, new: Flight, step: Step) -> bool:
        old = self._outing.flight.itinerary
        is_same = (new.itinerary.sensors, new.itinerary.end) == (old.sensors[step.leg :], old.end) and not old.hover_s
        # Shorter hovers make another mission, which is flown safely even if the supervisor is gone by then.
        return is_same and sum(new.itinerary.charges_j) >= sum(old.charges_j[step.leg :]) - 1e-3

    def _cruising(self) -> bool:
        step = self._outing.step
        return step is not None and step.stage is Stage.CRUISE and step.item.has_position

    def _ahead(self, item: int) -> Waypoint:
        """Where the vehicle will be once it has a new mission."""
        lead_s = self._lead_s if self._autopilot.swaps_missions_whole else _LEAD_S
        return self._outing.flight.ahead(item, self._outing.where, self._vehicle.speed_mps * lead_s)

    def _supply(self) -> Supply:
        return Supply(pack=self._now.pack_state(), consumption=self._outing.consumption.cautious, vehicle=self._vehicle)

    def _remainder(self, item: int) -> Remainder:
        flight = self._outing.flight
        spent_j = flight.spent_j(item, self._outing.where, self._now.on_item_s)
        return Remainder(
            whole_j=flight.total_j,
            left_j=flight.total_j - spent_j,
            escape_j=flight.escape_j(item) - spent_j,
            accepted_j=self._accepted_j,
        )

    def _divert(self, item: int) -> Exchange[None]:
        began_s, supply, step, vehicle = self._now.time_s, self._supply(), self._outing.flight.step(item), self._vehicle
        assert step is not None
        consumption, start = supply.consumption, self._ahead(item)
        shortfall_j, charge_j = (
            supply.shortfall_j(self._remainder(item).left_j),
            self._charge_after_the_turn_j(consumption),
        )
        kept = yield from self._items_to_keep()
        rest, new = self._replanned(start, len(kept), consumption, charge_j)
        # Even out of reach, the nearest station is the best way to be heading when the failsafe acts.
        new = new or self._straight_to_a_station(start, len(kept))
        holds = f"the pack holds {supply.pack.sure_j / vehicle.battery_j:.0%}"
        if self._is_the_same_way(new, step):
            self._accepted_j = shortfall_j + _WORSE_AGAIN * vehicle.battery_j
        else:
            if rest is not None:
                self._navigator.adopt(rest, consumption)
            cause = f"consumption is {consumption:.0%}" if consumption > 1 else holds
            if (yield from self._try_switch(kept, new, start, cause)):
                self._accepted_j = max(0.0, consumption * new.total_j + vehicle.reserve_j - charge_j)
                self._outing.note_diverted_at(consumption)
        self._lead_s = min(max(self._lead_s, self._now.time_s - began_s), 30.0)

    def _charge_after_the_turn_j(self, consumption: float) -> float:
        vehicle = self._vehicle
        # The new mission begins with a stop, to turn.
        turn_s = self._lead_s + vehicle.speed_mps / (vehicle.acceleration_mps2 or math.inf)
        if not self._autopilot.swaps_missions_whole:
            # It then has to fly on to the start, or back to it.
            turn_s += self._lead_s
        return max(0.0, self._craft.pack.sure_j - consumption * turn_s * float(vehicle.power.at(vehicle.speed_mps)))

    def _replanned(
        self, start: Waypoint, first_item: int, consumption: float, charge_j: float
    ) -> tuple[Cycle | None, Flight | None]:
        """The rest of the cycle from a point in the air, and its first flight if the vehicle can be given that."""
        try:
            rest = self._navigator.from_the_air(start, self._outing.flight.itinerary.home, charge_j, consumption)
            new = self._navigator.flight_along(Itinerary.of(rest, 0, first_item))
        except NoStationInReachError:
            # The estimate is a cautious one, so the vehicle may arrive all the same, and is watched until it does.
            if self._outing.flight.itinerary.end not in self._navigator.closed and self._log.first_time("out of reach"):
                self._log.record(
                    events.Alert("no station is in reach; the vehicle heads for the nearest, or its failsafe acts")
                )
            return None, None
        except PadhopError as error:
            _log.warning("no plan was found for the rest of the cycle: %s", error)
            return None, None
        return rest, None if new.item_total > self._most_items - _SPARE_ITEMS or self._outing.is_cut_short else new

    def _items_to_keep(self) -> Exchange[list[MissionItem]]:
        flight = self._outing.flight
        if self._autopilot.swaps_missions_whole:
            return []
        if isinstance(flight.itinerary.start, str):
            return mission_items(flight.problem, flight.steps, self._autopilot, flight.home)
        # Earlier missions of this flight lie before the present one, and are simplest kept as they are.
        return (yield from download(self._craft.peer))[: flight.item_total]

    def _straight_to_a_station(self, start: Waypoint, first_item: int) -> Flight:
        problem, flight = self._problem_from(start), self._outing.flight
        stations = problem.open_stations
        need_j = problem.legs(problem.start, stations).energy_j
        is_closed = np.array([problem.sites[node].id in self._navigator.closed for node in stations])
        # A closed station is better than none, if no open one can be reached on what the pack holds.
        choices_j = np.where(
            is_closed | (need_j * self._outing.consumption.cautious > self._craft.pack.sure_j), np.inf, need_j
        )
        nearest = stations[(choices_j if np.isfinite(choices_j).any() else need_j).argmin()]
        return self._navigator.flight_along(
            Itinerary(start, (), problem.sites[nearest].id, flight.itinerary.home, first_item)
        )

    def _problem_from(self, point: Waypoint) -> Problem:
        cycle, now = self._navigator.given, Situation(energy_j=0, **point._asdict())
        return Problem(cycle.network, cycle.vehicle, self._navigator.conditions, now)

    def _try_switch(
        self, kept: list[MissionItem], new: Flight, start: Waypoint, reason: str, at_any_stage: bool = False
    ) -> Exchange[bool]:
        """After a failure the old mission is whole, and the next check tries again."""
        self._log.record(events.ItineraryChosen(new.itinerary))
        try:
            with self._outing.changing():
                yield from self._switch(kept + [step.item for step in new.steps], len(kept), start, at_any_stage)
        except RefusedError as error:
            if isinstance(error, NoSpaceError):
                self._most_items = new.item_total
            _log.warning("a diversion did not go through: %s", error)
            return False
        self._outing.follow(new)
        self._log.record(
            events.Replanned(
                f"{reason}, now to {new.itinerary.end}",
                True,
                start.x_m,
                start.y_m,
                list(self._navigator.plan.unreachable),
            )
        )
        return True

    def _switch(self, items: list[MissionItem], first: int, start: Waypoint, at_any_stage: bool) -> Exchange[None]:
        autopilot, peer = self._autopilot, self._craft.peer
        decided_on = self._now.item

        def can_turn() -> bool:
            if self._now.item == decided_on:
                return at_any_stage or self._cruising()
            return self._cruising() and self._clear_line_to(start)

        if autopilot.swaps_missions_whole:
            try:
                yield from upload(peer, items, still_wanted=can_turn)
            except (CancelledError, NoSpaceError):
                raise
            except RefusedError as error:
                # It may have taken effect all the same.
                raise LostTrackError(str(error)) from error
            return
        yield from upload(peer, items, first_item=autopilot.first_item, still_wanted=lambda: peer.armed)
        if not (yield from self._craft.wait(can_turn, 60)):
            raise CancelledError("the vehicle has flown on too far")
        yield from command(peer, mav.MAV_CMD_DO_SET_MISSION_CURRENT, first)

    def _clear_line_to(self, point: Waypoint) -> bool:
        """Whether the straight line from here is itself a leg that the planner would fly."""
        ends = (self._outing.where, point)
        problems = [self._problem_from(end) for end in ends]
        line = problems[0].model.waypoints(*(problem.spots.take(problem.start) for problem in problems))
        return len(line) == 2 and all(
            needed.altitude_m <= end.altitude_m + _HEIGHT_SLACK_M for needed, end in zip(line, ends, strict=True)
        )
