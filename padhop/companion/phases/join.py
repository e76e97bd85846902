"""Joining a vehicle, at the start and after any break: get its telemetry, and compare that with the journal."""

from mavlink_export.autopilots.audit import Audit
from mavlink_export.errors import LinkError, RefusedError
from mavlink_export.missions.readback import first_difference
from mavlink_export.protocol.peer import MAVLINK_1, Exchange, wait_until
from mavlink_export.protocol.transfer import download
from padhop.companion.craft import Craft
from padhop.companion.decisions.phases import STALE_S, Finding, Meeting, Mode, Outcome, finding
from padhop.companion.errors import HaltError
from padhop.companion.flight import Flight, demands_of
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.outing import Outing
from padhop.state import events

_FIRST_FIX_S = 120.0
_DISARM_S = 15.0


class Joiner:
    """`is_handed_over` says that a person has only just given the vehicle to padhop."""

    def __init__(self, craft: Craft, log: Logbook, navigator: Navigator, outing: Outing, is_handed_over: bool) -> None:
        self._craft, self._log, self._navigator, self._outing = craft, log, navigator, outing
        self._is_handed_over = is_handed_over
        self._first_mode: int | None = None
        """The one in which it was handed over. A transmitter's switch gives it again after a reboot."""
        self.has_joined = False

    def join(self) -> Exchange[Outcome]:
        craft, now = self._craft, self._craft.now
        yield from self._hear_it()
        is_usual = now.mode in (craft.autopilot.mission_mode, craft.autopilot.ready_mode)
        if not craft.parameters.values and (now.armed or not (is_usual or self._is_handed_over)):
            yield from craft.audit(demands_of([], self._navigator.plan, craft.pack))
        found = Finding.TAKEN_OVER if craft.is_in_a_strange_mode else finding(self._meeting())
        if self._is_handed_over:
            self._first_mode, self._is_handed_over = now.mode, False
        if found is Finding.ARMED_BY_OTHERS:
            raise HaltError("the vehicle is armed, and not by this supervisor")
        if found is Finding.HALF_LAUNCHED:
            yield from craft.disarm()
            found = (
                Finding.ON_GROUND if (yield from craft.wait(lambda: not now.armed, _DISARM_S)) else Finding.TAKEN_OVER
            )
        if found is Finding.TAKEN_OVER:
            raise taken_over(craft)
        assert now.mode is not None
        craft.claim(now.mode)
        if found is Finding.ON_GROUND:
            return Outcome.ON_GROUND
        flight = yield from recognise(craft, self._log, self._navigator)
        if not self._outing.is_under_way or self._outing.flight.itinerary != flight.itinerary:
            self._outing.begin(flight)
        return Outcome.IN_AIR

    def _meeting(self) -> Meeting:
        craft, now, progress = self._craft, self._craft.now, self._log.progress
        boot_modes = {*craft.autopilot.boot_modes(Audit(craft.parameters.values)), self._first_mode}
        modes = dict.fromkeys(boot_modes, Mode.BOOT)
        modes |= {craft.autopilot.mission_mode: Mode.MISSION, craft.autopilot.ready_mode: Mode.READY}
        if craft.has_claimed(craft.autopilot.land_mode) and not now.armed:
            modes[craft.autopilot.land_mode] = Mode.MISSION
        return Meeting(
            armed=bool(now.armed),
            airborne=bool(now.airborne),
            mode=modes.get(now.mode, Mode.OTHER),
            is_launched=progress.launch is not None,
            is_holding=progress.holding,
            # The journal knows the autopilot's uptime only during a flight.
            may_have_rebooted=progress.launch is None or now.reboots > 0 or (now.uptime_s or 0) < progress.uptime_s,
            is_handed_over=self._is_handed_over,
        )

    def _hear_it(self) -> Exchange[None]:
        craft, now = self._craft, self._craft.now
        yield from craft.start_afresh()
        # Later on, ask again soon: a vehicle that rebooted just after our request has forgotten it.
        yield from wait_until(craft.peer, lambda: not now.missing(), STALE_S if self.has_joined else _FIRST_FIX_S)
        if missing := ", ".join(now.missing()):
            if self.has_joined or self._log.progress.under_way:
                raise LinkError(f"no {missing} from the vehicle")
            why = MAVLINK_1 if craft.peer.speaks_mavlink_1 else "check its GPS, and see `padhop preflight`"
            raise RefusedError(f"the vehicle does not report its {missing}; {why}")
        if self.has_joined:
            self._log.record(events.LinkChanged("back in touch"))
        self.has_joined = True


def taken_over(craft: Craft) -> HaltError:
    mode = craft.autopilot.mode_name(craft.now.mode or 0)
    return HaltError(f"a pilot or a failsafe switched to {mode}{craft.said(10)}, so padhop stands down")


def recognise(craft: Craft, log: Logbook, navigator: Navigator) -> Exchange[Flight]:
    """Which of the journal's missions an armed vehicle is flying."""
    stored, now = (yield from download(craft.peer)), craft.now
    for itinerary in reversed(log.progress.itineraries):
        flight = navigator.flight_along(itinerary)
        ours = [step.item for step in flight.steps]
        matches = first_difference(ours, stored[itinerary.first_item : flight.item_total]) is None
        # If it landed while we read its mission, that has reset the current item.
        if matches and (flight.step(now.item) is not None or not (now.armed and now.airborne)):
            return flight
    raise HaltError("the vehicle is flying a mission that is not in the journal, so padhop stands down")
