"""After the motors have stopped: find out whether the vehicle landed, and on which station, and account for it."""

from mavlink_export.codec import mav
from mavlink_export.errors import RefusedError
from mavlink_export.protocol.peer import Exchange
from padhop.companion.craft import READY_S, Craft
from padhop.companion.decisions import gate
from padhop.companion.decisions.phases import Outcome
from padhop.companion.decisions.snapshot import has_fix
from padhop.companion.decisions.touchdown import why_not_a_landing
from padhop.companion.errors import CallError, HaltError
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.outing import Outing
from padhop.companion.stay import Stay
from padhop.state import events
from planner.model.network import Site

# The heartbeat that says "disarmed" may be newer than the position and the pack's last report.
_SETTLE_S = 1.0
_FIRST_READING_S = 5.0
# A pack that has lost this share since the launch has been flown.
_FLOWN_SHARE = 0.03


class Locator:
    def __init__(self, craft: Craft, log: Logbook, navigator: Navigator, outing: Outing, stay: Stay) -> None:
        self._craft, self._log, self._navigator, self._outing, self._stay = craft, log, navigator, outing, stay
        self._now, self._progress = craft.now, log.progress
        self._has_just_landed = False

    def locate(self) -> Exchange[Outcome]:
        """A position that is off the station is waited out until the phase's deadline, since a GPS glitch passes."""
        craft, now = self._craft, self._now
        self._require_a_landing()
        yield from craft.pause(_SETTLE_S)
        self._require_a_landing()
        yield from craft.wait(lambda: craft.pack.refill is not None, _FIRST_READING_S)
        while (station := self._station_at(now.position_m)) is None or self._awaits_the_fix():
            self._log.show_waiting("a position on a station")
            yield
        self._record_any_landing(station)
        self._stay.begin(station)
        if now.mode == craft.autopilot.mission_mode or craft.has_claimed(craft.autopilot.land_mode):
            # In its mission mode a stray arm command would launch PX4.
            yield from craft.change_mode(craft.autopilot.ready_mode)
        return Outcome.PASSED

    def patience_s(self) -> float:
        """A vehicle that was seen to come down on a station is most likely still there, whatever its GPS says now."""
        stop = self._now.motor_stop
        if self._progress.alarms:
            return 2 * _FIRST_READING_S
        if self._progress.launch is None:
            is_likely_there = self._stay.is_alone
        else:
            is_likely_there = stop is not None and (bool(self._station_at(stop.position_m)) or self._landed_blind)
        return gate.CONDITIONS["position"].alone_s if is_likely_there else READY_S + 30

    def off_the_station(self) -> Exchange[Outcome]:
        station = self._nearest_station(self._now.position_m)
        if self._progress.launch is not None:
            gap_m = station.distance_m(*self._now.position_m or (0, 0))
            self._record_any_landing(None)
            off = f"the vehicle landed {gap_m:,.1f} m from {station.id}, off the PAD; put it on a station"
            if gap_m <= self._stay.policy.pad_radius_m:
                off = f"the vehicle landed at {station.id} without its GPS fix, and may be off the PAD"
            raise HaltError(f"{self._progress.alarms_in_short}; {off}" if self._progress.alarms else off)
        self._stay.begin(station)
        yield
        (check,) = gate.checks(self._stay.standing(), names=["position"])
        raise (CallError if self._stay.is_alone else RefusedError)(str(check))

    def take_the_landing(self) -> bool:
        """True once after each landing that this run has recorded."""
        landed, self._has_just_landed = self._has_just_landed, False
        return landed

    def note_where_it_ended(self) -> Exchange[None]:
        """After a flight that padhop has let go of."""
        yield
        if self._progress.taken_off or self._outing.is_under_way or self._now.motor_stop is not None:
            is_a_landing = self._why_not_a_landing() is None
            self._record_any_landing(self._station_at(self._now.position_m) if is_a_landing else None)

    def _why_not_a_landing(self) -> str | None:
        stop, outing = self._now.motor_stop, self._outing
        if stop is None or self._progress.launch is None:
            return None
        # After a stop it is the autopilot or a pilot that lands, at any item.
        step = outing.flight.step(stop.item) if outing.is_under_way and self._progress.halted is None else None
        was_landing = step is None or step.item.command == mav.MAV_CMD_NAV_LAND
        return why_not_a_landing(stop, self._now.height_m, was_landing, self._craft.vehicle)

    def _require_a_landing(self) -> None:
        if (why := self._why_not_a_landing()) is not None:
            raise HaltError(f"this was no landing: {why}{self._craft.said(10)}")

    @property
    def _landed_blind(self) -> bool:
        stop = self._now.motor_stop
        return stop is not None and not has_fix(stop.gps_fix, self._craft.vehicle.gps_fix)

    def _awaits_the_fix(self) -> bool:
        """Only that can tell a landing beside the PAD from a PAD that does not charge."""
        is_in_doubt = self._progress.launch is not None and self._landed_blind
        return is_in_doubt and not has_fix(self._now.gps_fix, self._craft.vehicle.gps_fix)

    def _station_at(self, position_m: tuple[float, float] | None) -> Site | None:
        station = self._nearest_station(position_m)
        is_on_it = position_m is not None and station.distance_m(*position_m) <= self._stay.policy.pad_radius_m
        return station if is_on_it else None

    def _nearest_station(self, position_m: tuple[float, float] | None) -> Site:
        """Until something has been flown, only the cycle's own first station will do."""
        cycle = self._navigator.given
        first = cycle.sorties[0].start if cycle.sorties else None
        if first is not None and not self._progress.ever_flown and self._progress.launch is None:
            return cycle.network.by_id[first]
        return min(cycle.network.stations, key=lambda site: site.distance_m(*position_m or (0, 0)))

    def _record_any_landing(self, station: Site | None) -> None:
        progress, outing, pack = self._progress, self._outing, self._craft.pack
        if (launch := progress.launch) is None:
            return
        # We may have died between arming and lift-off, and missed a whole sortie that ended where it began.
        is_emptier = pack.charge_j is not None and pack.charge_j < launch.charge_j - _FLOWN_SHARE * pack.full_j
        has_moved = station is None or station.id != launch.station
        if not (progress.taken_off or outing.is_under_way or is_emptier or has_moved):
            return
        # A sensor counts as missed if the last itinerary included it. One that a diversion dropped was never tried.
        tried = (*outing.flight.itinerary.sensors, *outing.given_up) if outing.is_under_way else ()
        # If a sortie turned back before charging anything, plan with the consumption that caused it. The average would
        # hide a headwind on the way out, and the next sortie would fail in the same way.
        turned_back_at = outing.diverted_at_consumption if progress.fruitless >= 0 else 1.0
        was_sound = progress.pack is None or not progress.pack.is_worn_out
        self._log.record(
            events.Landed(
                station.id if station else None,
                pack.charge_j or 0.0,
                [name for name in tried if name not in progress.done and name not in progress.served],
                outing.consumption.overall,
                max(progress.least_consumption, turned_back_at),
                pack.memory(),
            )
        )
        if pack.count.counter_lags:
            lags = "the autopilot counts less than its current sensor shows, so its own failsafe would act late"
            self._log.record(events.Alert(f"{lags}; have the battery report at least once a second"))
        if was_sound and progress.pack is not None and progress.pack.is_worn_out:
            self._log.record(events.Alert(f"the pack holds {progress.pack.health:.0%} of its label; replace it"))
        outing.end()
        self._has_just_landed = True
