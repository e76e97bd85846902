"""The checker. It follows a cycle's stored waypoints, and works out for itself what they pass and what they cost."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, repeat
from typing import NamedTuple

from planner.checker.arithmetic import Calculator, Cost
from planner.checker.left_out import left_out_faults
from planner.checker.paths import floor_faults, path_faults
from planner.checker.stops import Stops, routed, stops_of
from planner.checker.structure import amount_faults, chain_faults, unknown_sites, visit_faults
from planner.errors import UnsafeCycleError, listed
from planner.model.cycle import FIGURES, Cycle
from planner.model.paths import Cruise, Paths, joins

# The cost model and the checker add up the same energies in different orders, which changes the last few bits.
_ROUNDING_J, _ROUNDING_SHARE = 1e-6, 1e-12
# A take-off charge is exactly what the cost model says, so it may be off by as much as any stated figure.
_AGREEMENT = 1e-6


class _Leg(NamedTuple):
    """`start` is None in the air."""

    sortie: int
    start: str | None
    end: str
    cruise: Cruise

    def fault(self, what: str) -> str:
        return f"sortie {self.sortie + 1}: the leg from {self.start or 'the air'} to {self.end} {what}"


def check(cycle: Cycle) -> None:
    """Make sure that a cycle can be flown as it says.

    The checker follows the waypoints with arithmetic of its own. Each sortie must fit the battery less its reserve and
    keep clear of zones and terrain, each sensor must get all that it is due, and each stated figure must be right.

    Args:
        cycle: A whole cycle, or the rest of one.

    Raises:
        UnsafeCycleError: It cannot be flown. The message names the faults.
    """
    _refuse(find_faults(cycle))


def require_well_formed(cycle: Cycle) -> None:
    """Raise UnsafeCycleError unless the sorties make a cycle. It need not fit the battery or keep clear of zones."""
    _refuse(list(unknown_sites(cycle)) or list(amount_faults(cycle)) or [*chain_faults(cycle), *visit_faults(cycle)])


def _refuse(faults: Sequence[str]) -> None:
    if faults:
        raise UnsafeCycleError("the cycle fails the check:\n  " + listed(faults, 20, "\n  "))


def find_faults(cycle: Cycle) -> list[str]:
    """What is wrong with a cycle; nothing if it is sound."""
    if unreadable := list(unknown_sites(cycle)) or list(amount_faults(cycle)):
        return unreadable
    faults = list(visit_faults(cycle))
    # The figures of a broken chain, or of a leg that cannot be flown, would mean nothing.
    if broken := [*chain_faults(cycle), *_wind_faults(cycle)]:
        return broken + faults
    stops = stops_of(cycle)
    legs, waypoint_faults = _as_flown(cycle, _stored_legs(cycle), stops)
    faults += waypoint_faults
    if blocked := list(_clearance_faults(cycle, legs, stops)):
        return faults + blocked
    calculator = Calculator(cycle.vehicle, cycle.conditions)
    faults += _cost_faults(cycle, _sortie_costs(cycle, legs, stops, calculator), calculator)
    if cycle.situation is not None:
        faults += left_out_faults(cycle, cycle.situation, stops, calculator)
    return faults


def arrival_times_s(cycle: Cycle) -> dict[str, float]:
    """When a sound cycle gets to each of its sensors, from its first take-off."""
    stops, calculator = stops_of(cycle), Calculator(cycle.vehicle, cycle.conditions)
    times_s, now_s = dict[str, float](), 0.0
    hovers = chain.from_iterable(_hovers(cycle, calculator))
    for leg in _as_flown(cycle, _stored_legs(cycle), stops)[0]:
        now_s += calculator.leg(stops[leg.start], leg.cruise, stops[leg.end]).time_s
        if leg.end == (sortie := cycle.sorties[leg.sortie]).end:
            now_s += sortie.recharge_s
        else:
            times_s.setdefault(leg.end, now_s)
            now_s += next(hovers).time_s
    return times_s


def _hovers(cycle: Cycle, calculator: Calculator) -> list[list[Cost]]:
    """Those of each sortie."""
    sites = cycle.network.by_id
    return [
        [
            calculator.hover(sites[name], each_j)
            for name, each_j in zip(sortie.sensors, cycle.charges_j(at), strict=True)
        ]
        for at, sortie in enumerate(cycle.sorties)
    ]


def _wind_faults(cycle: Cycle) -> Iterator[str]:
    wind, top_mps = cycle.conditions.wind, cycle.vehicle.max_airspeed_mps
    if wind is not None and (strongest_mps := wind.speed_mps + wind.uncertainty_mps) >= top_mps:
        yield f"the wind may reach {strongest_mps:g} m/s, and the vehicle flies at most {top_mps:g} m/s through the air"


def _stored_legs(cycle: Cycle) -> list[_Leg]:
    """Every leg in flying order, with an empty cruise where its sortie has none for it."""
    return [
        _Leg(index, start, end, cruise)
        for index, sortie in enumerate(cycle.sorties)
        for start, end, cruise in zip(
            (sortie.start, *sortie.sensors),
            (*sortie.sensors, sortie.end),
            chain(sortie.waypoints, repeat(())),
            strict=False,
        )
    ]


def _as_flown(cycle: Cycle, legs: list[_Leg], stops: Stops) -> tuple[list[_Leg], list[str]]:
    """The legs as missions would fly them, and what is wrong with their waypoints.

    Missions have one set of waypoints for each pair of stops: the first that joins them, or else the router's.
    """
    cruises: dict[tuple[str | None, str], Cruise] = {}
    faults = []
    for leg in legs:
        if not leg.cruise:
            continue
        if not joins(leg.cruise, stops[leg.start][:2], stops[leg.end][:2]):
            faults.append(leg.fault("has waypoints that do not lead from the one to the other"))
        elif cruises.setdefault((leg.start, leg.end), leg.cruise) != leg.cruise:
            faults.append(leg.fault("has other waypoints than in an earlier sortie"))
    if not faults and all(leg.cruise for leg in legs):
        return legs, []
    lacking = [(leg.start, leg.end) for leg in legs if (leg.start, leg.end) not in cruises]
    cruises |= zip(lacking, routed(cycle, [(stops[a], stops[b]) for a, b in lacking]), strict=True)
    return [_Leg(index, a, b, cruises[a, b]) for index, a, b, _ in legs], faults


def _clearance_faults(cycle: Cycle, legs: Sequence[_Leg], stops: Stops) -> Iterator[str]:
    conditions, height_m, airborne = cycle.conditions, cycle.vehicle.cruise_height_m, None in stops
    paths = Paths.of([leg.cruise for leg in legs])
    faults = list(path_faults(paths, conditions, height_m, from_the_air=airborne))
    # A vehicle that is in the air may be too high already, and must still be given its way down.
    if not airborne:
        faults += floor_faults(paths, conditions, min(stop.ground_m for stop in stops.values()))
    yield from (legs[index].fault(fault) for index, fault in faults)
    if conditions.terrain is None:
        # The ground between two sites is unknown, and is taken to be as high as the higher of them.
        for leg in legs:
            ground_m = max(stops[leg.start].ground_m, stops[leg.end].ground_m)
            least_m = min((point.altitude_m for point in leg.cruise), default=math.inf) - ground_m
            if least_m < height_m - 1e-6:
                yield leg.fault(f"clears the ground by {least_m:,.1f} m instead of {height_m:g} m")


def _sortie_costs(cycle: Cycle, legs: Sequence[_Leg], stops: Stops, calculator: Calculator) -> list[Cost]:
    parts = _hovers(cycle, calculator)
    for leg in legs:
        parts[leg.sortie].append(calculator.leg(stops[leg.start], leg.cruise, stops[leg.end]))
    return [Cost(*map(math.fsum, zip(*costs, strict=True))) for costs in parts]


def _cost_faults(cycle: Cycle, costs: Sequence[Cost], calculator: Calculator) -> Iterator[str]:
    now, battery_j, delay_s = cycle.situation, cycle.vehicle.battery_j, 0.0
    charges_j = [battery_j if each.takeoff_charge_j is None else each.takeoff_charge_j for each in cycle.sorties]
    first_j = charges_j[0] if charges_j else battery_j
    if now is not None and not now.recharges_first:
        charges_j[:1] = [now.energy_j]
    elif now is not None and now.energy_j < first_j:
        delay_s = calculator.recharge_s(now.energy_j, first_j)
    if not (most_j := max([*charges_j, now.energy_j if now else 0.0])) <= battery_j:
        yield f"the cycle counts on a charge of {most_j:,.0f} J, and the battery holds {battery_j:,.0f} J"
    # The last recharge brings the pack to the first sortie's charge; after the rest of a cycle, it fills up.
    rows = zip(cycle.sorties, costs, charges_j, [*charges_j[1:], battery_j if now else first_j], strict=False)
    for number, (sortie, cost, charge_j, next_j) in enumerate(rows, 1):
        # The reserve exists for this one case: an airborne vehicle that makes straight for a station.
        reserve_j = 0.0 if sortie.start is None and not sortie.sensors else battery_j * cycle.vehicle.reserve
        allowed_j = charge_j - reserve_j
        rounding_j = _ROUNDING_J + battery_j * (_ROUNDING_SHARE if sortie.takeoff_charge_j is None else _AGREEMENT)
        if not cost.worst_energy_j <= allowed_j + rounding_j:
            needed_j = cost.worst_energy_j
            source = "its take-off charge" if charge_j < battery_j and sortie.takeoff_charge_j else "the battery"
            yield f"sortie {number} needs {needed_j:,.0f} J of energy and {source} allows {allowed_j:,.0f} J"
        minutes = cycle.vehicle.max_sortie_minutes
        if minutes is not None and sortie.start is not None and cost.time_s > 60 * minutes + 1e-6:
            yield f"sortie {number} takes {cost.time_s / 60:.1f} min, and the profile allows {minutes:g}"
        true = cost._asdict() | {"recharge_s": calculator.recharge_s(charge_j - cost.energy_j, next_j)}
        for name in FIGURES:
            if not _agrees(getattr(sortie, name), true[name]):
                yield f"sortie {number} states {name} = {getattr(sortie, name):,.1f}, but it is {true[name]:,.1f}"
        delay_s += cost.time_s + true["recharge_s"]
    if not _agrees(cycle.delay_s, delay_s):
        yield f"the cycle states delay_s = {cycle.delay_s:,.1f}, but it is {delay_s:,.1f}"
    if cycle.lower_bound_s is not None and cycle.lower_bound_s > delay_s and not _agrees(cycle.lower_bound_s, delay_s):
        yield f"the lower bound, {cycle.lower_bound_s:,.1f} s, is above the delay, {delay_s:,.1f} s"


def _agrees(stated: float, true: float) -> bool:
    return math.isclose(stated, true, rel_tol=_AGREEMENT, abs_tol=1e-3)
