"""The paper's graph G of stations that are one hop apart, and its auxiliary complete graph."""

import networkx as nx
import numpy as np

from planner.arrays import Floats, Ints
from planner.costs.problem import Problem

# Between equally long paths, such as along a row of PADs, this picks the one with fewer landings.
_TIE_BREAK_S = 1e-6


class StationGraph:
    """Over stations that are all connected to the base."""

    def __init__(self, problem: Problem, stations: Ints) -> None:
        legs = problem.legs(stations[:, None], stations)
        hop = (legs.budget_j(problem.vehicle) <= problem.vehicle.usable_j) & (stations[:, None] != stations)
        tails, heads = stations[np.array(np.nonzero(hop))].tolist()
        weights = (problem.delay_s(legs)[hop] + _TIE_BREAK_S).tolist()
        self._graph: nx.DiGraph[int] = nx.DiGraph()
        self._graph.add_nodes_from(stations.tolist())
        self._graph.add_weighted_edges_from(zip(tails, heads, weights, strict=True))

    def path(self, a: int, b: int) -> list[int]:
        """The landings on the shortest way from `a` to `b`; none if they are the same."""
        return list(nx.bidirectional_dijkstra(self._graph, a, b)[1][1:])

    def completed(self) -> Floats:
        """The weights of the complete graph, in the order of the stations given."""
        return np.asarray(nx.floyd_warshall_numpy(self._graph), float)
