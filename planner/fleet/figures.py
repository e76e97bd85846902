"""What someone about to fly a fleet should know."""

from planner.figures import warnings_of
from planner.fleet.heights import height_warnings
from planner.model.fleet import Fleet, territory_of
from planner.model.schedule import Schedule
from planner.scheduling.figures import schedule_warnings

# What both autopilots' fences hold.
FENCE_CORNERS = 64


def fleet_warnings(fleet: Fleet) -> list[str]:
    """A warning that holds for every drone is given once."""
    own = [schedule_warnings(plan) if isinstance(plan, Schedule) else warnings_of(plan) for plan in fleet.plans]
    territories = [territory_of(plan.conditions) for plan in fleet.plans]
    for warnings, territory in zip(own, territories, strict=True):
        if territory is not None and len(territory.edges) > FENCE_CORNERS:
            warnings.append(f"the territory has {len(territory.edges)} corners, and a fence holds {FENCE_CORNERS}")
    shared = [text for text in own[0] if all(text in warnings for warnings in own)]
    found = [f"drone {number}: {text}" for number, texts in enumerate(own, 1) for text in texts if text not in shared]
    return shared + found + (height_warnings(fleet) if all(territories) else [])
