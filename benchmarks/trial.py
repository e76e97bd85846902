"""One cycle on the built-in vehicle with faults injected, judged from the vehicle's own record of what happened."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.direct import DirectLink
from mavlink_export.codec import Message, mav
from mavlink_export.link.link import Link
from padhop.companion.decisions.amounts import FORGIVEN
from padhop.companion.fly import FlightResult, fly, search_at_once
from padhop.companion.policy import Policy
from padhop.simulators.builtin.monitor import MonitorKind
from padhop.simulators.builtin.pack import TruePack
from padhop.simulators.builtin.vehicle import BuiltinVehicle
from padhop.state.events import Record
from padhop.state.journal import DEFAULT_LOG_MB, StateFolder, read_journal
from planner.costs.problem import problem_of
from planner.model.cycle import Cycle
from planner.model.schedule import Schedule
from planner.scheduling.courses import opening_cycle

Condition = Callable[[], object]


class Killed(BaseException):
    """Stands for kill -9: from here on the supervisor can neither send nor record."""


@dataclass
class TrueFlight:
    """`planned_j` is the profile's price of the sortie that the vehicle set out on. The charges are the true ones."""

    planned_j: float
    takeoff_j: float
    lowest_j: float
    began_s: float


@dataclass(frozen=True)
class Verdict:
    result: FlightResult
    crashed: str | None
    stranded: bool
    """The vehicle ended neither on a station nor in a pilot's hands."""
    lost: frozenset[str]
    """Sensors that were not charged, although the supervisor does not list them as uncharged."""
    flights: tuple[TrueFlight, ...]

    @property
    def lowest_charge_j(self) -> float:
        return min((flight.lowest_j for flight in self.flights), default=math.inf)


class Trial:
    def __init__(
        self, plan: Cycle | Schedule, folder: Path, monitor: MonitorKind = MonitorKind.ANALOG, seed: int = 0
    ) -> None:
        self.cycle = cycle = opening_cycle(plan)
        self._schedule = plan if isinstance(plan, Schedule) else None
        self.folder = folder
        self.vehicle = BuiltinVehicle(cycle, monitor=monitor, seed=seed)
        self.pilot, self.pack, self.monitor = self.vehicle.pilot, self.vehicle.pack, self.vehicle.monitor
        self.pilot.airframe.step_s = 4.0
        self.sent: list[Message] = []
        self.flights: list[TrueFlight] = []
        self.pilot_has_it = False
        self.on_event: Callable[[Record], None] | None = None
        self.options: dict[str, object] = {}
        """Further arguments for `fly`."""
        self.log_mb = DEFAULT_LOG_MB
        self.connect: Callable[[BuiltinVehicle], Link] = DirectLink
        """`BuiltinVehicle.link` packs each message, and gives a whole telemetry log."""
        self._problem = problem_of(cycle)
        self._triggers: list[tuple[Condition, Callable[[], object]]] = []
        self._dead_s: float | None = None
        self._running = self._was_flying = False
        self._charge_j = self.pack.left_j
        self.vehicle.on_step = self._step

    def when(self, condition: Condition, action: Callable[[], object]) -> None:
        """Act once, at the first step or sent message at which the condition holds."""
        self._triggers.append((condition, action))

    def after(self, time_s: float, action: Callable[[], object]) -> None:
        due_s = self.vehicle.time_s + time_s
        self.when(lambda: self.vehicle.time_s >= due_s, action)

    def briefly(self, part: object, name: str, value: object, time_s: float) -> None:
        """Give an attribute of the vehicle another value for so long."""
        before = getattr(part, name)
        setattr(part, name, value)
        self.after(time_s, lambda: setattr(part, name, before))

    def kill(self, down_s: float) -> None:
        if self._running:
            self._dead_s = down_s

    def cut_link(self, down_s: float) -> None:
        self.briefly(self.vehicle, "link_up", False, down_s)

    def take_over(self) -> None:
        """A pilot holds the vehicle for a minute, and then brings it down by hand."""
        self.pilot_has_it = True
        self.pilot.set_mode(mav.COPTER_MODE_LOITER)
        self.after(60, self.pilot.land_by_hand)

    def put_in(self, pack: TruePack) -> None:
        """Before the run."""
        self.pack = self.vehicle.pack = self.monitor.pack = pack
        self._charge_j = pack.left_j

    def swap_pack(self, share: float) -> None:
        """With the autopilot switched off meanwhile."""
        self.pack.swap(share)
        self.vehicle.charger.start_over(wait_s=0)
        self.vehicle.reboot()

    def slow_the_streams(self, rate_hz: float) -> None:
        """As a ground station does when it connects."""
        self.vehicle.intervals_s.update(dict.fromkeys(self.vehicle.intervals_s, 1 / rate_hz))

    def uploading(self) -> bool:
        return bool(self.sent) and self.sent[-1].get_type() == "MISSION_ITEM_INT" and self.sent[-1].seq == 3

    def resting(self) -> bool:
        """On a station between two sorties."""
        return bool(self.flights) and not self.pilot.armed

    def events(self, kind: str) -> list:
        return [event for event in read_journal(self.folder) if event["event"] == kind]

    def run(self, policy: Policy | None = None, resume: bool = False) -> Verdict:
        """Fly until the supervisor ends by itself, starting it again after each kill."""
        while (result := self.run_once(policy, resume)) is None:
            self.stay_dead()
        return self.judge(result)

    def stay_dead(self) -> None:
        until_s, self._dead_s = self.vehicle.time_s + (self._dead_s or 0), None
        while self.vehicle.time_s < until_s:
            self.vehicle.read(0)

    def judge(self, result: FlightResult) -> Verdict:
        """Let the vehicle finish whatever it is doing, and compare the supervisor's account with the truth."""
        while self.pilot.flying and not self.pilot_has_it:
            self.vehicle.read(0)
        lost = {site.id for site in self.cycle.network.sensors} - self.truly_charged() - set(result.uncharged)
        stranded = self.pilot.station is None and not self.pilot_has_it
        return Verdict(result, self.pilot.crashed, stranded, frozenset(lost), tuple(self.flights))

    def truly_charged(self) -> set[str]:
        """Without a `power_w` it takes one whole hover."""
        problem, found = self._problem, set()
        for node in range(problem.station_count, len(problem.sites)):
            spells_s, needs_s = self.spells_s(problem.sites[node].id), problem.hovers.time_s[node]
            if problem.vehicle.power_w is None:
                is_charged = max(spells_s, default=0) >= needs_s - 1e-6
            else:
                forgiven_s = FORGIVEN * problem.vehicle.hover_time_s(problem.sites[node])
                is_charged = sum(spells_s) >= needs_s - forgiven_s - 1e-6
            found |= {problem.sites[node].id} if is_charged else set()
        return found

    def spells_s(self, sensor: str) -> list[float]:
        """How long the charger was truly on over a sensor, each time."""
        spot = self._problem.spots.take(self._problem.node[sensor])
        point = float(spot.x_m), float(spot.y_m), float(spot.altitude_m)
        return [spell.time_s for spell in self.pilot.spells if math.dist(spell.at, point) + spell.strayed_m < 1.5]

    def run_once(self, policy: Policy | None, resume: bool = False) -> FlightResult | None:
        link = self.connect(self.vehicle)
        send = link.peer.send

        def send_unless_killed(message: Message) -> None:
            self._check_alive()
            send(message)
            self.sent.append(message)
            self._fire()

        link.peer.send = send_unless_killed
        link.taps.append(lambda _: self._check_alive())
        self._running = True
        try:
            with StateFolder(self.folder, self._schedule or self.cycle, log_mb=self.log_mb) as state:
                options = {"policy": policy, "state": state, "resume": resume, "on_event": self.on_event}
                return fly(self._schedule or self.cycle, link, improve=search_at_once, **options, **self.options)
        except Killed:
            return None
        finally:
            self._running = False

    def _check_alive(self) -> None:
        if self._dead_s is not None:
            raise Killed

    def _step(self) -> None:
        if self.pilot.flying and not self._was_flying:
            self.flights.append(TrueFlight(self._planned_j(), self._charge_j, self._charge_j, self.vehicle.time_s))
        if self.pilot.flying or self._was_flying:
            self.flights[-1].lowest_j = self.pack.left_j
        self._was_flying = self.pilot.flying
        self._fire()
        self._charge_j = self.pack.left_j

    def _planned_j(self) -> float:
        itinerary = self.events("route")[-1]
        walk = [self._problem.node[name] for name in (itinerary["start"], *itinerary["sensors"], itinerary["end"])]
        return self._problem.cycle(walk, {}, itinerary["charges_j"]).sorties[0].energy_j

    def _fire(self) -> None:
        for trigger in [trigger for trigger in self._triggers if trigger[0]()]:
            self._triggers.remove(trigger)
            trigger[1]()
