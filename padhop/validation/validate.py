"""Flying a cycle exactly as planned on simulated firmware, in either mission mode."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace

from mavlink_export.autopilots import autopilot_named
from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import mav
from mavlink_export.errors import LinkError, RefusedError
from mavlink_export.link.link import Link
from mavlink_export.loading import fence_for, load
from mavlink_export.missions.missions import Mission, filling_up_s, whole_cycle_missions
from mavlink_export.protocol.commands import command, request_streams
from mavlink_export.protocol.peer import Exchange, Peer, await_heartbeat
from padhop.companion.fly import fly, require_airworthy
from padhop.companion.known.telemetry import STREAMS_HZ, Telemetry
from padhop.companion.policy import Policy
from padhop.logs.track import TRUTH_MESSAGES, Recorder
from padhop.simulators.setup import on_the_globe
from padhop.simulators.sitl import start_sitl
from padhop.simulators.world import World
from padhop.state.events import Record
from padhop.state.journal import StateFolder
from padhop.validation.compare import Validation, compare
from planner.errors import InputError
from planner.model.cycle import Cycle

_TRUTH_HZ = 10


def validate(
    cycle: Cycle,
    firmware: str,
    *,
    whole_cycle: bool = False,
    speedup: float | None = None,
    parameters: Mapping[str, float] | None = None,
    state: StateFolder | None = None,
    on_event: Callable[[Record], None] | None = None,
    strict: bool = False,
) -> Validation:
    """Fly a cycle on real firmware in simulation, in the cycle's wind, and compare the simulator's truth with the plan.

    Args:
        cycle: It is flown exactly as planned.
        firmware: "ardupilot" or "px4".
        whole_cycle: Fly it as whole-cycle missions, without the supervisor.
        speedup: How many times faster than real time.
        parameters: Autopilot parameters to set, on top of those for the cycle.
        state: A folder for the journal and the logs.
        on_event: Called with each event, as the journal has it.
        strict: A sortie that takes less time or energy than planned is a fault too.
    """
    cycle, autopilot = on_the_globe(cycle), autopilot_named(firmware)
    vehicle = cycle.vehicle
    require_airworthy(cycle, allow_no_reserve=True)
    if firmware == "px4" and cycle.conditions.wind and cycle.conditions.wind.speed_mps:
        raise InputError("PX4's simulator has no wind; validate on ardupilot, or plan without --wind")
    missions = whole_cycle_missions(cycle, autopilot) if whole_cycle else None
    parameters = {**(autopilot.whole_cycle_parameters if whole_cycle else {}), **(parameters or {})}
    if whole_cycle:
        # Nothing resets the autopilot's count between the sorties of such a mission.
        parameters = {"BATT_LOW_MAH": 0, "BATT_CRT_MAH": 0, **parameters}
    with (
        start_sitl(firmware, cycle, speedup=speedup, parameters=parameters) as sitl,
        World(sitl, cycle, tapers=not whole_cycle or vehicle.charge_curve is not None).running() as world,
    ):
        link = Link(sitl.companion)
        read_charger = autopilot.charger_reader(vehicle, sitl.parameters)
        link.taps.append(recorder := Recorder(cycle.network.require_origin(), vehicle, read_charger))
        link.run(await_heartbeat(link.peer, 60))
        link.run(request_streams(link.peer, {TRUTH_MESSAGES[firmware]: _TRUTH_HZ}))
        if missions is None:
            policy = Policy(replanning=False)
            halted = fly(cycle, link, policy=policy, state=state, allow_no_reserve=True, on_event=on_event).halted
        else:
            halted = link.run(_fly_parts(link.peer, autopilot, cycle, missions, recorder.telemetry))
    in_percent = recorder.telemetry.pack.count.source == "percent"
    result = compare(cycle, recorder.samples, strict=strict, energy_step_j=vehicle.battery_j / 100 * in_percent)
    faults = [halted] if halted else []
    if recorder.true_place is None:
        faults.append("the simulator did not tell its true position, so only its estimates were compared")
    if world.lowest_share is not None and world.lowest_share < vehicle.reserve:
        faults.append(f"the pack went down to {world.lowest_share:.1%}, into the {vehicle.reserve:.0%} reserve")
    return replace(result, faults=(*faults, *result.faults), lowest_share=world.lowest_share)


def _fly_parts(
    peer: Peer, autopilot: Autopilot, cycle: Cycle, missions: list[Mission], now: Telemetry
) -> Exchange[str | None]:
    """Do what an operator does with whole-cycle missions: start each, and wait. Returns what went wrong."""
    yield from request_streams(peer, STREAMS_HZ | autopilot.streams_hz(cycle.vehicle))
    for mission in missions:
        if not (yield from now.wait(lambda: not now.missing(), 300)):
            raise LinkError("the simulator has no position")
        if first := mission.sorties[0]:
            yield from now.wait(lambda: False, filling_up_s(cycle, first - 1))
        yield from load(peer, autopilot, mission.items, mission.rally, fence_for(cycle, None))
        if not (yield from start_a_mission(peer, autopilot, now, lambda: now.armed and now.airborne)):
            raise RefusedError(f"the vehicle did not take off: {now.said_lately(60)}")
        planned_s = sum(cycle.sorties[index].time_s + filling_up_s(cycle, index) for index in mission.sorties)
        if not (yield from now.wait(lambda: not now.armed, 2 * planned_s)):
            return f"the vehicle was still armed after {2 * planned_s:,.0f} s"
    yield from now.wait(lambda: False, 2)
    return None


def start_a_mission(
    peer: Peer, autopilot: Autopilot, now: Telemetry, has_flown: Callable[[], object]
) -> Exchange[bool]:
    """Arm and start a simulated vehicle as soon as it lets us, without the launch gate. Whether it lifted off."""
    for _ in range(60):
        started = False
        with contextlib.suppress(RefusedError):
            if not now.armed:
                yield from autopilot.set_mode(peer, autopilot.ready_mode)
            yield from command(peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
            yield from command(peer, mav.MAV_CMD_MISSION_START)
            started = True
        if (yield from now.wait(has_flown, 30 if started else 2)):
            return True
    return False
