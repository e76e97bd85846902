"""Through the launch gate: choose the sortie, put it on the vehicle, and wait until every condition holds."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from mavlink_export.errors import RefusedError
from mavlink_export.loading import Loaded, changed, fence_for, load
from mavlink_export.missions.build import mission_items, rally_items
from mavlink_export.protocol.peer import Exchange
from mavlink_export.protocol.transfer import has_room
from padhop.companion.craft import Craft
from padhop.companion.decisions import gate
from padhop.companion.decisions.conditions import Departure
from padhop.companion.decisions.gate import Check, Ruling
from padhop.companion.decisions.phases import Outcome
from padhop.companion.dispatch import Dispatch
from padhop.companion.dock import Dock
from padhop.companion.errors import CallError, HaltError, StrandedError
from padhop.companion.flight import Flight, demands_of
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.phases.recharge import Recharger
from padhop.companion.stay import Stay
from padhop.state import events

_RETRY_S = 3.0
# The dock is open while the gate waits, so after this long it is closed, and the take-off is tried again later.
_LINGER_S = 150.0
_TRY_AGAIN_S = (60.0, 600.0)
# Every board holds this many items.
_SURELY_FITS = 100
_STOPS = {Ruling.REFUSE: RefusedError, Ruling.HALT: HaltError, Ruling.CALL: CallError}


@dataclass(frozen=True)
class Booking:
    """The sortie in hand. `index` is its place in the navigator's plan, and `orders_heard` is of when it was chosen."""

    flight: Flight
    index: int
    planned_with_j: float
    orders_heard: int


class Gatekeeper:
    def __init__(
        self,
        craft: Craft,
        log: Logbook,
        navigator: Navigator,
        dispatch: Dispatch,
        stay: Stay,
        dock: Dock,
        recharger: Recharger,
    ) -> None:
        self._craft, self._log, self._navigator, self._dispatch = craft, log, navigator, dispatch
        self._stay, self._dock, self._recharger = stay, dock, recharger
        self._failing_s: dict[str, float] = {}
        self._judged_s = 0.0
        self._loaded: Loaded | None = None
        """What we have put on the vehicle since it landed, even for a booking that was dropped."""
        self.drop_the_booking()

    def drop_the_booking(self) -> None:
        self.booking: Booking | None = None
        self.departure: Departure | None = None
        """What the vehicle last showed of the booking."""
        self._is_loaded = False

    def note_the_flight(self) -> None:
        """From here on the mission is the flight's to change."""
        self._loaded = None

    @property
    def is_outdated(self) -> bool:
        """Whether an order has come since the sortie was chosen."""
        return self.booking is not None and self.booking.orders_heard != self._log.orders_heard

    def pass_the_gate(self) -> Exchange[Outcome]:
        """Wait out each doubt for as long as its condition allows. The mission is read back last, after every wait."""
        stay, began_s = self._stay, self._craft.now.time_s
        while True:
            if self.booking is None and stay.can_plan() and not (yield from self._choose_the_sortie()):
                return Outcome.NOT_YET
            failed = yield from self._examine()
            if self._lacks_charge():
                return Outcome.NEEDS_CHARGE
            if self.is_outdated:
                return Outcome.NOT_YET
            ruling = self._rule(failed)
            if ruling in _STOPS:
                raise _STOPS[ruling]("\n".join(map(str, failed)))
            if ruling is Ruling.PASS and self.booking is not None:
                return Outcome.PASSED
            if ruling is Ruling.WAIT_OUTSIDE:
                return Outcome.NOT_YET
            if ruling is Ruling.REBOOT:
                yield from self._reboot()
            elif failed and self._craft.now.time_s - began_s > _LINGER_S:
                least_s, most_s = _TRY_AGAIN_S
                stay.put_off(str(failed[0]), min(max(least_s, max(self._failing_s.values()) / 2), most_s))
                return Outcome.NOT_YET
            yield from self._craft.pause(_RETRY_S)

    def never_passed(self) -> Exchange[Outcome]:
        failed = "; ".join(map(str, (yield from self._examine()))) or "they fail by turns"
        raise RefusedError(f"the launch conditions never all held at once: {failed}")

    def failures(self, names: Sequence[str] = tuple(gate.CONDITIONS)) -> list[Check]:
        return gate.failures(self._stay.standing(), self.departure, names)

    def verify_the_mission(self) -> Exchange[None]:
        craft, now = self._craft, self._craft.now
        assert self.booking is not None and self.departure is not None
        if self._loaded is not None and (change := (yield from changed(craft.peer, craft.autopilot, self._loaded))):
            # Someone has changed the mission, so may be standing by the vehicle and not expect it to take off.
            raise HaltError(f"mission: {change}")
        if not self._is_loaded:
            self._log.record(events.ItineraryChosen(self.booking.flight.itinerary))
            # An upload that is cut off leaves parts of both.
            self._loaded = None
            self._loaded = yield from self.upload(self.booking.flight, self.booking.index)
            self._is_loaded = True
        # The verdict must not rest on reports from before the transfer.
        positions, reading = now.counts["position"], craft.pack.reading
        yield from craft.wait(
            lambda: now.counts["position"] > positions and craft.pack.reading is not reading, _RETRY_S
        )
        self.departure = replace(self.departure, charge_j=craft.pack.takeoff_j, mission_fault=None)

    def upload(self, flight: Flight, index: int) -> Exchange[Loaded]:
        """Raises RefusedError if the vehicle does not take the sortie, or could not take a later one."""
        craft, autopilot = self._craft, self._craft.autopilot
        if not self._log.progress.ever_flown:
            most = max(later.item_total for later in self._navigator.flights_ahead(self._dispatch.cycles))
            if most > max(flight.item_total, _SURELY_FITS) and not (yield from has_room(craft.peer, most)):
                raise RefusedError(
                    f"a later sortie has {most} items, and the board holds fewer; plan with a larger reserve"
                )
        items = mission_items(flight.problem, flight.steps, autopilot, flight.home)
        rally = rally_items(flight.problem, flight.nodes, autopilot, flight.home)
        loaded = yield from load(craft.peer, autopilot, items, rally, fence_for(self._navigator.plan, index))
        # The count of items comes with the next report.
        yield from craft.wait(lambda: craft.now.item_total in (None, len(items) - autopilot.first_item), _RETRY_S)
        return loaded

    def _choose_the_sortie(self) -> Exchange[bool]:
        """False if, with the charge as measured, the sortie is not the one that the wait has cleared."""
        craft, navigator, fruitless = self._craft, self._navigator, self._log.progress.fruitless
        charge_j, orders_heard = craft.pack.takeoff_j, self._log.orders_heard
        try:
            index = self._stay.choose_index()
        except StrandedError:
            return False
        if index is None or navigator.plan.sorties[index].end != self._dock.cleared_for:
            return False
        if self._stay.policy.replanning and fruitless > 2 * len(navigator.cycle.network.stations) + 3:
            raise HaltError(f"{fruitless} sorties in a row have charged nothing; check the charger and the wind")
        yield from self._recharger.align_the_count()
        yield from craft.change_mode(craft.autopilot.ready_mode)
        flight = navigator.flight_along(navigator.itinerary(index))
        self.booking = Booking(flight, index, charge_j, orders_heard)
        return True

    def _examine(self) -> Exchange[list[Check]]:
        """The conditions that fail."""
        craft, navigator, booking = self._craft, self._navigator, self.booking
        settings = (yield from craft.audit(demands_of([booking.flight], navigator.plan, craft.pack))) if booking else []
        if craft.now.charger_on:
            yield from craft.switch_the_charger_off()
        rates_hz = yield from craft.listen()
        self._heed_the_wind()
        if booking is None or not self._stay.can_plan():
            self.drop_the_booking()
            return self.failures(gate.BEFORE_PLANNING)
        self.departure = Departure(
            needed_j=navigator.needed_j(booking.index),
            charge_j=craft.pack.takeoff_j,
            time_s=navigator.plan.sorties[booking.index].time_s,
            settings=settings,
            rates_hz=rates_hz,
            items=booking.flight.item_total,
            mission_fault="it has not been read back",
        )
        failed = [check for check in self.failures() if check.name != "mission"]
        # The autopilot's own checks may be failing for want of the fence that comes with the mission.
        if failed and (self._is_loaded or {check.name for check in failed} - {"autopilot", "health"}):
            return failed
        yield from self.verify_the_mission()
        return self.failures()

    def _heed_the_wind(self) -> None:
        """On the ground an estimate is good enough to stop a take-off and to allow it again, but not to plan by."""
        navigator, estimate_mps = self._navigator, self._stay.wind_estimate_mps
        wind = navigator.new_wind(*estimate_mps) if estimate_mps else None
        if wind is not None and (navigator.too_windy or wind.speed_mps > navigator.most_wind_mps):
            self._log.record(events.WindMeasured(**asdict(wind)))

    def _lacks_charge(self) -> bool:
        if self.booking is None or self.departure is None:
            return False
        planned_with_j = math.inf if self._stay.is_part_charged else self.booking.planned_with_j
        return self.departure.charge_j < min(self.departure.needed_j, planned_with_j)

    def _rule(self, failed: Sequence[Check]) -> Ruling:
        log, stay, now_s = self._log, self._stay, self._craft.now.time_s
        for check in failed:
            if check.name not in self._failing_s and gate.CONDITIONS[check.name].patience_s:
                log.record(events.Waiting(str(check)))
        # A night may lie between two looks, and says nothing of how long a condition has failed.
        step_s, self._judged_s = min(now_s - self._judged_s, 2 * _TRY_AGAIN_S[1]), now_s
        self._failing_s = {check.name: self._failing_s.get(check.name, -step_s) + step_s for check in failed}
        circumstances = gate.Circumstances(
            is_alone=stay.is_alone,
            is_for_ever=stay.policy.cycles is None,
            has_a_forecast=stay.outside.forecast is not None,
            has_rebooted_here=log.has_happened("reboot for the pre-arm checks"),
            said=self._craft.snapshot().said,
        )
        return gate.ruling(self._failing_s, circumstances)

    def _reboot(self) -> Exchange[None]:
        self._log.first_time("reboot for the pre-arm checks")
        self._log.record(events.Waiting("the pre-arm checks keep failing, so the autopilot is being rebooted"))
        self._dock.cancel_takeoff()
        return self._craft.reboot()
