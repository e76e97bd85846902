"""On a station between sorties: see whether the cycle goes on, whether the vehicle suits it, and close the cycle."""

from mavlink_export.errors import RefusedError
from mavlink_export.protocol.peer import Exchange
from padhop.companion.craft import Craft
from padhop.companion.decisions import conditions, gate
from padhop.companion.decisions.phases import Outcome
from padhop.companion.dispatch import Dispatch
from padhop.companion.dock import Dock
from padhop.companion.errors import HaltError, StrandedError
from padhop.companion.flight import demands_of
from padhop.companion.logbook import Logbook
from padhop.companion.navigator import Navigator
from padhop.companion.stay import Stay
from padhop.state import events


def arrive(
    log: Logbook, navigator: Navigator, dispatch: Dispatch, stay: Stay, dock: Dock, has_just_landed: bool
) -> Exchange[Outcome]:
    """Tell the dock of a landing, hear the last sensors out, and see whether the cycle goes on."""
    if has_just_landed:
        yield from dock.report_landing(stay.station.id)
    while dock.awaits_a_sensor:
        yield
    if log.progress.alarms:
        raise HaltError(f"the vehicle stays on {stay.station.id} after an alarm: {log.progress.alarms_in_short}")
    if log.progress.finished:
        return Outcome.NOTHING_LEFT
    dispatch.keep_the_course_current(stay.station.id)
    try:
        if not stay.can_plan() or stay.next_index(stay.expected_j) is not None:
            return Outcome.SORTIE_DUE
    except StrandedError:
        if stay.waits_when_stranded:
            return Outcome.SORTIE_DUE
        raise
    # Sensors that are left may yet be flown to: after an order to go on, in another wind, or from a mended PAD.
    may_change = navigator.is_returning or stay.outside.forecast is not None or stay.policy.cycles is None
    some_are_left = len(navigator.settled) < len(navigator.cycle.network.sensors)
    return Outcome.SORTIE_DUE if may_change and some_are_left else Outcome.NOTHING_LEFT


def inspect(craft: Craft, navigator: Navigator, dispatch: Dispatch, stay: Stay) -> Exchange[Outcome]:
    """Refuse now what no wait can mend, for all the sorties, so that no limit is met in the middle of the field."""
    if not craft.is_inspected:
        settings = yield from craft.audit(
            demands_of(navigator.flights_ahead(dispatch.cycles), navigator.plan, craft.pack)
        )
        yield from craft.wait(
            lambda: conditions.battery(craft.now.pack_state(), craft.vehicle)[0], gate.CONDITIONS["battery"].patience_s
        )
        checks = gate.checks(stay.standing(), names=["vehicle", "battery"])
        checks.insert(1, gate.Check("parameters", *conditions.parameters(settings)))
        if failed := [str(check) for check in checks if not check.ok]:
            raise RefusedError("\n".join(failed))
        craft.note_the_inspection()
    return Outcome.PASSED


def finish(log: Logbook, navigator: Navigator, dispatch: Dispatch) -> Exchange[Outcome]:
    if not log.progress.finished:
        charged = navigator.charged
        log.record(events.Finished([site.id for site in navigator.cycle.network.sensors if site.id not in charged]))
    if dispatch.all_flown:
        return Outcome.ALL_FLOWN
    if dispatch.nothing_is_in_reach:
        raise HaltError("the last cycle charged no sensor, so another would be no use")
    log.record(events.CycleOpened())
    navigator.start_over()
    yield
    return Outcome.NEXT_CYCLE
