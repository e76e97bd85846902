"""From the gate into the air: ask the hook once more, sound a warning, arm, and start the mission."""

from mavlink_export.codec import mav
from mavlink_export.errors import RefusedError
from mavlink_export.protocol.peer import Exchange
from padhop.companion.craft import READY_S, Craft
from padhop.companion.decisions import gate
from padhop.companion.decisions.alarms import Response
from padhop.companion.decisions.phases import Outcome
from padhop.companion.dock import Dock
from padhop.companion.errors import AbortError, CallError, HaltError
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.outing import Outing
from padhop.companion.phases.gate import Booking, Gatekeeper
from padhop.companion.stay import Stay
from padhop.state import events
from planner.model.chemistry import FULL

# A go-ahead that is older than this when the gate has passed is asked for again.
_FRESH_GO_AHEAD_S = 15.0
# Two notes by turns, which last about two seconds, on the autopilot's buzzer.
_TUNE, _TUNE_EVERY_S, _TUNES = b"MFT120L8O4CGCGCGCG", 2.5, 4
_MOST_FAILED_WARNINGS, _TRY_AGAIN_S = 10, 60.0
_MOST_FAILED_STARTS = 3
_ARMING_S = 3.0
_HOME_S = 2.0


class Launcher:
    def __init__(
        self,
        craft: Craft,
        log: Logbook,
        navigator: Navigator,
        outing: Outing,
        stay: Stay,
        dock: Dock,
        gatekeeper: Gatekeeper,
    ) -> None:
        self._craft, self._log, self._navigator, self._outing = craft, log, navigator, outing
        self._stay, self._dock, self._gatekeeper = stay, dock, gatekeeper
        self._tried: Booking | None = None
        """The booking that the two figures below are of."""
        self._first_try_s, self._failed_starts = 0.0, 0
        self._failed_warnings = 0
        """Since the last take-off."""

    def warn(self) -> Exchange[Outcome]:
        craft, gatekeeper = self._craft, self._gatekeeper
        assert gatekeeper.booking is not None
        if craft.now.time_s - self._dock.cleared_s > _FRESH_GO_AHEAD_S:
            sortie = self._navigator.plan.sorties[gatekeeper.booking.index]
            if (delay := (yield from self._dock.ask_for_takeoff(sortie))) is not None:
                self._stay.put_off(f"hook: {delay.reason}", delay.wait_s)
                return Outcome.NOT_YET
        self._log.record(events.Warned(self._stay.station.id))
        for _ in range(_TUNES):
            craft.peer.send(mav.MAVLink_play_tune_message(*craft.peer.target, _TUNE, b""))
            if (yield from craft.wait(lambda: gatekeeper.is_outdated, _TUNE_EVERY_S)):
                return Outcome.NOT_YET
        yield from gatekeeper.verify_the_mission()
        if not (failed := gatekeeper.failures()):
            return Outcome.NOT_YET if gatekeeper.is_outdated else Outcome.PASSED
        self._failed_warnings += 1
        if self._failed_warnings >= _MOST_FAILED_WARNINGS:
            raise (CallError if self._stay.is_alone else RefusedError)(
                f"{failed[0]}; it fails each time at the last moment"
            )
        self._stay.put_off(str(failed[0]), _TRY_AGAIN_S)
        return Outcome.NOT_YET

    def lift_off(self) -> Exchange[Outcome]:
        craft, now, gatekeeper, booking = self._craft, self._craft.now, self._gatekeeper, self._gatekeeper.booking
        assert booking is not None
        if self._tried is not booking:
            self._tried, self._first_try_s, self._failed_starts = booking, now.time_s, 0
            self._record_the_launch(booking)
        craft.claim(craft.autopilot.ready_mode, craft.autopilot.mission_mode)
        asked_s = now.time_s
        is_accepted = yield from craft.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        if not (yield from craft.wait(lambda: now.armed, _ARMING_S)):
            if is_accepted:
                yield from self._require_a_routine_disarm(asked_s)
            if now.time_s - self._first_try_s > READY_S:
                reasons = now.said_lately(40) or "it gives no reason"
                raise RefusedError(f"autopilot: the vehicle did not arm in {READY_S:.0f} s: {reasons}")
            return Outcome.NOT_STARTED
        positions = now.counts["position"]
        yield from craft.wait(lambda: now.counts["position"] > positions, _ARMING_S)
        yield from self._bring_home_here()
        failed: list[gate.Check] = []
        while now.armed and not (failed := gatekeeper.failures(gate.WHILE_ARMED)) and not gatekeeper.is_outdated:
            # PX4 denies this until it has judged the mission valid, some seconds after the upload.
            if (yield from craft.command(mav.MAV_CMD_MISSION_START)):
                if (yield from self._leave_the_ground(booking)):
                    return Outcome.IN_AIR
                if not craft.has_announced("disarm", now.time_s - asked_s):
                    raise never_lifted_off(craft)
                yield from craft.change_mode(craft.autopilot.ready_mode)
            yield from craft.wait(lambda: not now.armed, 1.0)
        if not now.armed:
            yield from self._require_a_routine_disarm(asked_s)
        yield from craft.disarm()
        self._failed_starts += 1
        if self._failed_starts >= _MOST_FAILED_STARTS:
            reasons = "; ".join(map(str, failed)) or now.said_lately(40) or "it does not start the mission"
            raise HaltError(f"the vehicle armed {self._failed_starts} times and could not take off: {reasons}")
        return Outcome.NOT_STARTED

    def _require_a_routine_disarm(self, armed_s: float) -> Exchange[None]:
        """The autopilot disarms by itself after idling for a set time, or says why. Otherwise someone has done it."""
        craft = self._craft
        idle_s = craft.parameters.values.get(craft.autopilot.idle_disarm_parameter, 0)
        has_timed_out = 0 < idle_s <= craft.now.time_s - armed_s + 1
        # Its reason may be a moment behind the heartbeat.
        is_explained = yield from craft.wait(lambda: craft.has_announced("disarm", craft.now.time_s - armed_s), 1.0)
        if not (has_timed_out or is_explained):
            raise HaltError(f"the vehicle was disarmed before it took off{craft.said(10)}")

    def _record_the_launch(self, booking: Booking) -> None:
        pack, itinerary = self._craft.pack, booking.flight.itinerary
        memory, part_charged = pack.memory(), self._stay.is_part_charged and pack.sure_j < FULL * pack.full_j
        self._log.record(
            events.Launched(
                station=self._stay.station.id,
                end=itinerary.end,
                sensors=len(itinerary.sensors),
                charge_j=pack.charge_j or 0.0,
                counter_j=memory.counter_j,
                full_voltage_v=pack.voltage_v if (pack.charge_j or 0) >= FULL * pack.full_j else None,
                system=self._craft.peer.target[0],
                pack=memory,
                uptime_s=self._craft.now.uptime_s,
                part_charged=part_charged,
            )
        )

    def _bring_home_here(self) -> Exchange[None]:
        """Arming has moved home here, unless someone once set it by hand. Then it has to be set by hand each time."""
        craft = self._craft

        def is_here() -> bool:
            return not self._gatekeeper.failures(["home"])

        craft.poll(mav.MAVLINK_MSG_ID_HOME_POSITION)
        if not (yield from craft.wait(is_here, _HOME_S)) and craft.now.armed:
            self._log.record(events.Alert("home did not move here on arming, so padhop sets it"))
            yield from craft.command(mav.MAV_CMD_DO_SET_HOME, 1)
            craft.poll(mav.MAVLINK_MSG_ID_HOME_POSITION)
            yield from craft.wait(is_here, _HOME_S)

    def _leave_the_ground(self, booking: Booking) -> Exchange[bool]:
        """False if it has disarmed instead."""
        now = self._craft.now
        while now.armed and not now.airborne:
            yield
        if not now.armed:
            return False
        self._log.record(events.Airborne())
        self._failed_warnings = 0
        self._outing.begin(booking.flight)
        self._outing.consumption.observe(self._craft.pack.count.drawn_j, 0.0)
        return True


def never_lifted_off(craft: Craft) -> AbortError:
    return AbortError(f"the vehicle armed and did not lift off{craft.said()}", Response.DISARM)
