"""Joining a vehicle, at the start and after any break: get its telemetry, and compare that with the journal."""

from mavlink_export.codec import mav
from mavlink_export.errors import LinkError, RefusedError
from mavlink_export.missions.readback import first_difference
from mavlink_export.protocol.commands import request_streams, try_command
from mavlink_export.protocol.peer import MAVLINK_1, Exchange, wait_until
from mavlink_export.protocol.transfer import download
from padhop.companion.context import Context, HaltError, Outcome, Outing
from padhop.companion.flight import Flight
from padhop.state import events

STALE_S = 5.0
"""A vehicle that has given no position for so long is out of touch."""
_FIRST_FIX_S = 120.0


def join(run: Context) -> Exchange[Outcome]:
    now, autopilot = run.telemetry, run.autopilot
    yield from _hear_it(run)
    launch, ours = run.progress.launch, (autopilot.mission_mode, autopilot.ready_mode)
    if now.armed and launch is None:
        raise HaltError("the vehicle is armed, and not by this supervisor")
    if run.outing is not None and run.outing.aborted is not None:
        return Outcome.DESCENDING if now.armed else Outcome.ON_GROUND
    # A reboot changes the mode too, and is no take-over.
    rebooted = now.reboots or (launch is not None and (now.uptime_s or 0.0) < run.progress.uptime_s)
    if in_a_strange_mode(run) or (launch is not None and now.mode not in ours and (now.armed or not rebooted)):
        raise taken_over(run)
    if now.armed and now.mode != autopilot.mission_mode:
        if not now.airborne:
            # We were cut off between arming and the start.
            yield from try_command(run.peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0)
        if not (yield from run.wait(lambda: not now.armed, 0 if now.airborne else 15)):
            raise taken_over(run)
    if not now.armed:
        return Outcome.ON_GROUND
    yield from _rejoin_the_flight(run)
    return Outcome.IN_AIR


def in_a_strange_mode(run: Context) -> bool:
    mode = run.telemetry.mode
    # PX4 may fall back to Hold as it disarms.
    resting = not run.telemetry.armed and mode == run.autopilot.ready_mode
    return run.allowed_modes is not None and mode not in run.allowed_modes and not resting


def taken_over(run: Context) -> HaltError:
    mode = run.autopilot.mode_name(run.telemetry.mode or 0)
    said = f" ({warnings})" if (warnings := run.telemetry.said_lately(10)) else ""
    return HaltError(f"a pilot or a failsafe switched to {mode}{said}, so padhop stands down")


def recognise(run: Context) -> Exchange[Flight]:
    """Which of the journal's missions an armed vehicle is flying."""
    stored = yield from download(run.peer)
    now = run.telemetry
    for itinerary in reversed(run.progress.itineraries):
        flight = run.flight_along(itinerary)
        ours = [step.item for step in flight.steps]
        matches = first_difference(ours, stored[itinerary.first_item : flight.item_total]) is None
        # If it landed while we read its mission, that has reset the current item.
        if matches and (flight.step(now.item) is not None or not (now.armed and now.airborne)):
            return flight
    raise HaltError("the vehicle is flying a mission that is not in the journal, so padhop stands down")


def _hear_it(run: Context) -> Exchange[None]:
    now = run.telemetry
    heard_before = now.joins > 0
    now.forget()
    yield from request_streams(run.peer, run.streams_hz)
    # Later on, ask again soon: a vehicle that rebooted just after our request has forgotten it.
    yield from wait_until(run.peer, lambda: not now.missing(), STALE_S if heard_before else _FIRST_FIX_S)
    if missing := ", ".join(now.missing()):
        if heard_before or run.progress.under_way:
            raise LinkError(f"no {missing} from the vehicle")
        why = MAVLINK_1 if run.peer.speaks_mavlink_1 else "check its GPS, and see `padhop preflight`"
        raise RefusedError(f"the vehicle does not report its {missing}; {why}")
    now.note_join()
    if heard_before:
        run.record(events.LinkChanged("back in touch"))


def _rejoin_the_flight(run: Context) -> Exchange[None]:
    if not run.parameters.values:
        yield from run.audit([])
    flight = yield from recognise(run)
    if run.flight is None or run.flight.itinerary != flight.itinerary:
        run.take_up(Outing(flight, flying=True))
    run.claim(run.autopilot.mission_mode)
