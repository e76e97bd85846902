"""Landings and charges for a fixed order, against published optima: `python -m benchmarks.frvcp FOLDER`.

FOLDER holds `frvcpy-instance.json` and `testdata.json` of e-VRO/frvcpy. Its stations are of three speeds, and a profile
has one curve. So each route is solved with the stations of one speed at a time. That can never beat the published
optimum, and equals it wherever the optimum uses one speed.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.reference import PAPER, print_header, print_row
from planner import Kind, Network, Site, Situation, check
from planner.costs.problem import Problem
from planner.model.power import MeasuredPower
from planner.schemes.best.hops import Hops
from planner.schemes.best.landings import approaches, place_landings

SPEED_MPS = 10.0
# Service at a customer takes no energy, and a hover at least 1 W. So the other energies are made large.
JOULES_PER_UNIT = 50_000
SAME_H = 1e-3


def positions_m(hours: np.ndarray) -> np.ndarray:
    """Points with these travel times between them, by classical scaling."""
    squares = (hours * 3_600 * SPEED_MPS) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    return vectors[:, -2:] * np.sqrt(values[-2:])


def least_hours(instance: dict, route: list[int], speed: dict) -> float:
    points, battery_j = positions_m(np.array(instance["time_matrix"])), instance["max_q"] * JOULES_PER_UNIT
    pads = [station["node_id"] for station in instance["css"] if station["cs_type"] == speed["cs_type"]]
    nodes = [(0, Kind.BASE), *((node, Kind.PAD) for node in pads), *((node, Kind.SENSOR) for node in route[1:-1])]
    powers_w = np.diff(speed["charge"]) * JOULES_PER_UNIT / np.diff(speed["time"]) / 3_600
    cruise_w = instance["energy_matrix"][0][1] * JOULES_PER_UNIT / instance["time_matrix"][0][1] / 3_600
    vehicle = replace(
        PAPER,
        battery_j=battery_j,
        speed_mps=SPEED_MPS,
        power=MeasuredPower(1.0, ((SPEED_MPS, cruise_w),)),
        hover_s=instance["process_times"][1] * 3_600,
        recharge="used",
        pad_power_w=powers_w[0],
        charge_curve=tuple(zip(np.array(speed["charge"][1:]) / instance["max_q"], powers_w / powers_w[0], strict=True)),
    )
    network = Network(tuple(Site(str(node), kind, *points[node]) for node, kind in nodes))
    # The vehicle leaves full for nothing, as one that is in the air does, and the last recharge does not count.
    problem = Problem(network, vehicle, None, Situation(x_m=points[0, 0], y_m=points[0, 1], energy_j=battery_j))
    stations = problem.open_stations
    table = approaches(problem, problem.pending, stations, np.tile(stations, (len(problem.pending), 1)))
    if (walk := place_landings(problem, Hops(problem), table, np.array([0]))) is None:
        return np.inf
    check(cycle := problem.cycle(walk, {}))
    return (cycle.delay_s - cycle.sorties[-1].recharge_s) / 3_600


def main(folder: Path) -> None:
    instance, routes = (json.loads((folder / name).read_text()) for name in ("frvcpy-instance.json", "testdata.json"))
    excess_h = np.array(
        [
            min(least_hours(instance, each["route"], speed) for speed in instance["breakpoints_by_type"]) - each["obj"]
            for each in routes.values()
        ]
    )
    print_header("Routes", "Equal to the optimum", "Longer, or not possible with one speed", "Shorter")
    print_row(len(routes), (abs(excess_h) <= SAME_H).sum(), (excess_h > SAME_H).sum(), (excess_h < -SAME_H).sum())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
