"""Running the supervisor on a link, with its journal, log and background search."""

import contextlib
import logging
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass

from mavlink_export.autopilots import autopilot_of
from mavlink_export.errors import LinkError, RefusedError
from mavlink_export.link.link import Link
from mavlink_export.protocol.peer import Exchange, Peer, await_heartbeat, require_one_vehicle
from padhop.companion.edges import Attendant, outside_of
from padhop.companion.errors import CallError, HaltError
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Improver
from padhop.companion.policy import Policy, with_the_hours_of
from padhop.companion.recording import event_store, telemetry_log
from padhop.companion.sensor_watch import SensorWatch
from padhop.companion.supervisor import Supervisor, link_patience_s
from padhop.operations.hooks import Hook
from padhop.operations.reported_levels import LevelsSource
from padhop.operations.timetable import require_room_in
from padhop.state import events
from padhop.state.journal import StateFolder
from padhop.state.orders import go_is_waiting
from padhop.state.progress import Progress
from padhop.state.publishing import Live, Publisher
from planner.checker.cycle import check
from planner.checker.schedule import check_schedule
from planner.errors import InputError, listed
from planner.files import PathLike
from planner.model.cycle import Cycle
from planner.model.schedule import Schedule, cycles_of
from planner.replanning import replan
from planner.scheduling.courses import opening_cycle
from planner.scheduling.dispatchers import dispatcher_for

_log = logging.getLogger(__name__)

_HOW_TO_GO_ON = "see to the vehicle, then give --resume, or `padhop control DIR go` before you fly again"


@dataclass(frozen=True)
class FlightResult:
    """What `fly` has done. The counts cover every run on the same state folder.

    Attributes:
        sensors_charged: How often a sensor has had all that it was due.
        landings: How many.
        cycles: Those that were finished.
        replans: On the ground and in the air.
        uncharged: The ids of the sensors that the last cycle did not charge.
        closed: The ids of the stations that are out of use.
        halted: Why the supervisor stopped or stood down, if it did.
        ran_dry: The ids of the sensors that have been empty at some time, as far as is known.

    Members:
        failure
    """

    sensors_charged: int
    landings: int
    cycles: int
    replans: int
    uncharged: tuple[str, ...]
    closed: tuple[str, ...]
    halted: str | None
    ran_dry: tuple[str, ...] = ()

    @property
    def failure(self) -> str | None:
        """What went wrong, or None if every sensor was charged."""
        if self.halted is None and self.uncharged:
            return f"the cycle ended without these sensors: {listed(self.uncharged, len(self.uncharged))}"
        return self.halted


def require_airworthy(plan: Cycle | Schedule, allow_no_reserve: bool = False) -> None:
    """What can be refused before a link is even opened."""
    if isinstance(plan, Schedule):
        check_schedule(plan)
    else:
        check(plan)
    cycle = cycles_of(plan)[0]
    cycle.network.require_origin()
    if cycle.vehicle.reserve == 0 and not allow_no_reserve:
        raise InputError(
            f"profile {cycle.vehicle.name} keeps no battery reserve, so the vehicle may run empty in the air; "
            "plan with a reserve, or give --allow-no-reserve"
        )
    if cycle.sorties and cycle.sorties[0].start is None:
        raise InputError("this cycle starts in the air; the supervisor takes off from a station, and replans by itself")


def warn_of_guesses(cycle: Cycle) -> None:
    if cycle.vehicle.gps_fix != "rtk" and not cycle.vehicle.precision_landing:
        _log.warning(
            "profile %s has neither RTK nor a landing beacon; a plain GPS fix is off by metres, so the vehicle may "
            'miss a PAD or a sensor without knowing it; under [flight] add gps_fix = "rtk", or under [landing] set '
            "precision_landing = true, and plan again",
            cycle.vehicle.name,
        )
    if cycle.vehicle.cells is None:
        _log.warning(
            "profile %s does not give the pack's cells, so they are guessed from its voltage, and a flat pack could "
            'pass for a full one; under [battery] add cells = N, and chemistry unless it is "lipo", and plan again',
            cycle.vehicle.name,
        )


def search_in_background(seconds: float) -> Improver:
    def improve(rest: Cycle) -> Future[Cycle]:
        future: Future[Cycle] = Future()

        def search() -> None:
            try:
                assert rest.situation is not None
                future.set_result(replan(rest, rest.situation, seconds=seconds))
            except Exception as error:
                future.set_exception(error)

        # A daemon, so that stopping the supervisor does not wait for the search.
        threading.Thread(target=search, daemon=True).start()
        return future

    return improve


def search_at_once(rest: Cycle) -> Future[Cycle]:
    """For simulators: a short search that does not depend on the clock."""
    assert rest.situation is not None
    future: Future[Cycle] = Future()
    future.set_result(replan(rest, rest.situation, iterations=2_000))
    return future


def fly(
    cycle: Cycle | Schedule,
    link: Link,
    *,
    policy: Policy | None = None,
    state: StateFolder | None = None,
    resume: bool = False,
    allow_no_reserve: bool = False,
    improve: Improver | None = None,
    on_event: Callable[[events.Record], None] | None = None,
    weather: PathLike | None = None,
    hook: Hook | None = None,
    clock: Callable[[], float] | None = None,
    levels: PathLike | Sequence[PathLike] | None = None,
    is_at_rest: Callable[[], bool] | None = None,
) -> FlightResult:
    """Arm the vehicle, without asking, and fly the cycle.

    Args:
        cycle: A cycle or a schedule, with an origin.
        link: To the vehicle.
        policy: None flies one cycle, with replanning.
        state: The folder for the journal and the logs. What its journal shows as done is not flown again.
        resume: Carry on after a stop, once a person has seen to the vehicle. So does an order to go that was given
            since the stop.
        allow_no_reserve: Accept a profile that keeps no battery reserve.
        improve: Starts a longer search for a better rest of a cycle. By default that runs in a thread, during a
            recharge.
        on_event: Called with each event, as the journal has it.
        weather: A forecast in Open-Meteo's hourly JSON, which something else keeps fresh.
        hook: It works the docks, and hears from the sensors.
        clock: Seconds since 1970. By default the computer's, which on the built-in vehicle runs in simulated time.
        levels: A table of the sensors' levels that something else keeps fresh, or another state folder; or several.
            With them and a `power_w`, even a single cycle brings a sensor only what it lacks.
        is_at_rest: For the built-in vehicle without a `clock`. While this is true, the time skips through a wait.

    Raises:
        HaltError: The journal ends in a stop, and nobody has ended it.
        RefusedError: A launch condition does not hold. In mid-cycle that is a stop too.
    """
    require_airworthy(cycle, allow_no_reserve)
    plan, cycle = cycle, opening_cycle(cycle)
    if isinstance(plan, Schedule) and policy is not None and not policy.replanning:
        raise InputError("a schedule cannot be flown without replanning; fly one of its cycles")
    sources = [levels] if isinstance(levels, str | os.PathLike) else levels or []
    reported = [LevelsSource(source, cycle.network) for source in sources]
    warn_of_guesses(cycle)
    progress = state.progress if state else Progress()
    policy, peer = with_the_hours_of(plan, policy), link.peer
    unknown = [site.id for site in cycle.network.sensors if site.id not in progress.levels]
    if isinstance(plan, Schedule) and plan.by_need and unknown and not reported:
        _log.warning(
            "this schedule charges by need, and takes these sensors to be full now: %s; if they may not be, give "
            "--levels, or first fly a cycle from `padhop plan` with the same --state",
            listed(unknown),
        )
    if policy.waits_for_go and state is None:
        raise InputError("orders are given through a state folder, so waiting for one needs --state")
    # A second of search for each minute of a typical recharge, which leaves the computer idle most of the time.
    improve = improve or search_in_background(min(30.0, cycle.vehicle.recharge_s(cycle.vehicle.usable_j) / 60))
    with contextlib.ExitStack() as stack:
        outside = stack.enter_context(
            outside_of(
                cycle, link, state, weather=weather, hook=hook, hook_timeout_s=policy.hook_timeout_s, clock=clock
            )
        )
        if policy.hours is not None:
            require_room_in(policy.hours, cycles_of(plan), outside.clock())
        dispatcher = dispatcher_for(plan, policy.hours, hears_levels=bool(reported))
        store = event_store(state, on_event, lambda: peer.armed)
        publisher = None
        if state is not None:
            stack.enter_context(telemetry_log(link, state))
            publisher = stack.enter_context(Publisher(state.path, Live(waiting="the link to the vehicle"), cycle))
        attendant = Attendant(
            *(link, Logbook(progress, store, peer, outside), SensorWatch(cycle)),
            state=state,
            publisher=publisher,
            levels=reported,
            is_at_rest=is_at_rest,
        )
        if progress.under_way and peer.wanted is None and peer.heartbeat is None:
            peer.wanted = progress.system

        def supervisor(is_resumed: bool = False) -> Supervisor:
            parts = (peer, autopilot_of(peer.heartbeat), cycle, policy, progress, store, outside)
            return Supervisor(*parts, improve=improve, dispatcher=dispatcher, is_resumed=is_resumed)

        if progress.halted is not None and state is not None and not (resume or go_is_waiting(state.path)):
            if progress.launch is not None:
                # We were cut off while we watched a vehicle that may still be in the air.
                with contextlib.suppress(LinkError):
                    attendant.attend(await_heartbeat(peer))
                    attendant.attend((run := supervisor()).stand_down(), run)
            if not policy.waits_for_go:
                raise HaltError(f"the last run stopped because {progress.halted}; {_HOW_TO_GO_ON}")
            attendant.wait_for_go()
        while True:
            patience_s = link_patience_s(cycle, policy, progress) if progress.under_way else None
            attendant.attend(_first_heartbeat(peer, patience_s))
            autopilot = autopilot_of(peer.heartbeat)
            link.run(require_one_vehicle(peer))
            if cycle.vehicle.rangefinder and not autopilot.hovers_by_rangefinder:
                _log.warning("%s", autopilot.rangefinder_warning)
            if is_resumed := progress.halted is not None:
                store(events.Resumed(), outside.clock())
                progress.apply(events.Resumed())
            _supervise(run := supervisor(is_resumed), attendant, link)
            is_a_call = isinstance(run.stop, CallError) and policy.cycles is None and state is not None
            if run.stop is None or not (policy.waits_for_go or is_a_call):
                break
            attendant.wait_for_go()
    if isinstance(run.stop, RefusedError):
        raise run.stop
    charged = run.dispatch.charged
    return FlightResult(
        sensors_charged=progress.sensors_charged,
        landings=progress.landings,
        cycles=progress.cycles,
        replans=progress.replans,
        uncharged=tuple(site.id for site in cycle.network.sensors if site.id not in charged),
        closed=tuple(sorted(progress.closed | progress.closed_by_order)),
        halted=progress.halted,
        ran_dry=tuple(sorted(progress.ever_dry)),
    )


def _supervise(run: Supervisor, attendant: Attendant, link: Link) -> None:
    try:
        attendant.attend(run.fly(), run)
    except BaseException:
        if link.peer.armed:
            link.run(run.charger_off())
        raise
    finally:
        if not link.peer.armed:
            run.dock.cancel_takeoff()


def _first_heartbeat(peer: Peer, patience_s: float | None) -> Exchange[None]:
    """Wait for the vehicle. On a fresh start silence means a wrong address, but after a restart it may be an outage."""
    try:
        yield from await_heartbeat(peer)
    except LinkError as error:
        if patience_s is None:
            raise
        _log.warning("%s; a cycle is under way, so padhop keeps listening", error)
        yield from await_heartbeat(peer, patience_s)
