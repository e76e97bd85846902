"""Delay against time beside OR-Tools routing and vrp-cli: `python -m benchmarks.routing [NETWORK ...]`.

OR-Tools gets one vehicle, optional copies of each station that refill it, guided local search, and PBC's cycle to start
from. vrp-cli gets the same copies as recharge stations, and makes its own start. Each has one core, and so has padhop.
The plot goes to docs/benchmarks/routing.svg.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from benchmarks.reference import DEFAULTS, PAPER, network, print_header, print_row
from benchmarks.vrp import walk_by_vrp_cli
from planner.checker.cycle import check
from planner.costs.problem import Problem, problem_of
from planner.model.cycle import Cycle
from planner.schemes.best.pricing import price
from planner.solve import plan

THEIR_SECONDS = 30
OUR_SECONDS = (0.1, 0.3, 1, 3)
SPARE_COPIES = 3
PLOT = Path(__file__).parents[1] / "docs" / "benchmarks" / "routing.svg"


def routed(problem: Problem, start: Cycle) -> list[tuple[float, float]]:
    """Seconds and delay at each improvement. The last cycle is checked."""
    stations = problem.station_count
    walk = [node for sortie in start.sorties for node in problem.nodes(sortie)[1:]][:-1]
    nodes = np.array([0, *walk, *list(range(stations)) * SPARE_COPIES])
    delay_s, energy_j = price(problem, nodes[:, None], nodes)
    usable_j = int(problem.vehicle.usable_j)
    # Centijoules, rounded up; leaving a station takes a whole battery off the energy used.
    used = np.ceil(100 * energy_j).astype(int) - 100 * usable_j * (nodes < stations)[:, None]
    used[0] += 100 * usable_j
    used[np.ceil(energy_j) > usable_j] = 200 * usable_j
    manager = pywrapcp.RoutingIndexManager(len(nodes), 1, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(np.rint(100 * delay_s).astype(int).tolist()))
    model.AddDimension(model.RegisterTransitMatrix(used.tolist()), 100 * usable_j, 100 * usable_j, True, "energy")
    energy = model.GetDimensionOrDie("energy")
    for copy in np.flatnonzero(nodes < stations)[1:].tolist():
        index = manager.NodeToIndex(copy)
        model.AddDisjunction([index], 0)
        # The refill is exactly what was used, so that the next leg is paid in full.
        model.solver().Add(energy.SlackVar(index) + energy.CumulVar(index) >= 100 * usable_j)
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.seconds = THEIR_SECONDS
    found: list[tuple[float, float]] = []
    began_s = time.monotonic()
    model.AddAtSolutionCallback(lambda: found.append((time.monotonic() - began_s, model.CostVar().Max() / 100)))
    model.CloseModelWithParameters(parameters)
    first = model.ReadAssignmentFromRoutes([[manager.NodeToIndex(copy) for copy in range(1, len(walk) + 1)]], True)
    solution = model.SolveFromAssignmentWithParameters(first, parameters)
    index, walk = model.Start(0), [0]
    while not model.IsEnd(index):
        index = solution.Value(model.NextVar(index))
        walk.append(int(nodes[manager.IndexToNode(index)]))
    check(problem.cycle(walk, {}))
    times_s, delays_s = np.transpose(found)
    return list(zip(times_s.tolist(), np.minimum.accumulate(delays_s).tolist(), strict=True))


def recharged(problem: Problem, start: Cycle) -> float:
    """The delay of vrp-cli's cycle, which is checked."""
    copies = [problem.node[sortie.end] for sortie in start.sorties] + list(range(problem.station_count)) * SPARE_COPIES
    check(cycle := problem.cycle(walk_by_vrp_cli(problem, copies, THEIR_SECONDS), {}))
    return cycle.delay_s


def main(names: list[str]) -> None:
    rivals = (f"{name}, {THEIR_SECONDS} s" for name in ("OR-Tools", "vrp-cli"))
    print_header("Network", *rivals, *(f"Ours, {limit} s" for limit in OUR_SECONDS))
    figure, axes = plt.subplots(figsize=(6, 3.2), layout="constrained")
    for name in names:
        pbc = plan(network(name), PAPER, scheme="pbc")
        with ProcessPoolExecutor(1) as pool:
            job = pool.submit(recharged, Problem(pbc.network, PAPER), pbc)
            times_s, delays_s = np.transpose(routed(problem_of(pbc), pbc))
            by_vrp_cli = job.result() / pbc.delay_s
        ours = [plan(pbc.network, PAPER, seconds=limit, workers=1).delay_s / pbc.delay_s for limit in OUR_SECONDS]
        print_row(name, *(f"{ratio:.3f}" for ratio in (delays_s[-1] / pbc.delay_s, by_vrp_cli, *ours)))
        grid_s = np.geomspace(OUR_SECONDS[0], THEIR_SECONDS, 40)
        theirs = np.append(pbc.delay_s, delays_s)[np.searchsorted(times_s, grid_s)] / pbc.delay_s
        lines = [
            *axes.plot(grid_s, theirs, color="tab:orange"),
            *axes.plot([THEIR_SECONDS], [by_vrp_cli], "s", color="tab:green"),
            *axes.plot(OUR_SECONDS, ours, "o-", color="tab:blue"),
        ]
    axes.set(xscale="log", xlabel="search time (s)", ylabel="delay over PBC's", title="One line for each network")
    axes.legend(lines, ["OR-Tools", "vrp-cli", "padhop"])
    with plt.rc_context({"svg.fonttype": "none"}):
        figure.savefig(PLOT, metadata={"Date": None})


if __name__ == "__main__":
    main(sys.argv[1:] or DEFAULTS)
