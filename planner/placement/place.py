"""Add stations to a network: as few as will do, or a given number, where they give the least delay."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from planner.costs.airspace import narrowed
from planner.costs.problem import Problem
from planner.costs.reach import require_flyable
from planner.errors import InfeasibleError, InputError, listed
from planner.model.conditions import Conditions
from planner.model.cycle import Cycle
from planner.model.network import MAX_STATIONS, Kind, Network, Site
from planner.model.vehicle import Vehicle
from planner.placement.fewest_stations import first_layout, thin_out
from planner.placement.layout import Layout
from planner.placement.positioning import add_station, positioned
from planner.placement.problem import PlacementProblem
from planner.placement.refine import refined

_log = logging.getLogger(__name__)

_PATIENCE = 1_000
_QUICK_PATIENCE = 120
_ROUNDS = 5


@dataclass(frozen=True)
class Option:
    """What a number of PADs buys, by a short search for the cycle.

    Attributes:
        pads: The base does not count.
        delay_s: Of the cycle that was found.
        landings: Of that cycle.
    """

    pads: int
    delay_s: float
    landings: int


@dataclass(frozen=True)
class Placement:
    """The result of `place`.

    Attributes:
        network: With its new stations.
        cycle: A checked cycle, which proves that the network can be flown.
        trade: The delay against the number of PADs, from the fewest upwards.
        unsurveyed: The ids of the stations whose elevations come from the terrain or from nearby sites.
    """

    network: Network
    cycle: Cycle
    trade: tuple[Option, ...]
    unsurveyed: tuple[str, ...]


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
) -> Placement:
    """Add PADs where they give the least delay, and a base if there is none. Existing stations stay.

    Args:
        network: The sensors, and any stations that exist.
        vehicle: The profile.
        conditions: Wind, terrain and zones. None is calm air over flat, open ground.
        count: The number of PADs in the result. None is the fewest that will do.
        candidates: The only sites that new stations may stand on, on the network's plane.
        trade: How many more PADs the result's `trade` goes on to. With 0 it holds only the result.
        seed: The same seed gives the same network.
        on_progress: Called with a few words at each stage. By default nothing is shown.

    Raises:
        InfeasibleError: No chain of PADs reaches some sensors, or `count` is too few or too many.
    """
    on_progress("pricing the places for stations")
    problem = PlacementProblem(network, vehicle, narrowed(conditions or Conditions(), network, vehicle), candidates)
    on_progress("looking for the fewest PADs")
    layout = _fewest(problem, count, _PATIENCE, np.random.default_rng(seed))
    fewest = _pads(problem, layout)
    wanted = fewest if count is None else count
    cycles: dict[int, Cycle] = {}

    def add_rows(start: Layout, counts: Iterable[int]) -> None:
        for pads in counts:
            on_progress(f"positioning {pads} PADs")
            random, start = np.random.default_rng([seed, pads]), start.copy()
            if not _grow(problem, start, pads, random):
                if pads == wanted:
                    raise _too_many(problem, start, pads)
                return
            rounds, to_beat = (_ROUNDS, None) if pads == wanted else (1, cycles.get(pads - 1))
            start, cycles[pads] = refined(problem, start, rounds, random, to_beat)

    # The wanted number of PADs is placed first, so that the result does not depend on which other options are asked
    # for.
    add_rows(layout, range(wanted, min(wanted + trade + 1, MAX_STATIONS)))
    if trade and fewest < wanted:
        add_rows(layout, sorted({fewest, *range(max(fewest, wanted - trade), wanted)}))
    cycle = cycles[wanted]
    unsurveyed = problem.unstated(cycle.network)
    if unsurveyed and problem.conditions.terrain is None:
        _log.warning(
            "the elevations of %s are estimated from nearby sites; survey them before flying, since a wrong one puts "
            "a whole sortie at the wrong height",
            listed(unsurveyed),
        )
    options = (Option(pads, cycles[pads].delay_s, cycles[pads].landings) for pads in sorted(cycles))
    return Placement(cycle.network, cycle, tuple(options), unsurveyed)


def place_quickly(network: Network, vehicle: Vehicle, *, count: int | None = None, seed: int = 0) -> Network:
    """Like `place` in calm air, but it judges positions only by an estimate and plans no cycle."""
    problem, random = PlacementProblem(network, vehicle, Conditions(), None), np.random.default_rng(seed)
    layout = _fewest(problem, count, _QUICK_PATIENCE, random)
    if count is not None and not _grow(problem, layout, count, random):
        raise _too_many(problem, layout, count)
    placed = problem.network_of(positioned(layout, 0, random))
    require_flyable(Problem(placed, vehicle))
    return placed


def _pads(problem: PlacementProblem, layout: Layout) -> int:
    return len(problem.network.stations) + len(layout.new) - 1


def _fewest(problem: PlacementProblem, count: int | None, patience: int, random: np.random.Generator) -> Layout:
    if count is not None and not 0 <= count < MAX_STATIONS:
        raise InputError(f"the count is {count:,} PADs, but must be between 0 and {MAX_STATIONS - 1:,}")
    if len(missed := np.flatnonzero(problem.coverage.covering.sizes == 0)):
        raise problem.refuse(missed)
    layout = first_layout(problem.coverage, len(problem.network.stations), problem.has_base)
    if len(layout.uncovered):
        raise problem.refuse(layout.uncovered)
    layout = thin_out(layout, 0 if problem.has_base else 1, patience, random)
    if (fewest := _pads(problem, layout)) >= MAX_STATIONS:
        raise InfeasibleError(f"the sensors need {fewest:,} PADs and the limit is {MAX_STATIONS - 1:,}; split them")
    if count is not None and count < fewest:
        kept = sum(site.kind is Kind.PAD for site in problem.network.stations)
        raise InfeasibleError(
            f"--count {count} is too few: the fewest PADs found for {problem.vehicle.name} is {fewest}"
            + (f", of which {kept} exist already" if kept else "")
            + f"; give --count {fewest} or more, or leave it out"
        )
    return layout


def _grow(problem: PlacementProblem, layout: Layout, count: int, random: np.random.Generator) -> bool:
    return all(add_station(layout, random) for _ in range(count - _pads(problem, layout)))


def _too_many(problem: PlacementProblem, full: Layout, count: int) -> InfeasibleError:
    return InfeasibleError(
        f"--count {count} is too many: there are sites in reach for only {_pads(problem, full)} PADs"
    )
