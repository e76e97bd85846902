"""Small fleets, and shapely's view of their territories."""

from functools import cache

import shapely

from planner import load_vehicle, plan_fleet
from planner.model.fleet import territory_of
from tests.fields import field

PAPER = load_vehicle("paper")

# Four stations in a row, each with six sensors around it.
ROW = field(
    [(3_000 * station + x, y) for station in range(4) for x in (-900, 0, 900) for y in (-1_200, 1_200)],
    pads=[(3_000, 0), (6_000, 0), (9_000, 0)],
)


@cache
def row_fleet(drones=2):
    return plan_fleet(ROW, PAPER, drones, iterations=3_000)


def shape_of(plan):
    outline, *holes = territory_of(plan.conditions).rings
    return shapely.Polygon(outline, holes)


def track_of(cycle):
    return shapely.MultiLineString([[at[:2] for at in way] for sortie in cycle.sorties for way in sortie.waypoints])
