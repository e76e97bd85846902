"""Where to put the PADs: a connected set cover, followed by a facility location.

1. `problem.py` lists the places where a station could stand, and `coverage.py` works out which sensors each covers.
2. `fewest_stations.py` finds the fewest that cover every sensor and are connected by hops.
3. `positioning.py` moves a given number of them to where an estimate of the sorties is lowest.
4. `refine.py` plans real cycles for the result, and moves the stations to suit them.
"""

from planner.placement.given_sites import on_plane_of, with_base
from planner.placement.place import Option, Placement, place, place_quickly

__all__ = ["Option", "Placement", "on_plane_of", "place", "place_quickly", "with_base"]
