"""The supervisor: a state machine without I/O. Messages and the time go in; messages and journal events come out.

`PHASES` is the machine. Each row has the phase's work, which ends with an outcome; the phase that follows each outcome;
a deadline on the vehicle's clock; and the safe answer if the deadline comes first. Before any phase sees a message, two
rules apply. Silence or a reboot leads back to JOIN. A mode that we did not ask for is a pilot or a failsafe, and we
stand down: the charger goes off and nothing else is sent.
"""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from mavlink_export.codec import Message
from mavlink_export.errors import LinkError
from mavlink_export.protocol.peer import Exchange, wait_until, watched
from padhop.companion import dock
from padhop.companion.context import Context, HaltError, LostTrackError, Outcome, Policy
from padhop.companion.known.hover import HoverWatch
from padhop.companion.phases import air, join, launch, recharge, station, touchdown, wait
from padhop.companion.phases.join import STALE_S
from padhop.state import events
from padhop.state.progress import Progress
from planner.model.cycle import Cycle

_FIRST_TRIES = 3


class Phase(Enum):
    JOIN = auto()
    LOCATE = auto()
    ARRIVE = auto()
    INSPECT = auto()
    RECHARGE = auto()
    WAIT = auto()
    GATE = auto()
    LIFT_OFF = auto()
    FLIGHT = auto()
    TOUCHDOWN = auto()
    FINISH = auto()
    DONE = auto()


Work = Callable[[Context], Exchange[Outcome]]


@dataclass(frozen=True)
class PhaseRow:
    work: Work
    then: Mapping[Outcome, Phase]
    deadline_s: Callable[[Context], float]
    overdue: Work
    armed: bool = False
    """Whether the vehicle may be armed."""


def _start_over(_: Context) -> Exchange[Outcome]:
    yield
    raise LinkError("the vehicle answers too slowly")


PHASES = {
    Phase.JOIN: PhaseRow(
        join.join,
        {Outcome.ON_GROUND: Phase.LOCATE, Outcome.IN_AIR: Phase.FLIGHT, Outcome.DESCENDING: Phase.TOUCHDOWN},
        lambda run: run.policy.link_timeout_s + 600,
        _start_over,
        armed=True,
    ),
    Phase.LOCATE: PhaseRow(
        station.locate, {Outcome.PASSED: Phase.ARRIVE}, lambda _: station.READY_S + 30, station.off_the_station
    ),
    Phase.ARRIVE: PhaseRow(
        station.arrive,
        {Outcome.SORTIE_DUE: Phase.INSPECT, Outcome.NOTHING_LEFT: Phase.FINISH},
        lambda _: wait.LONGEST_WAIT_S,
        _start_over,
    ),
    Phase.INSPECT: PhaseRow(station.inspect, {Outcome.PASSED: Phase.RECHARGE}, lambda _: 1_800, _start_over),
    Phase.RECHARGE: PhaseRow(
        recharge.recharge,
        {Outcome.PASSED: Phase.WAIT, Outcome.NEEDS_CHARGE: Phase.RECHARGE},
        recharge.longest_recharge_s,
        recharge.stop_waiting,
    ),
    Phase.WAIT: PhaseRow(
        wait.wait_for_clearance,
        {
            Outcome.PASSED: Phase.GATE,
            Outcome.NOT_YET: Phase.WAIT,
            Outcome.NEEDS_CHARGE: Phase.RECHARGE,
            Outcome.NOTHING_LEFT: Phase.FINISH,
        },
        lambda _: wait.LONGEST_WAIT_S,
        wait.wait_on,
    ),
    Phase.GATE: PhaseRow(
        launch.pass_the_gate,
        {Outcome.PASSED: Phase.LIFT_OFF, Outcome.NEEDS_CHARGE: Phase.RECHARGE, Outcome.NOT_YET: Phase.WAIT},
        lambda _: 3_600,
        launch.never_passed,
    ),
    Phase.LIFT_OFF: PhaseRow(
        launch.lift_off,
        {Outcome.IN_AIR: Phase.FLIGHT, Outcome.NOT_STARTED: Phase.GATE},
        lambda _: 45,
        launch.never_lifted_off,
        armed=True,
    ),
    Phase.FLIGHT: PhaseRow(
        air.fly_the_mission,
        {Outcome.DESCENDING: Phase.TOUCHDOWN, Outcome.ON_GROUND: Phase.LOCATE},
        air.longest_flight_s,
        air.return_by_itself,
        armed=True,
    ),
    Phase.TOUCHDOWN: PhaseRow(
        touchdown.touch_down,
        {Outcome.ON_GROUND: Phase.LOCATE, Outcome.IN_AIR: Phase.FLIGHT, Outcome.DESCENDING: Phase.TOUCHDOWN},
        touchdown.longest_descent_s,
        touchdown.never_touched_down,
        armed=True,
    ),
    Phase.FINISH: PhaseRow(
        station.finish, {Outcome.NEXT_CYCLE: Phase.LOCATE, Outcome.ALL_FLOWN: Phase.DONE}, lambda _: 600, _start_over
    ),
}


def link_patience_s(cycle: Cycle, policy: Policy, progress: Progress) -> float:
    """How long silence may last. Many docks switch the vehicle off while they charge it."""
    on_a_station = progress.ever_flown and (progress.launch is None or progress.descending)
    return policy.link_timeout_s + 2 * cycle.vehicle.recharge_s(cycle.vehicle.battery_j) * on_a_station


class Supervisor:
    def __init__(self, run: Context) -> None:
        self.run = run
        self.phase = Phase.JOIN
        self._hovers = HoverWatch()
        self._located_s = run.peer.clock()
        self._reboots = 0

    def fly(self) -> Exchange[None]:
        """Returns when the cycles are flown. Raises HaltError if it had to stop or stand down."""
        run, failures = self.run, 0
        try:
            while self.phase is not Phase.DONE:
                try:
                    yield from self._take_a_step(PHASES[self.phase])
                except (LinkError, LostTrackError) as error:
                    # A vehicle that is heard but has never answered will not start to.
                    failures += not (run.peer.silent or run.telemetry.joins or run.progress.under_way)
                    if (
                        run.peer.clock() - self._located_s > link_patience_s(run.cycle, run.policy, run.progress)
                        or failures == _FIRST_TRIES
                    ):
                        raise LinkError(str(error)) from error
                    if self.phase is not Phase.JOIN:
                        run.record(events.LinkChanged(f"lost touch: {error}"))
                    self.phase = Phase.JOIN
                    run.show_waiting("the link to the vehicle")
                    yield from wait_until(run.peer, lambda: not run.peer.silent, STALE_S)
        except HaltError as error:
            run.record(events.Halted(str(error)))
            yield from self.charger_off()
            # Our leaving must not set off a link-loss failsafe under the pilot's hands.
            while run.autopilot.misses_our_heartbeat(run.parameters.values) and run.peer.armed and not run.peer.silent:
                yield
            raise

    def charger_off(self) -> Exchange[None]:
        with contextlib.suppress(LinkError):
            yield from self.run.switch_the_charger_off()

    def _take_a_step(self, row: PhaseRow) -> Exchange[None]:
        outcome = yield from self._guarded(row, row.work, row.deadline_s(self.run))
        outcome = outcome or (yield from self._guarded(row, row.overdue, 600))
        if outcome is None:
            raise LostTrackError(f"the vehicle does not answer in phase {self.phase.name}")
        self.phase = row.then[outcome]
        self.run.show_waiting(None)

    def _guarded(self, row: PhaseRow, work: Work, most_s: float) -> Exchange[Outcome | None]:
        """Run some work under the rules. None if its time ran out."""
        now = self.run.telemetry
        deadline_s = now.time_s + most_s

        def watch(message: Message | None) -> None:
            if message is not None:
                self._observe(message)
            if self.run.sensor_answers:
                dock.take_sensor_answers(self.run)
            self._apply_the_rules(row)

        return watched(work(self.run), watch, lambda: now.time_s <= deadline_s)

    def _observe(self, message: Message) -> None:
        run, now = self.run, self.run.telemetry
        reports = now.counts["charger"]
        run.hear(message)
        if message.get_type() == "GLOBAL_POSITION_INT":
            self._located_s = run.peer.clock()
        elif now.counts["charger"] > reports and run.flight and now.position_m:
            due = (hover for hover in run.flight.hovers if hover.sensor not in run.progress.done)
            verdict = self._hovers.sample(now.time_s, run.where, now.ground_range_m, bool(now.charger_on), due)
            if verdict is not None and verdict.fault is None:
                run.record(events.Charged(verdict.sensor))
            elif verdict is not None:
                run.record(events.Alert(f"the hover over {verdict.sensor} does not count: {verdict.fault}"))
            if verdict is not None:
                dock.report_hover(run, verdict.sensor, verdict.fault is None)

    def _apply_the_rules(self, row: PhaseRow) -> None:
        run, now = self.run, self.run.telemetry
        if now.reboots != self._reboots:
            self._reboots = now.reboots
            run.forget_the_autopilot()
            raise LostTrackError("the autopilot rebooted")
        if self.phase is Phase.JOIN:
            run.peer.require_alive("we waited for its telemetry", 0)
        elif run.peer.clock() - self._located_s > STALE_S:
            raise LinkError(f"no position for {STALE_S:.0f} s")
        elif now.armed and not row.armed:
            raise HaltError("someone else has armed the vehicle")
        elif join.in_a_strange_mode(run):
            # A reboot changes the mode too, and shows itself only once the telemetry is back.
            raise join.taken_over(run) if now.armed else LostTrackError("the mode changed on the ground")
