"""The checker for a schedule. It follows the timeline by its own arithmetic, to find each sensor's longest wait."""

import math
from collections.abc import Iterator

from planner.checker.arithmetic import Calculator
from planner.checker.cycle import arrival_times_s, find_faults
from planner.errors import UnsafeCycleError, listed
from planner.model.hours import time_to_allow_s
from planner.model.schedule import Schedule

_ANY_DAY_S = 1.8e9


def check_schedule(schedule: Schedule) -> None:
    """Make sure that each cycle of a schedule can be flown, and that its headroom is what it says.

    A schedule whose headroom is below 1 passes, if it says so. One that has been simulated must state the headroom of
    that simulation, and no more than its cycles' planned times allow.

    Args:
        schedule: From `schedule` or `load_schedule`.

    Raises:
        UnsafeCycleError: It cannot be flown, leaves a sensor out, or misstates a figure.
    """
    if faults := schedule_faults(schedule):
        raise UnsafeCycleError("the schedule fails the check:\n  " + listed(faults, 20, "\n  "))


def schedule_faults(schedule: Schedule) -> list[str]:
    """What is wrong with a schedule; nothing if it is sound."""
    faults = list(shape_faults(schedule)) or [
        f"cycle {number}: {fault}" for number, cycle in enumerate(schedule.cycles, 1) for fault in find_faults(cycle)
    ]
    return faults or [*_promise_faults(schedule), *(() if schedule.by_need else _timeline_faults(schedule))]


def shape_faults(schedule: Schedule) -> Iterator[str]:
    """Those that no cost model has a say in."""
    network = schedule.network
    if not schedule.cycles or len(schedule.cycles) != len(schedule.waits_s):
        yield f"it has {len(schedule.cycles)} cycles and {len(schedule.waits_s)} waits, and needs one wait for each"
    for number, (cycle, wait_s) in enumerate(zip(schedule.cycles, schedule.waits_s, strict=False), 1):
        given = (cycle.vehicle, cycle.conditions, cycle.network.stations, cycle.network.origin, cycle.situation)
        is_ours = all(network.by_id.get(site.id) == site for site in cycle.network.sensors)
        if given != (schedule.vehicle, schedule.conditions, network.stations, network.origin, None) or not is_ours:
            yield f"cycle {number} is not a whole cycle with the schedule's own sites, vehicle and conditions"
        if not cycle.network.sensors:
            yield f"cycle {number} charges no sensor"
        names = [name for sortie in cycle.sorties for name in sortie.sensors]
        if len(names) > len(set(names)) and not schedule.by_need:
            yield f"cycle {number} visits a sensor twice, and cycles in turn fill a sensor in one visit"
        if not 0 <= wait_s < math.inf:
            yield f"the wait after cycle {number} is {wait_s:g} s"
    visited = {name for cycle in schedule.cycles for name in cycle.stops}
    yield from (f"sensor {site.id} is never charged" for site in network.sensors if site.id not in visited)
    if not any(site.drain_w for site in network.sensors):
        yield "no sensor has a drain"
    if schedule.by_need and (len(schedule.cycles) != 1 or schedule.rehearsal is None):
        yield "it charges by need, so it must have one cycle that fills every sensor, and a rehearsal"
    drained = {site.id for site in network.sensors if site.drain_w}
    if schedule.rehearsal is not None and (others := drained ^ schedule.rehearsal.headrooms.keys()):
        yield f"its rehearsal is not of its own sensors: see {listed(sorted(others))}"


def _promise_faults(schedule: Schedule) -> Iterator[str]:
    if schedule.rehearsal is not None:
        headroom, name = min((headroom, name) for name, headroom in schedule.rehearsal.headrooms.items())
        if not math.isclose(schedule.headroom, headroom, rel_tol=1e-5):
            yield f"the schedule states headroom = {schedule.headroom:.4f}, but it is {headroom:.4f}, at sensor {name}"
    if schedule.hours is not None:
        longest_s = max(sortie.time_s for cycle in schedule.cycles for sortie in cycle.sorties)
        if schedule.hours.next_start_s(_ANY_DAY_S, time_to_allow_s(longest_s)) is None:
            yield f"a sortie of {longest_s:,.0f} s never fits into the hours {schedule.hours.text}"


def _timeline_faults(schedule: Schedule) -> Iterator[str]:
    vehicle, cycles, now_s = schedule.vehicle, schedule.cycles, 0.0
    calculator = Calculator(vehicle, schedule.conditions)
    first_s: dict[str, float] = {}
    last_s: dict[str, float] = {}
    longest_s: dict[str, float] = {}
    for number, (cycle, wait_s) in enumerate(zip(cycles, schedule.waits_s, strict=True), 1):
        for name, after_s in arrival_times_s(cycle).items():
            first_s.setdefault(name, at_s := now_s + after_s)
            longest_s[name] = max(longest_s.get(name, 0.0), at_s - last_s.get(name, at_s))
            last_s[name] = at_s
        now_s += cycle.delay_s + wait_s
        has_j, needs_j = cycle.takeoff_energy_j(0), cycles[number % len(cycles)].takeoff_energy_j(0)
        charging_s = calculator.recharge_s(has_j, needs_j) - vehicle.pad_overhead_s if needs_j > has_j else 0.0
        if wait_s < charging_s - 0.01:
            yield f"the wait after cycle {number} is {wait_s:,.0f} s, and the next needs {charging_s:,.0f} s of charge"
    headroom, name = min(
        (
            vehicle.capacity_j(site)
            / site.drain_w
            / max(longest_s[site.id], now_s - last_s[site.id] + first_s[site.id]),
            site.id,
        )
        for site in schedule.network.sensors
        if site.drain_w
    )
    is_less = schedule.rehearsal is not None and schedule.headroom < headroom
    if not (is_less or math.isclose(schedule.headroom, headroom, rel_tol=1e-5)):
        yield f"the schedule states headroom = {schedule.headroom:.4f}, but it is {headroom:.4f}, at sensor {name}"
