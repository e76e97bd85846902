"""Add stations to a network: as few as will do, or a given number, where they give the least delay."""

import contextlib
import logging
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from planner.costs.airspace import narrowed
from planner.costs.problem import Problem
from planner.costs.reach import require_flyable
from planner.errors import InfeasibleError, InputError, listed
from planner.model.conditions import Conditions
from planner.model.cycle import Cycle
from planner.model.fleet import Fleet
from planner.model.network import MAX_STATIONS, Kind, Network, Site
from planner.model.vehicle import LEAST_PART, Vehicle
from planner.placement.layout import Layout
from planner.placement.least import Wishes, fewest, fewest_in_default_wind, with_chosen_base
from planner.placement.positioning import add_station, positioned
from planner.placement.problem import PlacementProblem
from planner.placement.refine import quick_cycle, refined
from planner.placement.result import Option, Placement
from planner.tolerance import default_wind_mps, tolerance_for

_log = logging.getLogger(__name__)

_PATIENCE = 1_000
_QUICK_PATIENCE = 120
_ROUNDS = 5
# Where it is free to choose, a sortie to any sensor can spend this share of its energy on the hover. The very fewest
# PADs would leave far sensors with ten times the flying for each joule.
_WORTHWHILE_PART = 0.5


class _Row(NamedTuple):
    cycle: Cycle
    fleet: Fleet | None = None

    @property
    def option(self) -> Option:
        cycle, cycles = self.cycle, self.fleet.cycles if self.fleet else (self.cycle,)
        slowest = max(cycles, key=lambda each: each.delay_s)
        tolerance = tolerance_for(cycle)
        return Option(len(cycle.network.stations) - 1, slowest.delay_s, slowest.landings, len(cycles), tolerance)


def place(
    network: Network,
    vehicle: Vehicle,
    conditions: Conditions | None = None,
    *,
    count: int | None = None,
    candidates: Sequence[Site] | None = None,
    trade: int = 3,
    seed: int = 0,
    on_progress: Callable[[str], None] = lambda _: None,
    redundant: bool = False,
    drones: int = 1,
) -> Placement:
    """Add PADs where they give the least delay, and a base if there is none. Existing stations stay.

    Args:
        network: The sensors, and any stations that exist.
        vehicle: The profile.
        conditions: Wind, terrain and zones. Without a wind, a profile that keeps a reserve gets PADs for 4 m/s from any
            side, or for as much as `count` and `candidates` allow. `Wind(0, 0)` asks for calm air.
        count: The number of PADs in the result. None is the fewest that will do.
        candidates: The only sites that new stations may stand on, on the network's plane.
        trade: How many more PADs the result's `trade` goes on to. With 0 it holds only the result.
        seed: The same seed gives the same network.
        on_progress: Called with a few words at each stage. By default nothing is shown.
        redundant: Every sensor and station stays in reach when any one PAD fails.
        drones: Position the PADs for a split among so many. One drone alone can still fly the result.

    Raises:
        InfeasibleError: No chain of PADs reaches some sensors, or `count` is too few or too many.
    """
    if not 1 <= drones <= max(1, len(network.sensors)):
        raise InputError(f"the number of drones is {drones}, but must be between 1 and that of the sensors")
    if count is not None and 0 <= count < drones - 1:
        raise InfeasibleError(f"--count {count} is too few: {drones} drones need the base and {drones - 1} PADs")
    on_progress("pricing the places for stations")
    conditions, wishes = narrowed(conditions or Conditions(), network, vehicle), Wishes(count, _PATIENCE, redundant)
    if redundant and all(site.kind is not Kind.BASE for site in network.stations):
        network, candidates = with_chosen_base(network, vehicle, conditions, candidates, wishes)
    least_part = _WORTHWHILE_PART if count is None and candidates is None else LEAST_PART
    problem = PlacementProblem(network, vehicle, conditions, candidates, least_part)
    on_progress("looking for the fewest PADs")
    layout, wind_mps, calm = fewest(problem, wishes, np.random.default_rng(seed)), None, None
    if default_wind_mps(vehicle, conditions):
        calm = _Row(refined(problem, layout, 1, np.random.default_rng(seed))[1]).option
        problem, layout, wind_mps = fewest_in_default_wind(problem, layout, wishes, seed)
    least = max(problem.pads_of(layout), drones - 1)
    wanted = least if count is None else count
    rows: dict[int, _Row] = {}

    def add_rows(start: Layout, counts: Iterable[int]) -> None:
        for pads in counts:
            on_progress(f"positioning {pads} PADs")
            random, start = np.random.default_rng([seed, pads]), start.copy()
            try:
                _grow(problem, start, pads, random)
                before = None if pads == wanted else rows.get(pads - 1)
                start, rows[pads] = _refined(problem, start, drones, _ROUNDS if pads == wanted else 1, random, before)
            except InfeasibleError:
                if pads == wanted:
                    raise
                return

    # The wanted number of PADs is placed first, so that the result does not depend on which other options are asked
    # for.
    add_rows(layout, range(wanted, min(wanted + trade + 1, MAX_STATIONS)))
    if trade and least < wanted:
        add_rows(layout, sorted({least, *range(max(least, wanted - trade), wanted)}))
    cycle, fleet = rows[wanted]
    unsurveyed = problem.unstated(cycle.network)
    if unsurveyed and problem.conditions.terrain is None:
        _log.warning(
            "the elevations of %s are estimated from nearby sites; survey them before flying, since a wrong one puts "
            "a whole sortie at the wrong height",
            listed(unsurveyed),
        )
    options = tuple(rows[pads].option for pads in sorted(rows))
    by_drones = () if fleet is None else _drone_trade(problem, rows[wanted], drones, min(trade, 1), seed, on_progress)
    return Placement(cycle.network, cycle, options, unsurveyed, wind_mps, calm, fleet, by_drones)


def place_quickly(network: Network, vehicle: Vehicle, *, count: int | None = None, seed: int = 0) -> Network:
    """Like `place` in calm air, but it judges positions only by an estimate and plans no cycle."""
    problem, random = PlacementProblem(network, vehicle, Conditions(), None), np.random.default_rng(seed)
    layout = fewest(problem, Wishes(count, _QUICK_PATIENCE), random)
    if count is not None:
        _grow(problem, layout, count, random)
    placed = problem.network_of(positioned(layout, 0, random))
    require_flyable(Problem(placed, vehicle))
    return placed


def _refined(
    problem: PlacementProblem, start: Layout, drones: int, rounds: int, random: np.random.Generator, before: _Row | None
) -> tuple[Layout, _Row]:
    layout, cycle = refined(problem, start, rounds, random, before and before.cycle)
    if drones == 1:
        return layout, _Row(cycle)
    from planner.placement.for_fleets import refined_for_fleet

    layout, fleet = refined_for_fleet(problem, layout, drones, rounds, random)
    return layout, _Row(quick_cycle(problem, layout, random, cycle), fleet)


def _drone_trade(
    problem: PlacementProblem, placed: _Row, drones: int, more: int, seed: int, on_progress: Callable[[str], None]
) -> tuple[Option, ...]:
    from planner.placement.for_fleets import quick_fleet

    rows = [placed._replace(fleet=None)]
    for count in range(2, drones + more + 1):
        on_progress(f"planning for {count} drones")
        random = np.random.default_rng([seed, count])
        with contextlib.suppress(InfeasibleError):
            fleet = placed.fleet if count == drones else quick_fleet(problem, placed.cycle.network, count, random)
            rows.append(placed._replace(fleet=fleet))
    return tuple(row.option for row in rows)


def _grow(problem: PlacementProblem, layout: Layout, count: int, random: np.random.Generator) -> None:
    if not all(add_station(layout, random) for _ in range(count - problem.pads_of(layout))):
        raise InfeasibleError(
            f"--count {count} is too many: there are sites in reach for only {problem.pads_of(layout)} PADs"
        )
