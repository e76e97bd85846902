"""The last descent, until the motors have stopped.

ArduCopter 4.6 does not believe that it has landed while it leans against a wind, and then sits on the PAD with its
motors running. Only a forced disarm ends that, and a forced disarm in the air is a crash. So it is sent only on proof
that the vehicle cannot be flying: for several seconds it has neither sunk nor made the thrust to stay up.
"""

from mavlink_export.codec import mav
from mavlink_export.protocol.commands import command_message, try_command
from mavlink_export.protocol.peer import Exchange
from padhop.companion.context import Context, HaltError, Outcome
from padhop.state import events

OFF_COURSE_M = 30.0
"""No wind takes a vehicle this far from its line, so it is flying to somewhere else."""

_STILL_M, _STILL_S, _PROOF_S = 0.5, 4.0, 6.0
# As shares of full throttle, and of a hover's power.
_IDLE_THROTTLE, _IDLE_POWER = 0.08, 0.5
_ON_THE_GROUND_M = 1.5
# A barometer and a site's elevation are each good to a few metres.
_NEAR_THE_GROUND_M = 10.0
_FORCE = 21_196


def touch_down(run: Context) -> Exchange[Outcome]:
    now, outing = run.telemetry, run.outing
    assert outing is not None
    if outing.aborted is None and run.first_time("descent"):
        run.record(events.Descending(now.uptime_s, run.consumption.overall))
    height_m, still_since_s, idle_since_s = now.height_m, now.time_s, now.time_s
    while not (yield from run.wait(lambda: not now.armed, 1.0)):
        if outing.aborted is None and now.airborne and not _is_landing(run):
            return Outcome.IN_AIR
        if abs(now.height_m - height_m) > _STILL_M:
            height_m, still_since_s = now.height_m, now.time_s
        if now.time_s - still_since_s >= _STILL_S:
            run.poll(mav.MAVLINK_MSG_ID_VFR_HUD)
        if now.time_s - still_since_s < _STILL_S or (now.airborne and not _cannot_be_flying(run)):
            idle_since_s = now.time_s
        elif now.time_s - idle_since_s >= _PROOF_S:
            yield from _stop_the_motors(run)
            idle_since_s = now.time_s
    if outing.aborted is None:
        # Take-offs and landings count towards the consumption too. On short hops they are most of it.
        run.consumption.observe(run.pack.count.drawn_j, outing.flight.total_j)
    return Outcome.ON_GROUND


def longest_descent_s(run: Context) -> float:
    """Twice the planned time, and a minute for a search for the beacon."""
    vehicle, outing = run.vehicle, run.outing
    assert outing is not None
    ground_m = outing.flight.steps[-1].target.altitude_m
    return 2 * (vehicle.landing_s + max(0.0, run.where.altitude_m - ground_m) / vehicle.descent_mps) + 60


def never_touched_down(run: Context) -> Exchange[Outcome]:
    assert run.outing is not None
    if run.outing.aborted is not None:
        raise HaltError(
            f"{run.outing.aborted}; it is still armed and may be flying, so it was left in its landing mode"
        )
    return (yield from land_here(run, f"the landing on {run.outing.flight.itinerary.end} does not end"))


def land_here(run: Context, reason: str) -> Exchange[Outcome]:
    """Take the vehicle out of its mission. The run stops once it is down."""
    assert run.outing is not None
    autopilot = run.autopilot
    run.outing.aborted = reason
    run.record(events.Alert(f"{reason}, so it lands where it is"))
    run.claim(autopilot.mission_mode, autopilot.land_mode)
    yield from autopilot.set_mode(run.peer, autopilot.land_mode)
    return Outcome.DESCENDING


def _is_landing(run: Context) -> bool:
    flight, item = run.flight, run.telemetry.item
    assert flight is not None and item is not None
    # The item is reset as the vehicle disarms, and that may be heard first.
    step = flight.step(item) if item > run.autopilot.first_item else None
    return step is None or (
        step.item.command == mav.MAV_CMD_NAV_LAND and flight.off_course_m(item, run.where) < OFF_COURSE_M
    )


def _cannot_be_flying(run: Context) -> bool:
    """Whether the throttle, the power and the height all say that the vehicle is on the ground. The throttle is
    required.
    """
    now, reading, outing = run.telemetry, run.pack.reading, run.outing
    assert outing is not None
    if now.throttle is None or now.age_s("throttle") > _STILL_S or now.throttle > _IDLE_THROTTLE:
        return False
    if reading is not None and (reading.power_w or 0) > _IDLE_POWER * run.vehicle.power.hover_w:
        return False
    if now.ground_range_m is not None:
        return now.ground_range_m < _ON_THE_GROUND_M
    grounds_m = (outing.flight.steps[-1].target.altitude_m, outing.flight.home_altitude_m)
    return any(abs(run.where.altitude_m - ground_m) < _NEAR_THE_GROUND_M for ground_m in grounds_m)


def _stop_the_motors(run: Context) -> Exchange[None]:
    if (yield from try_command(run.peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0)) == mav.MAV_RESULT_ACCEPTED:
        return
    if _cannot_be_flying(run):
        run.record(events.Alert("the autopilot has not noticed the touchdown, so padhop stops the motors"))
        # Once only: a repeat might reach a vehicle that a pilot has lifted off again.
        run.peer.send(command_message(run.peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, _FORCE))
