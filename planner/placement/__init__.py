"""Where to put the PADs: a connected set cover, followed by a facility location.

1. `problem.py` lists the places where a station could stand, and `coverage.py` works out which sensors each covers.
2. `fewest_stations.py` finds the fewest that cover every sensor and are connected by hops.
3. `positioning.py` moves a given number of them to where an estimate of the sorties is lowest.
4. `refine.py` plans real cycles for the result, and moves the stations to suit them.

`least.py` chooses the wind to place for. `redundancy.py` adds backups, and `for_fleets.py` suits a layout to a split.
"""

from planner.placement.given_sites import on_plane_of, with_base
from planner.placement.place import place, place_quickly
from planner.placement.result import Option, Placement

__all__ = ["Option", "Placement", "on_plane_of", "place", "place_quickly", "with_base"]
