"""The supervisor's side of the hook: what it says, and what it does with an answer or without one."""

from concurrent.futures import Future

from mavlink_export.protocol.peer import Exchange
from padhop.companion.context import Context
from padhop.operations.hook_answer import HookAnswer
from padhop.state import events
from planner.errors import listed
from planner.model.cycle import Sortie

_RETRY_S = 60.0
_LANDING_TRIES = 3


def ask_for_takeoff(run: Context, sortie: Sortie) -> Exchange[tuple[str, float] | None]:
    """None for a go-ahead. Otherwise a reason, and how long to wait before asking again. A failure never clears."""
    about = {"destination": sortie.end, "sensors": list(sortie.sensors), "time_s": round(sortie.time_s)}
    answer = yield from _answer(run, "before_takeoff", closed=sorted(run.navigator.closed), **about)
    stations = {site.id for site in run.cycle.network.stations}
    if isinstance(answer, HookAnswer) and (strangers := sorted({*answer.closed, *answer.opened} - stations)):
        answer = f"it names {listed(strangers, 3)!r}, and the network has no such station"
    if isinstance(answer, str):
        if run.first_time("takeoff hook failed"):
            run.record(events.Alert(f"the hook failed before take-off, so the vehicle stays down: {answer}"))
        return f"it failed: {answer}", _RETRY_S
    changes = [("close", name) for name in answer.closed if name not in run.navigator.closed]
    reopened = set(answer.opened) - set(answer.closed)
    changes += [("open", name) for name in sorted(reopened & (run.progress.closed | run.progress.closed_by_order))]
    for order, name in changes:
        run.record(events.Ordered(order, name, None))
    if answer.wait_s or changes:
        reason = "".join(filter(str.isprintable, answer.reason))[:200]
        return reason or "it asks to wait", answer.wait_s
    return None


def cancel_takeoff(run: Context) -> None:
    """Tell a hook that gave its go-ahead that the vehicle stays after all, so that it can close the cover."""
    if run.cleared_for is not None:
        run.clear_for(None)
        run.tell_the_hook("takeoff_cancelled", station=run.station.id)


def report_landing(run: Context) -> Exchange[None]:
    """If the hook fails the PAD may not be charging, which the recharge then finds out."""
    for _ in range(_LANDING_TRIES):
        if not isinstance(answer := (yield from _answer(run, "after_landing")), str):
            return
    run.record(events.Alert(f"the hook failed after the landing on {run.station.id}: {answer}"))


def report_hover(run: Context, sensor: str, seen_in_full: bool) -> None:
    """The flight goes on meanwhile. `take_sensor_answers` collects the answer."""
    if (future := run.tell_the_hook("after_hover", sensor=sensor, seen_in_full=seen_in_full)) is not None:
        run.sensor_answers.append((sensor, future))


def take_sensor_answers(run: Context) -> None:
    """The sensor's own word outranks the telemetry. Without one, the telemetry's verdict stands."""
    while run.sensor_answers and run.sensor_answers[0][1].done():
        sensor, future = run.sensor_answers.popleft()
        if isinstance(answer := _result(future), str):
            if run.first_time("hover hook failed"):
                run.record(events.Alert(f"the hook failed after the hover over {sensor}: {answer}"))
        elif (said := (answer.charged, answer.level, answer.level_before)) != (None, None, None):
            run.record(events.SensorAnswered(sensor, *said))


def _answer(run: Context, event: str, **details: object) -> Exchange[HookAnswer | str]:
    """The hook's answer about the station that the vehicle is on, or else why there is none."""
    if (future := run.tell_the_hook(event, station=run.station.id, **details)) is None:
        return HookAnswer()
    while not future.done():
        yield
    return _result(future)


def _result(future: Future[HookAnswer]) -> HookAnswer | str:
    return future.result() if (error := future.exception()) is None else str(error)
