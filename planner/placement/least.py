"""The least layout that meets the demands, and the wind that it is made for."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from planner.errors import InfeasibleError, InputError
from planner.model.conditions import Conditions, Wind
from planner.model.network import MAX_STATIONS, Kind, Network, Site
from planner.model.vehicle import Vehicle
from planner.placement.fewest_stations import first_layout, thin_out
from planner.placement.layout import Layout
from planner.placement.positioning import positioned
from planner.placement.problem import PlacementProblem
from planner.tolerance import default_wind_mps

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Wishes:
    """What a layout must meet, besides covering the sensors, and how hard to look for it."""

    count: int | None
    patience: int
    redundant: bool = False


def fewest(problem: PlacementProblem, wishes: Wishes, random: np.random.Generator) -> Layout:
    count = wishes.count
    if count is not None and not 0 <= count < MAX_STATIONS:
        raise InputError(f"the count is {count:,} PADs, but must be between 0 and {MAX_STATIONS - 1:,}")
    if len(missed := np.flatnonzero(problem.coverage.covering.sizes == 0)):
        raise problem.refuse(missed)
    layout = first_layout(problem.coverage, len(problem.network.stations), problem.has_base)
    if len(layout.uncovered):
        raise problem.refuse(layout.uncovered)
    layout = thin_out(layout, 0 if problem.has_base else 1, wishes.patience, random)
    if wishes.redundant:
        layout = thin_out(_with_backups(problem, layout), 0, wishes.patience, random)
    if (least := problem.pads_of(layout)) >= MAX_STATIONS:
        raise InfeasibleError(f"the sensors need {least:,} PADs and the limit is {MAX_STATIONS - 1:,}; split them")
    if count is not None and count < least:
        kept = sum(site.kind is Kind.PAD for site in problem.network.stations)
        raise InfeasibleError(
            f"--count {count} is too few: the fewest PADs found for {problem.vehicle.name} is {least}"
            + (f", of which {kept} exist already" if kept else "")
            + f"; give --count {least} or more, or leave it out"
        )
    return layout


def fewest_in_default_wind(
    calm: PlacementProblem, in_calm: Layout, wishes: Wishes, seed: int
) -> tuple[PlacementProblem, Layout, float]:
    """For the default wind. Where the count, the sites or the vehicle do not allow that, for the most that they do."""
    wanted_mps, reason = default_wind_mps(calm.vehicle, calm.conditions), None
    problem, layout, found_mps = calm, in_calm, 0.0
    for wind_mps in (wanted_mps, *range(math.ceil(wanted_mps) - 1, 0, -1)):
        try:
            windy = calm.in_wind(Wind(0, 0, wind_mps))
            problem, layout, found_mps = windy, fewest(windy, wishes, np.random.default_rng(seed)), float(wind_mps)
            break
        except InfeasibleError as error:
            reason = reason or str(error)
    if reason:
        air = f"{found_mps:g} m/s" if found_mps else "calm air"
        _log.warning("the PADs are placed for only %s, because for %g m/s %s", air, wanted_mps, reason)
    return problem, layout, found_mps


def with_chosen_base(
    network: Network, vehicle: Vehicle, conditions: Conditions, candidates: Sequence[Site] | None, wishes: Wishes
) -> tuple[Network, Sequence[Site] | None]:
    """The network with the base of a plain placement, and the candidates that are then left."""
    problem, random = PlacementProblem(network, vehicle, conditions, candidates), np.random.default_rng(0)
    layout = fewest(problem, Wishes(None, wishes.patience), random)
    placed = problem.network_of(positioned(layout, 0, random))
    base = replace(placed.base, elevation_m=None) if placed.base.id in problem.unstated(placed) else placed.base
    left = candidates and [site for site in candidates if (site.x_m, site.y_m) != (base.x_m, base.y_m)]
    return replace(network, sites=(base, *network.sites)), left or candidates


def _with_backups(problem: PlacementProblem, layout: Layout) -> Layout:
    from planner.placement.redundancy import with_backups

    safe, alone = with_backups(layout)
    if alone is not None:
        x_m, y_m = problem.coverage.places_m[alone]
        near = min(problem.network.sites, key=lambda site: site.distance_m(x_m, y_m))
        remedy = "add candidate sites" if problem.candidates is not None else "check the zones and the terrain"
        raise InfeasibleError(
            f"no placement survives every failure: nothing can stand in for a PAD near {near.id}; {remedy} there, or "
            "leave out --redundant"
        )
    return safe
