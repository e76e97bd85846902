"""The public names of `planner`, which `docs/api.md` describes."""

from planner.checker.cycle import check
from planner.checker.fleet import check_fleet
from planner.checker.schedule import check_schedule
from planner.cruise_speed import best_cruise_speed
from planner.errors import InfeasibleError, InputError, MissingExtraError, PadhopError, UnsafeCycleError
from planner.figures import Figures, figures_of, warnings_of
from planner.fleet.solve import plan_fleet, replan_fleet, schedule_fleet
from planner.formats.cycle_json import load_cycle, save_cycle
from planner.formats.fleet_json import load_fleet, save_fleet
from planner.formats.levels import read_levels
from planner.formats.maps import write_map
from planner.formats.networks import ReadOptions, read_network, write_network
from planner.formats.profile import load_vehicle, save_vehicle
from planner.formats.schedule_json import load_schedule, save_schedule
from planner.formats.terrain import read_terrain
from planner.formats.zones import read_zones
from planner.model.conditions import Conditions, Wind
from planner.model.cycle import Cycle, Situation, Sortie
from planner.model.fleet import Fleet
from planner.model.geodesy import LatLon
from planner.model.network import Kind, Network, Site
from planner.model.paths import Waypoint
from planner.model.schedule import DispatchRules, Rehearsal, Schedule
from planner.model.terrain import Terrain
from planner.model.vehicle import Vehicle
from planner.model.zones import Zone, Zones
from planner.placement import Placement, place, with_base
from planner.placement.random_field import generate
from planner.replanning import NoStationInReachError, replan
from planner.scheduling.levels import Level
from planner.scheduling.search import schedule
from planner.scheduling.timeline import headrooms_of
from planner.solve import plan
from planner.tolerance import CriticalPad, Tolerance, tolerance_of

__all__ = [
    "Conditions",
    "CriticalPad",
    "Cycle",
    "DispatchRules",
    "Figures",
    "Fleet",
    "InfeasibleError",
    "InputError",
    "Kind",
    "LatLon",
    "Level",
    "MissingExtraError",
    "Network",
    "NoStationInReachError",
    "PadhopError",
    "Placement",
    "ReadOptions",
    "Rehearsal",
    "Schedule",
    "Site",
    "Situation",
    "Sortie",
    "Terrain",
    "Tolerance",
    "UnsafeCycleError",
    "Vehicle",
    "Waypoint",
    "Wind",
    "Zone",
    "Zones",
    "best_cruise_speed",
    "check",
    "check_fleet",
    "check_schedule",
    "figures_of",
    "generate",
    "headrooms_of",
    "load_cycle",
    "load_fleet",
    "load_schedule",
    "load_vehicle",
    "place",
    "plan",
    "plan_fleet",
    "read_levels",
    "read_network",
    "read_terrain",
    "read_zones",
    "replan",
    "replan_fleet",
    "save_cycle",
    "save_fleet",
    "save_schedule",
    "save_vehicle",
    "schedule",
    "schedule_fleet",
    "tolerance_of",
    "warnings_of",
    "with_base",
    "write_map",
    "write_network",
]
