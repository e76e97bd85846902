"""A lower bound for cycles whose sensors may take several visits.

A sortie that visits a sensor flies at least the shortest way to it from a station, and back to one. That limits the
energy that is left for hovers. So each joule of a sensor's hover bears at least a fixed share of some sortie's travel.
This is the radial bound of vehicle routing, and it is close when sorties spend most of their energy on hovers.
"""

import numpy as np

from planner.arrays import Floats


def radial_bound(delay_s: Floats, energy_j: Floats, hovers_j: Floats, stations: int, usable_j: float) -> float:
    """The least delay of all the legs. Legs are by node, with the landing but not the hover at their end."""
    round_trip_s, round_trip_j = (
        _from_a_station(legs, stations) + _to_a_station(legs, stations) for legs in (delay_s, energy_j)
    )
    return float((hovers_j[stations:] * round_trip_s / (usable_j - round_trip_j)).sum())


def _from_a_station(legs: Floats, stations: int) -> Floats:
    """The least cost to each sensor, by way of any others. Over terrain a stop on the way may make it cheaper."""
    least: Floats = legs[:stations, stations:].min(axis=0)
    while ((less := np.minimum(least, (least[:, None] + legs[stations:, stations:]).min(axis=0))) < least).any():
        least = less
    return least


def _to_a_station(legs: Floats, stations: int) -> Floats:
    return _from_a_station(legs.T, stations)
