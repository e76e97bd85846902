"""A checked cycle as missions: one for each sortie, or as few as fit the board."""

import math
from dataclasses import dataclass

from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import mav
from mavlink_export.missions.build import home_item, home_node, mission_items, rally_items, sortie_steps
from mavlink_export.missions.items import MissionItem
from planner.checker.cycle import check
from planner.costs.problem import Problem, problem_of
from planner.errors import InfeasibleError, InputError
from planner.model.cycle import Cycle, Sortie

# ArduPilot stores a delay as a float, but a day-long one is surely a mistake in the profile.
_LONGEST_WAIT_S = 86_400


@dataclass(frozen=True)
class Mission:
    """What an autopilot needs to fly some sorties.

    Attributes:
        sorties: Which of the cycle's, counting from 0.
        home: The station that its heights refer to.
        items: The list to upload.
        rally: The stations that a failsafe may return to.
    """

    sorties: range
    home: MissionItem
    items: tuple[MissionItem, ...]
    rally: tuple[MissionItem, ...]


def sortie_mission(cycle: Cycle, autopilot: Autopilot, index: int) -> Mission:
    """The mission for one sortie, counting from 0."""
    check(cycle)
    return _mission(cycle, problem_of(cycle), autopilot, range(index, index + 1))


def sortie_missions(cycle: Cycle, autopilot: Autopilot) -> list[Mission]:
    """One mission for each sortie."""
    check(cycle)
    problem = problem_of(cycle)
    return [_mission(cycle, problem, autopilot, range(index, index + 1)) for index in range(cycle.landings)]


def whole_cycle_missions(cycle: Cycle, autopilot: Autopilot, most_items: int | None = None) -> list[Mission]:
    """Landings, timed recharges and take-offs in one mission, split at landings where it exceeds `most_items`."""
    if autopilot.whole_cycle_refusal:
        raise InputError(autopilot.whole_cycle_refusal)
    most_items = most_items or autopilot.most_items
    check(cycle)
    problem = problem_of(cycle)
    groups: list[range] = []
    count = home = 0
    for index, sortie in enumerate(cycle.sorties):
        # Each sortie brings one item besides its steps: home if it opens a part, or else the wait before it.
        if groups and (grown := count + 1 + len(_items(problem, sortie, autopilot, home))) <= most_items:
            groups[-1], count = range(groups[-1].start, index + 1), grown
            continue
        home = home_node(problem, problem.nodes(sortie))
        if (count := 1 + len(_items(problem, sortie, autopilot, home))) > most_items:
            raise InfeasibleError(f"sortie {index + 1} alone needs {count} items, and the board holds {most_items}")
        groups.append(range(index, index + 1))
    return [_mission(cycle, problem, autopilot, group) for group in groups]


def filling_up_s(cycle: Cycle, index: int) -> float:
    """The recharge after a sortie if the vehicle always fills up, as it must where only a timer watches the charge."""
    left_with_j = (
        now.energy_j if index == 0 and (now := cycle.situation) and not now.recharges_first else cycle.vehicle.battery_j
    )
    return cycle.vehicle.recharge_s(cycle.vehicle.battery_j - left_with_j + cycle.sorties[index].energy_j)


def _items(problem: Problem, sortie: Sortie, autopilot: Autopilot, home: int) -> list[MissionItem]:
    return [step.item for step in sortie_steps(problem, problem.nodes(sortie), autopilot, home, sortie.charges_j)]


def _mission(cycle: Cycle, problem: Problem, autopilot: Autopilot, sorties: range) -> Mission:
    routes = [problem.nodes(cycle.sorties[index]) for index in sorties]
    # The vehicle stays armed between these sorties, so home stays where the first began.
    home = home_node(problem, routes[0])
    items = mission_items(problem, [], autopilot, home) + _items(problem, cycle.sorties[sorties[0]], autopilot, home)
    for index in sorties[:-1]:
        if (wait_s := math.ceil(filling_up_s(cycle, index))) > _LONGEST_WAIT_S:
            raise InfeasibleError(f"the recharge after sortie {index + 1} takes {wait_s:,} s, too long to stay armed")
        items.append(MissionItem(mav.MAV_CMD_NAV_DELAY, (max(1, wait_s), -1, -1, -1)))
        items += _items(problem, cycle.sorties[index + 1], autopilot, home)
    rally = rally_items(problem, [node for nodes in routes for node in nodes], autopilot, home)
    return Mission(sorties, home_item(problem, home), tuple(items), tuple(rally))
