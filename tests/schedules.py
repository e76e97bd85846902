"""Small schedules that a reader can check by eye."""

from dataclasses import replace

from planner import load_vehicle
from planner.costs.problem import Problem
from planner.scheduling.search import schedule_along
from tests.fields import field

HOUR_S = 3_600
QUICK = replace(load_vehicle("field-quad"), battery_j=300_000, pad_power_w=2_000, pad_overhead_s=5, capacity_known=True)


def lasting(network, lives_h, vehicle=QUICK):
    """The network with drains that empty its sensors, in their order, in so many hours."""
    drains_w = {
        site.id: life_h and vehicle.capacity_j(site) / (life_h * HOUR_S)
        for site, life_h in zip(network.sensors, lives_h, strict=True)
    }
    return replace(network, sites=tuple(replace(site, drain_w=drains_w.get(site.id)) for site in network.sites))


NETWORK = lasting(field([(300, 0), (-900, 300), (2_300, 300)], pads=[(1_800, 0)]), [1.5, 3, 3])
WALKS = ("p0 s1 s2 p0", "p0 s1 p1 s3 p1 p0")


def schedule_of(walks=WALKS, network=NETWORK, vehicle=QUICK, headroom=1.25):
    problem = Problem(network, vehicle)
    return schedule_along(problem, [[problem.node[name] for name in walk.split()] for walk in walks], headroom)
