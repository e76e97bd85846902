"""The least delay of a small problem by trying every sortie, and small random problems to try it on."""

import heapq
import math
from collections import defaultdict

import numpy as np

from planner.costs.legs import Costs
from planner.costs.problem import Problem
from planner.formats.profile import load_vehicle
from planner.model.conditions import Conditions, Wind
from tests.fields import field

KINDS = ("paper", "paper in wind", "field-quad", "field-quad in wind", "warped")


def least_delay_s(problem):
    """From where the vehicle is to the base, without any recharge before the first take-off."""
    nodes = np.arange(len(problem.spots.x_m))
    legs = problem.legs(nodes[:, None], nodes)
    delay_s = (problem.delay_s(legs) + problem.delay_s(problem.hovers)).tolist()
    energy_j = (legs.worst_energy_j + problem.hovers.worst_energy_j).tolist()
    stations, sensors = problem.open_stations.tolist(), problem.pending.tolist()
    sorties = defaultdict(dict)

    def fly(start, at, charged, left_j, so_far_s):
        for end in stations:
            if energy_j[at][end] <= left_j:
                total_s = so_far_s + delay_s[at][end] + problem.vehicle.recharge_fixed_s
                if start in stations:
                    total_s += slow_part_s(problem.vehicle, problem.vehicle.usable_j - left_j + energy_j[at][end])
                sorties[start][charged, end] = min(total_s, sorties[start].get((charged, end), math.inf))
        for to in sensors:
            if not charged >> to & 1 and energy_j[at][to] <= left_j:
                fly(start, to, charged | 1 << to, left_j - energy_j[at][to], so_far_s + delay_s[at][to])

    for start in {*stations, problem.start}:
        fly(start, start, 0, problem.vehicle.usable_j if start in stations else problem.first_usable_j, 0.0)
    queue, settled = [(0.0, 0, problem.start)], set()
    while queue:
        so_far_s, done, at = heapq.heappop(queue)
        if (done, at) == (sum(1 << node for node in sensors), 0):
            return so_far_s
        if (done, at) not in settled:
            settled.add((done, at))
            for (charged, end), sortie_s in sorties[at].items():
                if not charged & done:
                    heapq.heappush(queue, (so_far_s + sortie_s, done | charged, end))
    return math.inf


def slow_part_s(vehicle, energy_j):
    """What a charge curve adds to the time of putting this much on top of the reserve."""
    return vehicle.charging_s(vehicle.reserve_j, vehicle.reserve_j + energy_j) - energy_j / vehicle.pad_power_w


class Warped(Problem):
    """Each directed leg costs a random multiple of its true time and energy, and some cannot be flown at all."""

    def legs(self, a, b):
        random, count = np.random.default_rng(len(self.sites)), len(self.spots.x_m)
        time, energy = random.uniform(0.4, 1.0, (2, count, count))
        barred = random.random((count, count)) < 0.2
        barred[: self.station_count] = barred[:, : self.station_count] = False
        time[barred] = energy[barred] = np.inf
        true = super().legs(a, b)
        energy_j = (true.worst_energy_j + 1) * energy[a, b]
        return Costs((true.time_s + 0.01) * time[a, b], energy_j, energy_j, true.distance_m)


def small_problem(kind, sensors, seed):
    """Three stations, with each sensor well within reach of one."""
    vehicle = load_vehicle("field-quad" if kind.startswith("field-quad") else "paper")
    conditions = Conditions(wind=Wind(3, 40.0 * (seed % 9), 0.5) if kind.endswith("wind") else None)
    probe = Problem(field([], [(10_000, 0)]), vehicle, conditions)
    range_m = 10_000 * vehicle.usable_j / probe.legs([0, 1], [1, 0]).worst_energy_j.max()
    random = np.random.default_rng(seed)
    stations = np.array([(0, 0), (0.65, 0.1), (0.5, 0.65)]) * range_m
    bearing, radius_m = random.uniform(0, 2 * np.pi, sensors), random.uniform(0.15, 0.4, sensors) * range_m
    points = stations[random.integers(3, size=sensors)] + np.transpose(radius_m * [np.sin(bearing), np.cos(bearing)])
    return (Warped if kind == "warped" else Problem)(field(points, stations[1:]), vehicle, conditions)
