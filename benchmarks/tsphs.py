"""The travelling salesman with hotel selection, against proven optima: `python -m benchmarks.tsphs FOLDER [SECONDS]`.

FOLDER holds the instances as NAME.txt, and optima.csv with the columns instance, trips and length. A file's first line
has the numbers of hotels and clients and a trip's limit. Then come `id x y` for each hotel, and `id x y service` for
each client.
"""

import csv
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.reference import PAPER, print_header, print_row
from planner.costs.legs import Costs
from planner.costs.problem import Problem
from planner.model.network import Kind, Network, Site
from planner.model.power import MeasuredPower
from planner.schemes.best.budget import Budget
from planner.schemes.best.first_walk import first_walk
from planner.schemes.best.hops import Hops
from planner.schemes.best.search import shorten

# One unit of an instance is a second of flight, and takes so much energy.
POWER_W = 1_000.0


class TruncatedProblem(Problem):
    """The published optima are for edges that are cut off after one decimal."""

    def legs(self, a: ArrayLike, b: ArrayLike) -> Costs:
        time_s = np.floor(10 * super().legs(a, b).time_s + 1e-9) / 10
        return Costs(time_s, POWER_W * time_s, POWER_W * time_s, PAPER.speed_mps * time_s)


def problem_in(path: Path) -> TruncatedProblem:
    """A landing costs 1,000 s, far more than one could save, so the least delay has the fewest trips."""
    (hotels, _, limit), *rows = (
        list(map(float, line.split())) for line in path.read_text().splitlines() if line.strip()
    )
    kinds = [Kind.BASE, *[Kind.PAD] * (int(hotels) - 1), *[Kind.SENSOR] * (len(rows) - int(hotels))]
    sites = (
        Site(f"{row[0]:g}", kind, *np.multiply(row[1:3], PAPER.speed_mps))
        for row, kind in zip(rows, kinds, strict=True)
    )
    (service_s,) = {row[3] for row in rows[int(hotels) :]}
    vehicle = replace(
        PAPER,
        power=MeasuredPower(POWER_W, ((PAPER.speed_mps, POWER_W),)),
        battery_j=POWER_W * limit + 0.1,
        hover_s=service_s,
        sensor_capacity_j=0.001,
        efficiency=1.0,
        pad_power_w=limit,
    )
    return TruncatedProblem(Network(tuple(sites)), vehicle)


def solved(problem: Problem, budget: Budget, seed: int = 0) -> tuple[int, float]:
    """The trips and their length, by what `plan` does on one thread."""
    hops = Hops(problem)
    cycle = problem.cycle(shorten(problem, hops, first_walk(problem, hops), budget, seed, 1), {})
    assert len(cycle.sensors) == len(problem.pending) and min(map(cycle.margin_j, range(cycle.landings))) >= 0
    return cycle.landings, cycle.distance_m / PAPER.speed_mps


def main(folder: Path, seconds: float = 3.0, seed: int = 0) -> None:
    print_header("Instance", "Trips", "Ours", "Length", "Ours")
    optima = list(csv.DictReader((folder / "optima.csv").read_text().splitlines()))
    fewest = optimal = 0
    for row in optima:
        trips, length = solved(problem_in(folder / f"{row['instance']}.txt"), Budget(seconds, None), seed)
        fewest += trips == int(row["trips"])
        optimal += trips == int(row["trips"]) and length < float(row["length"]) + 0.05
        print_row(row["instance"], row["trips"], trips, row["length"], f"{length:.1f}")
    print(f"of {len(optima)}: {fewest} with the fewest trips, {optimal} optimal")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), *(kind(word) for kind, word in zip((float, int), sys.argv[2:], strict=False)))
