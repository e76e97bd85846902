"""Small networks and cycles that a reader can check by eye."""

from dataclasses import replace
from itertools import cycle

from planner.costs.problem import Problem
from planner.formats.profile import load_vehicle
from planner.model.geodesy import LatLon
from planner.model.network import Kind, Network, Site

CANBERRA = LatLon(-35.36, 149.16)


def field(sensors, pads=(), base=(0, 0), origin=CANBERRA):
    """Points are (x, y) or (x, y, elevation). The base is p0, the PADs p1, p2, ... and the sensors s1, s2, ..."""
    sites = [Site("p0", Kind.BASE, *map(float, base))]
    sites += [Site(f"p{number}", Kind.PAD, *map(float, point)) for number, point in enumerate(pads, 1)]
    sites += [Site(f"s{number}", Kind.SENSOR, *map(float, point)) for number, point in enumerate(sensors, 1)]
    return Network(tuple(sites), origin)


def cycle_along(network, walk, vehicle="field-quad", conditions=None, situation=None):
    """The cycle that flies a walk such as "p0 s1 s2 p1 p0"; "air" is an airborne start."""
    problem = Problem(network, load_vehicle(vehicle) if isinstance(vehicle, str) else vehicle, conditions, situation)
    return problem.cycle([problem.start if name == "air" else problem.node[name] for name in walk.split()], {})


def sized(network, *capacities_j, **changes):
    """The sensors get these capacities in turn."""
    turns = cycle(capacities_j)
    sites = (
        replace(site, capacity_j=next(turns), **changes) if site.kind is Kind.SENSOR else site for site in network.sites
    )
    return replace(network, sites=tuple(sites))
