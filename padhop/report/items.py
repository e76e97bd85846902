"""A sortie's mission items, as rows that a person can read."""

from mavlink_export.autopilots.base import Autopilot
from mavlink_export.codec import enum_name, mav
from mavlink_export.missions.build import Stage, Step, home_node, sortie_steps
from padhop.simulators.setup import on_the_globe
from planner.costs.problem import Problem, problem_of
from planner.errors import InputError
from planner.model.cycle import Cycle

ItemRow = tuple[str, str, str, str]
"""What the item does, its height above home, its MAVLink command and its position."""


def item_rows(cycle: Cycle, autopilot: Autopilot) -> list[list[ItemRow] | str]:
    """For each sortie its items after the home item, or else the reason that it has none."""
    problem = problem_of(on_the_globe(cycle))
    found: list[list[ItemRow] | str] = []
    for sortie in cycle.sorties:
        nodes = problem.nodes(sortie)
        try:
            steps = sortie_steps(problem, nodes, autopilot, home_node(problem, nodes), sortie.charges_j)
        except InputError as error:
            found.append(str(error))
            continue
        found.append(
            [
                (
                    _action(step, problem, autopilot, nodes[step.leg + 1]),
                    f"{step.item.z:,.1f} m" if step.item.has_position else "",
                    enum_name("MAV_CMD", step.item.command).removeprefix("MAV_CMD_"),
                    _position(step, cycle) if step.item.has_position else "",
                )
                for step in steps
            ]
        )
    return found


def _position(step: Step, cycle: Cycle) -> str:
    if cycle.network.origin is None:
        return f"{step.target.x_m:z.1f}, {step.target.y_m:z.1f}"
    return "{:.7f}, {:.7f}".format(*step.item.coordinates)


def _action(step: Step, problem: Problem, autopilot: Autopilot, goal: int) -> str:
    item, site = step.item, problem.sites[goal]
    for on in (True, False):
        # Compared as text, because PX4's items hold NaN.
        if repr(item) == repr(autopilot.charger(problem.vehicle, on)):
            return "Charger on" if on else "Charger off"
    match item.command, step.stage:
        case mav.MAV_CMD_NAV_TAKEOFF, _:
            return "Take off"
        case mav.MAV_CMD_NAV_LAND, _:
            return f"Land on {site.id}"
        case mav.MAV_CMD_DO_CHANGE_SPEED, _:
            return f"Set speed to {item.params[1]:g} m/s"
        case mav.MAV_CMD_NAV_LOITER_TIME, _:
            return f"Hover for {item.params[0]:g} s"
        case mav.MAV_CMD_NAV_WAYPOINT, Stage.DEPART:
            return "Go to cruise height"
        case mav.MAV_CMD_NAV_WAYPOINT, Stage.ARRIVE:
            return "Descend"
        case mav.MAV_CMD_NAV_WAYPOINT, _:
            return f"Fly to {site.id}" if site.distance_m(step.target.x_m, step.target.y_m) < 0.1 else "Fly on"
    return "Prepare to land"
