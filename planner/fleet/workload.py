"""An estimate of a drone's work, in sorties, from the stations and sensors that it is given."""

import logging
import math
from typing import NamedTuple

import networkx as nx
import numpy as np
import shapely

from planner.arrays import Floats, Ints
from planner.costs.problem import Problem
from planner.costs.reach import require_flyable
from planner.errors import listed
from planner.fleet.territories import least_gap_m
from planner.schemes.best.landings import approaches, nearest

_log = logging.getLogger(__name__)

_STATIONS_FOR_A_SENSOR, _HOPS_FOR_A_STATION = 12, 5
# A step of a short tour is about this many times the distance to the nearest sensor.
_STEP_OVER_NEAREST = 1.4
# A hop is flown there and back, but charges sensors on its way, so only this share of it is extra work.
_HOP_SHARE = 0.5


class Service(NamedTuple):
    """For each sensor (rows) and drone (columns): its work, and the stations that a lone sortie leaves and lands on."""

    work: Floats
    out_station: Ints
    back_station: Ints


class Workload:
    """Sensors are rows, in the order of `problem.pending`. `weights` say how often each is visited.

    `links` joins the stations that are of use by the hops between neighbours. Each has its `work`.
    """

    def __init__(self, problem: Problem, weights: Floats | None = None) -> None:
        self.problem, self.gap_m = problem, least_gap_m(problem.conditions)
        self.points_m = np.column_stack([problem.spots.x_m, problem.spots.y_m])
        self.weights = np.ones(len(problem.pending)) if weights is None else weights
        stations = problem.open_stations
        near = nearest(problem, problem.pending, stations, max(2, min(_STATIONS_FOR_A_SENSOR, len(stations))))
        self._table = approaches(light := problem.lightest(), problem.pending, stations, near)
        travel_j = self._steps_j()
        self._step_j, self._least_step_j = (travel_j + each.hovers.energy_j[each.pending] for each in (problem, light))
        self.links = self._links()
        self._drop_the_useless()

    def service(self, owners: Ints, drones: int) -> Service:
        """`owners` has each station's drone, or -1. The work is infinite for a sensor that a drone cannot charge."""
        table, rows = self._table, np.arange(len(self._step_j))[:, None]
        foreign = owners[table.stations][:, None, :] != np.arange(drones)[:, None]
        out_j, back_j = (np.where(foreign, np.inf, each[:, None, :]) for each in (table.out_j, table.back_j))
        spare_j = self.problem.vehicle.usable_j - out_j.min(axis=2) - back_j.min(axis=2)
        # A sortie that serves this sensor has `spare_j` left for others, at a step each. One in parts takes several.
        work = self._step_j[:, None] / (self._least_step_j[:, None] + np.maximum(spare_j, 0))
        ends = (table.stations[rows, each.argmin(axis=2)] for each in (out_j, back_j))
        return Service(np.where(spare_j >= 0, work * self.weights[:, None], np.inf), *ends)

    def alone(self) -> Service:
        """For one drone with all the stations."""
        return self.service(self._owners_of(set(self.links)), 1)

    def hop_trees(self, owners: Ints) -> list[tuple[int, int, float]]:
        """The cheapest hops that connect each drone's stations, with their work."""
        own = nx.subgraph_view(self.links, filter_edge=lambda a, b: bool(owners[a] == owners[b]))
        return [(a, b, self.links[a][b]["work"]) for a, b in nx.minimum_spanning_edges(own, weight="work", data=False)]

    def _steps_j(self) -> Floats:
        problem = self.problem
        sensors = np.asarray(shapely.points(self.points_m[problem.pending]))
        rows, gaps_m = shapely.STRtree(sensors).query_nearest(
            sensors, return_distance=True, exclusive=True, all_matches=False
        )
        nearest_m = np.zeros(len(problem.pending))
        nearest_m[rows[0]] = gaps_m
        flat = problem.model.over_open_ground()
        ahead = flat.spots(_STEP_OVER_NEAREST * (nearest_m + nearest_m.mean()) / 2, 0, 0, False)
        here = flat.spots(0, 0, 0, False)
        both_ways_j = flat.legs(here, ahead).energy_j + flat.legs(ahead, here).energy_j
        return np.asarray(both_ways_j / 2)

    def _links(self) -> "nx.Graph[int]":
        problem, stations = self.problem, self.problem.open_stations
        share = problem.legs(stations[:, None], stations).budget_j(problem.vehicle) / problem.vehicle.usable_j
        every: nx.Graph[int] = nx.empty_graph(len(stations))
        for a, b in np.argwhere(np.triu(np.maximum(share, share.T) <= 1, 1)).tolist():
            every.add_edge(a, b, work=_HOP_SHARE * float(share[a, b] + share[b, a]) * self.weights.mean())
        links: nx.Graph[int] = nx.minimum_spanning_tree(every, weight="work")
        for a in every:
            shortest = sorted(every[a].items(), key=lambda hop: hop[1]["work"])[:_HOPS_FOR_A_STATION]
            links.add_edges_from((a, b, hop) for b, hop in shortest)
        return links

    def _drop_the_useless(self) -> None:
        """Stations that no hop links to the base take a drone of their own, so they stay only where needed."""
        if np.isinf(self.alone().work).any():
            require_flyable(self.problem)
        for part in sorted(nx.connected_components(self.links), key=len):
            others = set(self.links) - part
            if 0 not in part and self.service(self._owners_of(others), 1).work.max() < math.inf:
                self.links.remove_nodes_from(part)
                names = listed([self.problem.sites[node].id for node in sorted(part)])
                _log.warning("these PADs are cut off and no sensor needs them, so no drone gets them: %s", names)

    def _owners_of(self, stations: set[int]) -> Ints:
        return np.array([0 if node in stations else -1 for node in range(self.problem.station_count)])
