"""Through the gate and into the air."""

import math
from collections.abc import Sequence
from dataclasses import asdict

from mavlink_export.codec import mav
from mavlink_export.errors import RefusedError
from mavlink_export.loading import changed, fence_for, load
from mavlink_export.missions.build import mission_items, rally_items
from mavlink_export.protocol.commands import try_command
from mavlink_export.protocol.peer import Exchange
from mavlink_export.protocol.transfer import has_room
from padhop.companion import clearance, gate
from padhop.companion.context import Context, HaltError, Outcome, Outing, StrandedError
from padhop.companion.known.pack import FULL
from padhop.companion.phases.recharge import SPARED, align_the_count
from padhop.companion.phases.station import BEFORE_PLANNING, READY_S, can_plan, choose_index, flights_ahead, make_ready
from padhop.state import events
from padhop.state.memory import Itinerary

_BUT_THE_MISSION = [name for name in gate.CONDITIONS if name != "mission"]
# What may have changed between the gate and the moment when the vehicle stands armed.
_WHILE_ARMED = ["position", "home", "orders", "mission"]
_MOST_FAILED_STARTS = 3
_RETRY_S = 3.0
_TRY_AGAIN_S = 600.0
# Every board holds this many items.
_SURELY_FITS = 100


def pass_the_gate(run: Context) -> Exchange[Outcome]:
    """Wait out each doubt for as long as its condition allows. The mission is read back last, after every wait."""
    failing_since_s: dict[str, float] = {}
    while True:
        if run.outing is None and can_plan(run) and not (yield from _choose_the_sortie(run)):
            return Outcome.NOT_YET
        outing, found = run.outing, (yield from _gather(run))
        if outing is None or not can_plan(run):
            run.take_up(None)
            failed = gate.failures(run, found, BEFORE_PLANNING)
        else:
            failed = gate.failures(run, found, _BUT_THE_MISSION)
            # The autopilot's own checks may be failing for want of the fence that comes with the mission.
            if not failed or (outing.loaded is None and [check.name for check in failed] == ["autopilot"]):
                yield from _verify_the_mission(run, outing, found)
                failed = gate.failures(run, found)
            if found.charge_j < min(found.needed_j, math.inf if run.is_part_charged else outing.planned_with_j):
                return Outcome.NEEDS_CHARGE
            if not failed:
                return Outcome.PASSED
        if any(check.name in clearance.TESTS for check in failed) or gate.failures(run, found, ["orders"]):
            return Outcome.NOT_YET
        now_s = run.telemetry.time_s
        for check in failed:
            if check.name not in failing_since_s and gate.CONDITIONS[check.name].patience_s:
                run.record(events.Waiting(str(check)))
        failing_since_s = {check.name: failing_since_s.get(check.name, now_s) for check in failed}
        if any(now_s - since_s >= gate.CONDITIONS[name].patience_s for name, since_s in failing_since_s.items()):
            return _give_up(run, failed)
        yield from run.wait(lambda: False, _RETRY_S)


def never_passed(run: Context) -> Exchange[Outcome]:
    found = yield from _gather(run)
    failed = "; ".join(map(str, gate.failures(run, found, _BUT_THE_MISSION))) or "they fail by turns"
    raise RefusedError(f"the launch conditions never all held at once: {failed}")


def upload_the_sortie(run: Context, outing: Outing) -> Exchange[None]:
    """Raises RefusedError if the vehicle does not take it, or could not take a later one."""
    flight, autopilot, plan = outing.flight, run.autopilot, run.navigator.plan
    if not run.progress.ever_flown:
        most = max(later.item_total for later in flights_ahead(run))
        if most > max(flight.item_total, _SURELY_FITS) and not (yield from has_room(run.peer, most)):
            raise RefusedError(
                f"a later sortie has {most} items, and the board holds fewer; plan with a larger reserve"
            )
    items = mission_items(flight.problem, flight.steps, autopilot, flight.home)
    rally = rally_items(flight.problem, flight.nodes, autopilot, flight.home)
    outing.loaded = yield from load(run.peer, autopilot, items, rally, fence_for(plan, outing.index))
    # The count of items comes with the next report.
    yield from run.wait(lambda: run.telemetry.item_total in (None, len(items) - autopilot.first_item), _RETRY_S)


def lift_off(run: Context) -> Exchange[Outcome]:
    now, outing = run.telemetry, run.outing
    assert outing is not None
    if outing.first_try_s is None:
        outing.first_try_s = now.time_s
        _record_the_launch(run, outing)
    result = yield from try_command(run.peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    if not (yield from run.wait(lambda: now.armed, _RETRY_S)):
        if now.time_s - outing.first_try_s > READY_S:
            reasons = now.said_lately(40) or f"it answers {mav.enums['MAV_RESULT'][result].name}"
            raise RefusedError(f"autopilot: the vehicle did not arm in {READY_S:.0f} s: {reasons}")
        return Outcome.NOT_STARTED
    yield from _bring_home_here(run)
    found = gate.Findings(0, 0)
    while now.armed and not (failed := gate.failures(run, found, _WHILE_ARMED)):
        # PX4 denies this until it has judged the mission valid, some seconds after the upload.
        if (yield from try_command(run.peer, mav.MAV_CMD_MISSION_START)) == mav.MAV_RESULT_ACCEPTED:
            return (yield from _leave_the_ground(run, outing))
        yield from run.wait(lambda: False, 1.0)
    yield from _disarm(run)
    outing.failed_starts += 1
    if outing.failed_starts >= _MOST_FAILED_STARTS:
        reasons = "; ".join(map(str, failed)) or now.said_lately(40) or "it does not start the mission"
        raise HaltError(f"the vehicle armed {outing.failed_starts} times and could not take off: {reasons}")
    return Outcome.NOT_STARTED


def never_lifted_off(run: Context) -> Exchange[Outcome]:
    said = f" ({warnings})" if (warnings := run.telemetry.said_lately(40)) else ""
    yield from _disarm(run)
    state = "it is still armed" if run.telemetry.armed else "it is disarmed now"
    raise HaltError(f"the vehicle armed and did not lift off{said}; {state}")


def _choose_the_sortie(run: Context) -> Exchange[bool]:
    """False if, with the charge as measured, the sortie is not the one that the wait has cleared."""
    charge_j, progress = run.pack.sure_j, run.progress
    try:
        index, orders_heard = choose_index(run), run.orders_heard
    except StrandedError:
        return False
    if index is None or run.navigator.plan.sorties[index].end != run.cleared_for:
        return False
    if run.policy.replanning and progress.fruitless > 2 * len(run.cycle.network.stations) + 3:
        raise HaltError(f"{progress.fruitless} sorties in a row have charged nothing; check the charger and the wind")
    yield from align_the_count(run)
    yield from make_ready(run)
    flight = run.flight_along(Itinerary.of(run.navigator.plan, index, run.autopilot.first_item))
    run.take_up(Outing(flight, index, charge_j, orders_heard))
    return True


def _gather(run: Context) -> Exchange[gate.Findings]:
    outing, navigator, now = run.outing, run.navigator, run.telemetry
    settings = (yield from run.audit([outing.flight])) if outing else []
    if now.charger_on:
        yield from run.switch_the_charger_off()
    rates_hz = yield from gate.listen(run)
    # On the ground an estimate of the wind is good enough to stop a take-off and to allow it again, but not to plan by.
    wind = navigator.new_wind(*run.wind_estimate_mps) if run.wind_estimate_mps else None
    if wind is not None and (navigator.too_windy or wind.speed_mps > navigator.most_wind_mps):
        run.record(events.WindMeasured(**asdict(wind)))
    if outing is None:
        return gate.Findings(0.0, run.pack.sure_j, settings, rates_hz)
    time_s = navigator.plan.sorties[outing.index].time_s
    return gate.Findings(navigator.needed_j(outing.index), run.pack.sure_j, settings, rates_hz, time_s=time_s)


def _verify_the_mission(run: Context, outing: Outing, found: gate.Findings) -> Exchange[None]:
    if outing.loaded is None:
        run.record(events.ItineraryChosen(outing.flight.itinerary))
        yield from upload_the_sortie(run, outing)
    elif change := (yield from changed(run.peer, run.autopilot, outing.loaded)):
        # Someone has changed the mission, so may be standing by the vehicle and not expect it to take off.
        raise HaltError(f"mission: {change}")
    # The verdict must not rest on reports from before the transfer.
    positions, reading = run.telemetry.counts["position"], run.pack.reading
    yield from run.wait(
        lambda: run.telemetry.counts["position"] > positions and run.pack.reading is not reading, _RETRY_S
    )
    found.charge_j = run.pack.sure_j


def _give_up(run: Context, failed: Sequence[gate.Check]) -> Outcome:
    """Refuse, unless all that fails may pass by itself and there is a reason to wait for that."""
    conditions, text = [gate.CONDITIONS[check.name] for check in failed], "\n".join(map(str, failed))
    is_weather = run.outside.forecast is not None and [check.name for check in failed] == ["wind"]
    if is_weather or (run.policy.cycles is None and run.progress.ever_flown and all(c.passes for c in conditions)):
        if not is_weather and run.first_time("gate put off"):
            run.record(events.Alert(f"no take-off yet, and padhop keeps trying: {text}"))
        run.put_off(str(failed[0]), _TRY_AGAIN_S)
        return Outcome.NOT_YET
    raise (HaltError if run.progress.ever_flown and any(c.halts for c in conditions) else RefusedError)(text)


def _record_the_launch(run: Context, outing: Outing) -> None:
    pack, itinerary = run.pack, outing.flight.itinerary
    memory, part_charged = pack.memory(), run.is_part_charged and pack.sure_j < (1 - SPARED) * pack.full_j
    if part_charged:
        pack.leave_part_charged()
    run.record(
        events.Launched(
            station=run.station.id,
            end=itinerary.end,
            sensors=len(itinerary.sensors),
            charge_j=pack.charge_j or 0.0,
            counter_j=memory.counter_j,
            full_voltage_v=pack.voltage_v if (pack.charge_j or 0) >= FULL * pack.full_j else None,
            system=run.peer.target[0],
            pack=memory,
            uptime_s=run.telemetry.uptime_s,
            part_charged=part_charged,
        )
    )


def _bring_home_here(run: Context) -> Exchange[None]:
    """Arming has moved home here, unless someone once set it by hand. Then it has to be set by hand each time."""

    def is_here() -> bool:
        return not gate.failures(run, gate.Findings(0, 0), ["home"])

    run.poll(mav.MAVLINK_MSG_ID_HOME_POSITION)
    if not (yield from run.wait(is_here, 2.0)) and run.telemetry.armed:
        run.record(events.Alert("home did not move here on arming, so padhop sets it"))
        yield from try_command(run.peer, mav.MAV_CMD_DO_SET_HOME, 1)
        run.poll(mav.MAVLINK_MSG_ID_HOME_POSITION)
        yield from run.wait(is_here, 2.0)


def _leave_the_ground(run: Context, outing: Outing) -> Exchange[Outcome]:
    now = run.telemetry
    while now.armed and not now.airborne:
        yield
    if not now.armed:
        return (yield from never_lifted_off(run))
    run.record(events.Airborne())
    run.take_up(Outing(outing.flight, flying=True))
    run.consumption.observe(run.pack.count.drawn_j, 0.0)
    return Outcome.IN_AIR


def _disarm(run: Context) -> Exchange[None]:
    """Not by force, so the autopilot refuses if it believes that it is flying."""
    now = run.telemetry
    if now.armed and now.airborne is False:
        yield from try_command(run.peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0)
        yield from run.wait(lambda: not now.armed, _RETRY_S)
