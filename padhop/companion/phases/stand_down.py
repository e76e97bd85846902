"""Letting go of the vehicle: take it out of its mission if need be, and then watch until its motors have stopped."""

import contextlib

from mavlink_export.codec import mav
from mavlink_export.errors import LinkError, RefusedError
from mavlink_export.protocol.peer import Exchange
from padhop.companion.craft import Craft
from padhop.companion.decisions.alarms import Response
from padhop.companion.decisions.phases import STALE_S, Outcome
from padhop.companion.decisions.touchdown import Proof
from padhop.companion.logbook import Logbook
from padhop.companion.phases.landing import Locator
from padhop.companion.phases.touchdown import Lander
from padhop.state import events

_MODE_CHANGE_S, _SETTLE_S = 5.0, 1.5
# A vehicle that has been silent for this long has most likely lost its power.
_SILENCE_S = 60.0


def abort(craft: Craft, response: Response) -> Exchange[str]:
    """Returns what was done, to follow the reason."""
    autopilot = craft.autopilot
    if response is Response.DISARM:
        # Not by force. The heartbeat that says "armed" may still be on its way, so it is sent in any case.
        yield from craft.command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 0)
        yield from craft.pause(_SETTLE_S)
        if not craft.now.airborne:
            return "it is still armed" if craft.now.armed else "it is disarmed now"
    if response is Response.RETURN:
        # Without a position it refuses, and then has to land.
        with contextlib.suppress(RefusedError):
            yield from craft.change_mode(autopilot.return_mode, _MODE_CHANGE_S)
            return "the autopilot was told to return to the nearest station"
    try:
        yield from craft.change_mode(autopilot.land_mode, _MODE_CHANGE_S)
    except RefusedError as error:
        return str(error)
    return "it was told to land where it is"


def stand_down(craft: Craft, log: Logbook, lander: Lander, locator: Locator, most_s: float) -> Exchange[Outcome]:
    """A pilot is sent nothing but the order to switch the charger off. The autopilot gets help to stop its motors."""
    autopilot, now, peer = craft.autopilot, craft.now, craft.peer
    with contextlib.suppress(LinkError):
        yield from craft.switch_the_charger_off()
    is_ours = log.progress.launch is not None
    # Our leaving must not set off a link-loss failsafe under the hands of whoever has armed it.
    if not is_ours and not autopilot.misses_our_heartbeat(craft.parameters.values):
        return Outcome.ON_GROUND
    proof: Proof | None = None
    deadline_s, asked_s = now.time_s + most_s, peer.clock()
    while peer.armed and peer.clock() - peer.heard_s < _SILENCE_S and (now.time_s < deadline_s or not is_ours):
        log.show_waiting("the motors to stop")
        if peer.clock() - max(asked_s, craft.located_s) > STALE_S:
            asked_s = peer.clock()
            craft.ask_for_streams()
        if is_ours and now.mode in (autopilot.land_mode, autopilot.return_mode):
            with contextlib.suppress(LinkError):
                proof = yield from lander.look_at_the_motors(proof)
        else:
            proof = None
        yield
    if is_ours and peer.armed:
        log.record(events.Alert("padhop has not seen the motors stop, and they may still be running"))
    elif is_ours:
        yield from locator.note_where_it_ended()
    return Outcome.ON_GROUND
