"""The public names of `planner`, which `docs/api.md` describes."""

from planner.checker.cycle import check
from planner.cruise_speed import best_cruise_speed
from planner.errors import InfeasibleError, InputError, MissingExtraError, PadhopError, UnsafeCycleError
from planner.figures import Figures, figures_of, warnings_of
from planner.formats.cycle_json import load_cycle, save_cycle
from planner.formats.maps import write_map
from planner.formats.networks import ReadOptions, read_network, write_network
from planner.formats.profile import load_vehicle, save_vehicle
from planner.formats.terrain import read_terrain
from planner.formats.zones import read_zones
from planner.model.conditions import Conditions, Wind
from planner.model.cycle import Cycle, Situation, Sortie
from planner.model.geodesy import LatLon
from planner.model.network import Kind, Network, Site
from planner.model.paths import Waypoint
from planner.model.terrain import Terrain
from planner.model.vehicle import Vehicle
from planner.model.zones import Zone, Zones
from planner.placement import Placement, place, with_base
from planner.placement.random_field import generate
from planner.replanning import NoStationInReachError, replan
from planner.solve import plan

__all__ = [
    "Conditions",
    "Cycle",
    "Figures",
    "InfeasibleError",
    "InputError",
    "Kind",
    "LatLon",
    "MissingExtraError",
    "Network",
    "NoStationInReachError",
    "PadhopError",
    "Placement",
    "ReadOptions",
    "Site",
    "Situation",
    "Sortie",
    "Terrain",
    "UnsafeCycleError",
    "Vehicle",
    "Waypoint",
    "Wind",
    "Zone",
    "Zones",
    "best_cruise_speed",
    "check",
    "figures_of",
    "generate",
    "load_cycle",
    "load_vehicle",
    "place",
    "plan",
    "read_network",
    "read_terrain",
    "read_zones",
    "replan",
    "save_cycle",
    "save_vehicle",
    "warnings_of",
    "with_base",
    "write_map",
    "write_network",
]
