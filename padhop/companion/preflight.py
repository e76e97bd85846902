"""The launch gate's list for a vehicle on the ground, without arming it."""

import time
from dataclasses import dataclass

from mavlink_export.autopilots import autopilot_of
from mavlink_export.autopilots.audit import Setting
from mavlink_export.codec import Message, mav
from mavlink_export.errors import RefusedError
from mavlink_export.link.link import Link
from mavlink_export.protocol.commands import command_message
from mavlink_export.protocol.peer import Exchange, await_heartbeat, require_one_vehicle, wait_until, watched
from padhop.companion.decisions import gate
from padhop.companion.decisions.conditions import Departure
from padhop.companion.decisions.gate import Check
from padhop.companion.flight import demands_of
from padhop.companion.fly import require_airworthy, warn_of_guesses
from padhop.companion.outside import Outside
from padhop.companion.policy import Policy, with_the_hours_of
from padhop.companion.supervisor import Supervisor
from padhop.operations.open_meteo import ForecastFile
from padhop.state.progress import Progress
from planner.errors import InputError
from planner.files import PathLike
from planner.model.chemistry import FULL
from planner.model.cycle import Cycle
from planner.model.schedule import Schedule
from planner.scheduling.courses import opening_cycle
from planner.scheduling.dispatchers import dispatcher_for

_FIRST_REPORTS_S = 3.0
# The conditions that a vehicle which has just been switched on is given time for.
_STARTING_UP = ("gps", "autopilot", "health")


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
    policy = with_the_hours_of(cycle, policy)
    dispatcher, cycle = dispatcher_for(cycle, policy.hours), opening_cycle(cycle)
    warn_of_guesses(cycle)
    if not cycle.sorties:
        raise InputError("this cycle has no sortie left to fly")
    autopilot = autopilot_of(link.run(await_heartbeat(link.peer)))
    link.run(require_one_vehicle(link.peer))
    outside = Outside(time.time, None if weather is None else ForecastFile(weather, cycle.network, time.time))
    run = Supervisor(link.peer, autopilot, cycle, policy, Progress(), lambda *_: None, outside, dispatcher=dispatcher)
    run.stay.begin(cycle.network.by_id[cycle.sorties[0].start or ""])

    def watch(message: Message | None) -> None:
        if message is not None:
            run.hear(message)
        link.peer.require_alive("checking it", 0)

    found = link.run(watched(_gather(run, wait_s), watch))
    assert found is not None, "it has no deadline"
    text = autopilot.parameter_file(found.settings, link.peer.target[0])
    return Preflight(autopilot.name, tuple(gate.checks(run.stay.standing(), found)), tuple(found.settings), text)


def _gather(run: Supervisor, wait_s: float) -> Exchange[Departure]:
    craft, now, peer, navigator = run.craft, run.craft.now, run.craft.peer, run.navigator
    flights, mission_fault = navigator.flights_ahead(run.dispatch.cycles), None
    yield from craft.start_afresh()
    yield from wait_until(peer, lambda: not now.missing() and craft.pack.charge_j is not None, _FIRST_REPORTS_S)
    # Each of several packs has to have had its turn.
    yield from craft.listen()
    settings = yield from craft.audit(demands_of(flights, navigator.plan, craft.pack))
    deadline_s = peer.clock() + wait_s
    yield from wait_until(peer, lambda: now.position_m is not None, wait_s)
    # Before the autopilot's own checks, which fail without the fence that comes with the mission.
    if now.armed:
        mission_fault = "it was not uploaded, because the vehicle is armed"
    else:
        try:
            yield from run.gatekeeper.upload(flights[0], 0)
        except RefusedError as error:
            mission_fault = str(error)
    while True:
        # Asked to, the autopilot gives its reasons at once.
        peer.send(command_message(peer, mav.MAV_CMD_RUN_PREARM_CHECKS))
        rates_hz = yield from craft.listen()
        if not gate.failures(run.stay.standing(), names=_STARTING_UP) or peer.clock() > deadline_s:
            break
    return Departure(
        # `fly` shortens a sortie that needs more than the pack is rated at.
        needed_j=min(navigator.needed_j(0), FULL * craft.pack.full_j),
        # A voltage may be a charger's. `fly` waits until that is ruled out, and here it is taken at its word.
        charge_j=craft.pack.charge_j or 0.0,
        time_s=navigator.plan.sorties[0].time_s,
        settings=settings,
        rates_hz=rates_hz,
        items=flights[0].item_total,
        mission_fault=mission_fault,
    )
