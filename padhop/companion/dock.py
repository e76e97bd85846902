"""The supervisor's side of the hook: what it says, and what it does with an answer or without one."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import NamedTuple

from mavlink_export.protocol.peer import Exchange
from padhop.companion.decisions.amounts import FORGIVEN, Delivery
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.operations.hook_answer import HookAnswer
from padhop.state import events
from planner.errors import listed
from planner.model.cycle import Sortie

_RETRY_S = 60.0
_LANDING_TRIES = 3


class Delay(NamedTuple):
    """Why the hook has not given its go-ahead, and how long to wait before asking again."""

    reason: str
    wait_s: float
    has_failed: bool = False


class Dock:
    def __init__(self, log: Logbook, navigator: Navigator, clock: Callable[[], float]) -> None:
        self._log, self._navigator, self._clock = log, navigator, clock
        self.cleared_s = 0.0
        """When the hook last gave its go-ahead, on `clock`."""
        self._cleared: Sortie | None = None
        self._sensor_answers: deque[tuple[str, Delivery | None, Future[HookAnswer]]] = deque()
        self._is_it_full: tuple[str, Future[HookAnswer]] | None = None

    @property
    def cleared_for(self) -> str | None:
        """The destination for which the hook has given its go-ahead."""
        return None if self._cleared is None else self._cleared.end

    @property
    def awaits_a_sensor(self) -> bool:
        return bool(self._sensor_answers)

    def ask_for_takeoff(self, sortie: Sortie) -> Exchange[Delay | None]:
        """None for a go-ahead. A failure is never one."""
        closed, progress = self._navigator.closed, self._log.progress
        about = {"destination": sortie.end, "sensors": list(sortie.sensors), "time_s": round(sortie.time_s)}
        answer = yield from self._answer("before_takeoff", station=sortie.start, closed=sorted(closed), **about)
        stations = {site.id for site in self._navigator.cycle.network.stations}
        if isinstance(answer, HookAnswer) and (strangers := sorted({*answer.closed, *answer.opened} - stations)):
            answer = f"it names {listed(strangers, 3)!r}, and the network has no such station"
        if isinstance(answer, str):
            return Delay(f"it failed: {answer}", _RETRY_S, has_failed=True)
        changes = [("close", name) for name in answer.closed if name not in self._navigator.closed]
        reopened = set(answer.opened) - set(answer.closed)
        changes += [("open", name) for name in sorted(reopened & (progress.closed | progress.closed_by_order))]
        for order, name in changes:
            self._log.record(events.Ordered(order, name, None))
        if answer.wait_s:
            return Delay("".join(filter(str.isprintable, answer.reason))[:200] or "it asks to wait", answer.wait_s)
        if changes:
            return Delay("it has closed or opened a station", 1.0)
        self._cleared, self.cleared_s = sortie, self._clock()
        return None

    def note_the_takeoff(self) -> None:
        self._cleared = None

    def cancel_takeoff(self) -> None:
        """Tell a hook that gave its go-ahead that the vehicle stays after all, so that it can close the cover."""
        cleared, self._cleared = self._cleared, None
        if cleared is not None:
            self._log.tell_the_hook("takeoff_cancelled", station=cleared.start)

    def report_landing(self, station: str) -> Exchange[None]:
        """If the hook fails the PAD may not be charging, which the recharge then finds out."""
        for _ in range(_LANDING_TRIES):
            if not isinstance(answer := (yield from self._answer("after_landing", station=station)), str):
                return
        self._log.record(events.Alert(f"the hook failed after the landing on {station}: {answer}"))

    def ask_for_a_charge(self, station: str) -> Exchange[None]:
        """The hook starts a PAD when it hears of a landing, so it is told of this one again."""
        self._log.record(events.ChargeRequested(station))
        yield from self.report_landing(station)

    def ask_whether_full(self, sensor: str) -> None:
        """During a hover. `take_sensor_answers` collects the answer, and no other is asked for until then."""
        if self._is_it_full is None and (future := self._log.tell_the_hook("during_hover", sensor=sensor)) is not None:
            self._is_it_full = sensor, future

    def report_hover(self, sensor: str, seen_in_full: bool, delivery: Delivery | None) -> None:
        """The flight goes on meanwhile. `delivery` is None where a hover counts only in full."""
        self._is_it_full = None
        about = (
            {} if delivery is None else {"charge_j": round(delivery.seen_j, 3), "left_j": round(delivery.left_j(), 3)}
        )
        future = self._log.tell_the_hook("after_hover", sensor=sensor, seen_in_full=seen_in_full, **about)
        if future is not None:
            self._sensor_answers.append((sensor, delivery, future))

    def take_sensor_answers(self) -> None:
        """The sensor's own word outranks the telemetry. Without one, the telemetry's verdict stands."""
        if self._is_it_full is not None and self._is_it_full[1].done():
            (sensor, future), self._is_it_full = self._is_it_full, None
            answer = self._heard(future, f"during the hover over {sensor}")
            if (answer.full or (answer.level or 0.0) >= 1 - FORGIVEN) and sensor not in self._log.progress.done:
                self._log.record(
                    events.SensorAnswered(sensor, True, answer.level or 1.0, answer.level_before, left_j=0.0)
                )
        while self._sensor_answers and self._sensor_answers[0][2].done():
            sensor, delivery, future = self._sensor_answers.popleft()
            answer = self._heard(future, f"after the hover over {sensor}")
            charged, level = answer.charged, 1.0 if answer.full and answer.level is None else answer.level
            if (charged, level, answer.level_before) == (None, None, None):
                continue
            if delivery is not None and delivery.due_j == 0:
                # It has already said that it is full, and a full sensor takes no charge.
                charged = True
            left_j = None if delivery is None else delivery.left_j(charged, 1.0 if answer.full else level)
            self._log.record(events.SensorAnswered(sensor, charged, level, answer.level_before, left_j))

    def _heard(self, future: Future[HookAnswer], when: str) -> HookAnswer:
        """A hook that has failed has said nothing."""
        if not isinstance(answer := _result(future), str):
            return answer
        if self._log.first_time("hover hook failed"):
            self._log.record(events.Alert(f"the hook failed {when}: {answer}"))
        return HookAnswer()

    def _answer(self, event: str, **details: object) -> Exchange[HookAnswer | str]:
        """The hook's answer, or else why there is none."""
        if (future := self._log.tell_the_hook(event, **details)) is None:
            return HookAnswer()
        while not future.done():
            yield
        return _result(future)


def _result(future: Future[HookAnswer]) -> HookAnswer | str:
    return future.result() if (error := future.exception()) is None else str(error)
