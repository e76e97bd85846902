"""Refines a layout against real cycles, by alternating location and routing.

Plan a cycle, move each new station to where its legs in that cycle are shortest, and plan again from the old cycle. A
move is kept only if the delay falls.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from planner.model.cycle import Cycle
from planner.placement.layout import Layout
from planner.placement.positioning import positioned
from planner.placement.problem import PlacementProblem
from planner.solve import plan

_SHAKES_PER_ROUND = 10
_ITERATIONS_PER_SENSOR = 150
_MOST_ITERATIONS = 60_000
STIFFENING = 0.15
# A larger network's stations settle by the estimate alone; one short search cannot tell a gain from chance there.
_MOST_SENSORS_REFINED = 1_000


def refined(
    problem: PlacementProblem, start: Layout, rounds: int, random: np.random.Generator, to_beat: Cycle | None = None
) -> tuple[Layout, Cycle]:
    """The layout with the shortest cycle found, among those with as many stations as `start`.

    `to_beat` is a cycle that needs only some of `start`'s stations.
    """
    sensors = len(problem.network.sensors)
    layout = positioned(start, min(_SHAKES_PER_ROUND * rounds, sensors), random)
    best = quick_cycle(problem, layout, random)
    if to_beat is not None and best.delay_s > to_beat.delay_s:
        layout, best = start, quick_cycle(problem, start, random, to_beat)
    stiffness = 0.0
    for _ in range(rounds if len(layout.new) and sensors <= _MOST_SENSORS_REFINED else 0):
        moved = suited_to([best], layout, stiffness)
        if moved.links == layout.links:
            break
        if (cycle := quick_cycle(problem, moved, random, best)).delay_s < best.delay_s:
            best, layout = cycle, moved
        else:
            stiffness += STIFFENING
    return layout, best


def quick_cycle(
    problem: PlacementProblem, layout: Layout, random: np.random.Generator, earlier: Cycle | None = None
) -> Cycle:
    return plan(
        problem.network_of(layout),
        problem.vehicle,
        problem.conditions,
        iterations=min(_ITERATIONS_PER_SENSOR * len(problem.network.sensors), _MOST_ITERATIONS),
        seed=int(random.integers(2**31)),
        warm_start=earlier,
    )


def suited_to(cycles: Sequence[Cycle], layout: Layout, stiffness: float) -> Layout:
    """The layout with each new station moved to where its legs in the cycles are shortest, if it may go there.

    Each metre that a station moves counts as `stiffness` metres on each of its legs, which keeps it from moving far.
    """
    coverage, layout = layout.coverage, layout.copy()
    far_ends = defaultdict(list)
    for sites, sortie in ((cycle.network.by_id, sortie) for cycle in cycles for sortie in cycle.sorties):
        stops_m = [(sites[name].x_m, sites[name].y_m) for name in (sortie.start or "", *sortie.sensors, sortie.end)]
        far_ends[stops_m[0]].append(stops_m[1])
        far_ends[stops_m[-1]].append(stops_m[-2])
    for station in layout.new.tolist():
        neighbours = layout.remove(station)
        places, ends_m = layout.replacements(station), far_ends[tuple(coverage.places_m[station].tolist())]
        moves_m = stiffness * len(ends_m) * coverage.gaps_m(places, coverage.places_m[station])
        lengths_m = sum((coverage.gaps_m(places, np.array(end_m)) for end_m in ends_m), moves_m)
        layout.move(station, neighbours, places[np.argsort(lengths_m, kind="stable")])
    return layout
