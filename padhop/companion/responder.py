"""Acts on the alarms at once, whatever the phase is doing. The way to a station is the flight phase's own work."""

from mavlink_export.autopilots.base import Command
from mavlink_export.protocol.commands import command_message
from padhop.companion.craft import Craft
from padhop.companion.decisions.alarms import Predicament, Response, Trouble, instruments_to_leave_out, response
from padhop.companion.decisions.phases import Phase
from padhop.companion.errors import AbortError
from padhop.companion.logbook import Logbook
from padhop.companion.lookout import Lookout
from padhop.companion.outing import Outing

# A command that must not hold up the phase's work is sent this often, and no answer is waited for.
_COPIES = 3


class Responder:
    def __init__(self, craft: Craft, log: Logbook, lookout: Lookout, outing: Outing, may_replan: bool) -> None:
        self._craft, self._log, self._lookout, self._outing = craft, log, lookout, outing
        self._may_replan = may_replan
        self._left_out: set[Trouble] = set()

    def answer(self, phase: Phase) -> None:
        """Raises AbortError if the vehicle has to leave its mission."""
        craft, outing, troubles = self._craft, self._outing, self._lookout.troubles
        is_placed = outing.is_under_way and craft.now.position_m is not None
        # The flight phase looks only now and then, so the landing may have begun in it.
        if phase is Phase.FLIGHT and is_placed and outing.is_on_its_landing:
            phase = Phase.TOUCHDOWN
        self._leave_out_what_has_failed(troubles, phase)
        where = Predicament(
            phase=phase,
            airborne=bool(craft.now.armed and craft.now.airborne),
            is_climbing_out=not outing.is_under_way or outing.is_climbing_out,
            to_station_s=outing.flight.to_nearest_station_s(outing.where) if is_placed else 0.0,
            may_replan=self._may_replan,
        )
        if (answer := response(troubles, where)) not in (Response.NO_COMMAND, Response.TO_A_STATION):
            raise AbortError(self._log.progress.alarms_in_short, answer)

    def use_every_instrument(self) -> None:
        """After a stop, since an earlier run may have had one left out."""
        for _, back_in in self._craft.autopilot.instrument_switches.values():
            self._send(back_in)

    def _leave_out_what_has_failed(self, troubles: set[Trouble], phase: Phase) -> None:
        """A pilot's vehicle is left as it is."""
        autopilot, now = self._craft.autopilot, self._craft.now
        if now.armed and now.mode in (autopilot.mission_mode, autopilot.land_mode, autopilot.return_mode):
            is_landing = phase is Phase.TOUCHDOWN or now.mode == autopilot.land_mode
            failed = instruments_to_leave_out(troubles, now.gps_fix, self._lookout.gps_offset_m, is_landing)
            for trouble in failed - self._left_out:
                self._left_out.add(trouble)
                if trouble in autopilot.instrument_switches:
                    self._send(autopilot.instrument_switches[trouble][0])

    def _send(self, command: Command) -> None:
        for _ in range(_COPIES):
            self._craft.peer.send(command_message(self._craft.peer, *command))
