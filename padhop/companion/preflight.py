"""The launch gate's list for a vehicle on the ground, without arming it."""

import time
from dataclasses import dataclass

from mavlink_export.autopilots import autopilot_of
from mavlink_export.autopilots.audit import Setting
from mavlink_export.codec import Message, mav
from mavlink_export.errors import RefusedError
from mavlink_export.link.link import Link
from mavlink_export.protocol.commands import command_message, request_streams
from mavlink_export.protocol.peer import Exchange, await_heartbeat, require_one_vehicle, wait_until, watched
from padhop.companion import gate
from padhop.companion.context import Context, Outing, Policy
from padhop.companion.fly import require_airworthy, warn_of_guesses
from padhop.companion.gate import Check
from padhop.companion.outside import Outside
from padhop.companion.phases.launch import upload_the_sortie
from padhop.companion.phases.station import flights_ahead
from padhop.operations.open_meteo import ForecastFile
from padhop.state.progress import Progress
from planner.errors import InputError
from planner.files import PathLike
from planner.model.cycle import Cycle
from planner.model.schedule import Schedule
from planner.scheduling.courses import opening_cycle
from planner.scheduling.dispatch import Dispatcher

_FIRST_REPORTS_S = 3.0


@dataclass(frozen=True)
class Preflight:
    """The result of `preflight`.

    Attributes:
        autopilot: "ardupilot" or "px4".
        checks: Every launch condition.
        settings: The parameters to change.
        parameter_file: The same, as a file for a ground station to load.

    Members:
        ok
    """

    autopilot: str
    checks: tuple[Check, ...]
    settings: tuple[Setting, ...]
    parameter_file: str

    @property
    def ok(self) -> bool:
        """Whether every condition holds."""
        return all(check.ok for check in self.checks)


def preflight(
    cycle: Cycle | Schedule,
    link: Link,
    *,
    policy: Policy | None = None,
    allow_no_reserve: bool = False,
    wait_s: float = 30.0,
    weather: PathLike | None = None,
) -> Preflight:
    """Check every condition for the first take-off. The first sortie is uploaded; nothing is armed or set.

    Args:
        cycle: A cycle or a schedule, with an origin.
        link: To the vehicle.
        policy: As for `fly`.
        allow_no_reserve: Accept a profile that keeps no battery reserve.
        wait_s: How long a vehicle that has just been switched on gets to find its position and pass its own checks.
        weather: As for `fly`.
    """
    require_airworthy(cycle, allow_no_reserve)
    dispatcher, cycle = Dispatcher(cycle) if isinstance(cycle, Schedule) else None, opening_cycle(cycle)
    warn_of_guesses(cycle)
    if not cycle.sorties:
        raise InputError("this cycle has no sortie left to fly")
    autopilot = autopilot_of(link.run(await_heartbeat(link.peer)))
    link.run(require_one_vehicle(link.peer))
    outside = Outside(time.time, None if weather is None else ForecastFile(weather, cycle.network, time.time))
    run = Context(
        link.peer, autopilot, cycle, policy or Policy(), Progress(), lambda *_: None, None, outside, dispatcher
    )
    run.stand_on(cycle.network.by_id[cycle.sorties[0].start or ""])

    def watch(message: Message | None) -> None:
        if message is not None:
            run.hear(message)
        run.peer.require_alive("checking it", 0)

    found = link.run(watched(_gather(run, wait_s), watch))
    assert found is not None, "it has no deadline"
    text = autopilot.parameter_file(found.settings, link.peer.target[0])
    return Preflight(autopilot.name, tuple(gate.checks(run, found)), tuple(found.settings), text)


def _gather(run: Context, wait_s: float) -> Exchange[gate.Findings]:
    now, flights = run.telemetry, flights_ahead(run)
    yield from request_streams(run.peer, run.streams_hz)
    yield from wait_until(run.peer, lambda: not now.missing() and run.pack.charge_j is not None, _FIRST_REPORTS_S)
    # Each of several packs has to have had its turn.
    yield from gate.listen(run)
    found = gate.Findings(run.navigator.needed_j(0), 0.0, (yield from run.audit(flights)))
    found.time_s = run.cycle.sorties[0].time_s
    deadline_s = run.peer.clock() + wait_s
    yield from wait_until(run.peer, lambda: now.position_m is not None, wait_s)
    # Before the autopilot's own checks, which fail without the fence that comes with the mission.
    if now.armed:
        found.mission_fault = "it was not uploaded, because the vehicle is armed"
    else:
        run.take_up(outing := Outing(flights[0]))
        try:
            yield from upload_the_sortie(run, outing)
        except RefusedError as error:
            found.mission_fault = str(error)
    while True:
        # Asked to, the autopilot gives its reasons at once.
        run.peer.send(command_message(run.peer, mav.MAV_CMD_RUN_PREARM_CHECKS))
        found.rates_hz = yield from gate.listen(run)
        if now.prearm_ok is not False or run.peer.clock() > deadline_s:
            break
    # A voltage may be a charger's. `fly` waits until that is ruled out, and here it is taken at its word.
    found.charge_j = run.pack.charge_j or 0.0
    return found
