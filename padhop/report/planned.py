"""The planned sorties as lines to draw."""

import numpy as np

from padhop.report.lines import Lines, ground_under, simplified
from planner.arrays import Floats
from planner.costs.problem import Problem
from planner.map_shapes import sortie_path
from planner.model.cycle import Cycle


def planned_sorties(cycle: Cycle, problem: Problem) -> list[Lines]:
    planned, start_s = [], cycle.first_recharge_s
    for index, sortie in enumerate(cycle.sorties):
        path = sortie_path(problem, sortie)
        planned.append(
            Lines(
                start_s=start_s,
                time_s=sortie.time_s,
                path=path,
                battery=_battery(cycle, problem, index),
                ground=_ground(problem, problem.nodes(sortie), path),
            )
        )
        start_s += sortie.time_s + sortie.recharge_s
    return planned


def _battery(cycle: Cycle, problem: Problem, index: int) -> Floats:
    """The charge at take-off, after each sensor, on landing, when the PAD begins to charge and when it has done."""
    sortie, vehicle = cycle.sorties[index], cycle.vehicle
    nodes = problem.nodes(sortie)
    legs, hovers = problem.legs(nodes[:-1], nodes[1:]), problem.hovers_along(nodes[1:], sortie.charges_j)
    times_s = np.cumsum([0, *(legs.time_s + hovers.time_s)])
    charges_j = cycle.takeoff_energy_j(index) - np.cumsum([0, *(legs.energy_j + hovers.energy_j)])
    following = cycle.sorties[(index + 1) % cycle.landings].takeoff_charge_j
    fills_up = cycle.situation is not None and index + 1 == cycle.landings
    next_j = max(charges_j[-1], vehicle.battery_j if following is None or fills_up else following)
    bends_j = [above_j for above_j, _ in vehicle.tapers if charges_j[-1] < above_j < next_j]
    charging_s = times_s[-1] + sortie.recharge_s - vehicle.charging_s(charges_j[-1], next_j)
    return np.array(
        [
            *zip(times_s, charges_j, strict=True),
            (times_s[-1] + vehicle.pad_overhead_s, charges_j[-1]),
            *((charging_s + vehicle.charging_s(charges_j[-1], to_j), to_j) for to_j in (*bends_j, next_j)),
        ]
    )


def _ground(problem: Problem, nodes: list[int], path: Floats) -> Floats:
    if (terrain := problem.conditions.terrain) is not None:
        return ground_under(path, terrain)
    sites_m = np.cumsum([0, *problem.legs(nodes[:-1], nodes[1:]).distance_m])
    return simplified(np.column_stack([sites_m, problem.spots.ground_m[nodes]]), (1.0, 0.1))
