"""Ways of sharing the stations out in connected groups.

Simulated annealing evens out the groups' loads, with each sensor at its cheapest station. The best results are then
ranked by the slowest drone's load once sensors may go to a neighbour, which Lagrangian relaxation gives quickly.
"""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import InfeasibleError, InputError, listed
from planner.fleet.workload import Workload

_STEPS_FOR_A_STATION = 60
# From each restart, so many results over the number of stations are ranked.
_KEPT = 500
_PRICE_ROUNDS = 30


class Grouping(NamedTuple):
    """`owners` has each station's drone, or -1. At the `prices`, each sensor's cheapest drone evens the loads out."""

    load: float
    owners: Ints
    prices: Floats


def groupings(
    workload: Workload, drones: int, homes: Sequence[int], rng: random.Random, restarts: int = 20
) -> list[Grouping]:
    """The most promising first. Drone k has the station `homes[k]`, as far as those go."""
    block_of, graph = _blocks(workload)
    seeds = _seeds(workload, graph, block_of, drones, homes)
    found: dict[tuple[int, ...], None] = {}
    for _ in range(restarts if drones > 1 else 1):
        found |= dict.fromkeys(_annealed(graph, _grown(graph, seeds, drones, rng), seeds, drones, rng))
    ranked = (_priced(workload, np.where(block_of < 0, -1, np.array(labels)[block_of]), drones) for labels in found)
    return sorted((each for each in ranked if each.load < math.inf), key=lambda each: each.load)


def _blocks(workload: Workload) -> tuple[Ints, "nx.Graph[int]"]:
    """Each station's block, and the graph of the blocks with their `load`. One drone has all of a block."""
    links, alone = workload.links, workload.alone()
    tied: nx.Graph[int] = nx.empty_graph(links.nodes)
    tied.add_edges_from((a, b) for a, b in links.edges if math.dist(*workload.points_m[[a, b]]) < workload.gap_m)
    block_of = np.full(workload.problem.station_count, -1)
    for block, stations in enumerate(nx.connected_components(tied)):
        block_of[sorted(stations)] = block
    loads = np.bincount(block_of[alone.out_station[:, 0]], alone.work[:, 0], block_of.max() + 1)
    for station in links:
        loads[block_of[station]] += min((hop["work"] for hop in links[station].values()), default=0)
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from((block, {"load": load}) for block, load in enumerate(loads.tolist()))
    graph.add_edges_from(block_of[[a, b]].tolist() for a, b in links.edges if block_of[a] != block_of[b])
    return block_of, graph


def _seeds(workload: Workload, graph: "nx.Graph[int]", block_of: Ints, drones: int, homes: Sequence[int]) -> list[int]:
    """The homes' blocks, or an error if no split can exist."""
    sites, seeds = workload.problem.sites, block_of[list(homes)].tolist()
    for count, what, remedy in (
        (len(graph), "usable stations", f"add PADs with `padhop place --drones {drones}`"),
        (len(workload.problem.pending), "sensors", "leave some drones on the ground"),
    ):
        if drones > count:
            raise InfeasibleError(
                f"{drones} drones are too many: each needs a station and a sensor of its own, and the number of {what} "
                f"is {count}; give --drones {count} or fewer, or {remedy}"
            )
    if -1 in seeds or len(set(seeds)) < len(seeds):
        raise InputError(
            f"the homes {listed([sites[node].id for node in homes])} must be stations that are of use, at least "
            f"{workload.gap_m:.0f} m apart"
        )
    homeless = [part for part in nx.connected_components(graph) if part.isdisjoint(seeds)]
    if len(homeless) > drones - len(seeds):
        names = listed([sites[int(np.argmax(block_of == min(part)))].id for part in homeless])
        raise InfeasibleError(
            f"no hop links the stations around {names} with the others, so it takes {len(homeless) + len(seeds)} "
            "drones to charge every sensor; add PADs with `padhop place`"
        )
    return list(seeds)


def _grown(graph: "nx.Graph[int]", seeds: list[int], drones: int, rng: random.Random) -> list[int]:
    """Each block's drone. From random starts, the group with the least load takes a neighbour, until none is left."""
    starts = seeds + [rng.choice(sorted(part)) for part in nx.connected_components(graph) if part.isdisjoint(seeds)]
    starts += rng.sample(sorted(set(graph) - set(starts)), drones - len(starts))
    labels = {block: drone for drone, block in enumerate(starts)}
    loads = [graph.nodes[block]["load"] for block in starts]
    while len(labels) < len(graph):
        offers = [(drone, other) for block, drone in labels.items() for other in graph[block] if other not in labels]
        drone, block = min(offers, key=lambda offer: (loads[offer[0]], rng.random()))
        labels[block] = drone
        loads[drone] += graph.nodes[block]["load"]
    return [labels[block] for block in graph]


def _annealed(
    graph: "nx.Graph[int]", labels: list[int], seeds: list[int], drones: int, rng: random.Random
) -> list[tuple[int, ...]]:
    """The most even labellings that were met. A step hands one block to a neighbour's drone."""
    weights, neighbours = [graph.nodes[block]["load"] for block in graph], [list(graph[block]) for block in graph]
    loads, unit = np.bincount(labels, weights, drones).tolist(), (sum(weights) / len(weights)) ** 2
    seen, steps = {_in_order(labels, len(seeds)): sum(load**2 for load in loads)}, _STEPS_FOR_A_STATION * len(labels)
    for step in range(steps):
        block = rng.randrange(len(labels))
        giver, taker = labels[block], labels[rng.choice(neighbours[block] or [block])]
        added = 2 * weights[block] * (loads[taker] - loads[giver] + weights[block])
        allowed = -unit * 6 * 0.05 ** (step / steps) * math.log(1 - rng.random())
        if giver != taker and block not in seeds and added <= allowed and _holds_without(neighbours, labels, block):
            labels[block] = taker
            loads[giver], loads[taker] = loads[giver] - weights[block], loads[taker] + weights[block]
            seen[_in_order(labels, len(seeds))] = sum(load**2 for load in loads)
    return sorted(seen, key=seen.__getitem__)[: 1 + _KEPT // len(labels)]


def _holds_without(neighbours: list[list[int]], labels: list[int], block: int) -> bool:
    """Whether the rest of a block's group exists, and is connected."""
    rest = {other for other, label in enumerate(labels) if label == labels[block] and other != block}
    if not rest:
        return False
    frontier = {rest.pop()}
    while frontier:
        frontier = rest.intersection(other for at in frontier for other in neighbours[at])
        rest -= frontier
    return not rest


def _in_order(labels: list[int], fixed: int) -> tuple[int, ...]:
    """The same groups, always numbered in the same way. The first `fixed` keep their numbers."""
    numbers = {label: number for number, label in enumerate(dict.fromkeys([*range(fixed), *labels]))}
    return tuple(numbers[label] for label in labels)


def _priced(workload: Workload, owners: Ints, drones: int) -> Grouping:
    work, hop_loads = workload.service(owners, drones).work, np.zeros(drones)
    prices = np.full(drones, 1 / drones)
    if np.isinf(work.min(axis=1)).any() or np.isinf(work.min(axis=0)).any():
        return Grouping(math.inf, owners, prices)
    for station, _, hop_work in workload.hop_trees(owners):
        hop_loads[owners[station]] += hop_work
    best, rows = Grouping(0.0, owners, prices), np.arange(len(work))
    for round_ in range(_PRICE_ROUNDS):
        chosen = (work * prices).argmin(axis=1)
        loads = hop_loads + np.bincount(chosen, work[rows, chosen], drones)
        # No sharing of the sensors gives the slowest drone less than this.
        if (load := float((prices * loads).sum())) > best.load:
            best = Grouping(load, owners, prices)
        prices = prices * np.exp((loads / loads.mean() - 1) * 2 / math.sqrt(1 + round_))
        prices /= prices.sum()
    return best
