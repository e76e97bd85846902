"""On a station between sorties: find out which one, account for the landing, and choose what comes next."""

from mavlink_export.errors import RefusedError
from mavlink_export.protocol.peer import Exchange
from padhop.companion import dock, gate
from padhop.companion.context import Context, HaltError, Outcome, StrandedError
from padhop.companion.flight import Flight
from padhop.companion.on_demand import keep_the_course_current
from padhop.state import events
from padhop.state.memory import Itinerary
from planner.errors import InfeasibleError
from planner.model.network import Site

READY_S = 120.0
"""Long enough for the estimator to settle after a reboot."""
BEFORE_PLANNING = ("battery", "wind")
"""The conditions that must hold before a sortie is even chosen."""
_FIRST_READING_S = 5.0


def locate(run: Context) -> Exchange[Outcome]:
    """A position that is off the station is waited out until the phase's deadline, since a GPS glitch passes."""
    now = run.telemetry
    # The heartbeat that says "disarmed" may be newer than the position and the pack's last report.
    yield from run.wait(lambda: False, 1.0)
    yield from run.wait(lambda: run.pack.refill is not None, _FIRST_READING_S)
    while (station := _expected_station(run)).distance_m(*now.position_m or (0, 0)) > run.policy.pad_radius_m:
        yield
    aborted = run.outing and run.outing.aborted
    _record_any_landing(run, station)
    run.stand_on(station)
    if aborted:
        raise HaltError(aborted)
    if now.mode == run.autopilot.mission_mode:
        # In its mission mode a stray arm command would launch PX4.
        yield from make_ready(run)
    return Outcome.PASSED


def arrive(run: Context) -> Exchange[Outcome]:
    """Tell the dock of a landing, hear the last sensors out, and see whether the cycle goes on."""
    navigator = run.navigator
    if run.take_the_landing():
        yield from dock.report_landing(run)
    while run.sensor_answers:
        yield
    if run.progress.finished:
        return Outcome.NOTHING_LEFT
    keep_the_course_current(run)
    try:
        if not can_plan(run) or next_index(run, expected_j(run)) is not None:
            return Outcome.SORTIE_DUE
    except StrandedError:
        if run.waits_when_stranded:
            return Outcome.SORTIE_DUE
        raise
    # Sensors that are left may yet be flown to: after an order to go on, in another wind, or from a mended PAD.
    may_change = navigator.is_returning or run.outside.forecast is not None or run.policy.cycles is None
    some_are_left = len(navigator.settled) < len(run.cycle.network.sensors)
    return Outcome.SORTIE_DUE if may_change and some_are_left else Outcome.NOTHING_LEFT


def off_the_station(run: Context) -> Exchange[Outcome]:
    station, where = _expected_station(run), run.where
    gap_m, aborted = station.distance_m(where.x_m, where.y_m), run.outing and run.outing.aborted
    if run.progress.launch is not None:
        _record_any_landing(run, None)
        off = f"the vehicle landed {gap_m:,.1f} m from {station.id}, off the PAD; put it on a station"
        raise HaltError(f"{aborted}; {off}" if aborted else off)
    run.stand_on(station)
    yield
    raise RefusedError(str(*gate.checks(run, gate.Findings(0, 0), ["position"])))


def inspect(run: Context) -> Exchange[Outcome]:
    """Refuse now what no wait can mend, for all the sorties, so that no limit is met in the middle of the field."""
    if not run.parameters.values:
        found = gate.Findings(0, 0, (yield from run.audit(flights_ahead(run))))
        yield from run.wait(lambda: not gate.failures(run, found, ["battery"]), gate.CONDITIONS["battery"].patience_s)
        if failed := gate.failures(run, found, ["vehicle", "parameters", "battery"]):
            raise RefusedError("\n".join(map(str, failed)))
    return Outcome.PASSED


def finish(run: Context) -> Exchange[Outcome]:
    progress = run.progress
    if not progress.finished:
        charged = run.navigator.charged
        run.record(events.Finished([site.id for site in run.cycle.network.sensors if site.id not in charged]))
    if run.all_flown:
        return Outcome.ALL_FLOWN
    if run.nothing_is_in_reach:
        raise HaltError("the last cycle charged no sensor, so another would be no use")
    run.record(events.CycleOpened())
    run.navigator.start_over()
    yield
    return Outcome.NEXT_CYCLE


def flights_ahead(run: Context) -> list[Flight]:
    """Those of the plan, and of a schedule's other cycles."""
    itineraries = dict.fromkeys(
        Itinerary.of(plan, index, run.autopilot.first_item)
        for plan in (run.navigator.plan, *(run.dispatcher.schedule.cycles if run.dispatcher else ()))
        for index, sortie in enumerate(plan.sorties)
        if sortie.start is not None
    )
    return list(map(run.flight_along, itineraries))


def can_plan(run: Context) -> bool:
    """In too strong a wind, or with a pack that is not known, every sensor would seem out of reach."""
    return not gate.failures(run, gate.Findings(0, 0), BEFORE_PLANNING)


def expected_j(run: Context) -> float:
    """The charge with which the vehicle should leave this station."""
    return run.pack.sure_j if run.station.id in run.navigator.closed else run.pack.attainable_j


def next_index(run: Context, charge_j: float) -> int | None:
    """The sortie of the navigator's plan to fly next, or None if the cycle is over."""
    navigator, progress, station = run.navigator, run.progress, run.station.id
    if not run.policy.replanning:
        return progress.launches if progress.launches < run.cycle.landings else None
    try:
        index, reason = navigator.from_station(station, charge_j)
    except InfeasibleError as error:
        cause = f"{station} does not charge" if station in progress.closed else f"the vehicle cannot leave {station}"
        raise StrandedError(f"{cause}, and {error}") from error
    if reason is not None:
        where = run.where
        run.record(events.Replanned(reason, False, where.x_m, where.y_m, list(navigator.plan.unreachable)))
    return index if index < navigator.plan.landings else None


def choose_index(run: Context) -> int | None:
    """`next_index` for the charge as measured."""
    if run.is_part_charged:
        return next_index(run, expected_j(run))
    sure_j = run.pack.sure_j
    # Plan with the likely charge first. The pack may be full although that is not yet proved.
    index = next_index(run, max(sure_j, run.pack.charge_j or 0.0))
    return next_index(run, sure_j) if index is not None and run.navigator.needed_j(index) > sure_j else index


def make_ready(run: Context) -> Exchange[None]:
    now, autopilot = run.telemetry, run.autopilot
    deadline_s, refusal = now.time_s + READY_S, ""
    while now.mode != autopilot.ready_mode:
        if now.time_s > deadline_s:
            reasons = now.said_lately(40) or refusal or "it changes back"
            raise RefusedError(f"the vehicle does not go into {autopilot.mode_name(autopilot.ready_mode)}: {reasons}")
        try:
            yield from autopilot.set_mode(run.peer, autopilot.ready_mode)
        except RefusedError as error:
            refusal = str(error)
        yield from run.wait(lambda: now.mode == autopilot.ready_mode, 3)
    run.claim(autopilot.ready_mode, autopilot.mission_mode)


def _expected_station(run: Context) -> Site:
    """Until something has been flown, only the cycle's own first station will do. After that, the nearest."""
    network, where = run.cycle.network, run.where
    first = run.cycle.sorties[0].start if run.cycle.sorties else None
    if first is not None and not run.progress.ever_flown and run.progress.launch is None:
        return network.by_id[first]
    return min(network.stations, key=lambda site: site.distance_m(where.x_m, where.y_m))


def _record_any_landing(run: Context, station: Site | None) -> None:
    progress, outing, pack = run.progress, run.outing, run.pack
    if (launch := progress.launch) is None:
        return
    # We may have died between arming and lift-off, and missed a whole sortie that ended where it began.
    is_emptier = pack.charge_j is not None and pack.charge_j < launch.charge_j - 0.03 * pack.full_j
    if not (progress.taken_off or run.flight or is_emptier or station is None or station.id != launch.station):
        return
    # A sensor counts as missed if the last itinerary included it. One that a diversion dropped was never tried.
    tried = (*outing.flight.itinerary.sensors, *outing.given_up) if outing and outing.flying else ()
    # If a sortie turned back before charging anything, plan with the consumption that caused it. The average would hide
    # a headwind on the way out, and the next sortie would fail in the same way.
    least_consumption = max(
        progress.least_consumption, outing.diverted_at_consumption if outing and progress.fruitless >= 0 else 1.0
    )
    missed = [name for name in tried if name not in progress.done]
    run.record(
        events.Landed(
            station.id if station else None,
            pack.charge_j or 0.0,
            missed,
            run.consumption.overall,
            least_consumption,
            pack.memory(),
        )
    )
