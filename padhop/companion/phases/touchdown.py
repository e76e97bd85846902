"""The last descent, until the motors have stopped."""

from mavlink_export.codec import mav
from mavlink_export.errors import RefusedError
from mavlink_export.protocol.commands import command_message
from mavlink_export.protocol.peer import Exchange
from padhop.companion.craft import Craft
from padhop.companion.decisions.alarms import Response, Trouble
from padhop.companion.decisions.phases import STALE_S, Outcome
from padhop.companion.decisions.snapshot import has_fix
from padhop.companion.decisions.touchdown import (
    LONGEST_HOLD_S,
    Approach,
    Proof,
    Sighting,
    is_down,
    trusts_the_estimate,
    waits_for_the_fix,
    weighed,
)
from padhop.companion.errors import AbortError
from padhop.companion.logbook import Logbook
from padhop.companion.lookout import Lookout
from padhop.companion.outing import Outing
from padhop.state import events

_LOOK_EVERY_S = 0.5
_MODE_CHANGE_S = 10.0
# The reason for a change of mode may be heard this long before it, or after it.
_EXPLAINED_WITHIN_S = 1.5
_FORCE = 21_196


class Lander:
    def __init__(self, craft: Craft, log: Logbook, outing: Outing, lookout: Lookout) -> None:
        self._craft, self._log, self._outing, self._lookout = craft, log, outing, lookout
        self._now = craft.now
        self._held_s = self._looked_s = self._landing_mode_s = 0.0

    def touch_down(self) -> Exchange[Outcome]:
        craft, now, outing = self._craft, self._now, self._outing
        if self._log.first_time("descent"):
            self._log.record(events.Descending(now.uptime_s, outing.consumption.overall))
            self._held_s = 0.0
        # Only fast reports tell a landing from motors that are cut, and a ground station may have slowed them.
        craft.ask_for_streams(from_hz=4)
        proof: Proof | None = None
        while now.armed:
            # The item is reset as the vehicle disarms, and that may be heard first.
            is_on_an_item = (
                now.mode == craft.autopilot.mission_mode
                and outing.step is not None
                and (now.item or 0) > craft.autopilot.first_item
            )
            if now.airborne and is_on_an_item and not outing.is_on_its_landing:
                return Outcome.IN_AIR
            if self._waits_for_the_fix():
                yield from self._hold()
                # The phase begins again, with a fresh deadline.
                return Outcome.IN_AIR
            proof = yield from self.look_at_the_motors(proof)
            yield from craft.wait(lambda: not now.armed, _LOOK_EVERY_S)
        # Take-offs and landings count towards the consumption too. On short hops they are most of it.
        outing.consumption.observe(craft.pack.count.drawn_j, outing.flight.total_j)
        return Outcome.ON_GROUND

    def longest_s(self) -> float:
        """Twice the planned time, a minute for a search for the beacon, and the wait for the fix."""
        vehicle = self._craft.vehicle
        descent_s = vehicle.landing_s + max(0.0, self._above_station_m) / vehicle.descent_mps
        return 2 * descent_s + 60 + (0 if vehicle.gps_fix is None else LONGEST_HOLD_S)

    def never_touched_down(self) -> Exchange[Outcome]:
        yield
        raise AbortError(f"the landing on {self._outing.flight.itinerary.end} does not end", Response.LAND)

    def look_at_the_motors(self, proof: Proof | None) -> Exchange[Proof | None]:
        """Stop those of a vehicle that is proved to be down. Returns the proof so far."""
        craft, now = self._craft, self._now
        if not now.armed or now.time_s - self._looked_s < _LOOK_EVERY_S:
            return proof
        # Nothing is known of what it did in a gap.
        proof = None if now.time_s - self._looked_s > STALE_S else proof
        self._looked_s, mode = now.time_s, now.mode
        if not is_down(proof := weighed(proof, seen := self._sighting()), seen):
            return proof
        if (yield from craft.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 0)):
            return None
        # That answer took time, in which the vehicle may have moved, or a pilot may have taken it.
        if is_down(weighed(proof, seen := self._sighting()), seen) and now.mode == mode and now.armed:
            self._log.record(events.Alert("the autopilot has not noticed the touchdown, so padhop stops the motors"))
            # Once only: a repeat might reach a vehicle that a pilot has lifted off again.
            craft.peer.send(command_message(craft.peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, _FORCE))
        return None

    def lets_the_mode_pass(self) -> bool:
        """A radio that is lost during our landing makes the autopilot finish that in its landing mode."""
        craft, now = self._craft, self._now
        if now.mode != craft.autopilot.land_mode or now.position_m is None or not self._outing.is_on_its_landing:
            return False
        if craft.has_announced("land", _EXPLAINED_WITHIN_S):
            craft.claim(now.mode)
            return True
        if self._log.first_time("landing mode"):
            self._landing_mode_s = now.time_s
        return now.time_s - self._landing_mode_s < _EXPLAINED_WITHIN_S

    def end_any_hold(self) -> Exchange[None]:
        if self._log.progress.holding and self._now.armed:
            try:
                yield from self._craft.change_mode(self._craft.autopilot.mission_mode, _MODE_CHANGE_S)
            except RefusedError as error:
                raise AbortError(str(error), Response.LAND) from error
            self._log.record(events.Holding(False))

    def _hold(self) -> Exchange[None]:
        """If we die meanwhile, the autopilot's battery failsafe lands it on this same station."""
        craft, now = self._craft, self._now
        began_s, held_s = now.time_s, self._held_s
        self._log.record(events.Holding(True))
        try:
            yield from craft.change_mode(craft.autopilot.ready_mode, _MODE_CHANGE_S)
        except RefusedError:
            self._held_s = LONGEST_HOLD_S
        while now.armed and self._waits_for_the_fix():
            self._log.show_waiting("the GPS fix")
            yield from craft.pause(_LOOK_EVERY_S)
            self._held_s = held_s + now.time_s - began_s
        if not has_fix(now.gps_fix, craft.vehicle.gps_fix):
            self._held_s = LONGEST_HOLD_S
        # The plan has no such wait, so it says nothing of the vehicle's consumption.
        self._outing.consumption.restart()

    @property
    def _above_station_m(self) -> float:
        return self._outing.where.altitude_m - self._outing.flight.steps[-1].target.altitude_m

    def _waits_for_the_fix(self) -> bool:
        outing = self._outing
        if not self._now.airborne or self._now.mode == self._craft.autopilot.land_mode or not outing.is_on_its_landing:
            return False
        approach = Approach(
            above_station_m=self._above_station_m,
            landing_j=outing.consumption.cautious * outing.flight.landing_j(self._above_station_m),
            held_s=self._held_s,
            has_alarms=bool(self._log.progress.alarms),
        )
        return waits_for_the_fix(self._craft.snapshot(), approach, self._craft.vehicle)

    def _sighting(self) -> Sighting:
        now, outing, troubles = self._craft.snapshot(), self._outing, self._lookout.troubles
        power_w = now.pack.reading.power_w if now.pack.reading else None
        ground_gap_m = now.height_m
        if outing.is_under_way and now.position_m is not None:
            ground_gap_m = outing.where.altitude_m - outing.flight.nearest_site(outing.where)[1]
        return Sighting(
            time_s=now.time_s,
            airborne=self._now.airborne is not False,
            height_m=now.height_m if trusts_the_estimate(troubles, now.gps_altitude_m is not None) else None,
            gps_altitude_m=now.gps_altitude_m,
            range_m=None if Trouble.RANGEFINDER in troubles else now.range_m,
            ground_gap_m=None if Trouble.BAROMETER in troubles else ground_gap_m,
            throttle=now.throttle,
            flying_throttle=now.flying_throttle,
            power=None if power_w is None else power_w / self._craft.vehicle.power.hover_w,
        )
