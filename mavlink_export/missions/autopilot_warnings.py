"""What an autopilot may do to a sound plan, because it knows less of the ground than we do."""

from mavlink_export.missions.build import SLOW_DESCENT_M
from mavlink_export.missions.return_paths import return_warnings
from planner.costs.problem import problem_of
from planner.errors import listed
from planner.model.cycle import Cycle


def autopilot_warnings(cycle: Cycle) -> list[str]:
    found = return_warnings(cycle)
    problem = problem_of(cycle)
    ground_m = problem.spots.ground_m
    high = {
        sortie.end
        for sortie in cycle.sorties
        if ground_m[problem.node[sortie.end]] - ground_m[problem.nodes(sortie)[0]] > SLOW_DESCENT_M / 2
    }
    if high and not cycle.vehicle.rangefinder:
        found.append(
            f"landings on {listed(sorted(high))} lie above their take-off; without a rangefinder or terrain data of "
            f"its own, an autopilot does not slow down for them and touches down at {cycle.vehicle.descent_mps:g} m/s"
        )
    return found
