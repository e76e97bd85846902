"""The supervisor: a state machine without I/O. Messages and the time go in; messages and journal events come out.

`decisions/phases.py` has the machine's table, and the rules that apply before any phase sees a message. Here each phase
gets its work, a deadline on the vehicle's clock, and the safe answer if the deadline comes first.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import Message
from mavlink_export.errors import LinkError, RefusedError
from mavlink_export.protocol.peer import Exchange, Peer, wait_until, watched
from padhop.companion.craft import Craft
from padhop.companion.decisions.alarms import Response
from padhop.companion.decisions.phases import NEXT, STALE_S, Contact, Interruption, Outcome, Phase, interruption
from padhop.companion.dispatch import Dispatch
from padhop.companion.dock import Dock
from padhop.companion.errors import AbortError, HaltError, LostTrackError
from padhop.companion.hover_counter import HoverCounter
from padhop.companion.logbook import Logbook, Store
from padhop.companion.lookout import Lookout
from padhop.companion.navigator import Improver, Navigator, in_the_same_order
from padhop.companion.outing import Outing
from padhop.companion.outside import Outside
from padhop.companion.phases import air, station
from padhop.companion.phases.gate import Gatekeeper
from padhop.companion.phases.join import Joiner, taken_over
from padhop.companion.phases.landing import Locator
from padhop.companion.phases.launch import Launcher, never_lifted_off
from padhop.companion.phases.recharge import Recharger
from padhop.companion.phases.stand_down import abort, stand_down
from padhop.companion.phases.touchdown import Lander
from padhop.companion.phases.wait import Waiter
from padhop.companion.policy import Policy
from padhop.companion.responder import Responder
from padhop.companion.stay import Stay
from padhop.state import events
from padhop.state.progress import Progress
from planner.errors import PadhopError
from planner.model.cycle import Cycle
from planner.scheduling.dispatch import Dispatcher

_FIRST_TRIES = 3
_OVERDUE_S, _DAY_S = 600.0, 86_400.0
_BEFORE_LIFT_OFF = (Phase.GATE, Phase.WARN, Phase.LIFT_OFF)

T = TypeVar("T")
Work = Callable[[], Exchange[Outcome]]


def _start_over() -> Exchange[Outcome]:
    yield
    raise LinkError("the vehicle answers too slowly")


@dataclass(frozen=True)
class _Job:
    work: Work
    deadline_s: Callable[[], float]
    overdue: Work = _start_over


def link_patience_s(cycle: Cycle, policy: Policy, progress: Progress) -> float:
    """How long silence may last. Many docks switch the vehicle off while they charge it."""
    if progress.ever_flown and (progress.launch is None or progress.descending):
        return policy.link_timeout_s + 2 * cycle.vehicle.recharge_s(cycle.vehicle.battery_j)
    return policy.link_timeout_s


class Supervisor:
    """For one run, which ends when the cycles are flown or at a stop. `dispatcher` is by default that of `cycle`.

    `is_resumed` says that a person has just ended a stop. Each part owns its state, and is given those it uses.
    """

    def __init__(
        self,
        peer: Peer,
        autopilot: Autopilot,
        cycle: Cycle,
        policy: Policy,
        progress: Progress,
        store: Store,
        outside: Outside,
        *,
        improve: Improver | None = None,
        dispatcher: Dispatcher | None = None,
        is_resumed: bool = False,
    ) -> None:
        self.phase = Phase.JOIN
        self.stop: PadhopError | None = None
        """What ended the run before its time."""
        self._policy, self._progress = policy, progress
        dispatcher = dispatcher or Dispatcher(cycle)
        needs_the_time = policy.hours is not None or outside.forecast is not None or dispatcher.chooses_cycles
        self.craft = craft = Craft(peer, autopilot, cycle, needs_the_time)
        self.log = log = Logbook(progress, store, peer, outside, craft)
        # A search would change a schedule's order of visits, and with it the time that each sensor waits.
        improve = in_the_same_order if dispatcher.is_a_schedule else improve
        self.navigator = navigator = Navigator(cycle, progress, improve, dispatcher.courses, autopilot)
        self.dispatch = dispatch = Dispatch(craft, log, navigator, policy, dispatcher)
        self.dock = dock = Dock(log, navigator, lambda: craft.now.time_s)
        self._outing = outing = Outing(craft, progress.consumption)
        self._lookout = lookout = Lookout(craft, log, outing)
        self.stay = stay = Stay(craft, log, navigator, lookout, policy, outside)
        self._joiner = Joiner(craft, log, navigator, outing, is_resumed or not progress.under_way)
        self._locator = locator = Locator(craft, log, navigator, outing, stay)
        recharger = Recharger(craft, log, navigator, stay, dock)
        self.gatekeeper = gatekeeper = Gatekeeper(craft, log, navigator, dispatch, stay, dock, recharger)
        launcher = Launcher(craft, log, navigator, outing, stay, dock, gatekeeper)
        self._lander = lander = Lander(craft, log, outing, lookout)
        self._jobs = {
            Phase.JOIN: _Job(self._joiner.join, lambda: policy.link_timeout_s + 600),
            Phase.LOCATE: _Job(locator.locate, locator.patience_s, locator.off_the_station),
            Phase.ARRIVE: _Job(
                lambda: station.arrive(log, navigator, dispatch, stay, dock, locator.take_the_landing()),
                lambda: _DAY_S,
            ),
            Phase.INSPECT: _Job(lambda: station.inspect(craft, navigator, dispatch, stay), lambda: 1_800),
            Phase.RECHARGE: _Job(recharger.recharge, recharger.longest_s, recharger.stop_waiting),
            Phase.WAIT: _Job(Waiter(craft, log, navigator, dispatch, stay, dock).wait_for_clearance, lambda: math.inf),
            Phase.GATE: _Job(gatekeeper.pass_the_gate, lambda: 3_600, gatekeeper.never_passed),
            Phase.WARN: _Job(launcher.warn, lambda: _DAY_S),
            Phase.LIFT_OFF: _Job(launcher.lift_off, lambda: 45, self._never_lifted_off),
            Phase.FLIGHT: _Job(self._fly_the_mission, lambda: air.longest_flight_s(cycle.vehicle), self._never_landed),
            Phase.TOUCHDOWN: _Job(lander.touch_down, lander.longest_s, lander.never_touched_down),
            Phase.FINISH: _Job(lambda: station.finish(log, navigator, dispatch), lambda: 600),
        }
        self._hovers = HoverCounter(craft, log, navigator, outing, dock)
        self._responder = Responder(craft, log, lookout, outing, policy.replanning)
        self._reboots = 0
        self._is_resumed = is_resumed
        if not policy.replanning:
            craft.pack.take_at_its_label()
        if progress.pack is not None:
            craft.pack.recall(progress.pack, launched=progress.launch is not None)

    def fly(self) -> Exchange[None]:
        """Returns when the cycles are flown, or after a stop. A first take-off that is refused raises RefusedError."""
        progress = self._progress
        if self.stay.outside.forecast is None and progress.wind is not None and progress.wind_measured_s is None:
            self.log.record(events.ForecastDropped())
        try:
            yield from self._fly_the_cycles()
        except (HaltError, RefusedError) as error:
            if isinstance(error, RefusedError) and not (self.stay.is_alone or self.craft.peer.armed):
                raise
            self.stop = error
            self.log.record(events.Halted(str(error)))
            yield from self.stand_down()

    def stand_down(self) -> Exchange[None]:
        craft, self.phase = self.craft, Phase.STAND_DOWN
        work = stand_down(craft, self.log, self._lander, self._locator, air.longest_flight_s(craft.vehicle))
        self.phase = NEXT[self.phase][(yield from self._guarded(work, math.inf)) or Outcome.ON_GROUND]

    def charger_off(self) -> Exchange[None]:
        with contextlib.suppress(LinkError):
            yield from self.craft.switch_the_charger_off()

    def _fly_the_cycles(self) -> Exchange[None]:
        craft, peer, failures = self.craft, self.craft.peer, 0
        while self.phase is not Phase.DONE:
            try:
                yield from self._take_a_step()
            except (LinkError, LostTrackError) as error:
                # A vehicle that is heard but has never answered will not start to.
                if not (peer.silent or self._joiner.has_joined or self._progress.under_way):
                    failures += 1
                patience_s = link_patience_s(self.navigator.given, self._policy, self._progress)
                if peer.clock() - craft.located_s > patience_s or failures == _FIRST_TRIES:
                    raise LinkError(str(error)) from error
                if self.phase is not Phase.JOIN:
                    self.log.record(events.LinkChanged(f"lost touch: {error}"))
                self._enter(Phase.JOIN)
                self._lookout.forget()
                self.log.show_waiting("the link to the vehicle")
                yield from watched(wait_until(peer, lambda: not peer.silent, STALE_S), self._hear_complaints)

    def _take_a_step(self) -> Exchange[None]:
        job = self._jobs[self.phase]
        try:
            outcome = yield from self._guarded(job.work(), job.deadline_s())
            outcome = outcome or (yield from self._guarded(job.overdue(), _OVERDUE_S))
        except AbortError as error:
            self._enter(Phase.ABORT)
            done = yield from self._guarded(abort(self.craft, error.response), math.inf)
            raise HaltError(f"{error}; {done}") from error
        if outcome is None:
            raise LostTrackError(f"the vehicle does not answer in phase {self.phase.name}")
        self._enter(NEXT[self.phase][outcome])

    def _enter(self, phase: Phase) -> None:
        self.phase = phase
        self.log.show_waiting(None)
        if phase not in _BEFORE_LIFT_OFF:
            self.gatekeeper.drop_the_booking()
        if phase is Phase.ARRIVE:
            self.stay.heed_the_temperature()
        if phase is Phase.GATE and self._is_resumed:
            self._responder.use_every_instrument()
        if phase is Phase.FLIGHT:
            self._is_resumed = False
            self.gatekeeper.note_the_flight()
            self.dock.note_the_takeoff()

    def _fly_the_mission(self) -> Exchange[Outcome]:
        yield from self._lander.end_any_hold()
        watch = air.FlightWatch(self.craft, self.log, self.navigator, self._outing, self._policy.replanning)
        return (yield from watch.keep())

    def _never_lifted_off(self) -> Exchange[Outcome]:
        yield
        raise never_lifted_off(self.craft)

    def _never_landed(self) -> Exchange[Outcome]:
        yield
        raise AbortError("the flight has outlasted any battery", Response.RETURN)

    def _guarded(self, work: Exchange[T], most_s: float) -> Exchange[T | None]:
        """Run some work under the rules. None if its time ran out."""
        now = self.craft.now
        deadline_s = now.time_s + most_s
        return watched(work, self._watch, lambda: now.time_s <= deadline_s)

    def hear(self, message: Message) -> None:
        self.craft.hear(message)
        self._hovers.look()
        if message.get_type() == "SYSTEM_TIME":
            self.log.clock.hear(message.time_unix_usec / 1e6)

    def _hear_complaints(self, message: Message | None) -> None:
        if message is not None and message.get_type() in ("STATUSTEXT", "EVENT"):
            self.craft.hear(message)
            # A crash is announced as the vehicle disarms, and either may be heard first.
            is_running = self.craft.peer.armed or self.phase is Phase.LIFT_OFF or self._has_only_just_disarmed()
            self._lookout.hear_complaints(is_running and self._progress.launch is not None)

    def _has_only_just_disarmed(self) -> bool:
        stop = self.craft.now.motor_stop
        return stop is not None and self.craft.now.time_s - stop.time_s <= 1

    def _watch(self, message: Message | None) -> None:
        if message is None:
            # The reports that came together have all been heard, so they are of one moment.
            self._look_out()
        elif message.get_type() in ("STATUSTEXT", "EVENT"):
            self._hear_complaints(message)
        else:
            self.hear(message)
        self.dock.take_sensor_answers()
        self._apply_the_rules()
        if self._progress.alarms:
            self._responder.answer(self.phase)

    def _look_out(self) -> None:
        now = self.craft.now
        if self.phase in _BEFORE_LIFT_OFF and not now.airborne:
            self._lookout.look_on_the_ground(self.stay.station)
        elif now.armed and self._outing.is_under_way:
            self._lookout.look_in_the_air()

    def _apply_the_rules(self) -> None:
        craft, now = self.craft, self.craft.now
        is_flying = bool(now.armed) and self.phase in (Phase.FLIGHT, Phase.TOUCHDOWN)
        contact = Contact(
            has_rebooted=now.reboots != self._reboots,
            silent_s=craft.peer.clock() - craft.located_s,
            armed=bool(now.armed),
            is_in_a_strange_mode=craft.is_in_a_strange_mode and not (is_flying and self._lander.lets_the_mode_pass()),
        )
        match interruption(self.phase, contact):
            case None if self.phase is Phase.JOIN:
                craft.peer.require_alive("we waited for its telemetry", 0)
            case Interruption.REBOOTED:
                self._reboots = now.reboots
                craft.forget_the_autopilot()
                raise LostTrackError("the autopilot rebooted")
            case Interruption.OUT_OF_TOUCH:
                raise LinkError(f"no position for {STALE_S:.0f} s")
            case Interruption.CHANGED_ON_THE_GROUND:
                raise LostTrackError("the mode changed on the ground")
            case Interruption.ARMED_BY_OTHERS:
                raise HaltError("someone else has armed the vehicle")
            case Interruption.TAKEN_OVER:
                raise taken_over(craft)
