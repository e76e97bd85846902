"""The sensors' levels against time, from a simulation or a journal. Times are in seconds since 1970."""

import math
from array import array
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.model.network import Network
from planner.model.schedule import life_s
from planner.model.vehicle import Vehicle
from planner.simulation.outcome import Simulation
from planner.simulation.sensors import SensorOutcome


class LevelTrace:
    """One sensor's level, as straight lines between corners that are added in order. `level` is the latest."""

    def __init__(self, at_s: float, level: float) -> None:
        self._first_s, self._last_s, self.level = at_s, at_s, level
        # A year may have millions of visits. Single precision, from the first time on, is enough to draw them.
        self._corners = array("f", (0.0, level))
        self._lowest, self._dead_s, self._visits = level, 0.0, 0
        self._died_s = None if level else at_s

    def drain_until(self, at_s: float, lasts_s: float) -> None:
        """`lasts_s` is how long a full charge lasts."""
        self.line_to(at_s, self.level - (at_s - self._last_s) / lasts_s)

    def line_to(self, at_s: float, level: float) -> None:
        """A level below zero says how long the sensor has been empty, as it does in a headroom."""
        from_s, from_level = self._last_s, self.level
        self._lowest = min(self._lowest, level)
        if level <= 0:
            empty_s = from_s + (at_s - from_s) * (from_level / (from_level - level) if from_level else 0.0)
            self._add(empty_s, 0.0)
            self._dead_s += at_s - empty_s
            self._died_s = self._died_s or empty_s
        self._add(at_s, max(0.0, level))

    def charge_to(self, level: float) -> None:
        self._visits += 1
        self._add(self._last_s, level)

    @property
    def corners(self) -> Floats:
        """A time and a level in each row."""
        corners = np.array(self._corners, float).reshape(-1, 2)
        corners[:, 0] += self._first_s
        return corners

    @property
    def outcome(self) -> SensorOutcome:
        headroom = 1 / (1 - self._lowest) if self._lowest < 1 else math.inf
        return SensorOutcome(max(0.0, self._lowest), headroom, self._dead_s / 3_600, self._died_s, self._visits)

    def _add(self, at_s: float, level: float) -> None:
        self._last_s, self.level = at_s, level
        self._corners.extend((at_s - self._first_s, level))


@dataclass(frozen=True, kw_only=True)
class LevelHistory:
    """`sensors` and `traces` are by id, and `sensors` has the worst off first."""

    network: Network
    vehicle: Vehicle
    start_s: float
    end_s: float
    sensors: Mapping[str, SensorOutcome]
    traces: Mapping[str, LevelTrace]


def simulated_history(simulation: Simulation) -> LevelHistory:
    lives_s = {name: life_s(simulation.vehicle, simulation.network.by_id[name]) for name in simulation.sensors}
    traces = {name: LevelTrace(simulation.start_s, 1.0) for name in simulation.sensors}
    for visit in simulation.visits:
        trace = traces[visit.sensor]
        if visit.level_before:
            trace.line_to(visit.unix_s, visit.level_before)
        else:
            trace.drain_until(visit.unix_s, lives_s[visit.sensor])
        trace.charge_to(visit.level_after)
    for name, trace in traces.items():
        trace.drain_until(simulation.end_s, lives_s[name])
    return LevelHistory(
        network=simulation.network,
        vehicle=simulation.vehicle,
        start_s=simulation.start_s,
        end_s=simulation.end_s,
        sensors=simulation.sensors,
        traces=traces,
    )
